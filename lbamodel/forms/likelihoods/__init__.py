"""The distributions of observations."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import gammaln, softmax, xlogy

from lbamodel.forms.form import Form, Values
from lbamodel.forms.priors import Prior

# A likelihood that is no distribution may allow crabs where none are expected. This keeps their score finite.
_LEAST_CHANCE = 1e-8


class Block(NamedTuple):
    """The cells of one sex and shell condition in a sample, which follow those of the block before."""

    sex: str
    cells: int


@dataclass(frozen=True, kw_only=True)
class LengthLikelihood(Form):
    """Of counts[sample, cell] with expected proportions p. Counts are real: rounding would erase the tails."""

    # If it is not, the multinomial stands in wherever samples are simulated, tested or scored.
    is_distribution: ClassVar[bool] = True

    def parameters(self, sexes: int, by_shell: bool) -> list[tuple[str, Prior] | None]:
        """The stem of each name, with its prior, or None where a series needs none: dispersion[sample, :]."""
        return []

    def log_density(self, counts: Values, p: Values, dispersion: Values, blocks: Sequence[Block]) -> Values:
        """[sample]."""
        raise NotImplementedError

    def sampling_log_density(
        self, counts: Values, p: Values, dispersion: Values, blocks: Sequence[Block]
    ) -> Values:
        """[sample], under the distribution from which samples are simulated."""
        if self.is_distribution:
            return self.log_density(counts, p, dispersion, blocks)
        return log_coefficient(counts) + xlogy(counts, p + _LEAST_CHANCE).sum(axis=-1)

    def chances(
        self,
        rng: np.random.Generator,
        p: np.ndarray,
        n: np.ndarray,
        dispersion: np.ndarray,
        blocks: Sequence[Block],
    ) -> np.ndarray:
        """[..., sample, cell]: the chances with which the n crabs of a simulated sample are drawn."""
        return p

    def tested_against(
        self,
        rng: np.random.Generator,
        counts: np.ndarray,
        p: np.ndarray,
        dispersion: np.ndarray,
        blocks: Sequence[Block],
    ) -> np.ndarray:
        """For residuals: the proportions about which the counts are Dirichlet-multinomial."""
        return p

    def clumping(self, n: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
        """1 / the concentration of that Dirichlet: 0 for a multinomial."""
        return np.zeros(dispersion.shape[:-1])


def dirichlet(rng: np.random.Generator, alpha: np.ndarray) -> np.ndarray:
    """Along the last axis. In logs, because a gamma variate of small shape underflows."""
    with np.errstate(divide="ignore", over="ignore"):
        return softmax(np.log(rng.gamma(alpha + 1)) - rng.exponential(size=alpha.shape) / alpha, axis=-1)


def log_coefficient(counts: Values) -> Values:
    """ln(n! / product of x!)."""
    return gammaln(counts.sum(axis=-1) + 1) - gammaln(counts + 1).sum(axis=-1)
