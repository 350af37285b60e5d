"""The catches of fleets whose removals are known, and the rule for discards that nobody observed.

    discards[year, bin] = s[bin] * h[year] * N[year, bin]
    h[year]             = the fleet's retained males / all males, both from `from_mm` up
    s[bin]              = the mean over the years `like` of min(1, observed discards / (h * N))

N   the crabs of the sex as the year opens

The corner of that min is rounded, since the mode tends to settle on a sharp one, where it has no curvature to go by.

The N of the years `like` depend a little on the earlier discards. So recording.py finds s by trial runs of the model,
the first of which has none of those discards.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from lbamodel.assessment.data.removals import DiscardRule
from lbamodel.engine.steps.observe import SURVEY
from lbamodel.engine.steps.remove import TRACE_OF_CRABS
from lbamodel.engine.year import Year
from lbamodel.forms.form import Values
from lbamodel.model.rates import Processes

type DiscardShares = dict[tuple[str, str], Values]  # s[bin], by fleet and sex
# min(1, x) is exact for any x further than this from 1, and is at most a quarter of this too low.
_ROUNDING = 0.05


class KnownRemovals:
    """`numbers` are the rows of the crabs as a year opens, one for each class."""

    def __init__(self, processes: Processes) -> None:
        self.assessment, self.tape = processes.assessment, processes.parameters.tape
        self.classes, self.bins = processes.classes, processes.bins
        self.rules = self.assessment.discard_rules
        self._position = {
            (part.fleet, "retained" if part.retained else "discarded", part.sex): p
            for p, part in enumerate(processes.parts)
        }
        self._recorded: dict[int, dict[int, np.ndarray]] = {year: {} for year in self.assessment.years}
        for removal in self.assessment.removals:
            if removal.crabs.any():
                position = self._position[removal.fleet, removal.part, removal.sex]
                self._recorded[removal.year][position] = removal.crabs

    def caught(self, year: int, numbers: Sequence[int], shares: DiscardShares) -> dict[int, Values]:
        """Crabs[bin], by the position of each part that catches any."""
        caught: dict[int, Values] = dict(self._recorded[year])
        for (fleet, sex), share in shares.items():
            if year in self.rules[fleet].years[sex]:
                rate = self.harvest_rate(fleet, sex, year, numbers)
                caught[self._position[fleet, "discarded", sex]] = share * rate * self._crabs(sex, numbers)
        return caught

    def harvest_rate(self, fleet: str, sex: str, year: int, numbers: Sequence[int]) -> Values:
        """The h behind one sex's discards."""
        rule = self.rules[fleet]
        if sex in rule.harvest_rates:
            return rule.harvest_rates[sex][year - self.assessment.years[0]]
        retained = self._observed(fleet, "retained", "male", year)[rule.from_bin :].sum()
        return self.tape.once(_share_of_sum, retained, self._crabs("male", numbers)[rule.from_bin :])

    def shares_in(self, trial: Mapping[int, Year]) -> DiscardShares:
        return {
            (fleet, sex): self._share(fleet, rule, sex, trial)
            for fleet, rule in self.rules.items()
            for sex in rule.years
        }

    def _share(self, fleet: str, rule: DiscardRule, sex: str, trial: Mapping[int, Year]) -> Values:
        by_year = []
        for year in rule.like:
            numbers = trial[year].seen[SURVEY.name]
            at_full_rate = self.harvest_rate(fleet, sex, year, numbers) * self._crabs(sex, numbers)
            by_year.append(self._observed(fleet, "discarded", sex, year) / at_full_rate)
        return self.at_most_one(np.stack(by_year)).mean(axis=0)

    def at_most_one(self, ratio: Values) -> Values:
        capped = np.minimum(ratio, 1 + _ROUNDING)
        return capped - np.maximum(capped - (1 - _ROUNDING), 0.0) ** 2 / (4 * _ROUNDING)

    def _observed(self, fleet: str, part: str, sex: str, year: int) -> np.ndarray:
        return self._recorded[year].get(self._position[fleet, part, sex], np.zeros(self.bins))

    def _crabs(self, sex: str, numbers: Sequence[int]) -> Values:
        rows = [row for crabs, row in zip(self.classes, numbers, strict=True) if crabs.sex == sex]
        return self.tape.once(_total, *(self.tape.at(row, self.bins) for row in rows))


def _total(*rows: Values) -> Values:
    return sum(rows, TRACE_OF_CRABS)


def _share_of_sum(part: Values, whole: Values) -> Values:
    return part / whole.sum()
