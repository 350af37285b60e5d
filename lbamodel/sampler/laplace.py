"""A normal approximation of the posterior, with the hierarchical SDs and correlations at their marginal mode.

At the joint mode such an SD is misleading: it shrinks towards 0 where its effects are centred, and swells
where they are not. Integrating the effects out, by Laplace's method, puts it where the posterior's mass is.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from lbamodel.sampler.coordinates import Coordinates, Hierarchy
from lbamodel.sampler.mode import LogDensity, Mode, find_mode

_MOST_ROUNDS = 12


def marginal_mode(
    density: LogDensity, start: np.ndarray, hierarchies: Sequence[Hierarchy], near: Mode | None = None
) -> Mode:
    """`near`, that of a similar density, saves the first search."""
    if not hierarchies:
        return find_mode(density, start, near=near)
    upper = sorted({position for hierarchy in hierarchies for position in hierarchy.upper})

    def holding(point: np.ndarray) -> tuple[float, np.ndarray]:
        away = np.zeros(len(point))
        away[upper] = point[upper] - start[upper]
        return -0.5e4 * float(away @ away), -1e4 * away

    mode = near or find_mode(plus(density, holding), start)
    for _ in range(_MOST_ROUNDS if math.isfinite(mode.log_density) else 0):
        before, around = mode.point[upper], Coordinates(mode.point, mode.covariance, hierarchies)
        mode = find_mode(plus(density, around.log_volume), mode.point, near=mode)
        if np.abs(mode.point[upper] - before).max() < 0.02:
            break
    return Mode(mode.point, density(mode.point)[0], mode.covariance, mode.found)


def plus(density: LogDensity, term: Callable[[np.ndarray], tuple[float, np.ndarray]]) -> LogDensity:
    def total(point: np.ndarray) -> tuple[float, np.ndarray]:
        (logp, gradient), (more, slope) = density(point), term(point)
        return logp + more, gradient + slope

    return total
