"""Coordinates in which a hierarchical posterior is nearly a standard normal.

The covariance at the mode whitens it there. But effects that the data say little about spread out as their SD
grows, and make a funnel; those that the data pin down do not. So each combination of effects is rescaled by as
much as its prior, and not its data, holds it.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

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
        self._share, self._offset = np.clip(share[self._effects], 1e-6, 1 - 1e-6), offset[self._effects]
        self._slopes = slopes[self._effects]
        self._bends = bent[self._effects, None] * self._slopes @ root[: len(self._upper), : len(self._upper)]
        # Single precision halves the cost of every step, and moves a point by a ten-millionth of an SD.
        self._root = root[np.argsort(order)].astype(np.float32)

    def log_volume(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """What integrating the effects out adds to the log density, by Laplace's method, and its gradient."""
        step, gradient = (point - self.centre)[self._upper], np.zeros(len(point))
        moving = self._share * np.exp(np.minimum(self._slopes @ step, 200))
        precision, bend = 1 - self._share + moving, self._curvature @ step
        # The cubic keeps a search near the centre, where alone the curvature holds.
        wall = np.abs(self._curvature).sum(axis=0) * np.abs(step) * step
        gradient[self._upper] = bend - 3 * wall - 0.5 * (moving / precision) @ self._slopes
        return float((0.5 * bend - wall) @ step - 0.5 * np.log(precision).sum()), gradient

    def _bend(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each combination's variance, the moving part of its precision, and its mean beyond the linear part."""
        t = np.minimum(z[..., : len(self._upper)] @ self._bends.T, 200)
        moving = self._share * np.exp(t)
        variance = 1 / (1 - self._share + moving)
        return variance, moving, self._offset * (variance - 1 + self._share * t)

    def points(self, z: np.ndarray) -> np.ndarray:
        """From z[..., coordinate]."""
        (variance, _, mean), straight = self._bend(z), z.astype(np.float32)
        straight[..., self._effects] = mean + np.sqrt(variance) * z[..., self._effects]
        return self.centre + straight @ self._root.T

    def z_of(self, point: np.ndarray) -> np.ndarray:
        z = np.linalg.solve(self._root.astype(float), point - self.centre)
        variance, _, mean = self._bend(z)
        z[self._effects] = (z[self._effects] - mean) / np.sqrt(variance)
        return z

    def _by_straight(self, by_point: np.ndarray) -> np.ndarray:
        within_range = np.maximum(np.minimum(by_point, 1e30), -1e30)
        return (within_range.astype(np.float32) @ self._root).astype(float)

    def log_density(
        self, of_points: Callable[[np.ndarray], tuple[float, np.ndarray]], z: np.ndarray
    ) -> tuple[float, np.ndarray]:
        """The density of z, and its gradient."""
        if not self._upper:  # nothing bends, and for a small model the bending would be most of the work
            logp, by_point = of_points(self.centre + self._root @ z.astype(np.float32))
            return logp, self._by_straight(by_point)
        (variance, moving, mean), straight, own = self._bend(z), z.astype(np.float32), z[self._effects]
        sd = np.sqrt(variance)
        straight[self._effects] = mean + sd * own
        logp, by_point = of_points(self.centre + self._root @ straight)
        gradient = self._by_straight(by_point)
        by_effect, pull = gradient[self._effects], moving * variance
        by_t = (
            by_effect * (self._offset * (self._share - pull * variance) - 0.5 * pull * sd * own) - 0.5 * pull
        )
        gradient[: len(self._upper)] += by_t @ self._bends
        by_effect *= sd
        return logp + float(np.log(sd).sum()), gradient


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
