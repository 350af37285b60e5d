"""The scale on which a process error in M is sampled: M itself, bent only near 0.

The data fix how many crabs die over a run of years, which is a sum of M. In the amounts, which are logarithms
and multiply a base rate, such a sum is a thin curved ridge on which chains stick.
"""

from dataclasses import replace

import numpy as np

from lbamodel.engine.tape import Traced
from lbamodel.fitting.scales.bounds import OfUnbounded
from lbamodel.fitting.scales.softplus import inverse_log_softplus, log_softplus, log_softplus_slopes
from lbamodel.forms.priors import Serial
from lbamodel.model.parameters import Parameters
from lbamodel.model.priors import JointPrior
from lbamodel.model.rates import Processes
from lbamodel.sampler.hierarchy import Hierarchy
from lbamodel.sampler.scale import Mapped, Scale, replaced

# As a share of the stated M.
_BEND = 0.2


class MortalityScale(Scale):
    """At `positions` the sampler's vector holds w, where rate * exp(amount) = bend * softplus(w).

    The rate is that year's M before process error and added blocks.
    """

    def __init__(self, prior: JointPrior) -> None:
        assessment, amounts = prior.assessment, amounts_of_mortality(prior)
        multipliers = [
            variation
            for variation in assessment.variations
            if variation.effect != "added" and not variation.is_process_error
        ]
        parameters = Parameters(replace(assessment, variations=multipliers), prior.names)
        processes = Processes(assessment, parameters)
        rates = np.stack([processes.natural_mortality(stage, year) for stage, year in amounts.values()])
        stated_m = Parameters(assessment, inputs=())["m_male"]
        self.positions, self._count = np.array(list(amounts)), len(prior.names)
        self._log_rates = OfUnbounded(parameters.tape, np.log(rates / (_BEND * stated_m)), prior)

    def forward(self, point: Traced) -> Mapped:
        log_m, log_slopes = log_softplus(point[self.positions])
        return Mapped(replaced(point, self.positions, log_m - self._log_rates(point)), log_slopes.sum())

    def inverse(self, point: np.ndarray) -> np.ndarray:
        mapped = point.copy()
        mapped[self.positions] = inverse_log_softplus(point[self.positions] + self._log_rates(point))
        return mapped

    def hierarchy(self, original: Hierarchy) -> Hierarchy:
        """The amounts' prior mean then follows the parameters that make up their rates."""
        effects, prior_of_amounts = original.effects, original.prior
        if effects[0] not in self.positions or prior_of_amounts is None:
            return original

        def prior(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            at_mean, slopes = self.to_model(point), np.ones(len(point))
            at_mean[effects], precision = prior_of_amounts(at_mean)
            slopes[self.positions] = np.exp(log_softplus_slopes(point[self.positions])[0])
            return self.from_model(at_mean)[effects], precision * np.outer(slopes[effects], slopes[effects])

        of_these = np.isin(self.positions, effects).astype(float)
        (by_parameter,) = self._log_rates.slopes(np.zeros(self._count), of_these[None])
        followed = tuple(np.flatnonzero(by_parameter).tolist())
        return original._replace(prior=prior, followed=followed, log_slopes=log_softplus_slopes)


def amounts_of_mortality(prior: JointPrior) -> dict[int, tuple[str, int]]:
    """The positions of the amounts of each stage's first process error in M, with that stage and their years."""
    processes = [variation for variation in prior.assessment.variations if variation.is_process_error]
    found: dict[int, tuple[str, int]] = {}
    for stage in prior.assessment.settings.stages:
        first = next((process.name for process in processes if f"m_{stage}" in process.targets), None)
        for position, parameter in enumerate(prior.parameters):
            if isinstance(parameter.prior, Serial) and parameter.prior.variation == first:
                found.setdefault(position, (stage, parameter.prior.year))
    return found
