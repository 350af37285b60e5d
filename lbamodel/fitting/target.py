"""The pm.Model's log-posterior and gradient, compiled once for the mode, the Hessian and the sampler."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from lbamodel.assessment.assessment import Assessment
from lbamodel.model.build import pm, pt, sampling_model
from lbamodel.model.prior_table import constrain, unconstrain
from lbamodel.model.priors import JointPrior
from lbamodel.support.cache import compiling_graph


class Target:
    """A function of one unbounded vector, which holds the parameters in the order of `names`."""

    def __init__(self, assessment: Assessment) -> None:
        self.assessment, self.model, prior = assessment, sampling_model(assessment), JointPrior(assessment)
        self.names = prior.names
        self._bounds = prior.table[: prior.plain]
        shapes = [(length,) for length in (prior.plain, len(prior.pooled)) if length]
        with compiling_graph():
            self._compile(shapes)
            self.start = self.to_unbounded(np.array([parameter.start for parameter in prior.parameters]))
            self.to_values(self.start)
            self(self.start)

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

    def __call__(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """-inf wherever the model cannot be evaluated, which samplers and optimisers back away from."""
        logp, gradient = self._function(*self._split(point))
        logp = float(logp)
        return (logp, gradient) if math.isfinite(logp + gradient.sum()) else (-math.inf, np.zeros(len(point)))

    def __reduce__(self) -> tuple[Any, ...]:
        return Target, (self.assessment,)

    def _convert(self, function: Any, points: np.ndarray) -> np.ndarray:
        converted = np.array(points, dtype=float, order="C")
        if bounded := len(self._bounds):
            for point in converted.reshape(-1, len(self.names)):
                point[:bounded] = function(point[:bounded], self._bounds)[0]
        return converted

    def to_values(self, points: np.ndarray) -> np.ndarray:
        """[..., parameter]: the assessment's estimated parameters, on their own scales."""
        return self._convert(constrain, points)

    def to_unbounded(self, values: np.ndarray) -> np.ndarray:
        return self._convert(unconstrain, values)

    @property
    def additions(self) -> list[str]:
        """The names of what the model has beyond the assessment."""
        return []

    def added_groups(self, points: np.ndarray) -> dict[str, xr.Dataset]:
        """What those add to ArviZ's groups, from points[chain, draw, :]."""
        return {}
