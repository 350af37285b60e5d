"""A year: a list of steps, taken in order. The fit, the OFL, projections and simulations all record it here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from lbamodel.engine.classes import CrabClass, Part
from lbamodel.engine.tape import Tape, Traced
from lbamodel.forms.form import Values


class Rates(NamedTuple):
    """One year's biology and fisheries, each a plain or a traced value."""

    natural_mortality: Sequence[Values]  # [class][bin], per year
    f: Sequence[Values]  # [part]
    selectivity: Sequence[Values]  # [part][bin], of capture, before handling mortality
    lethality: Sequence[Values]  # [part]
    molting: Sequence[Values]  # [class][bin]; 0 after a terminal molt
    growth: Mapping[str, Values]  # [sex][bin, bin after the molt]; crabs never shrink
    maturing: Mapping[str, Values]  # [sex][bin after the molt], for a sex that has immature classes
    recruits: Mapping[str, Values]  # [sex], crabs
    recruit_sizes: Mapping[str, Values]  # [sex][bin]
    removals: Mapping[int, Values] = {}  # [part][bin]: the crabs caught, by the parts whose catch is known


class Exposure(NamedTuple):
    """Of one class, a part catches F * selectivity * the crabs in this row."""

    part: int
    crab_class: int
    row: int


class Removed(NamedTuple):
    """What a pulse of known catches did to one sex. The last three are [bin], as steps/remove.py has them."""

    sex: str
    parts: Sequence[int]
    rows: Mapping[int, int]  # the crabs of each class before it
    present: Values
    asked: Values
    survival: Values


class Step(Protocol):
    def record(self, year: "Year") -> None:
        """Put the step on the year's tape, and replace `year.numbers` by what it leaves."""


@dataclass
class Year:
    """A year on a tape. Crabs are held as the address of a row for each class."""

    tape: Tape
    classes: Sequence[CrabClass]
    parts: Sequence[Part]
    bins: int
    rates: Rates
    numbers: list[int]
    # The numbers as each step began, and at each Observe step by its name.
    before: list[list[int]] = field(default_factory=list)
    seen: dict[str, list[int]] = field(default_factory=dict)
    exposed: list[Exposure] = field(default_factory=list)
    removed: list[Removed] = field(default_factory=list)

    def run(self, steps: Sequence[Step]) -> "Year":
        for step in steps:
            self.before.append(self.numbers)
            self.numbers = list(self.numbers)
            step.record(self)
        return self

    def branch(self, numbers: list[int], rates: Rates | None = None) -> "Year":
        """A year of the same stock that starts from other numbers."""
        return Year(self.tape, self.classes, self.parts, self.bins, rates or self.rates, numbers)

    def traced(self, numbers: Sequence[int]) -> Traced:
        """[class, bin]."""
        return self.tape.at(numbers, self.bins)
