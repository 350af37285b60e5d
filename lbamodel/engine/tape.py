"""A calculation recorded as a list of instructions, which one compiled kernel can replay and differentiate.

Written as a PyTensor graph, an assessment takes minutes to compile, and again for every scenario. As data it
needs no compiling at all. Each value has an address in one array, and is written once.
"""

import bisect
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


CONSTANTS = 0  # as a Copy's source. The inputs follow in order, from 1


class Copy(NamedTuple):
    """Values that come from outside the tape."""

    source: int
    column: int  # where they start in the source
    address: int  # where they go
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
        self._padded_inputs: set[int] = set()  # the address after each row of an input
        self._emitted: dict[Hashable, int] | None = None

    def share_repeats(self) -> None:
        """From now on, record nothing twice, so that a tape which is asked the same many times stops growing."""
        self._emitted = {}

    def fork(self) -> "Tape":
        """A tape with the same values at the same addresses, which goes on apart from this one."""
        other = Tape()
        other.size = self.size
        other.blocks = self.blocks.copy()
        other.instructions = self.instructions.copy()
        other.copies = self.copies.copy()
        other.constants = self.constants.copy()
        other.inputs = self.inputs.copy()
        other._padded_inputs = self._padded_inputs.copy()
        return other

    def reserve(self, count: int) -> int:
        """The first address of a new block."""
        self.blocks.append(self.size)
        self.size += padded(max(count, 1))
        return self.blocks[-1]

    def input(self, *shape: int) -> "Traced":
        """An array that is given anew at each replay."""
        length = shape[-1]
        slices = shape[0] if len(shape) > 1 else 1
        rows_in_slice = int(np.prod(shape[1:-1]))
        rows: list[int] = []
        # Each slice along the first axis is a block, so that a program copies in only those that it uses.
        for _ in range(slices):
            start = self.reserve(rows_in_slice * padded(length))
            rows += [start + i * padded(length) for i in range(rows_in_slice)]
        source = len(self.inputs) + 1
        self.copies += [Copy(source, i * length, row, length) for i, row in enumerate(rows)]
        self._padded_inputs.update(row + length for row in rows)
        self.inputs.append(Traced(self, np.add.outer(rows, np.arange(length)).astype(int).reshape(shape)))
        return self.inputs[-1]

    def emit(self, kernel: str, results: int, counts: Sequence[int], addresses: Sequence[int]) -> int:
        """Record a call of a kernel that writes so many `results`, and return the address of the first."""
        if self._emitted is not None:
            key = (kernel, results, len(counts), *counts, *addresses)
            if key in self._emitted:
                return self._emitted[key]
            self._emitted[key] = self.size
        self.instructions.append(Instruction(kernel, self.reserve(results), counts, addresses))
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
        address = self.reserve(array.size)
        self.copies.append(Copy(CONSTANTS, len(self.constants), address, array.size))
        self.constants += array.ravel().tolist()
        return self.at(address, array.size).reshape(*array.shape)

    def number(self, value: Values) -> int:
        """The address of one number."""
        return int(self.trace(value).addresses)

    def rows(self, value: Values) -> int:
        """The address of a copy of value[..., bin] as the steps read it: row after row, padded with zeros."""
        return self.once(self._rows, value)

    def _rows(self, value: Values) -> int:
        if isinstance(value, Traced) and self._is_padded_input(value):
            return int(value.addresses.flat[0])
        *leading, bins = value.shape
        no_padding = [(0, 0)] * len(leading)
        return self.side_by_side(np.pad(value, [*no_padding, (0, padded(bins) - bins)]))

    def _is_padded_input(self, value: "Traced") -> bool:
        """Whole rows of an input lie as the steps read them already."""
        *leading, bins = value.shape
        first, last = int(value.addresses.flat[0]), int(value.addresses.flat[-1])
        if last + 1 not in self._padded_inputs or first % LANES:
            return False
        laid_out = first + np.arange(np.prod(leading, dtype=int) * padded(bins)).reshape(*leading, -1)
        return np.array_equal(laid_out[..., :bins], value.addresses) and self._one_block(laid_out)

    def _one_block(self, addresses: np.ndarray) -> bool:
        return bisect.bisect(self.blocks, addresses.flat[0]) == bisect.bisect(self.blocks, addresses.flat[-1])

    def side_by_side(self, value: Values) -> int:
        """The address of the values in order, which are copied if they lie scattered."""
        addresses = self.trace(value).addresses.ravel()
        if len(addresses) == 0:
            return 0  # Nothing is read there.
        if len(addresses) == 1 or (
            (addresses[1:] - addresses[:-1] == 1).all() and self._one_block(addresses)
        ):
            return int(addresses[0])
        return self.emit("gather", len(addresses), (), addresses.tolist())


def identity(value: Values) -> Hashable:
    """Equal for two values that are the same at every replay."""
    if isinstance(value, Traced):
        return True, value.addresses.shape, value.addresses.tobytes()
    if isinstance(value, np.ndarray):
        return False, value.shape, value.astype(float).tobytes()
    return value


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
        count = int(np.prod(shape))
        if count == 0:
            return np.empty(shape)
        if name == "gammainc":
            # Its series runs until every lane is done, so what lies in the spare lanes must never change.
            operands = [tape.rows(np.broadcast_to(value, shape).reshape(-1)) for value in inputs]
            out = tape.emit("gamma_cdf", 3 * padded(count), [padded(count)], operands)
        else:
            operands = [tape.side_by_side(np.broadcast_to(value, shape)) for value in inputs]
            varies = [isinstance(value, Traced) for value in inputs]
            if len(inputs) == 1:  # the kernel always reads two
                operands.append(operands[0])
                varies.append(False)
            out = tape.emit("elementwise", count, [count, OPERATIONS.index(name), *varies], operands)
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
        _, up_to_each = np.tril_indices(len(flat))  # 0; 0, 1; 0, 1, 2 ...
        return flat[up_to_each]._sums(np.arange(len(flat)) + 1)


def _normal_cdf(z: Values) -> Values:
    """As z² is chi-squared. Beyond 9 SDs it is 0 or 1 to rounding."""
    squared = z * z + 1e-200
    return 0.5 + 0.5 * z / np.sqrt(squared) * gammainc(0.5, np.minimum(squared / 2, 40.0))


def _whole_power(x: Values, exponent: int) -> Values:
    if exponent < 0:
        return 1 / _whole_power(x, -exponent)
    if exponent == 0:
        return np.ones(x.shape)
    if exponent == 1:
        return x
    root = _whole_power(x, exponent // 2)
    return root * root * x if exponent % 2 else root * root


def _power(x: Values, y: Values) -> Values:
    """A fixed whole power is a product, which holds for any x. Any other is exp(y ln x), which needs x above 0."""
    if isinstance(y, Traced):
        return np.exp(y * np.log(x))
    exponents = np.asarray(y, dtype=float)
    whole = [int(exponent) for exponent in np.unique(exponents) if exponent.is_integer()]
    if whole and exponents.ndim == 0:
        return _whole_power(x, whole[0])
    result = np.exp(y * np.log(x))
    for exponent in whole:
        result = np.where(exponents == exponent, _whole_power(x, exponent), result)
    return result


_REWRITTEN: dict[str, Callable[..., Values]] = {
    "negative": lambda x: 0 - x,
    "square": lambda x: x * x,
    "power": _power,
    "minimum": lambda x, y: -np.maximum(-x, -y),
    "log1p": lambda x: np.log(1 + x),
    "ndtr": _normal_cdf,
}
