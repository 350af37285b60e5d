"""The tape's arithmetic. Each kernel has its gradient beside it.

A kernel reads and writes `values` at the addresses in its arguments `a`, of which the first is where its
results go. Its gradient adds to `slopes`, which holds the derivative of the final result by each value.
"""

import math

import numpy as np

from lbamodel.engine.lanes import (
    LANES,
    Lanes,
    add_to,
    any_differ,
    any_less,
    digamma,
    exp,
    if_equal,
    if_less,
    load,
    log,
    log_gamma,
    spread,
    sqrt,
    store,
    total,
)
from lbamodel.support.cache import inlined_kernel, inner_kernel

# By the names that NumPy and SciPy give them.
OPERATIONS = (
    "add",
    "subtract",
    "multiply",
    "divide",
    "maximum",
    "exp",
    "log",
    "sqrt",
    "expit",
    "xlogy",
    "gammaln",
)
_ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _MAXIMUM, _EXP, _LOG, _SQRT, _EXPIT, _XLOGY, _GAMMALN = range(11)


@inlined_kernel
def _result(operation: int, x: Lanes, y: Lanes) -> Lanes:
    if operation == _MULTIPLY:
        return x * y
    if operation == _ADD:
        return x + y
    if operation == _SUBTRACT:
        return x - y
    if operation == _DIVIDE:
        return x / y
    if operation == _MAXIMUM:
        return if_less(x, y, y, if_equal(y, y, x, y))  # NaN if either is
    if operation == _EXP:
        return exp(x)
    if operation == _LOG:
        return log(x)
    if operation == _SQRT:
        return sqrt(x)
    if operation == _EXPIT:
        return 1 / (1 + exp(0 - x))
    if operation == _XLOGY:
        return if_equal(x, 0.0, 0.0, x * log(y)) if any_differ(x, 0.0) else x
    return log_gamma(x)


@inlined_kernel
def _by_first(operation: int, x: Lanes, y: Lanes, result: Lanes) -> Lanes:
    if operation == _MULTIPLY:
        return y
    if operation <= _SUBTRACT:
        return spread(1.0)
    if operation == _DIVIDE:
        return 1 / y
    if operation == _MAXIMUM:
        return if_less(x, y, 0.0, 1.0)
    if operation == _EXP:
        return result
    if operation == _LOG:
        return 1 / x
    if operation == _SQRT:
        return 0.5 / result
    if operation == _EXPIT:
        return result * (1 - result)
    if operation == _XLOGY:
        return log(y)
    return digamma(x)


@inlined_kernel
def _by_second(operation: int, x: Lanes, y: Lanes, result: Lanes) -> Lanes:
    if operation == _MULTIPLY:
        return x
    if operation <= _SUBTRACT:
        return spread(1.0 if operation == _ADD else -1.0)
    if operation == _DIVIDE:
        return (0 - result) / y
    if operation == _MAXIMUM:
        return if_less(x, y, 1.0, 0.0)
    return if_equal(x, 0.0, 0.0, x / y)


@inlined_kernel
def _chain(slope: Lanes, derivative: Lanes) -> Lanes:
    """A value that nothing uses passes nothing back, even where its derivative is infinite."""
    return if_equal(slope, 0.0, 0.0, slope * derivative)


@inner_kernel
def elementwise(values: np.ndarray, a: np.ndarray) -> None:
    out, count, operation, x, y = a[0], a[1], a[2], a[5], a[6]
    for i in range(0, count, LANES):
        store(values, out + i, _result(operation, load(values, x + i), load(values, y + i)))


@inner_kernel
def elementwise_gradient(values: np.ndarray, slopes: np.ndarray, a: np.ndarray) -> None:
    out, count, operation, x_varies, y_varies, x, y = a[0], a[1], a[2], a[3], a[4], a[5], a[6]
    for i in range(0, count, LANES):
        at = operation, load(values, x + i), load(values, y + i), load(values, out + i)
        if x_varies:
            add_to(slopes, x + i, _chain(load(slopes, out + i), _by_first(*at)))
        if y_varies:
            add_to(slopes, y + i, _chain(load(slopes, out + i), _by_second(*at)))


