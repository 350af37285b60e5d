"""Elementwise arithmetic, recorded as arrays that one compiled kernel can replay and differentiate.

Written as a PyTensor graph, the curves and rates of an assessment take minutes to compile, and again for
every scenario. As data they need no compiling at all.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from lbamodel.cache import kernel

_ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _MAXIMUM, _EXP, _LOG, _SQRT, _EXPIT = range(9)
_OPERATIONS = ("add", "subtract", "multiply", "divide", "maximum", "exp", "log", "sqrt", "expit")


class Tape:
    """Every value has a register. The first `inputs` registers are the free parameters."""

    def __init__(self, inputs: int) -> None:
        self.values: list[float] = [0.0] * inputs
        self.operands: list[tuple[int, int]] = [(0, 0)] * inputs
        self.steps: list[tuple[int, int, int]] = []
        self._constants: dict[float, int] = {}

    def trace(self, value: Any) -> "Traced":
        """A number, an array, a traced value, or a nested list of these, as one traced array."""
        if isinstance(value, Traced):
            return value
        if isinstance(value, Sequence):
            return Traced(self, np.array([self.trace(item).registers for item in value], dtype=np.int64))
        array = np.asarray(value, dtype=float)
        for number in array.ravel().tolist():
            if number not in self._constants:
                self._constants[number] = len(self.values)
                self.values.append(number)
                self.operands.append((0, 0))
        registers = [self._constants[number] for number in array.ravel().tolist()]
        return Traced(self, np.array(registers, dtype=np.int64).reshape(array.shape))

    def record(self, operation: int, left: np.ndarray, right: np.ndarray) -> "Traced":
        left, right = np.broadcast_arrays(left, right)
        start = len(self.values)
        self.values += [0.0] * left.size
        self.operands += zip(left.ravel().tolist(), right.ravel().tolist(), strict=True)
        if self.steps and self.steps[-1][0] == operation and self.steps[-1][2] == start:
            self.steps[-1] = (operation, self.steps[-1][1], len(self.values))
        else:
            self.steps.append((operation, start, len(self.values)))
        return Traced(self, np.arange(start, len(self.values)).reshape(left.shape))


class Traced(NDArrayOperatorsMixin):
    """An array of registers, which records the arithmetic done on it."""

    def __init__(self, tape: Tape, registers: Any) -> None:
        self.tape, self.registers = tape, np.asarray(registers)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if ufunc is np.negative:
            return 0 - self
        if method != "__call__" or options or ufunc.__name__ not in _OPERATIONS:
            return NotImplemented
        registers = [self.tape.trace(value).registers for value in inputs]
        return self.tape.record(_OPERATIONS.index(ufunc.__name__), registers[0], registers[-1])

    def __getitem__(self, index: Any) -> "Traced":
        return Traced(self.tape, self.registers[index])

    def cumsum(self) -> "Traced":
        sums = [self[0]]
        for i in range(1, len(self.registers)):
            sums.append(sums[-1] + self[i])
        return self.tape.trace(sums)

    def mean(self) -> Any:
        return self.cumsum()[-1] / len(self.registers)

    def padded(self, length: int) -> "Traced":
        """Filled up with zeros."""
        zeros = self.tape.trace(np.zeros(length - len(self.registers)))
        return Traced(self.tape, np.concatenate([self.registers, zeros.registers]))


@kernel
def replay(steps: np.ndarray, operands: np.ndarray, values: np.ndarray) -> None:
    """Fill in every register of `values` from its inputs and constants."""
    for step in range(len(steps)):
        operation = steps[step, 0]
        for i in range(steps[step, 1], steps[step, 2]):
            a, b = values[operands[i, 0]], values[operands[i, 1]]
            if operation == _MULTIPLY:
                values[i] = a * b
            elif operation == _ADD:
                values[i] = a + b
            elif operation == _SUBTRACT:
                values[i] = a - b
            elif operation == _DIVIDE:
                values[i] = a / b
            elif operation == _MAXIMUM:
                values[i] = b if b > a else a
            elif operation == _EXP:
                values[i] = math.exp(a)
            elif operation == _LOG:
                values[i] = math.log(a)
            elif operation == _SQRT:
                values[i] = math.sqrt(a)
            else:
                values[i] = 1 / (1 + math.exp(-a))


@kernel
def replay_backward(
    steps: np.ndarray, operands: np.ndarray, values: np.ndarray, gradient: np.ndarray
) -> None:
    """Pass each register's gradient on to its operands, last register first."""
    for step in range(len(steps) - 1, -1, -1):
        operation = steps[step, 0]
        for i in range(steps[step, 2] - 1, steps[step, 1] - 1, -1):
            g, a, b = gradient[i], operands[i, 0], operands[i, 1]
            if g == 0:
                continue
            if operation == _MULTIPLY:
                gradient[a] += g * values[b]
                gradient[b] += g * values[a]
            elif operation == _ADD:
                gradient[a] += g
                gradient[b] += g
            elif operation == _SUBTRACT:
                gradient[a] += g
                gradient[b] -= g
            elif operation == _DIVIDE:
                gradient[a] += g / values[b]
                gradient[b] -= g * values[i] / values[b]
            elif operation == _MAXIMUM:
                gradient[b if values[b] > values[a] else a] += g
            elif operation == _EXP:
                gradient[a] += g * values[i]
            elif operation == _LOG:
                gradient[a] += g / values[a]
            elif operation == _SQRT:
                gradient[a] += g / (2 * values[i])
            else:
                gradient[a] += g * values[i] * (1 - values[i])
