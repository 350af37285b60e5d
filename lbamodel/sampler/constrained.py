"""The highest point of a log density among those where a costly function, with no gradient of its own, is 0.

Each round takes the function's gradient by differences, from one call on many points, and climbs the density over
the plane on which the function would then be 0. The density's exact gradient is cheap, so the climb is too, and a
few rounds suffice. This is Robinson's linearly constrained Lagrangian method.
"""

import math
from collections.abc import Callable
from itertools import combinations, pairwise
from typing import NamedTuple, Protocol

import numpy as np

from lbamodel.engine.density import Sum
from lbamodel.sampler.mode import LogDensity, climb

_MOST_ROUNDS = 50
_REMEMBERED_ROUNDS = 8
# All in SDs of the density's normal approximation.
_DIFFERENCE = 1e-4
_LONGEST_STEP = 4.0
_SETTLED = 0.02


class Constraint(Protocol):
    """A function that may have corners, since it is made of the least or the greatest of some smooth pieces."""

    def pieces(self, points: np.ndarray) -> np.ndarray:
        """[point, piece], at points that all lie close to the first."""

    def combined(self, pieces: np.ndarray) -> float:
        """The function itself, from the pieces at one point. Only their signs may decide its sign."""


class _Plan(NamedTuple):
    """The best step, by the normal approximation, that brings the `active` pieces to 0."""

    active: tuple[int, ...]
    step: np.ndarray
    gain: float


class _Round(NamedTuple):
    active: tuple[int, ...]
    whitened: np.ndarray  # where it began, in SDs from the start
    slopes: np.ndarray  # [piece, axis]


def constrained_mode(
    density: LogDensity, constraint: Constraint, start: np.ndarray, covariance: np.ndarray
) -> tuple[np.ndarray, bool]:
    """The point, and whether the search settled there. `covariance` is that of the density near `start`."""
    root = np.linalg.cholesky(covariance)  # Steps and slopes are along its columns, so their unit is one SD.
    around = _DIFFERENCE * np.vstack([np.zeros(len(start)), root.T])
    point, whitened = np.array(start, dtype=float), np.zeros(len(start))
    rounds: list[_Round] = []
    for _ in range(_MOST_ROUNDS):
        pieces = constraint.pieces(point + around)
        if not np.isfinite(pieces).all():
            break
        slopes, gradient = (pieces[1:] - pieces[0]).T / _DIFFERENCE, density(point)[1] @ root
        if not (plans := _plans(pieces[0], slopes, gradient, constraint.combined)):
            break
        plan = _choose(plans, [earlier.active for earlier in rounds])
        rounds.append(_Round(plan.active, whitened, slopes))
        rows = list(plan.active)
        inverse = np.linalg.pinv(slopes[rows])
        axes, curvatures = _curvature(rounds[-_REMEMBERED_ROUNDS:], -gradient @ inverse)
        objective = Sum(density, _quadratic(point, np.linalg.solve(root.T, axes), curvatures))
        onto_plane = _onto_plane(density, point, root, -inverse @ pieces[0, rows])
        along_plane = root - (root @ inverse) @ slopes[rows]
        higher = climb(objective, onto_plane, objective(onto_plane)[0], along_plane)[0]
        step = np.linalg.solve(root, higher - point)
        if max(np.linalg.norm(plan.step), np.linalg.norm(step)) < _SETTLED:
            return higher, True
        if (
            len(rounds) > 1
            and np.linalg.norm(whitened + step - rounds[-2].whitened) < np.linalg.norm(step) / 2
        ):
            step /= 2  # It is swinging back to where it was, so the answer lies between.
        point, whitened = point + root @ step, whitened + step
    return point, False


def _plans(
    gaps: np.ndarray, slopes: np.ndarray, gradient: np.ndarray, combined: Callable[[np.ndarray], float]
) -> list[_Plan]:
    """One for each piece, and each corner between two, on which the whole function would be 0."""
    steepness = np.maximum(np.linalg.norm(slopes, axis=1), 1e-12)
    gaps, slopes, plans = gaps / steepness, slopes / steepness[:, None], []
    for active in (*combinations(range(len(gaps)), 1), *combinations(range(len(gaps)), 2)):
        rows = list(active)
        step = gradient - np.linalg.pinv(slopes[rows]) @ (gaps[rows] + slopes[rows] @ gradient)
        after = gaps + slopes @ step
        if max(np.abs(after[rows]).max(), abs(combined(after))) < 1e-6:
            plans.append(_Plan(active, step, float(gradient @ step - step @ step / 2)))
    return plans


def _choose(plans: list[_Plan], earlier: list[tuple[int, ...]]) -> _Plan:
    """The best. But two close rivals may each look better from the other, so one that is returned to is kept."""
    if earlier and earlier[-1] in earlier[:-1]:
        first = earlier.index(earlier[-1])
        was_left = any(active != earlier[-1] for active in earlier[first:])
        # A corner is still left for one of its own sides, since that gain is certain.
        kept = [plan for plan in plans if set(plan.active) <= set(earlier[-1])]
        if was_left and kept:
            plans = kept
    return max(plans, key=lambda plan: plan.gain)


def _onto_plane(density: LogDensity, point: np.ndarray, root: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Or part of the way, where that is far or the model cannot be run there."""
    step = step / max(np.linalg.norm(step) / _LONGEST_STEP, 1)
    while not math.isfinite(density(point + root @ step)[0]) and np.linalg.norm(step) > _DIFFERENCE:
        step = step / 2
    return point + root @ step


def _curvature(rounds: list[_Round], multipliers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What the constraint adds to the density's curvature along the latest plane: its axes, and an amount for each.

    It is learnt from how the slopes changed between rounds, by symmetric rank-one updates. Without it the rounds
    overshoot where the constraint is about as curved as the density.
    """
    rows = list(rounds[-1].active)
    terms, weights = np.zeros((0, len(rounds[-1].whitened))), np.zeros(0)
    for before, after in pairwise(earlier for earlier in rounds if earlier.active == rounds[-1].active):
        step = after.whitened - before.whitened
        missed = multipliers @ (after.slopes - before.slopes)[rows] - (weights * (terms @ step)) @ terms
        if abs(missed @ step) > 0.05 * np.linalg.norm(missed) * np.linalg.norm(step):
            terms, weights = np.vstack([terms, missed]), np.append(weights, 1 / (missed @ step))
    normals = rounds[-1].slopes[rows]
    basis, in_basis = np.linalg.qr((terms - terms @ np.linalg.pinv(normals) @ normals).T)
    curvatures, rotation = np.linalg.eigh(in_basis * weights @ in_basis.T)
    # Curvature the other way only slows the rounds, and if it were added the climb might have no top.
    return basis @ rotation, np.minimum(curvatures, 0)


def _quadratic(centre: np.ndarray, axes: np.ndarray, curvatures: np.ndarray) -> LogDensity:
    def quadratic(point: np.ndarray) -> tuple[float, np.ndarray]:
        distances = (point - centre) @ axes
        return float(curvatures @ distances**2) / 2, axes @ (curvatures * distances)

    return quadratic
