"""The posterior's mode, and the curvature there."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from lbamodel.engine.density import LogDensity, gradients_at

# A direction with less curvature than this is scaled as if it had this much: an SD of about 3.
_LEAST_CURVATURE = 0.1
# A search can stall where there is more, and rounding would leave that covariance with no Cholesky factor.
_MOST_CURVATURE = 1e11


@dataclass(frozen=True)
class Mode:
    """`covariance` is the inverse Hessian, repaired where that is not positive definite."""

    point: np.ndarray
    log_density: float
    covariance: np.ndarray
    found: bool


def hessian(log_density: LogDensity, point: np.ndarray, step: float = 1e-6) -> np.ndarray:
    """Of minus the log density, by differences of its exact gradient."""
    rows = (log_density(point)[1] - gradients_at(log_density, point + step * np.eye(len(point)))) / step
    return (rows + rows.T) / 2


def find_mode(log_density: LogDensity, start: np.ndarray, rounds: int = 40, near: Mode | None = None) -> Mode:
    """Rounds of L-BFGS, each whitened by the latest Hessian. `near`, a similar density's mode, saves the first."""
    point, value = np.array(start, dtype=float), log_density(start)[0]
    if not math.isfinite(value):
        return Mode(point, value, np.eye(len(point)), False)
    if near is not None:
        point, value = climb(log_density, point, value, np.linalg.cholesky(near.covariance))
    gain = math.inf
    for round_number in range(rounds + 1):
        curvature, axes = np.linalg.eigh(hessian(log_density, point))
        scaling = axes / np.sqrt(np.maximum(np.abs(curvature), _LEAST_CURVATURE))
        # Half the squared Newton step, in SDs, is the log density still to gain.
        remaining = 0.5 * float(np.sum((log_density(point)[1] @ scaling) ** 2))
        if remaining < 1e-5 or gain < 1e-7 or round_number == rounds:
            break
        # Far from the mode, weak curvature is a poor guide to how far a step may go.
        cautious = axes / np.sqrt(
            np.maximum(np.abs(curvature), max(min(remaining / 100, 10), _LEAST_CURVATURE))
        )
        point, higher = climb(log_density, point, value, cautious)
        value, gain = higher, higher - value
    root = axes / np.sqrt(np.clip(np.abs(curvature), _LEAST_CURVATURE, _MOST_CURVATURE))
    return Mode(point, value, root @ root.T, bool(remaining < 0.05 and curvature[0] > 0))


def climb_within(log_density: LogDensity, start: np.ndarray, moving: np.ndarray) -> np.ndarray:
    """Towards the mode over the parameters that `moving` marks, with the others held."""
    scaling = 0.1 * np.eye(len(start))[:, moving]
    return climb(log_density, start, log_density(start)[0], scaling)[0] if moving.any() else start


def climb(
    log_density: LogDensity, origin: np.ndarray, value: float, scaling: np.ndarray
) -> tuple[np.ndarray, float]:
    """By L-BFGS along the columns of `scaling`, from a point with this `value`: the end, and the value there."""

    def cost(step: np.ndarray) -> tuple[float, np.ndarray]:
        logp, gradient = log_density(origin + scaling @ step)
        # A finite wall, so that the line search backs off instead of giving up.
        return (value - logp if math.isfinite(logp) else 1e4), -gradient @ scaling

    options = {"maxiter": 150, "ftol": 1e-12, "gtol": 1e-5}
    result = minimize(cost, np.zeros(scaling.shape[1]), jac=True, method="L-BFGS-B", options=options)
    return (origin + scaling @ result.x, value - float(result.fun)) if result.fun < 0 else (origin, value)
