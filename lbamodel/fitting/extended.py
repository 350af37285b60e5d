"""A model that the user has added to, or changed, in PyMC."""

import math
from collections.abc import Sequence
from typing import Any

import cloudpickle
import numpy as np
import xarray as xr

from lbamodel.assessment.assembly import assemble
from lbamodel.assessment.assessment import Assessment
from lbamodel.fitting.target import Target
from lbamodel.model.build import BUILT_FROM, INPUTS, OUTPUTS, pm, pt
from lbamodel.model.labels import dimension, variable_name
from lbamodel.model.observations import observations_of
from lbamodel.model.parameters import GROUPS, free_names
from lbamodel.model.recording import Recording
from lbamodel.support.cache import compiling_graph
from lbamodel.support.problems import InputError, Problem


def _refusal(message: str, remedy: str) -> InputError:
    return InputError(Problem("model", None, message, remedy))


def _parameter_variables(assessment: Assessment) -> set[str]:
    """The names that the assessment's parameters may have in a model, alone or in vectors."""
    return {*(variable_name(it.name) for it in assessment.parameters), *GROUPS}


class ExtendedTarget(Target):
    """Its `assessment` has every parameter fixed that `pm.do` or `pm.observe` holds still."""

    def __init__(self, assessment: Assessment, model: Any) -> None:
        _check(assessment, model)
        self._given, self.model = assessment, model
        self._inputs = list(model.coords[dimension(INPUTS)])
        self._own = {*_parameter_variables(assessment), *OUTPUTS, INPUTS, *observations_of(assessment)}
        self._own |= set(Recording(assessment).penalties)
        self._added = [it for it in (*model.free_RVs, *model.deterministics) if it.name not in self._own]
        self._observed = [it for it in model.observed_RVs if it.name not in self._own]
        with compiling_graph():
            start = model.initial_point(random_seed=1)
            values = [start[variable.name] for variable in model.value_vars]
            try:
                self._compile([value.shape for value in values])
            except NotImplementedError as error:
                raise _refusal(
                    f"has no gradient ({error!s:.200})", "Use continuous variables and smooth functions."
                ) from None
            self.start = np.concatenate([value.ravel() for value in values], dtype=float)
            self.names = [
                name
                for it, value in zip(model.free_RVs, values, strict=True)
                for name in self._names(it, value)
            ]
            outputs = [*model.replace_rvs_by_values([model[INPUTS], *self._added]), *self._log_likelihoods()]
            self._outputs = pm.compile(model.value_vars, outputs, mode="NUMBA", on_unused_input="ignore")
            self(self.start)
            self.assessment = self._with_held_parameters(assessment)
        self._columns = [self._inputs.index(name) for name in free_names(self.assessment)]

    def _compile(self, shapes: Sequence[tuple[int, ...]]) -> None:
        """`shapes` are those of the model's value variables."""
        from pymc.pytensorf import rewrite_pregrad

        variables, logp = self.model.value_vars, rewrite_pregrad(self.model.logp())
        slopes: Any = pt.grad(logp, variables)
        gradient = pt.concatenate([slope.ravel() for slope in slopes])
        self._function = pm.compile(variables, [logp, gradient], mode="NUMBA", trust_input=True)
        ends = np.cumsum([math.prod(shape) for shape in shapes]).tolist()
        self._parts = list(zip(map(slice, [0, *ends], ends), shapes, strict=True))

    def _split(self, point: np.ndarray) -> list[np.ndarray]:
        return [point[part].reshape(shape) for part, shape in self._parts]

    def _of_model(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        logp, gradient = self._function(*self._split(point))
        return float(logp), gradient

    def _log_likelihoods(self) -> list[Any]:
        return list(self.model.logp(self._observed, sum=False)) if self._observed else []

    def _names(self, variable: Any, value: np.ndarray) -> list[str]:
        if variable.name in GROUPS:
            return list(self.model.coords[dimension(variable.name)])
        if value.ndim == 0:
            return [
                next((name for name in self._inputs if variable_name(name) == variable.name), variable.name)
            ]
        return [f"{variable.name}[{i}]" for i in range(value.size)]

    def _with_held_parameters(self, assessment: Assessment) -> Assessment:
        nearby = self.start + np.random.default_rng(0).uniform(0.01, 0.1, len(self.start))
        first, second = (self._outputs(*self._split(point))[0] for point in (self.start, nearby))
        document, by_name = assessment.document, {it.name: it for it in assessment.parameters}
        for name, value, moves in zip(self._inputs, first.tolist(), first != second, strict=True):
            if moves and by_name[name].prior is None:
                remedy = "Give it a prior under [parameters], and build the model again."
                raise _refusal(f"estimates {name}, which the assessment fixes", remedy)
            if not moves and (by_name[name].prior is not None or value != by_name[name].start):
                document = document.with_value(("parameters", name), value, "model")
        return assessment if document is assessment.document else assemble(document, assessment.tables)

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker gets only the log density. The model would arrive without that of any `pm.CustomDist`."""
        return _log_density_only, (cloudpickle.dumps((self._function, self._parts, self.start)),)

    def _evaluated(self, points: np.ndarray) -> list[np.ndarray]:
        each = [self._outputs(*self._split(point)) for point in points.reshape(-1, len(self.names))]
        return [np.reshape(it, (*points.shape[:-1], *it[0].shape)) for it in zip(*each, strict=True)]

    def to_values(self, points: np.ndarray) -> np.ndarray:
        return self._evaluated(points)[0][..., self._columns]

    @property
    def additions(self) -> list[str]:
        model = self.model
        added = [it.name for it in (*model.basic_RVs, *model.potentials) if it.name not in self._own]
        moving = {*self.names, *(it.name for it in self.assessment.parameters if it.prior is None)}
        # An observed parameter keeps its prior's density, which a fixed one has not.
        held = [it.name for it in model.observed_RVs if it.name in _parameter_variables(self._given)]
        # A parameter that is neither sampled nor fixed has been made a function of others.
        return [*added, *held, *(name for name in self._inputs if name not in moving), *self._new_priors()]

    def _new_priors(self) -> list[str]:
        return [
            it.name for it in self.model.free_RVs if it.name in self._own and it.owner.op.name != "priors"
        ]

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


def _log_density_only(pickled: bytes) -> Target:
    target = ExtendedTarget.__new__(ExtendedTarget)
    with compiling_graph():
        target._function, target._parts, target.start = cloudpickle.loads(pickled)
        target(target.start)
    return target


def _check(assessment: Assessment, model: Any) -> None:
    """The advice and the checks are worked out from the assessment, so the model must still describe it."""
    from pytensor.graph import ancestors

    if not isinstance(model, pm.Model) or model.coords.get(BUILT_FROM) != (assessment.model_sha256,):
        raise _refusal("was not built from this assessment", "Start from lbamodel.build_model(assessment).")
    derived = {variable.name for variable in model.deterministics}
    if replaced := [name for name in (INPUTS, *OUTPUTS) if name not in derived]:
        remedy = "An output cannot be set. Set the parameters, or add a variable that observes it."
        raise _refusal(f"has had its output {replaced[0]} replaced", remedy)
    parameters, in_use = _parameter_variables(assessment), set(ancestors([model[INPUTS]]))
    for variable in (*model.basic_RVs, *model.potentials):
        if variable.name in parameters and variable not in in_use:
            remedy = (
                "Rename it. To change that parameter's prior, use [parameters], or pm.do with named=True."
            )
            raise _refusal(
                f"has a new variable {variable.name}, which is not the parameter of that name", remedy
            )
    observed = {variable.name: model.rvs_to_values[variable] for variable in model.observed_RVs}
    for name, own in observations_of(assessment).items():
        if name not in observed or not np.array_equal(observed[name].eval(mode="FAST_COMPILE"), own.values):
            remedy = "Change the data in the assessment's tables or settings, and build the model again."
            raise _refusal(f"no longer observes the assessment's {name} data", remedy)
    if discrete := model.discrete_value_vars:
        raise _refusal(
            f"has a discrete parameter, {discrete[0].name}", "Marginalise it, as the sampler needs gradients."
        )
