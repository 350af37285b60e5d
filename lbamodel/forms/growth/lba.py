"""Gamma densities taken at whole millimetres and normalised, as in the original LBA."""

import math
from dataclasses import dataclass

import numpy as np

from lbamodel.forms.form import Values
from lbamodel.forms.growth import GrowthForm, Limits


def _density(x: np.ndarray, mean: np.ndarray, low: Values, high: Values, scale: Values) -> Values:
    """Relative to a point near the peak, so that a small scale cannot overflow."""
    peak = np.clip(np.floor(mean + 0.5), low, high)
    return np.exp((mean * np.log(x / peak) - (x - peak)) * (1 / scale)) * (peak / x)


@dataclass(frozen=True, kw_only=True)
class Lba(GrowthForm):
    """Each whole millimetre x has a weight, which is summed within bins and normalised.

        weight(x) = x^(mean / scale - 1) * exp(-x / scale)

    x       growth in (x - 1, x] from the bin's midpoint, between the limits that the user gives;
            or a recruit's length in [x, x + 1)
    mean    the mean increment in the starting bin, or the recruits' mean length, in mm
    scale   the gamma's variance over its mean, in mm
    """

    name = "lba"
    needs_limits = True

    def matrix(
        self, edges_mm: np.ndarray, increment_mm: Values, scale: Values, limits: Limits | None
    ) -> Values:
        assert limits is not None
        low, high = limits
        # One entry for each starting bin and each increment that is possible from it.
        start = np.repeat(np.arange(len(edges_mm) - 1), (high - low + 1).astype(int))
        x = np.concatenate([np.arange(first, last + 1) for first, last in zip(low, high, strict=True)])
        density = _density(x, increment_mm[start], low[start], high[start], scale)
        return _by_bin(len(edges_mm) - 1, start, *self.place(edges_mm, start, x), density)

    def place(self, edges_mm: np.ndarray, start: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The bin in which growth of x mm from the bin `start` ends, and the share that does not go one further."""
        return _millimetre_from(edges_mm, (edges_mm[start] + edges_mm[start + 1]) / 2 + x - 1)

    def recruit_sizes(self, edges_mm: np.ndarray, mean_mm: Values, scale: Values) -> Values:
        x = np.arange(max(1, math.ceil(edges_mm[0])), math.ceil(edges_mm[-1]), dtype=float)
        density = _density(x, mean_mm, x[0], x[-1], scale)
        one_row = np.zeros(len(x), dtype=int)
        return _by_bin(len(edges_mm) - 1, one_row, *_millimetre_from(edges_mm, x), density)[0]


def _millimetre_from(edges_mm: np.ndarray, from_mm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The bin in which it starts, and the share of it that lies inside."""
    end = np.searchsorted(edges_mm[1:-1], from_mm, side="right")
    return end, np.where(end == len(edges_mm) - 2, 1, np.minimum(edges_mm[end + 1] - from_mm, 1))


def _by_bin(bins: int, row: np.ndarray, end: np.ndarray, inside: np.ndarray, density: Values) -> Values:
    """[row, bin], normalised. Each density has the share `inside` in the bin `end`, and the rest in the next."""
    straddles = inside < 1
    # Those that straddle are listed again, with the rest of their share, in the next bin up.
    entries = np.concatenate([np.arange(len(row)), np.flatnonzero(straddles)])
    cells = row[entries] * bins + np.concatenate([end, end[straddles] + 1])
    shares = np.concatenate([inside, 1 - inside[straddles]])
    order = np.argsort(cells, kind="stable")
    weights = density[entries[order]] * shares[order]
    summed = np.bincount(cells[order], weights=weights, minlength=(row[-1] + 1) * bins).reshape(-1, bins)
    return summed * (1 / summed.sum(axis=-1))[:, None]
