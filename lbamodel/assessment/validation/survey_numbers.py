"""Likely slips in survey_numbers.csv: a wrong unit, a stray digit, shells changed over, a survey left unfinished."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from lbamodel.assessment.data.survey_numbers import TABLE, SurveyNumbers
from lbamodel.assessment.settings.years import label
from lbamodel.assessment.validation.series import Slip, Slips, nearest_two, times
from lbamodel.assessment.validation.values import spikes

if TYPE_CHECKING:
    from lbamodel.assessment.assessment import Assessment

# However steady a survey's total has been, it may change by this factor.
_FREE_CHANGE = 2.0
# A cell is suspect at this many times the bins beside it, and the same bin in the years beside it.
_TALL = 4.0
# The old-shell share of the smaller half of the bins is suspect this far from that of every other year.
_FAR_SHELL_SHARE = 0.3
_LONGEST_GAP = 3


def odd_numbers(assessment: "Assessment") -> Slips:
    by_series: dict[str, list[SurveyNumbers]] = {}
    for record in assessment.survey_numbers:
        by_series.setdefault(record.series, []).append(record)
    table = assessment.tables[TABLE]
    keys = zip(table["survey"].str.casefold(), table["sex"], table["year"], table["shell"], strict=True)
    row_of = dict(zip(keys, table.index, strict=True))
    for series, records in by_series.items():
        for record, shell, finding, remedy in (
            *_far_totals(records),
            *_tall_cells(records, assessment.edges_mm),
            *_changed_shells(records),
        ):
            row = row_of[record.survey.casefold(), record.sex, record.year, shell]
            yield Slip(TABLE, int(row), f"{series} in {record.year} {finding}", remedy)
        yield from _stops_early(records, assessment.years)


# The record, the shell of its row, what is odd, and the remedy.
type _Oddities = Iterator[tuple[SurveyNumbers, str, str, str]]


def _far_totals(records: Sequence[SurveyNumbers]) -> _Oddities:
    for i, gap in spikes(np.array([record.by_bin.sum() for record in records]), _FREE_CHANGE):
        crabs = records[i].crabs
        shell = max(crabs, key=lambda shell: crabs[shell].sum())
        yield records[i], shell, f"is about {times(gap)} its neighbours", "Check the numbers and their unit."


def _tall_cells(records: Sequence[SurveyNumbers], edges_mm: np.ndarray) -> _Oddities:
    for i, record in enumerate(records if len(records) > 2 else ()):
        other_years = np.max([records[near].by_bin for near in nearest_two(len(records), i)], axis=0)
        padded = np.pad(record.by_bin, 1)
        usual = np.max([padded[:-2], padded[2:], other_years], axis=0) + record.added_crabs
        for shell, crabs in record.crabs.items():
            for tall in np.flatnonzero(crabs > _TALL * usual):
                finding = f"has far more crabs at {edges_mm[tall]:g} mm than in the bins and years beside it"
                yield record, shell, finding, "Check that cell."


def _changed_shells(records: Sequence[SurveyNumbers]) -> _Oddities:
    def smaller(crabs: np.ndarray) -> float:
        return float(crabs[: len(crabs) // 2].sum())

    split = [record for record in records if "old" in record.crabs and smaller(record.by_bin) > 0]
    shares = np.array([smaller(record.crabs["old"]) / smaller(record.by_bin) for record in split])
    if len(split) > 3 and shares.max() > max(np.sort(shares)[-2] + _FAR_SHELL_SHARE, 0.5):
        finding = f"has {shares.max():.0%} old shells among its smaller crabs, as in no other year"
        yield (
            split[shares.argmax()],
            "old",
            finding,
            "Check that the new and old shells have not changed places.",
        )


def _stops_early(records: Sequence[SurveyNumbers], years: range) -> Slips:
    last, due = records[-1].year, years[-1] - (not records[-1].opens_year)
    if 0 < due - last <= _LONGEST_GAP:
        stop = f"the numbers of {records[-1].series} stop in {last}"
        message = f"{stop}, with nothing for {label(range(last + 1, due + 1))}"
        remedy = (
            f"Add the rows, if there are any. If the last season is not over, set terminal_year = {last}."
        )
        yield Slip(TABLE, None, message, remedy, stop)
