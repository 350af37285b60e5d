"""A scale for each skewed parameter on which its posterior is nearly normal.

Where the data bound a parameter on one side only, as they do the logit of a selectivity near 1, its posterior has
a long tail that the curvature at the mode knows nothing of, and chains cross it slowly. The parameter's profile
shows that tail (Bates and Watts 1988), and its scale is stretched to match.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import minimize, newton
from scipy.special import ndtr

from lbamodel.engine.density import Sum
from lbamodel.engine.tape import Traced
from lbamodel.forms.form import Values
from lbamodel.sampler.hierarchy import Hierarchy, upper_of
from lbamodel.sampler.laplace import Volume, centring, rescaled_mode
from lbamodel.sampler.mode import LogDensity, Mode
from lbamodel.sampler.scale import Mapped, Scale, on_scales, replaced

# A normal's log density falls by 2 at two SDs. A parameter is profiled if, on either side, it falls by less than this.
_LEAST_FALL = 1.5
_MOST_PROFILES = 60
# It keeps its own scale unless a quantile that should lie two SDs out lies beyond this many.
_LEAST_TAIL = 2.3
# A parameter whose variance the others inflate more than this lies on a thin ridge with them, and is left alone.
_MOST_INFLATION = 50
# The normal scores at which the new scale meets the profile's quantiles.
_SCORES = np.arange(-3.0, 4.0)


@dataclass(frozen=True)
class Stretch(Scale):
    """A row of `table` has a parameter's mode and SD, and a broken line in those units."""

    positions: np.ndarray
    table: np.ndarray

    def _stretched(self, point: Values) -> tuple[Values, Values]:
        """The vector, and its slopes at `positions`. The line's corners are rounded as hyperbolas."""
        centre, sd, intercept, first_slope = self.table[:, :4].T
        score = (point[self.positions] - centre) / sd
        beyond, change = score[:, None] - _SCORES[1:-1], 0.5 * self.table[:, 4:]
        rounded = np.sqrt(beyond * beyond + 0.5)
        value = intercept + first_slope * score + (change * (beyond + rounded)).sum(axis=1)
        slopes = first_slope + (change * (1 + beyond / rounded)).sum(axis=1)
        return replaced(point, self.positions, centre + sd * value), slopes

    def forward(self, point: Traced) -> Mapped:
        values, slopes = self._stretched(point)
        return Mapped(values, np.log(slopes).sum())

    def inverse(self, point: np.ndarray) -> np.ndarray:
        return newton(lambda tried: self._stretched(tried)[0] - point, point, tol=1e-12)

    def hierarchy(self, original: Hierarchy) -> Hierarchy:
        return original._replace(prior=partial(self._prior, original)) if original.prior else original

    def _prior(self, hierarchy: Hierarchy, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        assert hierarchy.prior
        slopes = np.ones(len(point))
        values, slopes[self.positions] = self._stretched(point)
        mean, precision = hierarchy.prior(values)
        point, values, slopes = (vector[hierarchy.effects] for vector in (point, values, slopes))
        return point - (values - mean) / slopes, precision * np.outer(slopes, slopes)


def unskew(density: LogDensity, mode: Mode, hierarchies: Sequence[Hierarchy]) -> tuple[Stretch, Mode]:
    """The new scale, and the density's mode on it."""
    marginal = Sum(centring(density, hierarchies), Volume(mode.point, mode.covariance, hierarchies))
    peak, sd = marginal(mode.point)[0], np.sqrt(np.diag(mode.covariance))

    def fall(i: int, sds: float) -> float:
        """Of the profile, as one Newton step foretells it."""
        logp, gradient = marginal(mode.point + sds / sd[i] * mode.covariance[i])
        step = mode.covariance @ gradient
        return peak - logp - 0.5 * (gradient @ step - (step[i] / sd[i]) ** 2)

    def straightens(i: int, quantiles: np.ndarray) -> bool:
        """Whether the others follow its new scale as closely as its old. If not, that would bend a ridge."""
        tails, (below, median, above) = quantiles[[1, 5]], quantiles[2:5]
        gain = 0.0
        for tail, followed in zip(tails, (median - (above - below), median + (above - below)), strict=True):
            old, new = (mode.point + sds / sd[i] * mode.covariance[i] for sds in (tail, followed))
            new[i] = old[i]
            gain += marginal(new)[0] - marginal(old)[0]
        return gain > -0.1

    is_free = mode.found & (np.diag(np.linalg.inv(mode.covariance)) * sd**2 < _MOST_INFLATION)
    is_free[upper_of(hierarchies)] = False
    is_free[[i for hierarchy in hierarchies if hierarchy.log_slopes for i in hierarchy.effects]] = False
    falls = sorted((min(fall(i, -2), fall(i, 2)), i) for i in np.flatnonzero(is_free).tolist())
    root, rows = np.linalg.cholesky(mode.covariance), {}
    for i in [i for least, i in falls[:_MOST_PROFILES] if least < _LEAST_FALL]:
        quantiles = _profile_quantiles(marginal, mode.point, root, root[i] / sd[i])
        if np.abs(quantiles[[1, 5]]).max() > _LEAST_TAIL and straightens(i, quantiles):
            first, *_ = slopes = np.diff(quantiles)
            rows[i] = [mode.point[i], sd[i], quantiles[0] - first * _SCORES[0], first, *np.diff(slopes)]
    table = np.array(list(rows.values())).reshape(len(rows), len(_SCORES) + 2)
    stretch = Stretch(np.array(list(rows), dtype=np.int64), table)
    if rows:
        mode = rescaled_mode(on_scales(density, [stretch], len(sd)), mode.point, hierarchies, mode)
    return stretch, mode


def _profile_quantiles(
    density: LogDensity, centre: np.ndarray, root: np.ndarray, along: np.ndarray
) -> np.ndarray:
    """In SDs from the mode, of the parameter that changes `along` this unit vector of whitened coordinates."""
    peak, falls = density(centre)[0], {0.0: 0.0}

    def cost(others: np.ndarray, sds: float) -> tuple[float, np.ndarray]:
        logp, gradient = density(centre + root @ (others + (sds - along @ others) * along))
        gradient = gradient @ root
        return min(peak - logp, 1e4), along * (along @ gradient) - gradient

    options = {"maxiter": 12, "ftol": 1e-2, "gtol": 0.03}
    for side in (-1, 1):
        others, sds = np.zeros(len(centre)), 0.0
        while falls[sds] < 6 and abs(sds) < 40:
            sds = 1.4 * sds + side
            best = minimize(cost, others, (sds,), "L-BFGS-B", jac=True, options=options)
            others, falls[sds] = best.x, max(float(best.fun), 0.0)
    steps = np.array(sorted(falls))
    grid, signed_roots = (
        np.linspace(steps[0], steps[-1], 1000),
        np.sign(steps) * np.sqrt([2 * falls[step] for step in steps]),
    )
    mass = np.cumsum(np.exp(-0.5 * np.interp(grid, steps, signed_roots) ** 2))
    return np.interp(ndtr(_SCORES), mass / mass[-1], grid)
