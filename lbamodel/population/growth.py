"""Gamma distributions over length bins: growth per molt, and the sizes of recruits.

Each row of a `GammaRows` is one distribution with a known mean and an unknown scale.
"""

import math
from typing import NamedTuple

import numpy as np

from lbamodel.cache import kernel


class GammaRows(NamedTuple):
    """Row r is a gamma variable x with mean[r], which puts a crab at length origin[r] + x.

    Where high[r] > 0 the density is taken at whole millimetres from low[r] to high[r] and normalised.
    Otherwise it is integrated over the bins. Bins after last[r] get nothing: with `plus_group[r]` their share
    goes to the last bin, and without it the rest is scaled up.
    """

    mean: np.ndarray
    origin: np.ndarray
    low: np.ndarray
    high: np.ndarray
    last: np.ndarray
    plus_group: np.ndarray


def growth_rows(
    edges: np.ndarray, increment: np.ndarray, low: np.ndarray | None = None, high: np.ndarray | None = None
) -> GammaRows:
    """One row for each bin of `increment`: the LBA's form with limits, or else the integrated one."""
    bins = len(increment)
    zeros = np.zeros(bins)
    midpoints = (edges[:bins] + edges[1 : bins + 1]) / 2
    if low is None or high is None:
        low = high = zeros
    return GammaRows(increment, midpoints, low, high, zeros + bins - 1, zeros + 1)


def recruit_rows(edges: np.ndarray, mean_mm: float, bins: int, form: str) -> GammaRows:
    """The single row that spreads recruits over the first `bins` bins."""
    low, high = (max(1, math.ceil(edges[0])), math.ceil(edges[bins]) - 1) if form == "lba" else (0, 0)
    return GammaRows(*np.array([[mean_mm], [0], [low], [high], [bins - 1], [0]], dtype=float))


def bin_probabilities(rows: GammaRows, edges: np.ndarray, scale: float) -> np.ndarray:
    """probability[row, bin]: for growth rows, the transition matrix of crabs that molt."""
    edges = np.asarray(edges, dtype=float)
    probability, slope = np.zeros((2, len(rows.mean), len(edges) - 1))
    scales = np.full(len(rows.mean), float(scale))
    fill_gamma_rows(np.array(rows, dtype=float), edges, scales, probability, slope)
    return probability


@kernel
def fill_gamma_rows(
    rows: np.ndarray, edges: np.ndarray, scale: np.ndarray, probability: np.ndarray, slope: np.ndarray
) -> None:
    """Fill zeroed probability[row, bin], and its derivative by scale[row]. `rows` stacks a GammaRows."""
    logs = np.empty(int(rows[3].max()) + 1)
    for x in range(1, len(logs)):
        logs[x] = math.log(x)
    for r in range(rows.shape[1]):
        mean, origin, low, high = rows[0, r], rows[1, r], int(rows[2, r]), int(rows[3, r])
        last, plus_group = int(rows[4, r]), rows[5, r] > 0
        rate = 1 / scale[r]
        if mean <= 0:
            continue
        b = 0
        while b < last and edges[b + 1] <= origin:
            b += 1
        if high > 0:
            # Measured from a point near the peak, so that a small scale cannot overflow.
            peak = min(max(int(mean + 0.5), low), high)
            for x in range(low, high + 1):
                kernel_part = mean * (logs[x] - logs[peak]) - (x - peak)
                density = math.exp(kernel_part * rate - logs[x] + logs[peak])
                change = -density * kernel_part * rate * rate
                # As in the LBA, x stands for growth in (x - 1, x], or for a recruit's length in [x, x + 1).
                start = origin + x - 1.0 if plus_group else float(x)
                while b < last and edges[b + 1] <= start:
                    b += 1
                inside = 1.0 if b == last else min(1.0, edges[b + 1] - start)
                probability[r, b] += inside * density
                slope[r, b] += inside * change
                if inside < 1:
                    probability[r, b + 1] += (1 - inside) * density
                    slope[r, b + 1] += (1 - inside) * change
        else:
            below, below_change = _gamma_cdf(edges[b] - origin, mean, rate)
            for end in range(b, last + 1):
                if below >= 1 or (plus_group and end == last):
                    above, above_change = 1.0, 0.0
                else:
                    above, above_change = _gamma_cdf(edges[end + 1] - origin, mean, rate)
                probability[r, end] = max(above - below, 0.0)
                slope[r, end] = above_change - below_change
                below, below_change = above, above_change
        total, total_change = 0.0, 0.0
        for end in range(last + 1):
            total += probability[r, end]
            total_change += slope[r, end]
        inverse = 1 / total
        for end in range(last + 1):
            probability[r, end] *= inverse
            slope[r, end] = (slope[r, end] - probability[r, end] * total_change) * inverse


@kernel
def _gamma_cdf(length: float, mean: float, rate: float) -> tuple[float, float]:
    """The gamma distribution function, and its derivative by the scale at a fixed mean.

    SciPy has no derivative by the shape, so this differentiates the power series term by term.
    """
    if length <= 0:
        return 0.0, 0.0
    shape, x = mean * rate, length * rate
    if not 0 < shape < 1e7:
        return math.nan, math.nan
    log_x = math.log(x)
    log_lead = shape * log_x - x - math.lgamma(shape + 1)
    if x > shape and log_lead < -32:
        return 1.0, 0.0
    term, total, log_change, change, n = 1.0, 1.0, 0.0, 0.0, 1.0
    while term > 1e-16 * total:
        inverse = 1 / (shape + n)
        term *= x * inverse
        log_change += n * inverse
        total += term
        change += term * log_change
        n += 1
    lead = math.exp(log_lead)
    lead_change = shape * (log_x + 1 - digamma(shape + 1)) - x
    return lead * total, -rate * lead * (change + total * lead_change)


@kernel
def digamma(x: float) -> float:
    """For x > 0. Numba cannot cache a function that calls SciPy's."""
    shift = 0.0
    while 0 <= x < 10:
        shift += 1 / x
        x += 1
    y = 1 / (x * x)
    series = y * (1 / 12 - y * (1 / 120 - y * (1 / 252 - y * (1 / 240 - y / 132))))
    return math.log(x) - 0.5 / x - series - shift
