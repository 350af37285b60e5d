"""Coordinates in which a hierarchical posterior is nearly a standard normal.

The covariance at the mode whitens it there. But effects that the data say little about spread out as their SD
grows, and make a funnel; those that the data pin down do not. So each combination of effects is rescaled by as
much as its prior, and not its data, holds it.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from lbamodel.support.cache import compile_lock, kernel

_STEP = 1e-2


class Hierarchy(NamedTuple):
    """Normal effects, by their positions in the vector, with those of the SD and any correlation they share."""

    effects: list[int]
    upper: list[int]
    # A point -> the effects' prior mean and precision matrix. None where the effects are standard normals that
    # the one upper parameter, a ln SD, multiplies.
    prior: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]] | None


class Coordinates:
    """z runs over the upper parameters, then each hierarchy's combinations of effects, then the rest.

    A combination's precision is 1 at the centre, of which `share` moves: it is 1 - share + share exp(t), where t
    is linear in the upper parameters.
    """

    def __init__(
        self, centre: np.ndarray, covariance: np.ndarray, hierarchies: Sequence[Hierarchy] = ()
    ) -> None:
        self.centre, self._upper = centre, list(dict.fromkeys(i for it in hierarchies for i in it.upper))
        order = [*self._upper, *(i for it in hierarchies for i in it.effects)]
        self._effects = slice(len(self._upper), len(order))
        order += sorted(set(range(len(centre))) - set(order))
        root = np.linalg.cholesky(covariance[np.ix_(order, order)])
        share, offset, bent = np.zeros((3, len(centre)))
        slopes, end = np.zeros((len(centre), len(self._upper))), len(self._upper)
        self._curvature = np.zeros((end, end))
        for it in hierarchies:
            own, columns = slice(end, end := end + len(it.effects)), [self._upper.index(i) for i in it.upper]
            block = root[own, own].copy()
            mean, precision = it.prior(centre) if it.prior else (0.0, np.eye(len(block)))
            held, axes = np.linalg.eigh(block.T @ precision @ block)
            root[:, own] = root[:, own] @ axes
            if it.prior is None:
                share[own], slopes[own, columns[0]] = 1 - held, 2
                continue
            share[own], bent[own] = held, 1
            offset[own] = axes.T @ solve_triangular(block, centre[it.effects] - mean, lower=True)
            slopes[own, columns], curvature = _by_upper(it, centre, root[own, own], held)
            self._curvature[np.ix_(columns, columns)] += curvature
        self._share = np.clip(share[self._effects], 1e-6, 1 - 1e-6)
        self._table = np.column_stack([self._share, offset[self._effects]])
        self._slopes = slopes[self._effects]
        self._bends = bent[self._effects, None] * self._slopes @ root[: len(self._upper), : len(self._upper)]
        # Single precision halves the cost of every step, and moves a point by a ten-millionth of an SD.
        self._root = root[np.argsort(order)].astype(np.float32)
        if self._upper and not _by_z.signatures:  # type: ignore[attr-defined]
            with compile_lock():
                self.log_density(lambda point: (0.0, point), np.zeros(len(centre)))

    def log_volume(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """What integrating the effects out adds to the log density, by Laplace's method, and its gradient."""
        step, gradient = (point - self.centre)[self._upper], np.zeros(len(point))
        moving = self._share * np.exp(np.minimum(self._slopes @ step, 200))
        precision, bend = 1 - self._share + moving, self._curvature @ step
        # The cubic keeps a search near the centre, where alone the curvature holds.
        wall = np.abs(self._curvature).sum(axis=0) * np.abs(step) * step
        gradient[self._upper] = bend - 3 * wall - 0.5 * (moving / precision) @ self._slopes
        return float((0.5 * bend - wall) @ step - 0.5 * np.log(precision).sum()), gradient

    def points(self, z: np.ndarray) -> np.ndarray:
        """From z[..., coordinate]."""
        if self._upper:
            rows = np.ascontiguousarray(z).reshape(-1, len(self.centre))
            z = np.reshape([_straighten(row, self._bends, self._table)[0] for row in rows], z.shape)
        return self.centre + z.astype(np.float32) @ self._root.T

    def z_of(self, point: np.ndarray) -> np.ndarray:
        z = np.linalg.solve(self._root.astype(float), point - self.centre)
        if self._upper:
            mean, sd, _ = _straighten(z, self._bends, self._table)[1]
            z[self._effects] = (z[self._effects] - mean) / sd
        return z

    def _by_straight(self, by_point: np.ndarray) -> np.ndarray:
        return np.maximum(np.minimum(by_point, 1e30), -1e30).astype(np.float32) @ self._root

    def log_density(
        self, of_points: Callable[[np.ndarray], tuple[float, np.ndarray]], z: np.ndarray
    ) -> tuple[float, np.ndarray]:
        """The density of z, and its gradient."""
        if not self._upper:  # nothing bends, and a small model then needs no compiled code
            logp, by_point = of_points(self.centre + self._root @ z.astype(np.float32))
            return logp, self._by_straight(by_point).astype(float)
        straight, bending, log_volume = _straighten(z, self._bends, self._table)
        logp, by_point = of_points(self.centre + self._root @ straight)
        return logp + log_volume, _by_z(self._by_straight(by_point), z, bending, self._bends, self._table)


