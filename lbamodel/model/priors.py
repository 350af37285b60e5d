"""The priors of all estimated parameters together: their log densities, and draws from them."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.engine.replay import Program, program_for, run
from lbamodel.forms.form import Values
from lbamodel.forms.priors import Parameter, Pooled
from lbamodel.model.parameters import Parameters, free_names
from lbamodel.model.prior_table import draw_priors, log_density, parameter_table
from lbamodel.support.cache import compile_lock


class JointPrior:
    """Each parameter is centre + persistence * the one before + scale * a variable with its row of `table` as prior.

    Those three are 0, 0 and 1, except for the pooled parameters. These come last, and the `hierarchy` works
    theirs out from the others.
    """

    def __init__(self, assessment: Assessment) -> None:
        by_name = {parameter.name: parameter for parameter in assessment.parameters}
        self.assessment, self.names = assessment, free_names(assessment)
        self.parameters: list[Parameter] = [by_name[name] for name in self.names]
        self.table = parameter_table(self.parameters)
        self.pooled = [it for it in self.parameters if isinstance(it.prior, Pooled)]
        self.plain = len(self.names) - len(self.pooled)
        self.start = np.array([it.start for it in self.parameters], dtype=float)

    def hierarchy(self, inputs: Sequence[str]) -> Program:
        """From the parameters named: the pooled ones' centres, then their scales, then their persistences."""
        parameters = Parameters(self.assessment, inputs)
        return program_for(parameters.tape, parameters.pooled(self.pooled) if self.pooled else np.empty(0))

    def pooled_log_density(self, parameters: Parameters) -> Values:
        """Of the pooled parameters given the rest, recorded on the tape of `parameters`."""
        if not self.pooled:
            return 0.0
        centre, scale, persistence = parameters.pooled(self.pooled)
        values = parameters.vector(self.names[self.plain :])
        standard = (values - centre - persistence * np.concatenate([values[:1], values[:-1]])) / scale
        return -(0.5 * standard**2 + np.log(scale * np.sqrt(2 * np.pi))).sum()

    @cached_property
    def _hierarchy(self) -> Program:
        return self.hierarchy(self.names[: self.plain])

    def moments(self, values: np.ndarray) -> np.ndarray:
        """[(centre, scale, persistence), draw, parameter]."""
        moments = np.zeros((3, *values.shape))
        moments[1] = 1
        moments[:, :, self.plain :] = np.split(run(self._hierarchy, [values[:, : self.plain]]), 3, axis=1)
        return moments

    def log_density(self, values: np.ndarray) -> np.ndarray:
        """[draw, parameter], on the parameters' own scales. The penalties are not part of it."""
        centre, scale, persistence = self.moments(values)
        standard = np.ascontiguousarray((values - centre - persistence * np.roll(values, 1, axis=1)) / scale)
        with compile_lock():
            log_density(standard[0], self.table)
        return np.array([log_density(row, self.table)[0] for row in standard]) - np.log(scale)

    def draw(
        self, rng: np.random.Generator, count: int, known: Mapping[str, np.ndarray] | None = None
    ) -> np.ndarray:
        """values[draw, parameter], given those that are `known`. Like PyMC's, they ignore the penalties."""
        values, known = draw_priors(rng, self.table, (count,)), known or {}
        for i, name in enumerate(self.names):
            values[:, i] = known.get(name, values[:, i])
        centre, scale, persistence = self.moments(values)
        for i, name in enumerate(self.names):
            if i >= self.plain and name not in known:
                values[:, i] = (
                    centre[:, i] + persistence[:, i] * values[:, i - 1] + scale[:, i] * values[:, i]
                )
        return values
