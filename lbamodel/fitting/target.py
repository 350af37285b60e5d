"""An assessment's log-posterior and gradient, for the mode, the Hessian and the sampler.

It is that of `build_model`'s pm.Model. That model's Ops only call the kernels, so they are called directly here,
which spares loading PyMC and compiling its graph.
"""

import math
from functools import partial
from typing import Any, Self

import numpy as np
import xarray as xr

from lbamodel.assessment.assessment import Assessment
from lbamodel.engine.replay import Repeated, program_for
from lbamodel.fitting.mortality_scale import MortalityScale, softplus_log_slopes
from lbamodel.fitting.straightening import Straightening
from lbamodel.model.prior_table import constrain, log_density, unconstrain
from lbamodel.model.priors import JointPrior
from lbamodel.model.recording import Recording
from lbamodel.sampler.hierarchy import LogSlopes
from lbamodel.support.cache import lock_to_load

ONE = np.ones(1)


class Target:
    """A function of one unbounded vector, which holds the parameters in the order of `names`."""

    _scale: MortalityScale | None = None
    straightenings: tuple[Straightening, ...] = ()  # the last is nearest to the sampler

    def __init__(self, assessment: Assessment) -> None:
        prior, recording = JointPrior(assessment), Recording(assessment)
        self._set_up(prior)
        terms = [
            prior.pooled_log_density(recording.parameters),
            *recording.penalties.values(),
            *(it.sum() for it in recording.log_likelihood.values()),
        ]
        self._tape = Repeated(program_for(recording.tape, recording.tape.trace(terms).sum()), prior.start)

    def _set_up(self, prior: JointPrior) -> None:
        self.assessment, self.names, self._bounds = prior.assessment, prior.names, prior.table[: prior.plain]
        with lock_to_load(log_density, constrain, unconstrain):
            self._scale = MortalityScale.if_needed(self.assessment, prior)
            self.start = self.to_unbounded(prior.start)
            log_density(self.to_values(self.start)[: prior.plain], self._bounds)

    def _on_tape(self, values: np.ndarray) -> tuple[float, np.ndarray]:
        """All but the table of priors, on the parameters' own scales."""
        return self._tape(values)[0], self._tape.gradient(ONE)

    def _of_model(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        plain, values = len(self._bounds), np.array(point, dtype=float)
        values[:plain], slope, log_slope, by_log_slope = constrain(values[:plain], self._bounds)
        prior, by_prior = log_density(values[:plain], self._bounds)
        total, gradient = self._on_tape(values)
        with np.errstate(all="ignore"):
            gradient[:plain] = (gradient[:plain] + by_prior) * slope + by_log_slope
            return float(total + (prior + log_slope).sum()), gradient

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