@kernel
def _straighten(z: np.ndarray, bends: np.ndarray, table: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """z with its effects rescaled; their means, SDs and the moving shares of their precisions; and ln Jacobian."""
    (effects, upper), straight, log_volume = bends.shape, z.astype(np.float32), 0.0
    bending = np.empty((3, effects))
    for i in range(effects):
        share, offset, t = table[i, 0], table[i, 1], 0.0
        for j in range(upper):
            t += bends[i, j] * z[j]
        t = min(t, 200.0)
        moving = share * math.exp(t)
        variance = 1 / (1 - share + moving)
        mean, sd = offset * (variance - 1 + share * t), math.sqrt(variance)
        bending[0, i], bending[1, i], bending[2, i] = mean, sd, moving * variance
        straight[upper + i] = mean + sd * z[upper + i]
        log_volume += math.log(sd)
    return straight, bending, log_volume


@kernel
def _by_z(
    by_straight: np.ndarray, z: np.ndarray, bending: np.ndarray, bends: np.ndarray, table: np.ndarray
) -> np.ndarray:
    (effects, upper), gradient = bends.shape, by_straight.astype(np.float64)
    for i in range(effects):
        sd, pull, by_effect = bending[1, i], bending[2, i], gradient[upper + i]
        by_mean = table[i, 1] * (table[i, 0] - pull * sd * sd)
        by_t = by_effect * (by_mean - 0.5 * pull * sd * z[upper + i]) - 0.5 * pull
        for j in range(upper):
            gradient[j] += by_t * bends[i, j]
        gradient[upper + i] *= sd
    return gradient


def learnt_covariance(expected: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Mostly that of points[..., parameter], in the directions where it differs by more than chance would make it."""
    root, flat = np.linalg.cholesky(expected), points.reshape(-1, len(expected))
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(solve_triangular(root, flat.T, lower=True))))
    # Marchenko and Pastur's limits, for draws that are each worth half an independent one.
    by_chance = np.abs(np.sqrt(np.abs(variances)) - 1) < np.sqrt(2 * len(expected) / len(flat))
    scaled = root @ axes * np.sqrt(np.where(by_chance, 1, 0.7 * variances + 0.3))
    return scaled @ scaled.T


def _by_upper(
    hierarchy: Hierarchy, centre: np.ndarray, axes: np.ndarray, share: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The slopes of t, and the curvature of `log_volume` that they miss, as a correlation also mixes combinations."""
    prior, units = hierarchy.prior, _STEP * np.eye(len(centre))[hierarchy.upper]
    assert prior

    def held(step: np.ndarray) -> np.ndarray:
        return axes.T @ prior(centre + step)[1] @ axes

    slopes = np.column_stack(
        [np.log(np.diag(held(unit)) / np.diag(held(-unit))) / (2 * _STEP) for unit in units]
    )

    def missed(step: np.ndarray) -> float:
        rest, t = np.maximum(1 - share, 0), slopes @ step[hierarchy.upper]
        return 0.5 * (
            np.log(rest + share * np.exp(t)).sum() - np.linalg.slogdet(np.diag(rest) + held(step))[1]
        )

    if len(units) == 1:
        return slopes, np.zeros((1, 1))
    along = [[missed(a + b) + missed(-a - b) - missed(a - b) - missed(b - a) for a in units] for b in units]
    return slopes, np.array(along) / (4 * _STEP**2)
