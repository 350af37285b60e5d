"""Warnings of values that are allowed but are probably slips of the hand."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lbamodel.assessment.problems import Problem, suggest
from lbamodel.assessment.units import parse_unit
from lbamodel.assessment.years import label, season

if TYPE_CHECKING:
    from lbamodel.assessment.assessment import Assessment

# A value is suspect beyond this many times its series' usual yearly change, and always beyond the second.
_FAR, _ALWAYS_FAR = 100, 700
_NEIGHBOURS = 2  # on each side
_LARGEST_CV = 2.0
# A series is a yearly one if it has this many years in a row.
_YEARLY = 5
_SERIES = {
    "survey": ["survey", "sex"],
    "catch": ["fleet", "part", "sex"],
    "length_proportions": ["source", "part", "sex"],
}
_OPTIONAL_COLUMNS = {
    "survey": ["min_length_mm"],
    "catch": ["cv"],
    "length_proportions": ["crabs_measured", "sample_size"],
}


def find_slips(assessment: "Assessment") -> list[Problem]:
    """Only rows of the model's years are looked at."""
    slips: list[Problem] = []
    for name in _SERIES:
        table = assessment.tables[name]
        file = str(table.attrs.get("file", f"{name}.csv"))
        fleets = [fleet.casefold() for fleet in assessment.fleets]
        # The fisheries end a year before the surveys.
        last = assessment.terminal_year - table[_SERIES[name][0]].str.casefold().isin(fleets).astype(int)
        too_late = table[table["year"] > last]
        table = table[table["year"].between(assessment.years[0], last)]
        found = [*_unread_columns(name, table), *_percent_cvs(table)]
        if name == "length_proportions" and assessment.terminal_year == assessment.last_year_in_data:
            found += _late_lengths(too_late)
        for key, series in table.groupby([table[column].str.casefold() for column in _SERIES[name]]):
            words = " ".join(word for word in key if word not in ("both", "survey"))
            if "value" in series:
                found += _far_from_neighbours(words, series)
            found += _stops_early(assessment, name, key[0], words, series)
        slips += [Problem(file, None if row is None else int(row), *texts) for row, *texts in found]
    return slips + list(_heavy_or_light(assessment))


type _Slips = Iterator[tuple[Any, str, str]]


def _unread_columns(name: str, table: pd.DataFrame) -> _Slips:
    """A misspelt optional column would otherwise be passed over."""
    known = ["year", "value", "unit", "cv", *_OPTIONAL_COLUMNS[name]]
    for column in table.select_dtypes("number"):
        if column not in known and not column[0].isdigit() and table[column].notna().any():
            hint = suggest(column, _OPTIONAL_COLUMNS[name])
            yield (
                None,
                f'column "{column}" is not used',
                hint if hint.endswith("?") else 'Call it "notes" to keep it.',
            )


def _late_lengths(table: pd.DataFrame) -> _Slips:
    """Surveys and catches set the last year, so lengths after them would be passed over."""
    for row, cells in table.drop_duplicates(["source", "year"]).iterrows():
        year, lacking = cells["year"], "estimate" if cells["part"] == "survey" else "catch"
        remedy = f"Add that {lacking}, or correct the year: the season {season(year - 1)} is {year - 1}."
        yield row, f"{cells['source']} lengths of {year} are not used, as that year has no {lacking}", remedy


def _percent_cvs(table: pd.DataFrame) -> _Slips:
    if "cv" in table and table["cv"].dtype == float:
        large = table[table["cv"] >= _LARGEST_CV]
        if len(large):
            cv = large["cv"].iloc[0]
            others = f" (and {_LARGEST_CV:g} or more in {len(large) - 1} other rows)" * (len(large) > 1)
            message = f"the cv of {large['year'].iloc[0]} is {cv:g}{others}, which looks like a percentage"
            yield large.index[0], message, f"If it is one, write {cv / 100:g} or {cv:g}%."


def _far_from_neighbours(words: str, series: pd.DataFrame) -> _Slips:
    series = series[series["value"] > 0]
    units = [parse_unit(unit) for unit in series["unit"]]
    for base in sorted({base for base, _ in units}):
        alike = series[np.array([unit == base for unit, _ in units], dtype=bool)]
        logs = np.log(alike["value"].to_numpy()) + np.log([by for unit, by in units if unit == base])
        for i, gap, compared in _leaps(logs):
            times = f"{float(f'{math.exp(min(abs(gap), 60)):.2g}'):,.0f}"
            size = f"{times} times" if gap > 0 else f"1/{times} of"
            message = f"{words} in {alike['year'].iloc[i]} is about {size} {compared}"
            yield alike.index[i], message, "Check the value and its unit."


def _leaps(logs: np.ndarray) -> Iterator[tuple[int, float, str]]:
    """Values that stand apart from their neighbours, and the first of a run that stays at a new level."""
    if len(logs) < 3:
        return
    far = min(math.log(_FAR) + np.median(np.abs(np.diff(logs))), math.log(_ALWAYS_FAR))
    for i, value in enumerate(logs):
        # At either end, the neighbours all come from the one side.
        start = max(min(i - _NEIGHBOURS, len(logs) - 2 * _NEIGHBOURS - 1), 0)
        gap = value - np.median(np.delete(logs[start : start + 2 * _NEIGHBOURS + 1], i - start))
        before, after = logs[max(i - 3, 0) : i], logs[i : i + 3]
        if abs(gap) > far:
            yield i, gap, "its neighbours"
        elif len(before) == len(after) == 3 and np.abs(np.subtract.outer(after, before)).min() > far:
            yield i, value - before[-1], "the years before, and so are those after"


def _stops_early(
    assessment: "Assessment", name: str, source: str, words: str, series: pd.DataFrame
) -> _Slips:
    """A series that came every year, and lacks the latest years in which its source was at work."""
    fleets = {fleet.casefold(): history for fleet, history in assessment.fleets.items()}
    surveys = [key.casefold() for key, survey in assessment.settings.surveys.items() if survey.use]
    active = list(assessment.years) if source in surveys else []
    if source in fleets:
        # A fleet with no catch at all in a year is warned of where its F is inferred.
        active = [year for years in fleets[source].by_sex.values() for year in years.estimated]
    present = set(series.dropna(subset="value")["year"] if "value" in series else series["year"])
    last = max(present, default=0)
    missing = [year for year in active if year > last]
    if missing and present.issuperset(range(last - _YEARLY + 1, last + 1)):
        what = f"{words} lengths stop" if name == "length_proportions" else f"{words} stops"
        yield None, f"{what} in {last}, with nothing for {label(missing)}", "Add the rows, if there are any."


def _heavy_or_light(assessment: "Assessment") -> Iterator[Problem]:
    """Weights in grams or tonnes would scale every result."""
    file = str(assessment.tables["by_length"].attrs.get("file", "by_length.csv"))
    for sex, biology in assessment.biology.items():
        heaviest_kg = 1000 * biology.weight_t.max()
        if not 0.02 <= heaviest_kg <= 20:
            yield Problem(
                file, None, f"the largest {sex}s weigh {heaviest_kg:g} kg", "Give the weights in kg a crab."
            )
