"""Running a tape, forward and back."""

import bisect
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numba import carray, types

from lbamodel.engine.dispatch import KERNELS, backward, forward, load_kernels
from lbamodel.engine.lanes import LANES, intrinsic, load, store
from lbamodel.engine.tape import Copy, Tape, Traced
from lbamodel.forms.form import Values
from lbamodel.support.cache import compile_lock, inlined_kernel, inner_kernel, kernel, lock_to_load
from lbamodel.support.threads import in_threads

# Fewer values than this, over all draws, are worked out in less time than a thread takes to start.
_WORK_OF_A_THREAD = 2_000_000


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
    blocks, ends = tape.blocks, [*tape.blocks[1:], tape.size]
    needed = set(np.unique(np.searchsorted(blocks, wanted, side="right")).tolist())
    calls = []
    for instruction in reversed(tape.instructions):
        if bisect.bisect(blocks, instruction.out) in needed:
            needed.update(bisect.bisect(blocks, address) for address in set(instruction.addresses))
            calls.append(instruction)
    table = []
    arguments: list[int] = []
    for name, out, counts, addresses in reversed(calls):
        start = len(arguments)
        arguments += [out, *counts, *addresses]
        table.append((KERNELS.index(name), start, len(arguments)))
    copies: list[Copy] = []
    for copy in (it for it in tape.copies if bisect.bisect(blocks, it.address) in needed):
        source, column, address, length = copies[-1] if copies else (-1, 0, 0, 0)
        if copy[:3] == (source, column + length, address + length):
            copy = copies.pop()._replace(length=length + copy.length)
        copies.append(copy)
    return Program(
        np.array(table, dtype=np.uint32).reshape(-1, 3),
        np.array(arguments, dtype=np.int32),
        np.array(copies, dtype=np.int64).reshape(-1, 4),
        np.array(tape.constants, dtype=float),
        wanted.astype(np.uint32),
        # The last lanes that a kernel reads may lie past the end of its operand.
        np.array([(ends[max(needed) - 1] if needed else 0) + LANES]),
    )


@intrinsic
def _floats_at(_: Any, place: Any) -> Any:
    pointer = types.CPointer(types.float64)
    return pointer(place), lambda context, builder, _, at: builder.inttoptr(
        at[0], context.get_value_type(pointer)
    )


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
    """For a tape with one input: the results, and all the values, which the gradient needs."""
    calls, arguments, copies, constants, results, size = program
    values, picked, given = np.zeros(size[0]), np.empty((1, len(results))), inputs.copy()
    for i in range(len(copies)):
        if copies[i, 0] and copies[i, 3] != len(given):
            raise ValueError("The model was given more or fewer values than it has parameters.")
        _copy_in(given if copies[i, 0] else constants, copies[i, 1], values, copies[i, 2], copies[i, 3])
    forward(calls.ctypes, len(calls), arguments.ctypes, values.ctypes)
    _pick(values, results, picked, 0)
    return picked[0], values


@kernel
def _run_again(inputs: np.ndarray, values: np.ndarray, *program: np.ndarray) -> np.ndarray:
    """As `run_once`, in the values that it left, which still hold the constants."""
    calls, arguments, copies, _, results, _ = program
    picked = np.empty((1, len(results)))
    for i in range(len(copies)):
        for j in range(copies[i, 3] if copies[i, 0] else 0):
            values[copies[i, 2] + j] = inputs[copies[i, 1] + j]
    forward(calls.ctypes, len(calls), arguments.ctypes, values.ctypes)
    _pick(values, results, picked, 0)
    return picked[0]


@kernel
def gradient_once(
    inputs: np.ndarray, d_results: np.ndarray, values: np.ndarray, *program: np.ndarray
) -> tuple:
    """The derivative of sum(d_results * results) by each input."""
    calls, arguments, copies, _, results, size = program
    slopes, gradient = np.zeros(size[0]), np.zeros(len(inputs))
    for i in range(len(results)):
        slopes[results[i]] += d_results[i]
    backward(calls.ctypes, len(calls), arguments.ctypes, values.ctypes, slopes.ctypes)
    for i in range(len(copies)):
        for j in range(copies[i, 3] if copies[i, 0] else 0):
            gradient[copies[i, 1] + j] = slopes[copies[i, 2] + j]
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

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._program, self._inputs)


def _unpickled(program: Program, inputs: np.ndarray) -> Repeated:
    load_kernels()
    return Repeated(program, inputs)


@kernel
def _run_many(program: Program, reads: np.ndarray, by: np.ndarray, picked: np.ndarray, first: int) -> None:
    """A row of `reads` has an input's place in memory, its bytes for each draw, its address and its length."""
    values, slopes = np.zeros(program.size[0]), np.zeros(program.size[0] if len(by) else 0)
    calls, arguments = program.calls, program.arguments
    for row in range(len(picked)):
        for i in range(len(reads)):
            if reads[i, 1] or not row:
                source = carray(_floats_at(reads[i, 0] + (first + row) * reads[i, 1]), reads[i, 3])
                _copy_in(source, 0, values, reads[i, 2], reads[i, 3])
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
    sources = [np.ascontiguousarray(it, float) for it in (program.constants[None], *inputs)]
    (draws,) = np.broadcast_shapes(*((len(it),) for it in sources))
    source, column, address, length = program.copies.T
    start, width, rows = np.array([(it.ctypes.data, it[:1].size, len(it)) for it in sources])[source].T
    if (column + length > width).any():
        raise ValueError("An input is smaller than the one that the tape was recorded with.")
    reads = np.column_stack([start + 8 * column, 8 * width * (rows > 1), address, length])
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
        addresses = np.concatenate(
            [np.empty(0, int), *(self.tape.trace(it).addresses.ravel() for it in results)]
        )
        if (key := addresses.tobytes()) not in self._programs:
            self._programs[key] = program_for(self.tape, Traced(self.tape, addresses))
        return self._programs[key]

    def __call__(self, results: Sequence[Values], inputs: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Each result in its own shape, after a draw axis."""
        for given, recorded in zip(inputs, self.tape.inputs, strict=True):
            if given.shape[1:] != recorded.shape:
                raise ValueError(
                    f"An input has the shape {given.shape[1:]} for each draw, not {recorded.shape}."
                )
        flat, shapes = run(self.program(results), inputs), [self.tape.trace(it).shape for it in results]
        ends = np.cumsum([np.prod(shape, dtype=int) for shape in shapes], dtype=int)
        return [
            part.reshape(len(flat), *shape)
            for part, shape in zip(np.split(flat, ends, axis=1), shapes, strict=False)
        ]
