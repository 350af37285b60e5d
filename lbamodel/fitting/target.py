"""An assessment's log-posterior and gradient, for the mode, the Hessian and the sampler.

The terms are those of model/joint.py, as are those of `build_model`'s pm.Model. That model's Ops only call the
kernels, so they are called directly here, which spares loading PyMC and compiling its graph.
"""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr

from lbamodel.assessment.assessment import Assessment
from lbamodel.engine.density import LogDensity, RecordedDensity
from lbamodel.engine.routine import Routine
from lbamodel.fitting.scales.bounds import Bounds
from lbamodel.fitting.scales.mortality import MortalityScale, amounts_of_mortality
from lbamodel.model.joint import JointDensity
from lbamodel.model.priors import JointPrior
from lbamodel.sampler.scale import Scale, on_scales


class Target(RecordedDensity):
    """A function of the sampler's vector, which holds the parameters in the order of `names`.

    The `scales` lead from that vector to the model's, which is unbounded too. `Bounds` then gives the values.
    """

    scales: tuple[Scale, ...]

    def __init__(self, assessment: Assessment) -> None:
        model = JointDensity(assessment)
        self._set_up(model.prior, model.total(model.log_likelihood.values()))

    def _set_up(self, prior: JointPrior, of_values: LogDensity) -> None:
        self.assessment, self.names, self._bounds = prior.assessment, prior.names, Bounds(prior)
        of_model = on_scales(of_values, [self._bounds], len(self.names))
        self._start_from(of_model, prior, self._bounds.from_model(prior.start))

    def _start_from(self, of_model: RecordedDensity, prior: JointPrior, start: np.ndarray) -> None:
        """`prior` is that of the parameters with which the model's vector begins."""
        self._of_model, self.rest, self.prior, self._start = of_model, of_model.rest, prior, start
        self.scales = (MortalityScale(prior),) if amounts_of_mortality(prior) else ()

    @property
    def start(self) -> np.ndarray:
        return self.from_model(self._start)

    @cached_property
    def routine(self) -> Routine:  # type: ignore[override]
        return on_scales(self._of_model, self.scales, len(self.names)).routine

    def on_scales(self, scales: Sequence[Scale]) -> Self:
        """A copy, for which the model is not recorded again."""
        other = copy.copy(self)
        other.scales = tuple(scales)
        for recorded in ("routine", "_replay"):
            other.__dict__.pop(recorded, None)
        return other

    def to_model(self, points: np.ndarray) -> np.ndarray:
        """From the sampler's vectors, [..., parameter], to the model's."""
        for scale in self.scales:
            points = scale.to_model(points)
        return points

    def from_model(self, points: np.ndarray) -> np.ndarray:
        for scale in reversed(self.scales):
            points = scale.from_model(points)
        return np.array(points)

    def values_at(self, points: np.ndarray) -> np.ndarray:
        """From the model's vectors to the assessment's estimated parameters, on their own scales."""
        return self._bounds.to_model(points)

    def to_values(self, points: np.ndarray) -> np.ndarray:
        """The same, from the sampler's vectors."""
        return self.values_at(self.to_model(points))

    def to_unbounded(self, values: np.ndarray) -> np.ndarray:
        return self.from_model(self._bounds.from_model(values))

    @property
    def additions(self) -> list[str]:
        """The names of what the model has beyond the assessment."""
        return []

    def added_groups(self, points: np.ndarray) -> dict[str, xr.Dataset]:
        """What those add to ArviZ's groups, from the model's vectors, [chain, draw, :]."""
        return {}
