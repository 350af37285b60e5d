"""The normal approximation of `sampler.laplace`, reached from that of a model with a year less.

Nearly all of a fit's gradients go into Hessians. Last year's steers the search, so one new one is usually enough.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve, cholesky
from scipy.linalg.lapack import dtrtri
from scipy.optimize import minimize

from lbamodel.engine.density import Sum
from lbamodel.sampler.coordinates import Coordinates
from lbamodel.sampler.hierarchy import Hierarchy, upper_of
from lbamodel.sampler.laplace import Volume, centring
from lbamodel.sampler.mode import LogDensity, Mode, hessian

_STEP = 1e-6
_HOLDING = 1e4
_LEAST_CURVATURE = 0.1
# A Hessian serves if it was taken within this many SDs of the mode.
_NEAR = 0.7
_MOST_ROUNDS = 10
_FLATTEST = 24


@dataclass(frozen=True)
class Curved:
    """A mode, with what its draws and the next search need."""

    mode: Mode
    coordinates: Coordinates  # about the point of the last Hessian
    hessian: np.ndarray  # of minus the log density
    root: np.ndarray  # of its inverse, with the hierarchies' SDs and correlations held


def refit(
    density: LogDensity,
    start: np.ndarray,
    hierarchies: Sequence[Hierarchy],
    earlier: Curved | None = None,
    kept: Sequence[int] | np.ndarray = (),
    settled: Sequence[int] | np.ndarray = (),
) -> Curved:
    """`kept` has the position here of each of the earlier parameters.

    The `settled` ones among them are taken to curve among themselves as they did.
    The error that this leaves in the others' covariance is of second order.
    """
    upper, size, density = upper_of(hierarchies), len(start), centring(density, hierarchies)
    holding, curvature = np.zeros(size), np.zeros((size, size))
    holding[upper] = _HOLDING

    def for_now(at: np.ndarray) -> tuple[float, np.ndarray]:
        """Until there is a new Hessian, the hierarchies stay as they were."""
        pull = holding * (at - start)
        return float(-pull @ (at - start) / 2), -pull

    if earlier is None:
        curvature = hessian(density, start)
        root = _inverse_root(curvature + np.diag(holding))[0]
    else:
        curvature[np.ix_(kept, kept)] = earlier.hessian
        root = _extended_root(density, start, earlier.root, np.asarray(kept))
    point, _, _ = _climb(Sum(density, for_now), start, root, 0.03)
    for _ in range(_MOST_ROUNDS):
        curvature, centre = _hessian(density, point, curvature, np.asarray(settled, dtype=int)), point
        whole, remembering = curvature.copy(), list(map(_remembering, hierarchies))
        root = _inverse_root(whole + np.diag(holding))[0]
        volume = Volume(centre, root @ root.T, remembering)
        if upper:
            whole[upper] += _times(volume, centre, np.eye(size)[upper])
        scaling, is_peak = _inverse_root(whole)
        covariance = scaling @ scaling.T
        point, distance, remaining = _climb(Sum(density, volume), centre, scaling, 0.003)
        if arrived := distance < _NEAR and remaining < 0.01:
            break
        settled = settled if is_peak else ()
    mode = Mode(point, density(point)[0], covariance, is_peak and arrived)
    return Curved(mode, Coordinates(centre, covariance, remembering), curvature, root)


def _remembering(hierarchy: Hierarchy) -> Hierarchy:
    """Coordinates about one centre ask for the prior at the same few points."""
    if (prior := hierarchy.prior) is None:
        return hierarchy
    at = cache(lambda point: prior(np.frombuffer(point)))
    return hierarchy._replace(prior=lambda point: at(point.tobytes()))


def _times(density: LogDensity, point: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """directions[row] times the Hessian."""
    gradient = density(point)[1]
    return (gradient - np.array([density(at)[1] for at in point + _STEP * directions])) / _STEP


def _hessian(density: LogDensity, point: np.ndarray, before: np.ndarray, settled: np.ndarray) -> np.ndarray:
    """Each other parameter is nudged with the settled ones following it, as they did `before`."""
    try:
        among = before[np.ix_(settled, settled)]
        factor = cho_factor(among) if len(settled) else None
    except LinAlgError:
        factor = None
    if factor is None:
        return hessian(density, point)
    others = np.setdiff1d(np.arange(len(point)), settled)
    following = -cho_solve(factor, before[np.ix_(settled, others)]).T
    directions = np.eye(len(point))[others]
    directions[:, settled] = following
    rows, curvature = _times(density, point, directions), before.copy()
    across = rows[:, settled] - following @ among
    remainder = rows[:, others] - following @ across.T
    curvature[np.ix_(others, settled)], curvature[np.ix_(settled, others)] = across, across.T
    curvature[np.ix_(others, others)] = (remainder + remainder.T) / 2
    return curvature


def _extended_root(density: LogDensity, start: np.ndarray, root: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """The new parameters follow the old ones, and are scaled by their own curvature."""
    size, old = len(start), len(kept)
    new, extended = np.setdiff1d(np.arange(size), kept), np.zeros((size, size))
    extended[kept, :old] = root
    if len(new):
        rows = _times(density, start, np.eye(size)[new])
        new_root = _repaired_root((rows[:, new] + rows[:, new].T) / 2)
        extended[new, :old], extended[new, old:] = -new_root @ new_root.T @ rows[:, kept] @ root, new_root
    return extended


def _inverse_root(curvature: np.ndarray) -> tuple[np.ndarray, bool]:
    """R, where R R' is the inverse; and whether the matrix was positive definite, or had to be repaired."""
    try:
        root = dtrtri(cholesky(curvature))[0]
    except LinAlgError:
        return _repaired_root(curvature), False
    # Few directions are flatter than the least curvature, so a power iteration finds them sooner than `eigh`.
    axes = np.eye(len(root))[:, np.argsort((root**2).sum(axis=1))[-_FLATTEST:]]
    for _ in range(6):
        axes = np.linalg.qr(root @ (root.T @ axes))[0]
    turn, sds, _ = np.linalg.svd(axes.T @ root, full_matrices=False)
    excess, axes = np.maximum(1 - _LEAST_CURVATURE**-0.5 / sds, 0), axes @ turn
    if excess[len(excess) // 2] > 0:
        return _repaired_root(curvature), True
    return root - axes * excess @ (axes.T @ root), True


def _repaired_root(curvature: np.ndarray) -> np.ndarray:
    """As `find_mode` repairs it."""
    values, axes = np.linalg.eigh(curvature)
    return axes / np.sqrt(np.maximum(np.abs(values), _LEAST_CURVATURE))


def _climb(
    density: LogDensity, origin: np.ndarray, scaling: np.ndarray, tolerance: float
) -> tuple[np.ndarray, float, float]:
    """The highest point found, how many SDs it lies from the origin, and the log density still to gain."""
    value = density(origin)[0]
    if not math.isfinite(value):
        raise ArithmeticError("the data are impossible at the starting values")

    def cost(step: np.ndarray) -> tuple[float, np.ndarray]:
        logp, gradient = density(origin + scaling @ step)
        return (value - logp if math.isfinite(logp) else 1e4), -gradient @ scaling

    options = {"maxiter": 150, "ftol": 1e-12, "gtol": tolerance}
    result = minimize(cost, np.zeros(len(origin)), jac=True, method="L-BFGS-B", options=options)
    return origin + scaling @ result.x, float(np.linalg.norm(result.x)), 0.5 * float(result.jac @ result.jac)
