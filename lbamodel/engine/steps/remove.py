"""A pulse of fishing whose catch is known, crab for crab. For each sex and bin:

    asked    = sum over parts of C * lethality / N
    survival = 1 - asked                      up to asked = 0.95
             = 0.05 / (1 + t + t²)            beyond it, with t = (asked - 0.95) / 0.05
    after    = survival * the crabs of each class

C           the crabs that a part catches
lethality   the share of them that die
N           the crabs of all the sex's classes as the step begins, so each shell condition loses the same share

A known catch can be more than the model has. The second line keeps some crabs alive there, and meets the first with
the same slope and curvature, which the sampler needs. The crabs that it spares are not taken from any other bin.
"""

from dataclasses import dataclass

import numpy as np

from lbamodel.engine.lanes import padded
from lbamodel.engine.year import Removed, Year
from lbamodel.forms.form import Values

# The largest share of a bin that is removed in full.
TAKEN_IN_FULL = 0.95
# Added to every bin, so that an empty one can be divided by.
TRACE_OF_CRABS = 1e-6


@dataclass(frozen=True)
class Remove:
    parts: tuple[int, ...]

    def record(self, year: Year) -> None:
        tape, rates, width = year.tape, year.rates, padded(year.bins)
        catching = [p for p in self.parts if p in rates.removals]
        for sex in dict.fromkeys(year.parts[p].sex for p in catching):
            parts = [p for p in catching if year.parts[p].sex == sex]
            rows = {c: year.numbers[c] for c, crabs in enumerate(year.classes) if crabs.sex == sex}
            present: Values = sum((tape.at(row, width) for row in rows.values()), TRACE_OF_CRABS)
            first, *others = (
                np.pad(rates.removals[p], (0, width - year.bins)) * rates.lethality[p] for p in parts
            )
            asked = sum(others, first) / present
            survival = _survival(asked)
            for c, row in rows.items():
                year.numbers[c] = tape.side_by_side(tape.at(row, width) * survival)
            in_bins = (values[: year.bins] for values in (present, asked, survival))
            year.removed.append(Removed(sex, parts, rows, *in_bins))


def _survival(asked: Values) -> Values:
    """Both lines as one, since nothing on a tape can branch. Below the join, `beyond` stays at the join."""
    rest = 1 - TAKEN_IN_FULL
    beyond = np.maximum(asked, TAKEN_IN_FULL)
    # 1 + t + t² is (t + 1/2)² + 3/4, which takes fewer instructions.
    shifted = beyond - (TAKEN_IN_FULL - rest / 2)
    return (beyond - asked) + rest**3 / (shifted * shifted + 0.75 * rest**2)
