"""A parameter's prior density and its bounds, each read from its row of a table. model/prior_table.py makes those.

engine/layout.py explains `values`, `slopes` and `arguments`.
"""

import math
from typing import NamedTuple

import numpy as np

from lbamodel.engine.tape import Traced
from lbamodel.support.cache import inlined_kernel, inner_kernel

FAMILIES = ("normal", "lognormal", "uniform", "beta", "gamma")
NORMAL, LOGNORMAL, UNIFORM, BETA, GAMMA = range(5)
# The table's columns. A and B are the family's two parameters: see `Prior`. For a lognormal, A is the ln median.
COLUMNS = 9
FAMILY, A, B, LOWER, UPPER, CEILING, SOFTNESS, LOG_CONSTANT, BEND = range(COLUMNS)


@inner_kernel
def prior_at(x: float, row: np.ndarray) -> tuple[float, float]:
    """The log prior density, and its derivative."""
    family, a, b, constant = row[FAMILY], row[A], row[B], row[LOG_CONSTANT]
    if not row[LOWER] <= x <= row[UPPER]:
        return -math.inf, 0.0
    if family == NORMAL:
        z, over = (x - a) / b, max(x - row[CEILING], 0.0) / row[SOFTNESS]
        return constant - 0.5 * (z * z + over * over), -z / b - over / row[SOFTNESS]
    if family == LOGNORMAL:
        z = (math.log(x) - a) / b
        return constant - (0.5 * z * z + math.log(x)), -(z / b + 1) / x
    if family == BETA:
        return constant + ((a - 1) * math.log(x) + (b - 1) * math.log1p(-x)), (a - 1) / x - (b - 1) / (1 - x)
    if family == GAMMA:
        return constant + ((a - 1) * math.log(x) - b * x), (a - 1) / x - b
    return constant, 0.0


@inner_kernel
def bounded_at(u: float, row: np.ndarray) -> tuple[float, float, float, float]:
    """Map the real line into the prior's bounds: the value, its derivative, ln |derivative| and its derivative."""
    lower, upper, bend = row[LOWER], row[UPPER], row[BEND]
    if lower > -math.inf and upper < math.inf:
        share, width = 1 / (1 + math.exp(-u)), upper - lower
        log_slope = math.log(width) - abs(u) - 2 * math.log1p(math.exp(-abs(u)))
        return lower + width * share, width * share * (1 - share), log_slope, 1 - 2 * share
    if lower > -math.inf and bend > 0:
        # Softplus: lower + bend * ln(1 + exp(u / bend)).
        z = u / bend
        rounding = math.log1p(math.exp(-abs(z)))
        log_slope = min(z, 0.0) - rounding
        slope = math.exp(log_slope)
        return lower + bend * (max(z, 0.0) + rounding), slope, log_slope, (1 - slope) / bend
    if lower > -math.inf:
        return lower + math.exp(u), math.exp(u), u, 1.0
    if upper < math.inf:
        return upper - math.exp(u), -math.exp(u), u, 1.0
    return u, 1.0, 0.0, 0.0


def log_priors(values: Traced, table: np.ndarray) -> Traced:
    """The log prior density of each."""
    return _record("priors", values, table, results=2)[0]


def within_bounds(unbounded: Traced, table: np.ndarray) -> tuple[Traced, Traced]:
    """Each value, and the ln of its slope."""
    values, _, log_slopes, _ = _record("bounds", unbounded, table, results=4)
    return values, log_slopes


def _record(kernel: str, x: Traced, table: np.ndarray, results: int) -> Traced:
    tape, length = x.tape, len(table)
    out = tape.emit(kernel, results * length, [length], [tape.side_by_side(x), tape.side_by_side(table)])
    return tape.at(out + length * np.arange(results), length)


class _Layout(NamedTuple):
    """The arguments, in order. The results are `length` of each thing that `prior_at` or `bounded_at` gives."""

    out: int
    length: int
    x: int
    table: int


@inlined_kernel
def _layout(arguments: np.ndarray) -> _Layout:
    return _Layout(arguments[0], arguments[1], arguments[2], arguments[3])


@inner_kernel
def priors(values: np.ndarray, arguments: np.ndarray) -> None:
    at = _layout(arguments)
    for i in range(at.length):
        row = values[at.table + i * COLUMNS :]
        values[at.out + i], values[at.out + at.length + i] = prior_at(values[at.x + i], row)


@inner_kernel
def priors_gradient(values: np.ndarray, slopes: np.ndarray, arguments: np.ndarray) -> None:
    at = _layout(arguments)
    for i in range(at.length):
        slopes[at.x + i] += slopes[at.out + i] * values[at.out + at.length + i]


@inner_kernel
def bounds(values: np.ndarray, arguments: np.ndarray) -> None:
    at = _layout(arguments)
    for i in range(at.length):
        row = values[at.table + i * COLUMNS :]
        for which, result in enumerate(bounded_at(values[at.x + i], row)):
            values[at.out + which * at.length + i] = result


@inner_kernel
def bounds_gradient(values: np.ndarray, slopes: np.ndarray, arguments: np.ndarray) -> None:
    at = _layout(arguments)
    for i in range(at.length):
        # Each result's derivative follows it.
        for result in (at.out + i, at.out + 2 * at.length + i):
            if slopes[result] != 0:
                slopes[at.x + i] += slopes[result] * values[result + at.length]
