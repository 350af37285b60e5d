"""How two assessments differ, in their settings and in their data."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NotRequired, TypedDict

import pandas as pd

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.readers.catch_counts import IN_CRABS, counts_beside_weights
from lbamodel.assessment.readers.tables import LAYOUTS
from lbamodel.assessment.settings.years import label
from lbamodel.assessment.survey_only.assessment import SurveyAssessment
from lbamodel.studies.bridge.naming import Key, Naming, as_meant
from lbamodel.studies.bridge.values import pair_in_words

type AnyAssessment = Assessment | SurveyAssessment

# The column of each table that names a fleet or a survey.
SOURCE_COLUMNS = {
    "survey": "survey",
    "survey_numbers": "survey",
    "catch": "fleet",
    "length_proportions": "source",
    "tags": "fleet",
    "maturity_data": "survey",
    "removals": "fleet",
}
_OF_SURVEYS = ("survey", "survey_numbers", "length_proportions", "maturity_data")
# In these, each column is a series that some setting names.
COLUMN_TABLES = ("by_year", "by_length", "by_length_and_year", "growth_matrix")
ONLY_REPORTED = ("past_specifications", "earlier_assessments", "earlier_reference_points")
_NOT_THE_MODEL = (
    "name",
    "scenarios",
    "checked",
    "labels",
    "agency",
    "studies",
    "terminal_year",
    "format_version",
)
_SAME_WITHIN = 1e-6  # a table that was saved and read again may differ in its last digits


class SettingChange(TypedDict):
    """`before` and `after` are as written, and None where the key was left out.

    The rest is in a reader's words, and earlier releases did not give it.
    """

    setting: str
    before: str | None
    after: str | None
    subject: NotRequired[str]  # such as "natural mortality", which several settings may share
    what: NotRequired[str]
    before_in_words: NotRequired[str]
    after_in_words: NotRequired[str]
    only_start: NotRequired[bool]  # only a parameter's starting value differs


class DataChange(TypedDict):
    """Years, as in "1990-1993, 2024", or a range of sizes. Each is empty if there are none."""

    table: str
    series: str
    what: NotRequired[str]  # the series in a reader's words
    source: NotRequired[str]  # likewise its fleet or survey, if it has one
    added: str
    revised: str
    removed: str


@dataclass(frozen=True)
class Difference:
    """One setting in two assessments: as `written`, where None is left out, and as `meant`, with its defaults."""

    key: Key
    written: list[Any]
    meant: list[Any]

    @property
    def only_start(self) -> bool:
        """Where the search for the mode starts is no part of the model."""
        if self.key[0] != "parameters" or len(self.key) != 2:
            return False
        old, new = (
            {name: value for name, value in (entry or {}).items() if name != "start" and value is not None}
            for entry in self.meant
        )
        return old == new


def last_year(assessment: AnyAssessment) -> int:
    return int(assessment.season.partition("/")[0])


def differences(before: AnyAssessment, after: AnyAssessment) -> list[Difference]:
    """Writing out a default changes nothing. The State's TAC is new each year, and is no change of the model."""
    written = [
        {key: value for key, value in assessment.document.values.items() if key not in _NOT_THE_MODEL}
        for assessment in (before, after)
    ]
    found = _differences((), written, [as_meant(before), as_meant(after)])
    return [difference for difference in found if difference.key[:2] != ("advice", "state_tac")]


def _differences(key: Key, written: list[Any], meant: list[Any]) -> Iterator[Difference]:
    if written[0] == written[1] or (meant[0] is not None and meant[0] == meant[1]):
        return
    # A prior is one setting, and so is a table that only one of the two has a use for.
    whole = (len(key) == 2 and key[0] == "parameters") or None in meant
    if not whole and all(isinstance(value, dict | None) for value in written):
        for name in {**(written[0] or {}), **(written[1] or {})}:
            yield from _differences((*key, name), _within(written, name), _within(meant, name))
    else:
        yield Difference(key, written, meant)


def setting_changes(before: AnyAssessment, after: AnyAssessment) -> list[SettingChange]:
    naming, changes = Naming(before, after), list[SettingChange]()
    for difference in differences(before, after):
        key = difference.key
        old, new = (None if value is None else as_written(value) for value in difference.written)
        old_words, new_words = pair_in_words(key, difference.meant[0], difference.meant[1], naming.parameter)
        changes.append(
            {
                "setting": ".".join(key),
                "before": old,
                "after": new,
                "subject": str(naming.subject(key)),
                "what": naming.what(key),
                "before_in_words": old_words,
                "after_in_words": new_words,
                "only_start": difference.only_start,
            }
        )
    return changes


def _within(tables: list[Any], name: str) -> list[Any]:
    return [table.get(name) if isinstance(table, dict) else None for table in tables]


