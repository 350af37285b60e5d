"""The distributions of observations."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import gammaln

from lbamodel.forms.form import Form, Values
from lbamodel.forms.priors import Prior


@dataclass(frozen=True, kw_only=True)
class LengthLikelihood(Form):
    """Of counts[sample, cell] with expected proportions p. Counts are real: rounding would erase the tails."""

    # The stem of the name of a series' one parameter, and its prior. `dispersion[sample]` is its value.
    parameter: ClassVar[tuple[str, Prior] | None] = None
    is_distribution: ClassVar[bool] = True

    def log_density(self, counts: Values, p: Values, dispersion: Values, blocks: Sequence[int]) -> Values:
        """[sample]. `blocks` are the numbers of cells of each sex and shell condition, in order."""
        raise NotImplementedError

    def chances(
        self, rng: np.random.Generator, p: np.ndarray, n: np.ndarray, dispersion: np.ndarray
    ) -> np.ndarray:
        """[..., sample, cell], up to a factor: the chances with which a simulated sample's crabs are drawn."""
        return p

    def clumping(self, n: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
        """1 / the concentration of those chances about p, for residuals: 0 where they are p itself."""
        return np.zeros(np.broadcast_shapes(n.shape, dispersion.shape))


def log_coefficient(counts: Values) -> Values:
    """ln(n! / product of x!)."""
    return gammaln(counts.sum(axis=-1) + 1) - gammaln(counts + 1).sum(axis=-1)
