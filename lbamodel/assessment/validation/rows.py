"""Slips that misplace or drop a row: a wrong year or word, a blank, a series left unfinished."""

from collections.abc import Collection, Iterable, Sequence
from itertools import islice, pairwise
from statistics import median_high

import numpy as np
import pandas as pd

from lbamodel.assessment.readers.tables import LAYOUTS, file_name
from lbamodel.assessment.settings.years import label
from lbamodel.assessment.validation.any_table import misnamed_tables, missing_value_codes
from lbamodel.assessment.validation.series import Series, Slip, Slips, Tables, nearest_two, split_series
from lbamodel.support.problems import BINS_DIFFER, Problem, did_you_mean

YEARLY_TABLES = ("survey", "survey_numbers", "catch", "length_proportions", "by_year")
# A series is a yearly one if it has this many years in a row.
_YEARLY = 5
# One that lacks more years than this has ended, as an earlier era of a survey has.
_LONG_ENDED = 10
# Some surveys come every second or third year.
_LONGEST_STEP = 3
_ADD_ROWS = "Add the rows, if there are any."
_OPTIONAL_COLUMNS = {
    "survey": ["min_length_mm", "cv", "timing"],
    "survey_numbers": ["cv", "simulated"],
    "catch": ["cv"],
    "length_proportions": ["crabs_measured", "sample_size"],
    "tags": [],
    "removals": [],
    "increments": ["year", "cv"],
    "maturity_data": [],
}
_MOST_PROBLEMS_TO_EXPLAIN = 50


def unread_columns(tables: Tables) -> Slips:
    """A misspelt optional column would otherwise be passed over."""
    for name, optional in _OPTIONAL_COLUMNS.items():
        layout = LAYOUTS[name]
        optional = [*optional, "maturity"] if layout.by_maturity else optional
        for column, cells in tables[name].items() if name in tables else ():
            known = (
                column in (*layout.key, *layout.required, *optional, "cv", "notes")
                or str(column)[0].isdigit()
            )
            if known:
                continue
            if pd.api.types.is_numeric_dtype(cells):
                hint = did_you_mean(str(column), optional) if cells.notna().any() else None
            elif cells.str.casefold().isin(["mature", "immature"]).any():
                hint = 'Did you mean "maturity"?' if layout.by_maturity else ""
            else:
                continue
            if hint is not None:
                remedy = hint or 'Call it "notes" to keep it.'
                yield Slip(name, None, f'column "{column}" is not used', remedy)


def stray_years(every: Sequence[Series], first_year: int | None) -> Slips:
    """A row far from the rest of its series, or out of order just where a year is missing."""
    ends = [(one, _end(one)) for one in every if one.table in ("survey", "survey_numbers", "catch")]
    earliest = (
        min((series.years[0] for series, _ in ends), default=0) + 1 if first_year is None else first_year
    )
    for series in every:
        years = series.years
        if len(years) < 2:
            continue
        if (found := _out_of_order(series)) is not None:
            yield series.slip(found[0], f"stands where {found[1]} is missing", "Check the year.")
        # Leading rows that the model leaves out are common, and so are surveys every other year.
        usual = np.median(np.diff(years[:-1])) if len(years) > 2 else _YEARLY
        if years[0] < earliest and years[1] - years[0] > _YEARLY:
            yield series.slip(0, f"comes {years[1] - years[0]} years before the rest", "Check the year.")
        others = (end for other, end in ends if other is not series)
        if years[-1] - years[-2] > usual and all(end < _end(series) for end in others):
            yield series.slip(-1, f"comes {years[-1] - years[-2]} years after the rest", "Check the year.")


def _end(series: Series) -> int:
    """The terminal year that the series implies: a season's catch is followed by the next year's survey."""
    return series.years[-1] + (series.table == "catch")


def _out_of_order(series: Series) -> tuple[int, int] | None:
    """The one row without which the file lists the series in order, and the year that its place lacks."""
    order = np.argsort(series.rows)
    years = [series.years[position] for position in order]
    falls = [i for i, (a, b) in enumerate(pairwise(years)) if b < a]
    if len(falls) != 1 or len(years) < 4:
        return None
    for i in (falls[0], falls[0] + 1):
        rest = years[:i] + years[i + 1 :]
        expected = years[i - 1] + 1 if i else years[1] - 1
        # A row added at either end of the file may well fill in a year, or extend the series.
        misplaced = 0 < i < len(rest) or not rest[0] - 1 <= years[i] <= rest[-1] + 1
        if misplaced and rest == sorted(rest) and expected not in years:
            return int(order[i]), expected
    return None


def wrong_words(every: Sequence[Series]) -> Slips:
    """A row apart from its own series, in the very year that a series one word away lacks."""
    for series in every:
        columns = [column for column in LAYOUTS[series.table].key_in(series.cells) if column != "year"]
        series_years = set(series.years)
        for other in every:
            if other.table != series.table:
                continue
            differing = [i for i, word in enumerate(other.key) if word != series.key[i]]
            if len(differing) != 1 or len(other.years) == 1 and len(series_years) > 1:
                continue
            years, rows = set(other.years), set(other.rows)
            for position, (year, row) in enumerate(zip(series.years, series.rows, strict=True)):
                if year in years or not years & {year - 1, year + 1}:
                    continue
                beside = len(rows & {row - 1, row + 1})
                apart = not series_years & {year - 1, year + 1}
                in_gap = years >= {year - 1, year + 1}
                if (beside == 2 and in_gap) or (apart and (beside or len(series_years) == 1)):
                    remedy = f'Is the {columns[differing[0]]} "{other.key[differing[0]]}" meant?'
                    yield series.slip(position, f"stands alone, and {other.name} lacks that year", remedy)


