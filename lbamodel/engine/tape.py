"""A calculation recorded as a list of instructions, which one compiled kernel can replay and differentiate.

Written as a PyTensor graph, an assessment takes minutes to compile, and again for every scenario. As data it
needs no compiling at all. Each value has an address in one array, and is written once.
"""

import bisect
import copy
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy.special import gammainc

from lbamodel.engine.arithmetic import OPERATIONS
from lbamodel.engine.lanes import LANES, padded
from lbamodel.forms.form import Values


class Instruction(NamedTuple):
    """A call of the kernel of this name, whose arguments are `out`, `counts` and `addresses` end to end."""

    kernel: str
    out: int
    counts: Sequence[int]
    addresses: Sequence[int]


class Copy(NamedTuple):
    """Values that come from outside. Source 0 is the constants, and the inputs follow in order."""

    source: int
    column: int
    address: int
    length: int


class Tape:
    """Work on plain numbers is done at once. Only what depends on an input is recorded."""

    def __init__(self) -> None:
        self.size = 0
        self.blocks: list[int] = []  # the first address of each stretch that is written as one
        self.instructions: list[Instruction] = []
        self.copies: list[Copy] = []
        self.constants: list[float] = []
        self.inputs: list[Traced] = []
        self._known: dict[Hashable, Any] = {}
        self._padded_inputs: set[int] = set()
        self._emitted: dict[Hashable, int] | None = None

    def share_repeats(self) -> None:
        """From now on, record nothing twice, so that a tape which is asked the same many times stops growing."""
        self._emitted = {}

    def fork(self) -> "Tape":
        """A tape with the same values at the same addresses, which goes on apart from this one."""
        other = Tape()
        for name in ("size", "blocks", "instructions", "copies", "constants", "inputs", "_padded_inputs"):
            setattr(other, name, copy.copy(getattr(self, name)))
        return other

    def _reserve(self, count: int) -> int:
        self.blocks.append(self.size)
        self.size += padded(max(count, 1))
        return self.blocks[-1]

    def input(self, *shape: int) -> "Traced":
        """An array that is given anew at each replay."""
        length, slices = shape[-1], shape[0] if len(shape) > 1 else 1
        each = int(np.prod(shape[1:-1]))
        starts = [self._reserve(each * padded(length)) for _ in range(slices)]
        rows = [start + i * padded(length) for start in starts for i in range(each)]
        self.copies += [Copy(len(self.inputs) + 1, i * length, row, length) for i, row in enumerate(rows)]
        self._padded_inputs.update(row + length for row in rows)
        self.inputs.append(Traced(self, np.add.outer(rows, np.arange(length)).astype(int).reshape(shape)))
        return self.inputs[-1]

    def emit(self, kernel: str, results: int, counts: Sequence[int], addresses: Sequence[int]) -> int:
        """Record a call of a kernel, and return the address of its results."""
        if self._emitted is not None:
            if (key := (kernel, results, len(counts), *counts, *addresses)) in self._emitted:
                return self._emitted[key]
            self._emitted[key] = self.size
        self.instructions.append(Instruction(kernel, self._reserve(results), counts, addresses))
        return self.instructions[-1].out

    def at(self, address: Any, length: int) -> "Traced":
        """The values from an address on, or from each of a list of addresses."""
        return Traced(self, np.add.outer(address, np.arange(length)))

    def once(self, function: Callable[..., Values], *values: Values) -> Values:
        """function(*values), recorded on the first call with these values."""
        key = (function, *map(identity, values))
        if key not in self._known:
            self._known[key] = function(*values)
        return self._known[key]

    def trace(self, value: Values) -> "Traced":
        """A number, an array, a traced value, or a nested list of these, as one traced array."""
        if isinstance(value, Traced):
            return value
        if isinstance(value, list | tuple) and value:
            return Traced(self, np.array([self.trace(item).addresses for item in value]))
        return self.once(self._constant, value)

    def _constant(self, value: Values) -> "Traced":
        array = np.asarray(value, dtype=float)
        address = self._reserve(array.size)
        self.copies.append(Copy(0, len(self.constants), address, array.size))
        self.constants += array.ravel().tolist()
        return self.at(address, array.size).reshape(*array.shape)

    def number(self, value: Values) -> int:
        """The address of one number."""
        return int(self.trace(value).addresses)

    def rows(self, value: Values) -> int:
        """The address of a copy of value[..., bin] as the steps read it: row after row, padded with zeros."""
        return self.once(self._rows, value)

    def _rows(self, value: Values) -> int:
        *leading, bins = value.shape
        if isinstance(value, Traced) and int(value.addresses.flat[-1]) + 1 in self._padded_inputs:
            first = int(value.addresses.flat[0])
            laid_out = first + np.arange(np.prod(leading, dtype=int) * padded(bins)).reshape(*leading, -1)
            if (
                first % LANES == 0
                and np.array_equal(laid_out[..., :bins], value.addresses)
                and self._one_block(laid_out)
            ):
                return first
        return self.side_by_side(np.pad(value, [(0, 0)] * len(leading) + [(0, -bins % LANES)]))

    def _one_block(self, addresses: np.ndarray) -> bool:
        return bisect.bisect(self.blocks, addresses.flat[0]) == bisect.bisect(self.blocks, addresses.flat[-1])

    def side_by_side(self, value: Values) -> int:
        """The address of the values in order, which are copied if they lie scattered."""
        addresses = self.trace(value).addresses.ravel()
        if len(addresses) == 1 or (
            (addresses[1:] - addresses[:-1] == 1).all() and self._one_block(addresses)
        ):
            return int(addresses[0])
        return self.emit("gather", len(addresses), (), addresses.tolist())


