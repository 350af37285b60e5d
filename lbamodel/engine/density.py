"""A log density on a tape. Chains run it without Python, so they can be threads."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lbamodel.engine.replay import Repeated, run
from lbamodel.engine.routine import Routine

type LogDensity = Callable[[np.ndarray], tuple[float, np.ndarray]]

_ONE = np.ones(1)


class RecordedDensity:
    """The routine's first result is the log density, or the part of it that could be recorded.

    Any `rest` of it, such as a model in PyMC, is a plain function of the routine's other results. Chains
    call that from their threads, so it must keep nothing between calls.
    """

    def __init__(self, routine: Routine, rest: LogDensity | None = None) -> None:
        self.routine, self.rest = routine, rest

    @cached_property
    def _replay(self) -> Repeated:
        return Repeated(self.routine.program, np.zeros(self.routine.inputs))

    def __call__(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """With its gradient. It is -inf where it cannot be evaluated, which samplers and optimisers back away from."""
        with np.errstate(all="ignore"):
            results = self._replay(point)
            logp, d_results = float(results[0]), _ONE
            if self.rest:
                more, slopes = self.rest(results[1:])
                logp, d_results = logp + more, np.concatenate([_ONE, slopes])
            gradient = self._replay.gradient(d_results)
            is_finite = math.isfinite(logp + gradient.sum())
        return (logp, gradient) if is_finite else (-math.inf, np.zeros(len(point)))


@dataclass(frozen=True)
class Sum:
    """A log density with a term added."""

    density: LogDensity
    term: LogDensity

    def __call__(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        (logp, gradient), (more, slope) = self.density(point), self.term(point)
        return logp + more, gradient + slope


def gradients_at(density: LogDensity, points: np.ndarray) -> np.ndarray:
    """[point, parameter]. What is recorded is shared out between the cores."""
    if isinstance(density, Sum):
        return gradients_at(density.density, points) + gradients_at(density.term, points)
    if isinstance(density, RecordedDensity) and not density.rest:
        gradients = run(density.routine.program, [points], by=np.arange(points.shape[1]))
        return np.where(np.isfinite(gradients).all(axis=1, keepdims=True), gradients, 0.0)
    return np.array([density(point)[1] for point in points])


def as_recorded(density: LogDensity, size: int) -> RecordedDensity:
    """Any log density of so many parameters. A plain function becomes the `rest`."""
    if isinstance(density, RecordedDensity):
        return density
    return RecordedDensity(Routine.of(lambda point: np.concatenate([np.zeros(1), point]), size), density)
