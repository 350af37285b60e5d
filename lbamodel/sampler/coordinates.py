"""Coordinates in which a hierarchical posterior is nearly a standard normal.

The covariance at the mode whitens it there. But effects that the data say little about spread out as their SD
grows, and make a funnel; those that the data pin down do not. So each combination of effects is rescaled by as
much as its prior, and not its data, holds it.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import solve_triangular

from lbamodel.sampler.hierarchy import (
    Hierarchy,
    about_means,
    following,
    root_given,
    share_slopes,
    shares,
    upper_of,
)
from lbamodel.support.cache import kernel, lock_to_load

# In SDs.
_STEP = 0.05
# No unimodal distribution has its mean further from its mode (Johnson and Rogers 1951).
_FURTHEST_MEAN = math.sqrt(3)
# The Hessian can understate an SD, but not by this much.
_PAST_BELIEF = 10.0
_PROBES = 12


class Coordinates:
    """z runs over the upper parameters, then each hierarchy's combinations of effects, then the rest.

    A combination's precision is 1 at the centre, of which `share` moves: it is 1 - share + share exp(t), where t
    is linear in the upper parameters. `most_share` limits how far effects spread as their SD grows.
    """

    def __init__(
        self,
        centre: np.ndarray,
        covariance: np.ndarray,
        hierarchies: Sequence[Hierarchy] = (),
        most_share: float = 1.0,
    ) -> None:
        self.centre, self._upper = centre, upper_of(hierarchies)
        followed, by_followed = following(hierarchies, centre)
        covariance = about_means(covariance, followed, by_followed)
        # Each set is rescaled with those before it held, so the ones that move most with their SDs come first.
        hierarchies = sorted(
            hierarchies,
            key=lambda hierarchy: (
                -shares(hierarchy, centre, root_given(covariance, hierarchy.effects, self._upper))[0].mean()
            ),
        )
        order = [*self._upper, *(i for hierarchy in hierarchies for i in hierarchy.effects)]
        self._effects = slice(len(self._upper), len(order))
        order += sorted(set(range(len(centre))) - set(order))
        root = np.linalg.cholesky(covariance[np.ix_(order, order)])
        share, offset = np.zeros((2, len(centre)))
        slopes, end = np.zeros((len(centre), len(self._upper))), len(self._upper)
        for hierarchy in hierarchies:
            start, end = end, end + len(hierarchy.effects)
            rows, columns = slice(start, end), [self._upper.index(i) for i in hierarchy.upper]
            held, rotation = shares(hierarchy, centre, root[rows, rows], beyond=0.5)
            share[rows], root[:, rows] = np.minimum(held, most_share), root[:, rows] @ rotation
            if hierarchy.prior:
                offset[rows] = np.linalg.solve(
                    root[rows, rows], centre[hierarchy.effects] - hierarchy.prior(centre)[0]
                )
                slopes[rows, columns] = share_slopes(hierarchy, centre, root[rows, rows])
        self._table = np.column_stack([share, offset])[self._effects]
        upper, effects = slice(len(self._upper)), self._effects
        bends = slopes[effects] @ root[upper, upper]
        # The effects' drift with the upper parameters is rescaled too, or it would leave the funnel's neck.
        drift = np.linalg.solve(root[effects, effects], root[effects, upper])
        root[:, upper] -= root[:, effects] @ drift
        self._bends = np.array([bends, drift + (offset * share)[effects, None] * bends])
        # Single precision halves the cost of every step, and moves a point by a ten-millionth of an SD.
        root = root[np.argsort(order)]
        self._root = (root + by_followed @ root[followed]).astype(np.float32)
        with lock_to_load(straighten, by_z):
            self.log_density(lambda point: (0.0, point), np.zeros(len(centre)))

    @property
    def arrays(self) -> list[np.ndarray]:
        """What a compiled chain needs in order to do the work of `log_density`."""
        arrays = (self.centre.astype(float), self._root, self._bends, self._table)
        return [np.ascontiguousarray(array) for array in arrays]

    def points(self, z: np.ndarray) -> np.ndarray:
        """From z[..., coordinate]."""
        if self._upper:
            rows = np.ascontiguousarray(z).reshape(-1, len(self.centre))
            z = np.reshape([straighten(row, self._bends, self._table)[0] for row in rows], z.shape)
        return self.centre + z.astype(np.float32) @ self._root.T

    def mean(self, of_points: Callable[[np.ndarray], tuple[float, np.ndarray]]) -> np.ndarray:
        """The posterior mean of z, to the order after Laplace's, or 0 where that cannot be worked out.

        The gradient averages 0 over the posterior. So the mean lies off the centre by the gradient there, plus
        half the sum of its second derivatives along the axes.
        """
        size = len(self.centre)

        def gradient(z: np.ndarray) -> np.ndarray:
            logp, slopes = self.log_density(of_points, z)
            return slopes if math.isfinite(logp) else slopes * math.nan

        def along_axes(length: float) -> np.ndarray:
            return np.array([gradient(step) for step in length * np.eye(size)]) - here

        with np.errstate(all="ignore"):
            here, along = gradient(np.zeros(size)), np.full(size, _STEP / size**0.5)
            forward, linear = along_axes(_STEP), (gradient(along) - gradient(-along)) * size**0.5 / 2
            mean = here + (forward.sum(axis=0) - linear) / _STEP**2
            steps = np.random.default_rng(0).choice([-_STEP, _STEP], (_PROBES, size))
            probes = (
                here + np.array([(gradient(step) + gradient(-step)) / 2 - here for step in steps]) / _STEP**2
            )
            if self._is_plausible(mean, probes):
                return mean
            # Steps to one side are cheap, but err where a ridge curves, and do not show what has failed.
            bends = (forward + along_axes(-_STEP)) / (2 * _STEP**2)
            if not np.isfinite(bends).all():
                return np.zeros(size)
            # At a kink, such as the ceiling on F, or on a sharp curve, the axes all push one way, and too far.
            directions = np.linalg.svd(bends)[2]
            parts = (directions @ (here + bends.sum(axis=0)))[:, None] * directions
            mean = parts[self._is_plausible(parts, probes)].sum(axis=0)
        return mean if self._in_sds(mean) < _PAST_BELIEF else np.zeros(size)

    def _in_sds(self, shifts: np.ndarray) -> np.ndarray:
        """About the furthest that each of shifts[..., coordinate] moves any parameter."""
        return np.abs(shifts @ self._root.T / np.linalg.norm(self._root, axis=1)).max(axis=-1)

    def _is_plausible(self, shifts: np.ndarray, probes: np.ndarray) -> np.ndarray:
        """Each probe is a rough estimate of the whole shift, from a step along all axes at once (Hutchinson's trace).

        A kink that runs across many axes adds a little on each, and far less to a probe.
        """
        lengths = np.linalg.norm(shifts, axis=-1)
        along = probes @ shifts.T / np.maximum(lengths, 1e-12)
        longest = 1 + along.mean(axis=0) + 2 * along.std(axis=0) / len(probes) ** 0.5
        return (self._in_sds(shifts) < _FURTHEST_MEAN) & (lengths < longest)

    def z_of(self, point: np.ndarray) -> np.ndarray:
        z = np.linalg.solve(self._root.astype(float), point - self.centre)
        if self._upper:
            mean, sd, *_ = straighten(z, self._bends, self._table)[1]
            z[self._effects] = (z[self._effects] - mean) / sd
        return z

    def _by_straight(self, by_point: np.ndarray) -> np.ndarray:
        return np.maximum(np.minimum(by_point, 1e30), -1e30).astype(np.float32) @ self._root

    def log_density(
        self, of_points: Callable[[np.ndarray], tuple[float, np.ndarray]], z: np.ndarray
    ) -> tuple[float, np.ndarray]:
        """The density of z, and its gradient."""
        straight, bending, log_volume = straighten(z, self._bends, self._table)
        logp, by_point = of_points(self.centre + self._root @ straight)
        return logp + log_volume, by_z(self._by_straight(by_point), bending, self._bends)


@kernel
def straighten(z: np.ndarray, bends: np.ndarray, table: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """z with its effects rescaled; their means, SDs, moving shares of precision and slopes by t; and ln Jacobian.

    `bends` has the slopes by the upper z of t, and of the drift that moving towards the prior mean does not explain.
    """
    (_, effects, upper), straight, log_volume = bends.shape, z.astype(np.float32), 0.0
    bending = np.empty((4, effects))
    for i in range(effects):
        share, offset, t, drift = table[i, 0], table[i, 1], 0.0, 0.0
        for j in range(upper):
            t += bends[0, i, j] * z[j]
            drift += bends[1, i, j] * z[j]
        moving = share * math.exp(min(t, 200.0))
        variance = 1 / (1 - share + moving)
        sd, pull = math.sqrt(variance), moving * variance
        mean = offset * (variance - 1) + sd * drift
        by_t = -pull * (offset * variance + 0.5 * sd * (drift + z[upper + i]))
        bending[0, i], bending[1, i], bending[2, i], bending[3, i] = mean, sd, pull, by_t
        straight[upper + i] = mean + sd * z[upper + i]
        log_volume += math.log(sd)
    return straight, bending, log_volume


@kernel
def by_z(by_straight: np.ndarray, bending: np.ndarray, bends: np.ndarray) -> np.ndarray:
    (_, effects, upper), gradient = bends.shape, by_straight.astype(np.float64)
    for i in range(effects):
        by_t = gradient[upper + i] * bending[3, i] - 0.5 * bending[2, i]
        gradient[upper + i] *= bending[1, i]
        for j in range(upper):
            gradient[j] += by_t * bends[0, i, j] + gradient[upper + i] * bends[1, i, j]
    return gradient


def learnt_covariance(expected: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Mostly that of points[..., parameter], in the directions where it differs by more than chance would make it."""
    root, flat = np.linalg.cholesky(expected), points.reshape(-1, len(expected))
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(solve_triangular(root, flat.T, lower=True))))
    # Marchenko and Pastur's limits, for draws that are each worth half an independent one.
    by_chance = np.abs(np.sqrt(np.abs(variances)) - 1) < np.sqrt(2 * len(expected) / len(flat))
    scaled = root @ axes * np.sqrt(np.where(by_chance, 1, 0.7 * variances + 0.3))
    return scaled @ scaled.T
