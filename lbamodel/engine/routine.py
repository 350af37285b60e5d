"""A recorded function of one vector, which can be run by itself or become part of another tape."""

from collections.abc import Callable
from functools import cached_property
from itertools import chain

import numpy as np

from lbamodel.engine.replay import Program, needed_for, program_for, run
from lbamodel.engine.tape import CONSTANTS, Copy, Instruction, Tape, Traced
from lbamodel.forms.form import Values


class Routine:
    """Some results of a tape that has one input, end to end. It keeps only the part of the tape that they need."""

    def __init__(self, tape: Tape, results: Values) -> None:
        wanted = tape.trace(results).addresses.ravel()
        (given,) = tape.inputs
        instructions, blocks = needed_for(tape, np.append(wanted, given.addresses[:1]))
        starts = np.array([*tape.blocks, tape.size])
        is_kept = np.isin(np.arange(1, len(starts)), list(blocks))
        dropped_before = np.cumsum(np.diff(starts) * ~is_kept)

        def closed_up(addresses: Values) -> np.ndarray:
            addresses = np.asarray(addresses, dtype=int)
            return addresses - dropped_before[np.searchsorted(starts, addresses, side="right") - 1]

        self.inputs, self._size = len(given), tape.size - int(dropped_before[-1])
        self._input, self._results = closed_up(given.addresses), closed_up(wanted)
        self._instructions = instructions
        self._outs = closed_up([instruction.out for instruction in instructions])
        self._operands = closed_up(list(chain.from_iterable(each.addresses for each in instructions)))
        constants = [copy for copy in tape.copies if copy.source == CONSTANTS]
        addresses = np.array([copy.address for copy in constants], dtype=int)
        kept = is_kept[np.searchsorted(starts, addresses, side="right") - 1]
        self._constants = [
            (address, tape.constants[copy.column : copy.column + copy.length])
            for copy, address, is_needed in zip(constants, closed_up(addresses).tolist(), kept, strict=True)
            if is_needed
        ]

    @classmethod
    def of(cls, function: Callable[[Traced], Values], inputs: int) -> "Routine":
        tape = Tape()
        return cls(tape, function(tape.input(inputs)))

    def __call__(self, given: Traced) -> Traced:
        """Record its instructions on the tape of `given`, as one block."""
        tape = given.tape
        base = tape.reserve(self._size)
        if self.inputs:
            tape.instructions.append(
                Instruction("gather", base + int(self._input[0]), (), given.addresses.tolist())
            )
        for address, values in self._constants:
            tape.copies.append(Copy(CONSTANTS, len(tape.constants), base + address, len(values)))
            tape.constants += values
        operands, end = (base + self._operands).tolist(), 0
        for instruction, out in zip(self._instructions, (base + self._outs).tolist(), strict=True):
            start, end = end, end + len(instruction.addresses)
            tape.instructions.append(
                Instruction(instruction.kernel, out, instruction.counts, operands[start:end])
            )
        return Traced(tape, base + self._results)

    @cached_property
    def program(self) -> Program:
        """Its input lies at the start of its memory."""
        tape = Tape()
        return program_for(tape, self(tape.input(self.inputs)))

    def at(self, points: np.ndarray) -> np.ndarray:
        """[..., result], from points[..., input]."""
        *leading, _ = np.shape(points)
        rows = np.reshape(points, (int(np.prod(leading)), self.inputs))
        return run(self.program, [rows]).reshape(*leading, len(self._results))
