"""What the State's program does and an assessment does not. Most quirks are steps added to the model's own year."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.engine.classes import class_for
from lbamodel.engine.steps.molt import Molt
from lbamodel.engine.steps.remove import Remove
from lbamodel.engine.year import Step, Year
from lbamodel.forms.form import Values
from lbamodel.model.joint import JointDensity
from lbamodel.model.removals import KnownRemovals


class Quirk(StrEnum):
    FEMALES_VANISH = "first-bin-females-vanish"
    OLD_SHELLS_ESCAPE = "first-bin-old-shells-escape"
    NEGATIVE_SURVIVORS = "negative-survivors"
    # These two are of the rule for early bycatch, and are no steps.
    COPIED_HARVEST_RATES = "copied-harvest-rates"
    SHARP_CAP = "sharp-cap"


OF_EARLY_BYCATCH = (Quirk.COPIED_HARVEST_RATES, Quirk.SHARP_CAP)
WORDS = {
    Quirk.FEMALES_VANISH: "Females that molt and stay in their first bin are lost",
    Quirk.OLD_SHELLS_ESCAPE: "Males that skip a molt in their first bin escape that year's removals",
    Quirk.NEGATIVE_SURVIVORS: (
        "Removals can leave a bin with fewer than no crabs, which then grow and are taken from larger bins"
    ),
    Quirk.COPIED_HARVEST_RATES: "The females' early bycatch follows harvest rates that were copied from a run of males",
    Quirk.SHARP_CAP: "The cap of 1 on a year's share of bycatch has a sharp corner",
}


def _replace(year: Year, crab_class: int, crabs: Values) -> None:
    year.numbers[crab_class] = year.tape.rows(crabs)


@dataclass(frozen=True)
class _RemoveInFull:
    """After `Remove`, which spares a few crabs where too many are asked for."""

    def record(self, year: Year) -> None:
        for removed in year.removed:
            for crab_class, row in removed.rows.items():
                _replace(year, crab_class, year.tape.at(row, year.bins) * (1 - removed.asked))


@dataclass(frozen=True)
class _NoneBelowZero:
    def record(self, year: Year) -> None:
        numbers: Values = year.traced(year.numbers)
        for crab_class, crabs in enumerate(numbers):
            _replace(year, crab_class, np.maximum(crabs, 0.0))


@dataclass(frozen=True)
class _LoseFemales:
    """After the molt and before the recruits, the only females in their first bin are those that stayed there."""

    first_bin: int

    def record(self, year: Year) -> None:
        females = class_for(year.classes, "female", "all", "all")
        _replace(year, females, year.traced(year.numbers)[females] * (np.arange(year.bins) != self.first_bin))


@dataclass(frozen=True)
class _SpareOldShells:
    """After the molt."""

    first_bin: int

    def record(self, year: Year) -> None:
        old = class_for(year.classes, "male", "old", "all")
        for removed in (removed for removed in year.removed if removed.sex == "male"):
            survival = np.where(np.arange(year.bins) == self.first_bin, removed.survival, 1.0)
            _replace(year, old, year.traced(year.numbers)[old] / survival)


class _SharplyCapped(KnownRemovals):
    def at_most_one(self, ratio: Values) -> Values:
        return np.minimum(ratio, 1.0)


class WithQuirks(JointDensity):
    def __init__(self, assessment: Assessment, quirks: Collection[Quirk]) -> None:
        super().__init__(assessment)
        self.quirks = quirks
        if Quirk.SHARP_CAP in quirks:
            self.removals = _SharplyCapped(self.processes)

    @cached_property
    def steps(self) -> dict[int, Sequence[Step]]:
        return {
            year: [taken for step in steps for taken in (step, *self._after(step))]
            for year, steps in super().steps.items()
        }

    def _after(self, step: Step) -> Iterator[Step]:
        biology = self.assessment.biology
        if isinstance(step, Remove) and Quirk.NEGATIVE_SURVIVORS in self.quirks:
            yield _RemoveInFull()
        if not isinstance(step, Molt):
            return
        if Quirk.NEGATIVE_SURVIVORS in self.quirks:
            yield _NoneBelowZero()
        if Quirk.FEMALES_VANISH in self.quirks:
            yield _LoseFemales(biology["female"].first_bin)
        if Quirk.OLD_SHELLS_ESCAPE in self.quirks:
            yield _SpareOldShells(biology["male"].first_bin)
