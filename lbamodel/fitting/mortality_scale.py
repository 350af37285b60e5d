"""The scale on which a process error in M is sampled: M itself, bent only near 0.

The data fix how many crabs die over a run of years, which is a sum of M. In the amounts, which are logarithms
and multiply a base rate, such a sum is a thin curved ridge on which chains stick.
"""

from dataclasses import replace
from typing import Self

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.engine.replay import Repeated, program_for
from lbamodel.model.parameters import Parameters
from lbamodel.model.prior_table import constrain
from lbamodel.model.priors import JointPrior
from lbamodel.model.rates import Processes
from lbamodel.sampler.mode import LogDensity

# As a share of the stated M.
_BEND = 0.2


class MortalityScale:
    """At `positions` the sampler's vector holds w, where rate * exp(amount) = bend * ln(1 + exp(w)).

    The rate is that year's M before process error and added blocks. Elsewhere the vector is the model's own.
    """

    def __init__(self, assessment: Assessment, prior: JointPrior) -> None:
        multipliers = [it for it in assessment.variations if it.effect != "added" and not it.is_process_error]
        parameters = Parameters(replace(assessment, variations=multipliers), prior.names)
        processes, years = Processes(assessment, parameters), _rescaled(assessment, prior)
        self.positions, self._table = np.array(list(years)), prior.table
        bend = _BEND * next(it.start for it in assessment.parameters if it.name == "m_male")
        rates = np.stack([processes.natural_mortality(sex, year) for sex, year in years.values()])
        self._rates = Repeated(program_for(parameters.tape, np.log(rates / bend)), prior.start)

    @classmethod
    def if_needed(cls, assessment: Assessment, prior: JointPrior) -> Self | None:
        return cls(assessment, prior) if _rescaled(assessment, prior) else None

    def _log_rates(self, point: np.ndarray) -> np.ndarray:
        return self._rates(constrain(point, self._table)[0])

    def to_model(self, point: np.ndarray) -> None:
        """In place."""
        point[self.positions] = np.log(np.logaddexp(0, point[self.positions])) - self._log_rates(point)

    def from_model(self, point: np.ndarray) -> None:
        """In place."""
        softplus = np.exp(point[self.positions] + self._log_rates(point))
        point[self.positions] = softplus + np.log(-np.expm1(-softplus))

    def slopes(self, point: np.ndarray) -> np.ndarray:
        """Of each of the model's coordinates by the sampler's own."""
        slopes, softplus = np.ones(len(point)), np.logaddexp(0, point[self.positions])
        slopes[self.positions] = -np.expm1(-softplus) / softplus
        return slopes

    def followed_by(self, effects: list[int]) -> tuple[int, ...]:
        """The positions of the parameters that make up the rates of these amounts."""
        self._log_rates(np.zeros(len(self._table)))
        own = np.isin(self.positions, effects).astype(float)
        return tuple(np.flatnonzero(self._rates.gradient(own)).tolist())

    def log_density(self, of_model: LogDensity, point: np.ndarray) -> tuple[float, np.ndarray]:
        values, by_point, _, _ = constrain(point, self._table)
        log_rates = self._rates(values)
        with np.errstate(all="ignore"):
            softplus, own = np.logaddexp(0, point[self.positions]), point.copy()
            falling = np.exp(-softplus)
            slope, own[self.positions] = (1 - falling) / softplus, np.log(softplus) - log_rates
            logp, gradient = of_model(own)
            by_amount = gradient[self.positions]
            gradient -= self._rates.gradient(by_amount) * by_point
            gradient[self.positions] = (by_amount - 1) * slope + falling
            return logp + float(np.log(slope).sum()), gradient


def softplus_log_slopes(w: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ln of the slope of ln softplus(w), and its derivative."""
    with np.errstate(all="ignore"):
        softplus = np.logaddexp(0, w)
        slope = -np.expm1(-softplus) / softplus
        return np.log(slope), np.exp(-softplus) - slope


def _rescaled(assessment: Assessment, prior: JointPrior) -> dict[int, tuple[str, int]]:
    """The positions of the amounts of each sex's first process error in M, with that sex and their years."""
    found: dict[int, tuple[str, int]] = {}
    for sex in assessment.settings.stages:
        for it in [it for it in assessment.variations if it.is_process_error and f"m_{sex}" in it.targets][
            :1
        ]:
            for year in it.years:
                if (name := f"{it.name}_{year}") in prior.names[prior.plain :]:
                    found.setdefault(prior.names.index(name), (sex, year))
    return found
