"""The F and the selectivity of a fleet whose removals are known. It has no parameters, so both follow from its catch.

    rate[part, bin] = C / N * -ln(survival) / asked
    F               = the mean of the rates, weighted by C
    selectivity     = the sum of the rates over some years / the sum of their Fs

C, N, asked and survival are those of engine/steps/remove.py. A pulse of fishing at these rates takes the same crabs.
So F is the rate that the average crab in the catch was fished at. In a directed fleet only retained males count in it.
Selectivity may be above 1.
"""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.engine.classes import Part
from lbamodel.engine.steps.observe import Term
from lbamodel.engine.year import Removed, Year
from lbamodel.forms.form import Values

# Where nothing dies, this makes the ratio of two shares 1, which is its limit.
_NO_SHARE = 1e-9
_SEASONS_BEFORE_A_CLOSURE = 5


class ImpliedRates:
    """A part is given by its position among `parts`."""

    def __init__(self, assessment: Assessment, parts: Sequence[Part], years: Mapping[int, Year]) -> None:
        self.parts, self.years, self.bins = parts, years, len(assessment.edges_mm) - 1
        # Each is recorded only once.
        self.rate, self.f, self.selectivity = cache(self._rate), cache(self._f), cache(self._selectivity)

    def _removed(self, part: int, year: int) -> Removed | None:
        return next((removed for removed in self.years[year].removed if part in removed.parts), None)

    def _rate(self, part: int, year: int) -> Values:
        if (removed := self._removed(part, year)) is None:
            return np.zeros(self.bins)
        return self._per_crab(part, year, removed, deaths=-np.log(removed.survival))

    def _per_crab(self, part: int, year: int, removed: Removed, deaths: Values) -> Values:
        """The part's catch for each crab present, where `deaths` stand in for the share that was asked."""
        caught = self.years[year].rates.removals[part]
        return caught / removed.present * (deaths + _NO_SHARE) / (removed.asked + _NO_SHARE)

    def caught(self, part: int, year: int, measure: Sequence[Values]) -> list[Term]:
        """What the model takes, before handling mortality. It is the known catch, where there are crabs enough."""
        if (removed := self._removed(part, year)) is None:
            return []
        share = self._per_crab(part, year, removed, deaths=1 - removed.survival)
        return [Term(row, share * measure[c]) for c, row in removed.rows.items()]

    def _behind_f(self, fleet: str, year: int) -> list[int]:
        return [
            p
            for p, part in enumerate(self.parts)
            if part.fleet == fleet
            and self._removed(p, year)
            and (not part.directed or (part.retained and part.sex == "male"))
        ]

    def _f(self, fleet: str, year: int) -> Values:
        if not (parts := self._behind_f(fleet, year)):
            return 0.0
        caught = np.stack([self.years[year].rates.removals[p] for p in parts])
        rates = np.stack([self.rate(p, year) for p in parts])
        return (caught * rates).sum() / (caught.sum() + _NO_SHARE)

    def seasons_fished(self, fleet: str, *windows: Sequence[int]) -> tuple[int, ...]:
        """Those of the first window that has any, or else the fleet's last few."""
        fished = [year for year in self.years if self._behind_f(fleet, year)]
        for window in windows:
            if chosen := tuple(year for year in fished if year in window):
                return chosen
        return tuple(fished[-_SEASONS_BEFORE_A_CLOSURE:])

    def _selectivity(self, part: int, years: tuple[int, ...]) -> Values:
        if not years:
            return np.zeros(self.bins)
        summed_f = np.stack([self.f(self.parts[part].fleet, year) for year in years]).sum()
        return np.stack([self.rate(part, year) for year in years]).sum(axis=0) / (summed_f + _NO_SHARE)