def as_written(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {as_written(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_written, value)) + "]"
    return json.dumps(value, ensure_ascii=False, default=str)


def first_known(assessment: AnyAssessment, name: str, table: pd.DataFrame) -> pd.Series:
    """For each row of a table, the earliest last year of an assessment that uses it.

    That is the row's own year for a survey that opens the year, and the next year for anything later.
    """
    if "year" not in table:
        return pd.Series(0, table.index)
    opens_year: Any = name in ("survey", "by_length_and_year")
    if isinstance(assessment, Assessment) and name in _OF_SURVEYS and len(table):
        settings, estimates = assessment.settings, assessment.tables["survey"]
        opening = [survey.casefold() for survey in settings.surveys if settings.opens_year(survey)]
        timed = estimates[pd.to_numeric(estimates.get("timing", estimates["year"] * 0), errors="coerce") > 0]
        later = set(zip(timed["survey"].str.casefold(), timed["year"], strict=True))
        sources = table[SOURCE_COLUMNS[name]].str.casefold()
        is_later = pd.Series([row in later for row in zip(sources, table["year"], strict=True)], table.index)
        opens_year = sources.isin(opening) & ~is_later
    return table["year"] + 1 - opens_year


def rows_in_use(assessment: AnyAssessment, name: str, through: int | None = None) -> pd.DataFrame:
    """A table without the rows that come after the survey that opens the last year, or the year `through`."""
    table = assessment.tables.get(name, pd.DataFrame())
    return table[first_known(assessment, name, table) <= (through or last_year(assessment))]


def data_changes(before: AnyAssessment, after: AnyAssessment, through: int | None = None) -> list[DataChange]:
    """With `through`, only in what an assessment of that last year could use."""
    naming, changes = Naming(before, after), list[DataChange]()
    for name in (table for table in LAYOUTS if table not in ONLY_REPORTED):
        tables = [rows_in_use(assessment, name, through) for assessment in (before, after)]
        old, new = (_series(name, table) for table in tables)
        bare = [
            _series(name, table.drop(columns="sample_size")) if "sample_size" in table else {}
            for table in tables
        ]
        for series in old | new:
            was, now = old.get(series, {}), new.get(series, {})
            revised = [at for at in was.keys() & now.keys() if not _same(was[at], now[at])]
            sizes_only = (
                revised
                and all(bare)
                and all(_same(*(without_sizes[series][at] for without_sizes in bare)) for at in revised)
            )
            if revised or was.keys() != now.keys():
                source = naming.label.split(series)[0] if name in SOURCE_COLUMNS else None
                changes.append(
                    {
                        "table": f"{name}.csv",
                        "series": series,
                        "what": naming.column(series) if name in COLUMN_TABLES else naming.label(series),
                        "source": naming.label(source) if source else "",
                        "added": _listed(name, list(now.keys() - was.keys())),
                        "revised": _listed(name, revised) + (" (sample sizes only)" if sizes_only else ""),
                        "removed": _listed(name, list(was.keys() - now.keys())),
                    }
                )
    return changes


def _listed(name: str, places: list[Any]) -> str:
    if not places or "year" in LAYOUTS[name].key:
        return label([int(year) for year in places])
    low, high = min(places), max(places)
    return f"{low:g} mm" if low == high else f"{low:g} to {high:g} mm"


def _series(name: str, table: pd.DataFrame) -> dict[str, dict[Any, list[Any]]]:
    """The filled cells of each series, by year, or by size in a table with no years."""
    key = sorted(LAYOUTS[name].key_in(table), key=lambda column: column == "sex")  # as in "mature male"
    place = next(column for column in key if column == "year" or column.endswith("_mm"))
    series: dict[str, dict[Any, list[Any]]] = {}
    if name == "catch":
        table = table.assign(
            beside_weights=counts_beside_weights(table).map({True: IN_CRABS.strip(), False: ""})
        )
        key.append("beside_weights")
    for row in table.to_dict("records"):
        cells = {str(column): value for column, value in row.items() if value == value and value != ""}
        at, words = (
            cells.pop(place),
            [cells.pop(column) for column in key if isinstance(cells.get(column), str)],
        )
        if words:
            by_title = {
                " ".join(
                    word for i, word in enumerate(words) if not i or word not in ("all", "both", "survey")
                ): cells
            }
        else:  # each column is a series
            others = {column: cells.pop(column) for column in key if column in cells}
            by_title = {column: {**others, column: value} for column, value in cells.items()}
        for title, values in by_title.items():
            series.setdefault(title, {}).setdefault(at, []).extend(
                item for pair in sorted(values.items()) for item in pair
            )
    return series


def _same(first: list[Any], second: list[Any]) -> bool:
    return len(first) == len(second) and all(
        a == b if isinstance(a, str) or isinstance(b, str) else math.isclose(a, b, rel_tol=_SAME_WITHIN)
        for a, b in zip(first, second, strict=True)
    )