def lone_blanks(
    every: Iterable[Series], measured: Collection[tuple[str, int]], by_effort: Collection[str]
) -> Slips:
    """A blank is meant if the years beside it are blank too, or if nothing else shows that there were data."""
    for series in every:
        blank, has_cv = np.isnan(series.column("value")), series.column("cv") > 0
        for i in np.flatnonzero(blank).tolist():
            lone = not blank[max(i - 1, 0) : i].any() and not blank[i + 1 : i + 2].any()
            has_lengths = (series.key[0], series.years[i]) in measured
            if series.table == "survey":
                suspect = has_lengths or has_cv[i] or (lone and not has_cv.all(where=~blank))
            else:
                suspect = lone and (has_lengths or series.key[0] not in by_effort)
            if suspect:
                yield series.slip(i, "is blank, and is left out", "Fill it in, or delete the row.")


def lone_zeros(every: Iterable[Series], closed: Collection[tuple[str, int]]) -> Slips:
    """A 0 where the nearest years have none."""
    for series in every:
        values = series.column("value")
        for i in np.flatnonzero(values == 0).tolist():
            near = values[nearest_two(len(values), i)]
            if len(near) and (near > 0).all() and (series.key[0], series.years[i]) not in closed:
                yield series.slip(i, "is 0, unlike the years beside it", "Check the value.")


def stops_early(series: Series, active: Iterable[int], remedy: str = _ADD_ROWS) -> Slips:
    """A series that lacks the latest years in which its source was at work."""
    lengths = series.table == "length_proportions"
    present = {
        y for y, value in zip(series.years, series.column("value"), strict=True) if lengths or value >= 0
    }
    last, active = max(present, default=0), sorted(set(active))
    missing = [year for year in active if year > last]
    was_yearly = present.issuperset(range(last - _YEARLY + 1, last + 1))
    if (was_yearly and 0 < len(missing) <= _LONG_ENDED) or _is_due(present, active):
        name = " ".join(word for word in series.name.split() if not lengths or word not in ("new", "old"))
        stop = f"{name} {'stop' if lengths else 'stops'} in {last}"
        yield Slip(series.table, None, f"{stop}, with nothing for {label(missing)}", remedy, stop)


def column_stops_early(tables: Tables, table: str, column: str, active: Sequence[int]) -> Slips:
    """Where a column by year has no value, an earlier one or a default takes its place."""
    present = set(tables[table]["year"][tables[table][column].notna()])
    if _is_due(present, active):
        stop, missing = f"{column} stops in {max(present)}", [year for year in active if year > max(present)]
        yield Slip(table, None, f"{stop}, with nothing for {label(missing)}", _ADD_ROWS, stop)


def _is_due(present: Collection[int], active: Sequence[int]) -> bool:
    """At its recent pace the series should have come once or twice more. Closed seasons are not counted."""
    places = [place for place, year in enumerate(active) if year in present]
    if len(places) < 3 or not 0 < active[-1] - max(present) <= 2 * _LONGEST_STEP:
        return False
    steps = np.diff(places[-_YEARLY - 1 :]).tolist()
    step = median_high(steps)
    is_regular = step <= _LONGEST_STEP and max(steps) <= 2 * step
    return is_regular and 1 <= (len(active) - 1 - places[-1]) // step <= 2


def with_causes(problems: list[Problem], tables: Tables, first_year: int | None) -> list[Problem]:
    """A slip is often refused for what follows from it, in another row or table. Name its own row as well."""
    if len(problems) > _MOST_PROBLEMS_TO_EXPLAIN:
        return problems
    every = split_series(tables, *YEARLY_TABLES)
    valued = [series for series in every if series.table in ("survey", "catch")]
    messages = " ".join(problem.message for problem in problems)
    named = {(problem.file, problem.row) for problem in problems}
    causes = [*stray_years(every, first_year), *wrong_words(every), *misnamed_tables(tables)]
    causes += islice(missing_value_codes(tables), _MOST_PROBLEMS_TO_EXPLAIN)
    if any(problem.code == BINS_DIFFER for problem in problems):
        causes += _unmatched_bins(tables)
    for slip in (*lone_zeros(valued, ()), *lone_blanks(valued, (), ())):
        # Only in a year that the refusal speaks of: a closed season elsewhere is no error.
        if str(tables[slip.table]["year"][slip.row]) in messages:
            causes.append(slip)
    found = []
    for slip in causes:
        if (place := (file_name(tables, slip.table), slip.row)) not in named:
            named.add(place)
            found.append(Problem(*place, f"{slip.message}, which may be the cause", slip.remedy))
    return problems + found[:5]


def _unmatched_bins(tables: Tables) -> Slips:
    for row, edge in tables["by_length"]["lower_mm"].items():
        if all(f"{edge:g}" not in tables[name] for name in ("length_proportions", "survey_numbers")):
            yield Slip("by_length", int(str(row)), f"no lengths have the bin {edge:g}", "Check lower_mm.")
