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
    """x stands for growth in (x - 1, x] from the bin's midpoint, or for a recruit's length in [x, x + 1)."""

    name = "lba"
    needs_limits = True

    def matrix(
        self, edges_mm: np.ndarray, increment_mm: Values, scale: Values, limits: Limits | None
    ) -> Values:
        assert limits is not None
        (low, high), bins = limits, len(edges_mm) - 1
        start = np.repeat(np.arange(bins), (high - low + 1).astype(int))
        x = np.concatenate([np.arange(first, last + 1) for first, last in zip(low, high, strict=True)])
        density = _density(x, increment_mm[start], low[start], high[start], scale)
        return _by_bin(edges_mm, start, (edges_mm[start] + edges_mm[start + 1]) / 2 + x - 1, density)

    def recruit_sizes(self, edges_mm: np.ndarray, mean_mm: Values, scale: Values) -> Values:
        x = np.arange(max(1, math.ceil(edges_mm[0])), math.ceil(edges_mm[-1]), dtype=float)
        return _by_bin(edges_mm, np.zeros(len(x), dtype=int), x, _density(x, mean_mm, x[0], x[-1], scale))[0]


def _by_bin(edges_mm: np.ndarray, row: np.ndarray, from_mm: np.ndarray, density: Values) -> Values:
    """[row, bin], normalised. A millimetre that straddles an edge is shared between the two bins."""
    bins = len(edges_mm) - 1
    end = np.searchsorted(edges_mm[1:-1], from_mm, side="right")
    inside = np.where(end == bins - 1, 1, np.minimum(edges_mm[end + 1] - from_mm, 1))
    entries = np.concatenate([np.arange(len(row)), np.flatnonzero(inside < 1)])
    cells = row[entries] * bins + np.concatenate([end, end[inside < 1] + 1])
    shares, order = np.concatenate([inside, 1 - inside[inside < 1]]), np.argsort(cells, kind="stable")
    weights = density[entries[order]] * shares[order]
    summed = np.bincount(cells[order], weights=weights, minlength=(row[-1] + 1) * bins).reshape(-1, bins)
    return summed * (1 / summed.sum(axis=-1))[:, None]
