"""Each instruction of a tape handed to its kernel. This is compiled once, for every stock, scenario and use."""

from typing import Any

from numba import carray, types

from lbamodel.engine.arithmetic import (
    elementwise,
    elementwise_gradient,
    gamma_cdf,
    gamma_cdf_gradient,
    gather,
    gather_gradient,
    sums,
    sums_gradient,
)
from lbamodel.engine.equilibrium import settle, settle_gradient
from lbamodel.engine.prior_rows import bounds, bounds_gradient, priors, priors_gradient
from lbamodel.engine.steps.die import die, die_gradient
from lbamodel.engine.steps.molt import molt, molt_gradient
from lbamodel.engine.steps.observe import compose, compose_gradient, count, count_gradient
from lbamodel.engine.steps.recruit import recruit, recruit_gradient
from lbamodel.support.cache import export

KERNELS = (
    "die",
    "elementwise",
    "gather",
    "molt",
    "recruit",
    "sums",
    "count",
    "compose",
    "gamma_cdf",
    "settle",
    "priors",
    "bounds",
)
(
    _DIE,
    _ELEMENTWISE,
    _GATHER,
    _MOLT,
    _RECRUIT,
    _SUMS,
    _COUNT,
    _COMPOSE,
    _GAMMA_CDF,
    _SETTLE,
    _PRIORS,
    _BOUNDS,
) = range(12)
# The columns of a program's calls: the kernel's place in KERNELS, and where its arguments start and end.
_KERNEL, _START, _END = range(3)
# An array's length, where the addresses on the tape are all that bound it.
_ANY = 2**31

_FLOATS = types.CPointer(types.float64)
_TAPE = (types.CPointer(types.uint32), types.intp, types.CPointer(types.int32), _FLOATS)
forward: Any = types.ExternalFunction("lbamodel_forward", types.void(*_TAPE))
backward: Any = types.ExternalFunction("lbamodel_backward", types.void(*_TAPE, _FLOATS))


def load_kernels() -> None:
    export(_forward, forward)
    export(_backward, backward)


def _forward(calls_at: Any, length: int, arguments_at: Any, values_at: Any) -> None:
    calls, all_arguments = carray(calls_at, (length, 3)), carray(arguments_at, _ANY)
    values = carray(values_at, _ANY)
    for i in range(len(calls)):
        which, arguments = calls[i, _KERNEL], all_arguments[calls[i, _START] : calls[i, _END]]
        if which == _DIE:
            die(values, arguments)
        elif which == _ELEMENTWISE:
            elementwise(values, arguments)
        elif which == _GATHER:
            gather(values, arguments)
        elif which == _MOLT:
            molt(values, arguments)
        elif which == _RECRUIT:
            recruit(values, arguments)
        elif which == _SUMS:
            sums(values, arguments)
        elif which == _COUNT:
            count(values, arguments)
        elif which == _COMPOSE:
            compose(values, arguments)
        elif which == _GAMMA_CDF:
            gamma_cdf(values, arguments)
        elif which == _SETTLE:
            settle(values, arguments)
        elif which == _PRIORS:
            priors(values, arguments)
        elif which == _BOUNDS:
            bounds(values, arguments)


def _backward(calls_at: Any, length: int, arguments_at: Any, values_at: Any, slopes_at: Any) -> None:
    calls, all_arguments = carray(calls_at, (length, 3)), carray(arguments_at, _ANY)
    values, slopes = carray(values_at, _ANY), carray(slopes_at, _ANY)
    for i in range(len(calls) - 1, -1, -1):
        which, arguments = calls[i, _KERNEL], all_arguments[calls[i, _START] : calls[i, _END]]
        if which == _DIE:
            die_gradient(values, slopes, arguments)
        elif which == _ELEMENTWISE:
            elementwise_gradient(values, slopes, arguments)
        elif which == _GATHER:
            gather_gradient(values, slopes, arguments)
        elif which == _MOLT:
            molt_gradient(values, slopes, arguments)
        elif which == _RECRUIT:
            recruit_gradient(values, slopes, arguments)
        elif which == _SUMS:
            sums_gradient(values, slopes, arguments)
        elif which == _COUNT:
            count_gradient(values, slopes, arguments)
        elif which == _COMPOSE:
            compose_gradient(values, slopes, arguments)
        elif which == _GAMMA_CDF:
            gamma_cdf_gradient(values, slopes, arguments)
        elif which == _SETTLE:
            settle_gradient(values, slopes, arguments)
        elif which == _PRIORS:
            priors_gradient(values, slopes, arguments)
        elif which == _BOUNDS:
            bounds_gradient(values, slopes, arguments)
