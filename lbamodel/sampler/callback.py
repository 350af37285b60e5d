"""The two functions that nutpie calls for a chain, compiled, so that a chain needs no Python and can be a thread.

nutpie hands them one pointer. It leads to a table of where the chain's arrays lie in memory.
"""

import ctypes
import functools
import math
from typing import Any

import numpy as np
from llvmlite.binding import add_symbol
from numba import carray, types

from lbamodel.engine.density import RecordedDensity
from lbamodel.engine.dispatch import backward, forward, load_kernels
from lbamodel.engine.lanes import intrinsic
from lbamodel.engine.replay import run_once
from lbamodel.sampler.coordinates import Coordinates, by_z, straighten
from lbamodel.support.cache import export, kernel, lock_to_load

# The table's rows. Each has a place in memory, and then the array's shape.
_ROWS = 12
_CALLS, _ARGUMENTS, _RESULTS, _VALUES, _SLOPES, _CENTRE, _ROOT, _BENDS, _SHARES, _DRAWS, _MADE, _REST = range(
    _ROWS
)
# What nutpie is told. It counts an impossible point as a divergence.
_DONE, _IMPOSSIBLE = 0, 1

_FLOATS, _TABLE = types.CPointer(types.float64), types.CPointer(types.int64)
_as_density = types.ExternalFunction(
    "lbamodel_density", types.intc(types.uintp, _FLOATS, _FLOATS, _FLOATS, _TABLE)
)
_as_draw = types.ExternalFunction(
    "lbamodel_draw", types.intc(types.uintp, types.uintp, _FLOATS, _FLOATS, _TABLE)
)
_in_python: Any = types.ExternalFunction("lbamodel_in_python", types.float64(types.int64))


class ChainMemory:
    """All that one chain reads and writes. `draws` fills with its z, tuning included, and `made` counts them."""

    def __init__(self, density: RecordedDensity, coordinates: Coordinates, draws: int) -> None:
        self._program, self._rest = density.routine.program, density.rest
        with lock_to_load(run_once):
            memory = run_once(np.array(coordinates.centre, dtype=float), *self._program)[1]
        self._values, self._slopes = np.split(memory, 2)
        self.draws, self.made = np.empty((draws, len(coordinates.centre))), np.zeros(1, dtype=np.int64)
        self.error: Exception | None = None
        self._arrays = [
            *(
                self._program.calls,
                self._program.arguments,
                self._program.results,
                self._values,
                self._slopes,
            ),
            *(*coordinates.arrays, self.draws, self.made),
        ]
        self.table = np.zeros((_ROWS, 4), dtype=np.int64)
        for row, array in zip(self.table, self._arrays, strict=False):
            assert array.flags.c_contiguous
            row[: 1 + array.ndim] = array.ctypes.data, *array.shape
        self.table[_REST, 0] = id(self) if self._rest else 0

    def rest_of_density(self) -> float:
        """The part that is a plain function. An exception cannot pass through nutpie, so it is kept."""
        assert self._rest
        given = self._program.results[1:]
        try:
            with np.errstate(all="ignore"):
                logp, slopes = self._rest(self._values[given])
            np.add.at(self._slopes, given, slopes)
        except Exception as error:
            self.error = self.error or error
            return math.nan
        return float(logp)


_call_rest = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.py_object)(ChainMemory.rest_of_density)


@functools.cache
def callbacks() -> tuple[int, int]:
    """The places in memory of the log density, and of the function that keeps a draw."""
    load_kernels()
    add_symbol(_in_python.symbol, ctypes.cast(_call_rest, ctypes.c_void_p).value)
    return export(_density, _as_density).address, export(_keep_draw, _as_draw).address


@intrinsic
def _pointer(_: Any, place: Any) -> Any:
    """From a place in memory, given as a whole number."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(types.voidptr))

    return types.voidptr(place), emit


@kernel
def _vector(row: np.ndarray, kind: Any) -> np.ndarray:
    return carray(_pointer(row[0]), row[1], kind)


@kernel
def _matrix(row: np.ndarray, kind: Any) -> np.ndarray:
    return carray(_pointer(row[0]), (row[1], row[2]), kind)


def _density(dimensions: int, z_at: Any, gradient_at: Any, logp_at: Any, table_at: Any) -> int:
    """`Coordinates.log_density` of a `RecordedDensity`."""
    table, size = carray(table_at, (_ROWS, 4)), int(np.intp(dimensions))
    calls, arguments = _matrix(table[_CALLS], np.uint32), _vector(table[_ARGUMENTS], np.int32)
    values, slopes = _vector(table[_VALUES], np.float64), _vector(table[_SLOPES], np.float64)
    centre, root = _vector(table[_CENTRE], np.float64), _matrix(table[_ROOT], np.float32)
    place, two, effects, upper = table[_BENDS]
    bends = carray(_pointer(place), (two, effects, upper), np.float64)
    result = _vector(table[_RESULTS], np.uint32)[0]

    straight, bending, log_volume = straighten(carray(z_at, size), bends, _matrix(table[_SHARES], np.float64))
    step = np.dot(root, straight)
    for i in range(size):
        values[i] = centre[i] + step[i]
    forward(calls.ctypes, len(calls), arguments.ctypes, values.ctypes)
    logp = values[result] + log_volume
    slopes.fill(0)
    slopes[result] = 1
    if table[_REST, 0]:
        logp += _in_python(table[_REST, 0])
    backward(calls.ctypes, len(calls), arguments.ctypes, values.ctypes, slopes.ctypes)

    check = logp
    for i in range(size):
        check += slopes[i]
        step[i] = max(min(slopes[i], 1e30), -1e30)  # within single precision
    gradient = by_z(np.dot(step, root), bending, bends)
    for i in range(size):
        gradient_at[i] = gradient[i]
        check += gradient[i]
    logp_at[0] = logp
    return _DONE if math.isfinite(check) else _IMPOSSIBLE


def _keep_draw(size: int, outputs: int, z_at: Any, output_at: Any, table_at: Any) -> int:
    table = carray(table_at, (_ROWS, 4))
    draws, made = _matrix(table[_DRAWS], np.float64), _vector(table[_MADE], np.int64)
    for i in range(draws.shape[1] if made[0] < len(draws) else 0):
        draws[made[0], i] = z_at[i]
    output_at[0] = made[0]
    made[0] += 1
    return _DONE
