"""The priors of all estimated parameters together: their log densities, and draws from them.

A parameter has a *stated prior*, such as Normal(0.893, 0.0289) for Q, or else it is a *yearly effect*:

    effect[y] ~ Normal(centre + persistence * effect[y - 1], sd)

Its centre, persistence and SD follow from other parameters. Persistence is 0 for independent years, the
correlation for an AR(1) process and 1 for a random walk. assessment/parameters/catalogue.py has the defaults.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.engine.prior_rows import log_priors
from lbamodel.engine.replay import Program, program_for, run
from lbamodel.forms.densities import normal_log_density
from lbamodel.forms.form import Values
from lbamodel.forms.priors import Parameter, Pooled
from lbamodel.model.parameters import Parameters, free_names
from lbamodel.model.prior_table import draw_priors, log_density, parameter_table
from lbamodel.support.cache import lock_to_load


class EffectPrior(NamedTuple):
    """Of yearly effects that lie side by side along the last axis. Each field has a value for each."""

    centre: Values
    sd: Values
    persistence: Values

    def mean(self, before: Values) -> Values:
        return self.centre + self.persistence * before

    def log_density(self, effects: Values, count: int) -> Values:
        # The first has no persistence, so it does not matter what stands before it.
        before = effects[..., np.maximum(np.arange(count) - 1, 0)]
        return normal_log_density(effects, mean=self.mean(before), sd=self.sd)

    def draw(self, standard: np.ndarray, known: Collection[int] = ()) -> np.ndarray:
        """From standard normal values. At the positions `known`, those are the effects themselves."""
        effects = np.array(standard, dtype=float)
        for i in range(effects.shape[-1]):
            if i not in known:
                year = EffectPrior(*(np.broadcast_to(field, effects.shape)[..., i] for field in self))
                effects[..., i] = year.mean(effects[..., i - 1]) + year.sd * standard[..., i]
        return effects


class JointPrior:
    """The first `plain` parameters have stated priors, which are rows of `table`. The yearly effects follow."""

    def __init__(self, assessment: Assessment) -> None:
        by_name = {parameter.name: parameter for parameter in assessment.parameters}
        self.assessment, self.names = assessment, free_names(assessment)
        self.parameters: list[Parameter] = [by_name[name] for name in self.names]
        self.effects = [parameter for parameter in self.parameters if isinstance(parameter.prior, Pooled)]
        self.plain = len(self.names) - len(self.effects)
        self.table = parameter_table(self.parameters[: self.plain])
        self.start = np.array([parameter.start for parameter in self.parameters], dtype=float)

    def stated_log_densities(self, parameters: Parameters) -> Values:
        """Of each stated prior, recorded on the tape of `parameters`."""
        return log_priors(parameters.tape.trace(parameters.vector(self.names[: self.plain])), self.table)

    def effect_log_densities(self, parameters: Parameters) -> Values:
        """Of each yearly effect given the rest, recorded on the tape of `parameters`."""
        if not self.effects:
            return np.empty(0)
        effects = parameters.vector(self.names[self.plain :])
        return EffectPrior(*parameters.effect_priors(self.effects)).log_density(effects, len(self.effects))

    def effect_prior_program(self, inputs: Sequence[str]) -> Program:
        """From the parameters named, to the fields of an `EffectPrior` end to end."""
        parameters = Parameters(self.assessment, inputs)
        fields = parameters.effect_priors(self.effects) if self.effects else np.empty(0)
        return program_for(parameters.tape, fields)

    @cached_property
    def _from_plain(self) -> Program:
        return self.effect_prior_program(self.names[: self.plain])

    def effect_prior(self, values: np.ndarray) -> EffectPrior:
        """From values[draw, parameter]. Each field is [draw, effect]."""
        return EffectPrior(*np.split(run(self._from_plain, [values[:, : self.plain]]), 3, axis=1))

    def log_density(self, values: np.ndarray) -> np.ndarray:
        """[draw, parameter], on the parameters' own scales. The penalties are not part of it."""
        values = np.ascontiguousarray(values)
        with lock_to_load(log_density):
            stated = np.array([log_density(draw[: self.plain], self.table)[0] for draw in values])
        effects = self.effect_prior(values).log_density(values[:, self.plain :], len(self.effects))
        return np.hstack([stated, effects])

    def draw(
        self, rng: np.random.Generator, count: int, known: Mapping[str, np.ndarray] | None = None
    ) -> np.ndarray:
        """values[draw, parameter], given those that are `known`. Like PyMC's, they ignore the penalties."""
        values, known = draw_priors(rng, parameter_table(self.parameters), (count,)), known or {}
        for i, name in enumerate(self.names):
            values[:, i] = known.get(name, values[:, i])
        known_effects = {i for i, effect in enumerate(self.effects) if effect.name in known}
        values[:, self.plain :] = self.effect_prior(values).draw(values[:, self.plain :], known_effects)
        return values