@inner_kernel
def gather(values: np.ndarray, a: np.ndarray) -> None:
    """Copy scattered values side by side."""
    out = a[0] - 1
    for i in range(1, len(a)):
        values[np.uint32(out + i)] = values[np.uint32(a[i])]


@inner_kernel
def gather_gradient(values: np.ndarray, slopes: np.ndarray, a: np.ndarray) -> None:
    out, run = a[0] - 1, 0.0
    for i in range(1, len(a)):
        # A value is often copied many times in a row, and adding those up first is quicker.
        run += slopes[np.uint32(out + i)]
        if i + 1 == len(a) or a[i + 1] != a[i]:
            slopes[np.uint32(a[i])] += run
            run = 0.0


@inner_kernel
def sums(values: np.ndarray, a: np.ndarray) -> None:
    """Add up consecutive stretches, of the lengths given."""
    out, at = a[0] - 1, int(a[-1])
    for i in range(1, len(a) - 1):
        whole, rest, end = spread(0.0), 0.0, at + a[i]
        while at + LANES <= end:
            whole, at = whole + load(values, at), at + LANES
        while at < end:
            rest, at = rest + values[at], at + 1
        values[out + i] = total(whole) + rest


@inner_kernel
def sums_gradient(values: np.ndarray, slopes: np.ndarray, a: np.ndarray) -> None:
    out, at = a[0] - 1, int(a[-1])
    for i in range(1, len(a) - 1):
        slope, end = slopes[out + i], at + a[i]
        while at + LANES <= end:
            add_to(slopes, at, spread(slope))
            at += LANES
        while at < end:
            slopes[at] += slope
            at += 1


@inner_kernel
def gamma_cdf(values: np.ndarray, a: np.ndarray) -> None:
    """P(shape, x), and after it its two derivatives. SciPy has none by the shape, so the series gives it."""
    out, count, shapes, xs = a[0], a[1], a[2], a[3]
    for i in range(0, count, LANES):
        shape, x = load(values, shapes + i), load(values, xs + i)
        shape = if_less(0.0, shape, if_less(shape, 1e7, shape, math.nan), math.nan)
        log_x = log(x)
        log_lead = shape * log_x - x - log_gamma(shape + 1)
        # Far in the upper tail the answer is 1, and the series would overflow.
        beyond = if_less(shape, x, if_less(log_lead, -32.0, 1.0, if_equal(x, math.inf, 1.0, 0.0)), 0.0)
        ratio, lead = if_equal(beyond, 1.0, 0.0, x), if_equal(beyond, 1.0, 0.0, exp(log_lead))
        term, series, harmonic, change, n = spread(1.0), spread(1.0), spread(0.0), spread(0.0), shape
        while any_less(1e-16 * series, term):
            n += 1
            inverse = 1 / n
            term *= ratio * inverse
            harmonic += inverse
            series += term
            change += term * harmonic
        by_shape = lead * (series * (log_x - digamma(shape + 1)) - change)
        store(values, out + i, lead * series + beyond)
        store(values, out + count + i, if_equal(lead, 0.0, 0.0, by_shape))
        store(values, out + 2 * count + i, if_equal(lead, 0.0, 0.0, lead * shape / x))


@inner_kernel
def gamma_cdf_gradient(values: np.ndarray, slopes: np.ndarray, a: np.ndarray) -> None:
    out, count, shapes, xs = a[0], a[1], a[2], a[3]
    for i in range(0, count, LANES):
        slope = load(slopes, out + i)
        add_to(slopes, shapes + i, _chain(slope, load(values, out + count + i)))
        add_to(slopes, xs + i, _chain(slope, load(values, out + 2 * count + i)))