def identity(value: Values) -> Hashable:
    """Equal for two values that are the same at every replay."""
    if isinstance(value, Traced):
        return True, value.addresses.shape, value.addresses.tobytes()
    return (False, value.shape, value.astype(float).tobytes()) if isinstance(value, np.ndarray) else value


class Traced(NDArrayOperatorsMixin):
    """An array that records what is done to it: NumPy's arithmetic, and the functions named in this class."""

    def __init__(self, tape: Tape, addresses: Any) -> None:
        self.tape, self.addresses = tape, np.asarray(addresses)
        self.shape = self.addresses.shape

    def __len__(self) -> int:
        return len(self.addresses)

    def __getitem__(self, index: Any) -> "Traced":
        return Traced(self.tape, self.addresses[index])

    def __iter__(self) -> Iterator["Traced"]:
        return (self[i] for i in range(len(self)))

    def __bool__(self) -> bool:
        raise TypeError(
            "A traced value is not known until the tape is replayed, so nothing can branch on it."
        )

    # `x += y` makes a new array, since each value is written once.
    __iadd__, __isub__ = NDArrayOperatorsMixin.__add__, NDArrayOperatorsMixin.__sub__  # type: ignore[assignment]
    __imul__, __itruediv__ = NDArrayOperatorsMixin.__mul__, NDArrayOperatorsMixin.__truediv__  # type: ignore[assignment]

    def reshape(self, *shape: int) -> "Traced":
        return Traced(self.tape, self.addresses.reshape(shape))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Values, **options: Any) -> Any:
        name, tape = ufunc.__name__, self.tape
        if method != "__call__" or options or name not in (*OPERATIONS, *_REWRITTEN, "gammainc"):
            return NotImplemented
        if name in _REWRITTEN:
            return _REWRITTEN[name](*inputs)
        shape = np.broadcast_shapes(*(getattr(value, "shape", ()) for value in inputs))
        if not (count := int(np.prod(shape))):
            return np.empty(shape)
        if name == "gammainc":
            # Its series runs until every lane is done, so what lies in the spare lanes must never change.
            operands = [tape.rows(np.broadcast_to(value, shape).reshape(-1)) for value in inputs]
            out = tape.emit("gamma_cdf", 3 * padded(count), [padded(count)], operands)
        else:
            operands = [tape.side_by_side(np.broadcast_to(value, shape)) for value in inputs]
            varies = [isinstance(value, Traced) for value in (*inputs, None)][:2]
            out = tape.emit(
                "elementwise", count, [count, OPERATIONS.index(name), *varies], (operands * 2)[:2]
            )
        return tape.at(out, count).reshape(*shape)

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        tape = self.tape

        def addresses(value: Values) -> np.ndarray:
            return tape.trace(value).addresses

        first, *others = arguments
        if function in (np.concatenate, np.stack):
            return Traced(tape, function([addresses(item) for item in first], *others, **options))
        if function in (np.broadcast_to, np.repeat, np.ravel):
            return Traced(tape, function(addresses(first), *others, **options))
        if function is np.pad and not options and len(others) == 1:
            return Traced(tape, np.pad(addresses(first), *others, constant_values=tape.number(0.0)))
        if function is np.where:
            return Traced(tape, np.where(first, *map(addresses, others)))
        if function is np.bincount:
            lengths = np.bincount(first, minlength=options.get("minlength", 0))
            return self[np.argsort(first, kind="stable")]._sums(lengths)
        return NotImplemented

    def _sums(self, lengths: np.ndarray) -> "Traced":
        out = self.tape.emit("sums", len(lengths), lengths.tolist(), [self.tape.side_by_side(self)])
        return self.tape.at(out, len(lengths))

    def sum(self, axis: int | None = None) -> "Traced":
        if axis is None:
            return self.reshape(-1).sum(0)
        moved = Traced(self.tape, np.moveaxis(self.addresses, axis, -1))
        *shape, length = moved.shape
        return moved._sums(np.full(int(np.prod(shape)), length)).reshape(*shape)

    def mean(self, axis: int | None = None) -> "Traced":
        return self.sum(axis) / (self.addresses.size if axis is None else self.shape[axis])

    def cumsum(self) -> "Traced":
        flat = self.reshape(-1)
        return flat[np.tril_indices(len(flat))[1]]._sums(np.arange(len(flat)) + 1)


def _normal_cdf(z: Values) -> Values:
    """As z² is chi-squared. Beyond 9 SDs it is 0 or 1 to rounding."""
    squared = z * z + 1e-200
    return 0.5 + 0.5 * z / np.sqrt(squared) * gammainc(0.5, np.minimum(squared / 2, 40.0))


_REWRITTEN: dict[str, Callable[..., Values]] = {
    "negative": lambda x: 0 - x,
    "square": lambda x: x * x,
    "power": lambda x, y: x * x if isinstance(y, int | float) and y == 2 else np.exp(y * np.log(x)),
    "minimum": lambda x, y: -np.maximum(-x, -y),
    "log1p": lambda x: np.log(1 + x),
    "ndtr": _normal_cdf,
}
