"""The priors of all estimated parameters together: their log densities, and draws from them."""

from collections.abc import Mapping, Sequence

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.engine.replay import Program, program_for, run
from lbamodel.forms.priors import Parameter, Pooled
from lbamodel.model.parameters import Parameters, free_names
from lbamodel.model.prior_table import draw_priors, log_density, parameter_table
from lbamodel.support.cache import compile_lock


class JointPrior:
    """Each parameter is centre + scale * a variable whose prior is its row of `table`.

    Centre and scale are 0 and 1, except for the pooled parameters. Those come last, and the `hierarchy` works
    theirs out from the others.
    """

    def __init__(self, assessment: Assessment) -> None:
        by_name = {parameter.name: parameter for parameter in assessment.parameters}
        self.assessment, self.names = assessment, free_names(assessment)
        self.parameters: list[Parameter] = [by_name[name] for name in self.names]
        self.table = parameter_table(self.parameters)
        self.pooled = [it.prior for it in self.parameters if isinstance(it.prior, Pooled)]
        self.plain = len(self.names) - len(self.pooled)

    def hierarchy(self, inputs: Sequence[str]) -> Program:
        """From the parameters named, the pooled ones' centres and then their scales."""
        parameters = Parameters(self.assessment, inputs)
        return program_for(parameters.tape, parameters.pooled(self.pooled) if self.pooled else np.empty(0))

    def _centre_and_scale(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        centre, scale = np.zeros(values.shape), np.ones(values.shape)
        pooled = run(self.hierarchy(self.names[: self.plain]), [values[:, : self.plain]])
        centre[:, self.plain :], scale[:, self.plain :] = np.split(pooled, 2, axis=1)
        return centre, scale

    def log_density(self, values: np.ndarray) -> np.ndarray:
        """[draw, parameter], on the parameters' own scales. The sex-ratio penalty is not part of it."""
        centre, scale = self._centre_and_scale(values)
        standard = np.ascontiguousarray((values - centre) / scale)
        with compile_lock():
            log_density(standard[0], self.table)
        return np.array([log_density(row, self.table)[0] for row in standard]) - np.log(scale)

    def draw(
        self, rng: np.random.Generator, count: int, known: Mapping[str, np.ndarray] | None = None
    ) -> np.ndarray:
        """values[draw, parameter], given those that are `known`. Like PyMC's, they ignore the sex-ratio penalty."""
        standard = draw_priors(rng, self.table, (count,))
        given = [i for i, name in enumerate(self.names) if name in (known or {})]
        for i in given:
            standard[:, i] = (known or {})[self.names[i]]
        centre, scale = self._centre_and_scale(standard)
        centre[:, given], scale[:, given] = 0, 1
        return centre + scale * standard
