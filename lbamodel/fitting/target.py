"""The pm.Model's log-posterior and gradient, compiled once for the mode, the Hessian and the sampler."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, Self

import numpy as np
import xarray as xr

from lbamodel.assessment.assessment import Assessment
from lbamodel.fitting.mortality_scale import MortalityScale, softplus_log_slopes
from lbamodel.fitting.straightening import Straightening
from lbamodel.model.build import pm, pt, sampling_model
from lbamodel.model.prior_table import constrain, unconstrain
from lbamodel.model.priors import JointPrior
from lbamodel.sampler.hierarchy import LogSlopes
from lbamodel.support.cache import compiling_graph


class Target:
    """A function of one unbounded vector, which holds the parameters in the order of `names`."""

    _scale: MortalityScale | None = None
    straightenings: tuple[Straightening, ...] = ()  # the last is nearest to the sampler

    def __init__(self, assessment: Assessment) -> None:
        self.assessment, self.model, prior = assessment, sampling_model(assessment), JointPrior(assessment)
        self.names = prior.names
        self._bounds = prior.table[: prior.plain]
        shapes = [(length,) for length in (prior.plain, len(prior.pooled)) if length]
        with compiling_graph():
            self._compile(shapes)
            self._scale = MortalityScale.if_needed(assessment, prior)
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

    def _of_model(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        logp, gradient = self._function(*self._split(point))
        return float(logp), gradient

    def __call__(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """-inf wherever the model cannot be evaluated, which samplers and optimisers back away from."""
        density: Any = self._of_model
        for scale in reversed(self._scales):
            density = partial(scale.log_density, density)
        logp, gradient = density(point)
        return (logp, gradient) if math.isfinite(logp + gradient.sum()) else (-math.inf, np.zeros(len(point)))

    def __reduce__(self) -> tuple[Any, ...]:
        return Target, (self.assessment,), {"straightenings": self.straightenings}

    @property
    def _scales(self) -> list[MortalityScale | Straightening]:
        """From the sampler's vector to the model's."""
        return [*([self._scale] if self._scale else []), *reversed(self.straightenings)]

    def straightened(self, *added: Straightening) -> Self:
        other = object.__new__(type(self))  # a copy that needs no compiling
        vars(other).update(vars(self), straightenings=(*self.straightenings, *added))
        return other

    def to_values(self, points: np.ndarray) -> np.ndarray:
        """[..., parameter]: the assessment's estimated parameters, on their own scales."""
        values, bounded = np.array(points, dtype=float, order="C"), len(self._bounds)
        for point in values.reshape(-1, len(self.names)):
            for scale in self._scales:
                scale.to_model(point)
            point[:bounded] = constrain(point[:bounded], self._bounds)[0]
        return values

    def to_unbounded(self, values: np.ndarray) -> np.ndarray:
        points, bounded = np.array(values, dtype=float, order="C"), len(self._bounds)
        for point in points.reshape(-1, len(self.names)):
            point[:bounded] = unconstrain(point[:bounded], self._bounds)[0]
            for scale in reversed(self._scales):
                scale.from_model(point)
        return points

    def effect_slopes(self, point: np.ndarray) -> np.ndarray:
        """Of each yearly effect by its own coordinate."""
        return self._scale.slopes(point) if self._scale else np.ones(len(point))

    def effects_at(self, point: np.ndarray, effects: list[int], values: np.ndarray) -> np.ndarray:
        """The coordinates at which these yearly effects have these values."""
        if self._scale is None:
            return values
        moved = point.copy()
        self._scale.to_model(moved)
        moved[effects] = values
        self._scale.from_model(moved)
        return moved[effects]

    def scale_of(self, effects: list[int]) -> tuple[tuple[int, ...], LogSlopes | None]:
        """The other parameters that enter these effects' coordinates, and the ln slopes of their scale if it bends."""
        if self._scale and effects[0] in self._scale.positions:
            return self._scale.followed_by(effects), softplus_log_slopes
        return (), None

    @property
    def additions(self) -> list[str]:
        """The names of what the model has beyond the assessment."""
        return []

    def added_groups(self, points: np.ndarray) -> dict[str, xr.Dataset]:
        """What those add to ArviZ's groups, from points[chain, draw, :]."""
        return {}
