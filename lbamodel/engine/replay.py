"""Running a tape, forward and back."""

import bisect
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numba import carray, types

from lbamodel.engine.dispatch import KERNELS, backward, forward, load_kernels
from lbamodel.engine.lanes import LANES, intrinsic, load, store
from lbamodel.engine.tape import CONSTANTS, Copy, Instruction, Tape, Traced
from lbamodel.forms.form import Values
from lbamodel.support.cache import compile_lock, inlined_kernel, inner_kernel, kernel, lock_to_load
from lbamodel.support.threads import in_threads

# Fewer values than this, over all draws, are worked out in less time than a thread takes to start.
_WORK_OF_A_THREAD = 2_000_000
# The columns of a program's `copies`, which are the fields of a Copy.
_SOURCE, _COLUMN, _ADDRESS, _LENGTH = range(4)
# In `run`, the first two become the source's place in memory, and the bytes from one draw's to the next's.
_PLACE, _BYTES_PER_DRAW = _SOURCE, _COLUMN
_FLOAT_BYTES = 8


class Program(NamedTuple):
    """The part of a tape that some results need, as arrays."""

    calls: np.ndarray  # [instruction, (kernel, first argument, end of its arguments)]
    arguments: np.ndarray
    copies: np.ndarray  # [Copy]
    constants: np.ndarray
    results: np.ndarray  # their addresses
    size: np.ndarray  # of the memory, as its one element


def program_for(tape: Tape, results: Values) -> Program:
    load_kernels()
    wanted = tape.trace(results).addresses.ravel()
    instructions, blocks = needed_for(tape, wanted)
    calls = []
    arguments: list[int] = []
    for name, out, counts, addresses in instructions:
        start = len(arguments)
        arguments += [out, *counts, *addresses]
        calls.append((KERNELS.index(name), start, len(arguments)))
    copies = _joined([copy for copy in tape.copies if bisect.bisect(tape.blocks, copy.address) in blocks])
    end = [*tape.blocks, tape.size][max(blocks, default=0)]
    return Program(
        np.array(calls, dtype=np.uint32).reshape(-1, 3),
        np.array(arguments, dtype=np.int32),
        np.array(copies, dtype=np.int64).reshape(-1, 4),
        np.array(tape.constants, dtype=float),
        wanted.astype(np.uint32),
        # The last lanes that a kernel reads may lie past the end of its operand.
        np.array([end + LANES]),
    )


def needed_for(tape: Tape, wanted: np.ndarray) -> tuple[list[Instruction], set[int]]:
    """The instructions on which these addresses depend, in order, and the blocks that they use, counted from 1."""
    starts = tape.blocks
    blocks = set(np.unique(np.searchsorted(starts, wanted, side="right")).tolist())
    instructions = []
    for instruction in reversed(tape.instructions):
        if bisect.bisect(starts, instruction.out) in blocks:
            blocks.update(map(partial(bisect.bisect, starts), set(instruction.addresses)))
            instructions.append(instruction)
    return instructions[::-1], blocks


def _joined(copies: Sequence[Copy]) -> list[Copy]:
    """One that carries on from the last, in both its source and its destination, becomes part of it."""
    joined = list(copies[:1])
    for copy in copies[1:]:
        last = joined[-1]
        if (
            copy.source == last.source
            and copy.column == last.column + last.length
            and copy.address == last.address + last.length
        ):
            joined[-1] = last._replace(length=last.length + copy.length)
        else:
            joined.append(copy)
    return joined


@intrinsic
def _floats_at(_: Any, place: Any) -> Any:
    """A place in memory, given as a whole number, as a pointer to floats."""
    pointer = types.CPointer(types.float64)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(pointer))

    return pointer(place), emit


@inlined_kernel
def _copy_in(source: np.ndarray, column: int, values: np.ndarray, address: int, length: int) -> None:
    whole = length - length % LANES
    for i in range(0, whole, LANES):
        store(values, address + i, load(source, column + i))
    for i in range(whole, length):
        values[address + i] = source[column + i]


@inner_kernel
def _pick(values: np.ndarray, addresses: np.ndarray, picked: np.ndarray, row: int) -> None:
    for i in range(len(addresses)):
        picked[row, i] = values[addresses[i]]


