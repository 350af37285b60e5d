"""A model that the user has added to, or changed, in PyMC. It is sampled on the same scales as a plain fit."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from lbamodel.assessment.assembly import assemble
from lbamodel.assessment.assessment import Assessment
from lbamodel.engine.density import as_recorded
from lbamodel.fitting.extension_checks import check_extension, parameter_variables, refusal
from lbamodel.fitting.pymc_function import OfVector, log_density_of
from lbamodel.fitting.target import Target
from lbamodel.model.build import INPUTS, OUTPUTS, pt
from lbamodel.model.distributions import EffectsVariable, StatedVariable
from lbamodel.model.joint import JointDensity
from lbamodel.model.labels import dimension, variable_name
from lbamodel.model.parameters import GROUPS, free_names
from lbamodel.model.priors import JointPrior
from lbamodel.support.cache import compiling_graph


class ExtendedTarget(Target):
    """Its `assessment` has every parameter fixed that `pm.do` or `pm.observe` holds still.

    The vector starts with the parameters that keep the assessment's priors, as a plain fit's does. The others follow.
    """

    def __init__(self, assessment: Assessment, model: Any) -> None:
        check_extension(assessment, model)
        self._given, self.model = assessment, model
        self._inputs = list(model.coords[dimension(INPUTS)])
        joint = JointDensity(assessment, self._inputs)
        self._built_in = {
            *parameter_variables(assessment),
            *OUTPUTS,
            INPUTS,
            *joint.observations,
            *joint.penalties,
        }
        self._added = self._not_built_in([*model.free_RVs, *model.deterministics])
        self._observed = self._not_built_in(model.observed_RVs)
        with compiling_graph():
            initial = model.initial_point(random_seed=1)
            starts = [initial[variable.name] for variable in model.value_vars]
            names, unchanged = [], set()
            for variable, start in zip(model.free_RVs, starts, strict=True):
                names += self._names(variable, start)
                if _keeps_its_prior(variable) and variable.name in self._built_in:
                    unchanged.update(self._names(variable, start))
            prior = JointPrior(_with_only_these_estimated(assessment, unchanged))
            self.names = [*prior.names, *(name for name in names if name not in unchanged)]
            places, shapes = (
                np.array([self.names.index(name) for name in names]),
                [start.shape for start in starts],
            )
            of_model = as_recorded(self._in_pymc, len(self.names))
            self._start_from(
                of_model, prior, np.concatenate([start.ravel() for start in starts])[np.argsort(places)]
            )
            try:
                self._density = log_density_of(model, joint, shapes, places)
            except NotImplementedError as error:
                remedy = "Use continuous variables and smooth functions."
                raise refusal(f"has no gradient ({error!s:.200})", remedy) from None
            log_likelihoods = list(model.logp(self._observed, sum=False)) if self._observed else []
            outputs = [*model.replace_rvs_by_values([model[INPUTS], *self._added]), *log_likelihoods]
            self._outputs = OfVector(model, outputs, shapes, places)
            self(self.start)
            self.assessment = self._with_held_parameters(assessment)
        self._columns = [self._inputs.index(name) for name in free_names(self.assessment)]

    def _in_pymc(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        logp, gradient = self._density(point)
        return float(logp), gradient

    def _not_built_in(self, variables: list[Any]) -> list[Any]:
        return [variable for variable in variables if variable.name not in self._built_in]

    def _names(self, variable: Any, value: np.ndarray) -> list[str]:
        if variable.name in GROUPS:
            return list(self.model.coords[dimension(variable.name)])
        if value.ndim == 0:
            return [
                next((name for name in self._inputs if variable_name(name) == variable.name), variable.name)
            ]
        return [f"{variable.name}[{i}]" for i in range(value.size)]

    def _with_held_parameters(self, assessment: Assessment) -> Assessment:
        nearby = self._start + np.random.default_rng(0).uniform(0.01, 0.1, len(self._start))
        first, second = self._outputs(self._start)[0], self._outputs(nearby)[0]
        document, by_name = (
            assessment.document,
            {parameter.name: parameter for parameter in assessment.parameters},
        )
        for name, value, moves in zip(self._inputs, first.tolist(), first != second, strict=True):
            if moves and by_name[name].prior is None:
                remedy = "Give it a prior under [parameters], and build the model again."
                raise refusal(f"estimates {name}, which the assessment fixes", remedy)
            if not moves and (by_name[name].prior is not None or value != by_name[name].start):
                document = document.with_value(("parameters", name), value, "model")
        return assessment if document is assessment.document else assemble(document, assessment.tables)

    def _evaluated(self, points: np.ndarray) -> list[np.ndarray]:
        by_point = [self._outputs(point) for point in points.reshape(-1, len(self.names))]
        return [
            np.reshape(output, (*points.shape[:-1], *output[0].shape))
            for output in zip(*by_point, strict=True)
        ]

    def values_at(self, points: np.ndarray) -> np.ndarray:
        return self._evaluated(points)[0][..., self._columns]

    @property
    def additions(self) -> list[str]:
        model = self.model
        added = self._not_built_in([*model.basic_RVs, *model.potentials])
        # An observed parameter keeps its prior's density, which a fixed one has not.
        observed = [
            variable for variable in model.observed_RVs if variable.name in parameter_variables(self._given)
        ]
        # A parameter that is neither sampled nor fixed has been made a function of others.
        derived = [name for name in free_names(self.assessment) if name not in self.names]
        new_priors = [
            variable.name
            for variable in model.free_RVs
            if variable.name in self._built_in and not _keeps_its_prior(variable)
        ]
        return [*(variable.name for variable in (*added, *observed)), *derived, *new_priors]

    def added_groups(self, points: np.ndarray) -> dict[str, xr.Dataset]:
        _, *values = self._evaluated(points)
        data = [
            pt.as_tensor(self.model.rvs_to_values[variable]).eval(mode="FAST_COMPILE")
            for variable in self._observed
        ]
        return {
            "posterior": self._dataset(self._added, values[: len(self._added)], ("chain", "draw")),
            "log_likelihood": self._dataset(self._observed, values[len(self._added) :], ("chain", "draw")),
            "observed_data": self._dataset(self._observed, data, ()),
        }

    def _dataset(
        self, variables: list[Any], values: list[np.ndarray], leading: tuple[str, ...]
    ) -> xr.Dataset:
        labelled = {}
        for variable, value in zip(variables, values, strict=True):
            named = [*self.model.named_vars_to_dims.get(variable.name, ()), *[None] * value.ndim]
            dims = [
                name or f"{variable.name}_dim_{i}"
                for i, name in enumerate(named[: value.ndim - len(leading)])
            ]
            coords = {
                name: list(labels) for name in dims if (labels := self.model.coords.get(name)) is not None
            }
            labelled[variable_name(variable.name)] = xr.DataArray(value, coords, (*leading, *dims))
        return xr.Dataset(labelled)


def _keeps_its_prior(variable: Any) -> bool:
    return isinstance(variable.owner.op, StatedVariable | EffectsVariable)


def _with_only_these_estimated(assessment: Assessment, names: set[str]) -> Assessment:
    """For the changes of scale, which need the others only roughly, and so take them at their starts."""
    parameters = [
        parameter if parameter.name in names else replace(parameter, prior=None)
        for parameter in assessment.parameters
    ]
    return replace(assessment, parameters=parameters)
