"""A change of scale: a smooth map from the sampler's vector towards the model's, with an inverse.

Its Jacobian is included, so it changes how easily chains move, and never the posterior. It is written in the
tape's arithmetic, and so needs no gradient.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lbamodel.engine.density import LogDensity, RecordedDensity, as_recorded
from lbamodel.engine.routine import Routine
from lbamodel.engine.tape import Traced
from lbamodel.forms.form import Values
from lbamodel.sampler.hierarchy import Hierarchy


class Mapped(NamedTuple):
    point: Values  # on the model's side
    log_jacobian: Values


class Scale(ABC):
    @abstractmethod
    def forward(self, point: Traced) -> Mapped:
        """From the sampler's side."""

    @abstractmethod
    def inverse(self, point: np.ndarray) -> np.ndarray:
        """From the model's side."""

    def hierarchy(self, original: Hierarchy) -> Hierarchy:
        """A set of yearly effects, as it looks from the sampler's side."""
        return original

    @cached_property
    def _routines(self) -> dict[int, Routine]:
        """By the vector's length, since an extended model's is longer."""
        return {}

    def to_model(self, points: np.ndarray) -> np.ndarray:
        """[..., parameter]."""
        size = np.shape(points)[-1]
        if size not in self._routines:
            self._routines[size] = Routine.of(lambda point: self.forward(point).point, size)
        return self._routines[size].at(points)

    def from_model(self, points: np.ndarray) -> np.ndarray:
        results = np.array(points, dtype=float, order="C")
        with np.errstate(all="ignore"):
            for point in results.reshape(-1, results.shape[-1]):
                point[:] = self.inverse(point)
        return results


def replaced(point: Values, positions: np.ndarray, values: Values) -> Values:
    """point[positions] = values, as a new vector."""
    order = np.arange(len(point))
    order[positions] = len(point) + np.arange(len(positions))
    return np.concatenate([point, values])[order]


def on_scales(density: LogDensity, scales: Sequence[Scale], size: int) -> RecordedDensity:
    """The density of a vector which these scales, in turn, take to that of `density`."""
    inner = as_recorded(density, size)

    def results(point: Traced) -> Values:
        log_jacobian = 0.0
        for scale in scales:
            point, more = scale.forward(point)
            log_jacobian = log_jacobian + more
        given = inner.routine(point)
        return np.concatenate([given[:1] + log_jacobian, given[1:]])

    return RecordedDensity(Routine.of(results, size), inner.rest)