@kernel
def run_once(inputs: np.ndarray, *program: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For a tape with one input: the results, and all the values, followed by room for the gradient's slopes.

    The system keeps one large array for the next call. Two it takes back, and finding them anew is slow.
    """
    calls, arguments, copies, constants, results, size = program
    values, picked, given = np.empty(2 * size[0]), np.empty((1, len(results))), inputs.copy()
    values[: size[0]].fill(0)
    for i in range(len(copies)):
        is_input = copies[i, _SOURCE] != CONSTANTS
        if is_input and copies[i, _LENGTH] != len(given):
            raise ValueError("The model was given more or fewer values than it has parameters.")
        source = given if is_input else constants
        _copy_in(source, copies[i, _COLUMN], values, copies[i, _ADDRESS], copies[i, _LENGTH])
    forward(calls.ctypes, len(calls), arguments.ctypes, values.ctypes)
    _pick(values, results, picked, 0)
    return picked[0], values


@kernel
def _run_again(inputs: np.ndarray, values: np.ndarray, *program: np.ndarray) -> np.ndarray:
    """As `run_once`, in the values that it left, which still hold the constants."""
    calls, arguments, copies, _, results, _ = program
    picked = np.empty((1, len(results)))
    for i in range(len(copies)):
        if copies[i, _SOURCE] != CONSTANTS:
            for j in range(copies[i, _LENGTH]):
                values[copies[i, _ADDRESS] + j] = inputs[copies[i, _COLUMN] + j]
    forward(calls.ctypes, len(calls), arguments.ctypes, values.ctypes)
    _pick(values, results, picked, 0)
    return picked[0]


@kernel
def gradient_once(
    inputs: np.ndarray, d_results: np.ndarray, values: np.ndarray, *program: np.ndarray
) -> tuple:
    """The derivative of sum(d_results * results) by each input."""
    calls, arguments, copies, _, results, size = program
    slopes, gradient = values[size[0] :], np.zeros(len(inputs))
    slopes.fill(0)
    for i in range(len(results)):
        slopes[results[i]] += d_results[i]
    backward(calls.ctypes, len(calls), arguments.ctypes, values.ctypes, slopes.ctypes)
    for i in range(len(copies)):
        if copies[i, _SOURCE] != CONSTANTS:
            for j in range(copies[i, _LENGTH]):
                gradient[copies[i, _COLUMN] + j] = slopes[copies[i, _ADDRESS] + j]
    return (gradient,)


class Repeated:
    """A program with one input, run many times in the same memory. It serves one thread."""

    def __init__(self, program: Program, inputs: np.ndarray) -> None:
        self._program, self._inputs = program, np.array(inputs, dtype=float)
        with lock_to_load(run_once, _run_again, gradient_once):
            results, self._values = run_once(self._inputs, *program)
            self(self._inputs)
            self.gradient(np.zeros(len(results)))

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        self._inputs[:] = inputs
        return _run_again(self._inputs, self._values, *self._program)

    def gradient(self, d_results: np.ndarray) -> np.ndarray:
        """Of sum(d_results * results), at the last inputs."""
        return gradient_once(self._inputs, d_results, self._values, *self._program)[0]


@kernel
def _run_many(program: Program, reads: np.ndarray, by: np.ndarray, picked: np.ndarray, first: int) -> None:
    """Fill each row of `picked`, from the draw `first` on. `reads` are the copies, by their place in memory."""
    values, slopes = np.zeros(program.size[0]), np.zeros(program.size[0] if len(by) else 0)
    calls, arguments = program.calls, program.arguments
    for row in range(len(picked)):
        for i in range(len(reads)):
            if reads[i, _BYTES_PER_DRAW] or row == 0:  # what all draws share is copied once
                place = reads[i, _PLACE] + (first + row) * reads[i, _BYTES_PER_DRAW]
                length = reads[i, _LENGTH]
                _copy_in(carray(_floats_at(place), length), 0, values, reads[i, _ADDRESS], length)
        forward(calls.ctypes, len(calls), arguments.ctypes, values.ctypes)
        if len(by):
            slopes[:] = 0
            for address in program.results:
                slopes[address] += 1
            backward(calls.ctypes, len(calls), arguments.ctypes, values.ctypes, slopes.ctypes)
            _pick(slopes, by, picked, row)
        else:
            _pick(values, program.results, picked, row)


def run(program: Program, inputs: Sequence[np.ndarray], by: np.ndarray | None = None) -> np.ndarray:
    """results[draw, :], from the tape's inputs in order. Each starts with a draw axis, of length 1 if shared.

    With `by`, the addresses of some inputs, it gives the derivative of the results' sum by each of those.
    """
    sources = [np.ascontiguousarray(array, float) for array in (program.constants[None], *inputs)]
    (draws,) = np.broadcast_shapes(*((len(array),) for array in sources))
    source, column, address, length = program.copies.T
    in_memory = np.array([(array.ctypes.data, array[:1].size, len(array)) for array in sources])
    start, width, rows = in_memory[source].T
    if (column + length > width).any():
        raise ValueError("An input is smaller than the one that the tape was recorded with.")
    bytes_per_draw = np.where(rows > 1, _FLOAT_BYTES * width, 0)
    reads = np.column_stack([start + _FLOAT_BYTES * column, bytes_per_draw, address, length])
    addresses = np.asarray([] if by is None else by, dtype=np.uint32).ravel()
    if len(addresses):
        program = program._replace(size=np.maximum(program.size, int(addresses.max()) + 1))
    picked = np.empty((draws, len(addresses) or len(program.results)))
    if not _run_many.signatures:  # type: ignore[attr-defined]
        with compile_lock():
            _run_many(program, reads, addresses, picked[:0], 0)
    in_threads(
        lambda part: _run_many(program, reads, addresses, picked[part], part.start),
        draws,
        least=_WORK_OF_A_THREAD // int(program.size[0]) + 1,
    )
    return picked


class Evaluator:
    """Runs a tape for any of its values, and keeps the program of each set that is asked for."""

    def __init__(self, tape: Tape) -> None:
        self.tape = tape
        self._programs: dict[bytes, Program] = {}

    def program(self, results: Sequence[Values]) -> Program:
        each = [self.tape.trace(result).addresses.ravel() for result in results]
        addresses = np.concatenate([np.empty(0, int), *each])
        key = addresses.tobytes()
        if key not in self._programs:
            self._programs[key] = program_for(self.tape, Traced(self.tape, addresses))
        return self._programs[key]

    def __call__(self, results: Sequence[Values], inputs: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Each result in its own shape, after a draw axis."""
        for given, recorded in zip(inputs, self.tape.inputs, strict=True):
            if given.shape[1:] != recorded.shape:
                raise ValueError(
                    f"An input has the shape {given.shape[1:]} for each draw, not {recorded.shape}."
                )
        flat = run(self.program(results), inputs)
        shaped, start = [], 0
        for result in results:
            addresses = self.tape.trace(result).addresses
            shaped.append(flat[:, start : start + addresses.size].reshape(len(flat), *addresses.shape))
            start += addresses.size
        return shaped
