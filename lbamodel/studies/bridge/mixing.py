"""An assessment part of the way between two others: some of the changes are made, and the rest are not."""

import enum
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from lbamodel.assessment.assembly import assemble
from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.readers.document import Document
from lbamodel.assessment.readers.tables import LAYOUTS
from lbamodel.assessment.survey_only.assembly import assemble_survey_only
from lbamodel.studies.bridge.changes import (
    COLUMN_TABLES,
    ONLY_REPORTED,
    SOURCE_COLUMNS,
    AnyAssessment,
    Difference,
    first_known,
    last_year,
)
from lbamodel.studies.bridge.naming import Key

# These change no result, and may name a fleet that is not there yet.
_LEFT_OUT = ("scenarios", "checked", "labels", "agency", "studies")


class Kind(enum.StrEnum):
    """What a step's change in the OFL is put down to. The values are keys of the summary."""

    METHOD = "method"  # the same assessment, fitted in another way
    REVISED_DATA = "revised_data"
    NEW_SEASON = "new_season"
    MODEL = "model"
    ADVICE = "advice"
    NAMED = "named"  # by the author


@dataclass(frozen=True, eq=False)
class Edit:
    """The least that a step changes. `words` name it within a sentence."""

    words: str
    kind: Kind
    settings: Collection[Difference] = ()
    drops: Mapping[str, pd.Series] = field(default_factory=dict)  # which rows of the earlier tables go
    revises: Collection[str] = ()  # the tables whose old years are taken from the later assessment
    adds: Mapping[str, pd.Series] = field(default_factory=dict)  # which rows of the later tables come
    moves_year: bool = False
    idle: bool = False  # by itself it cannot change the posterior


class Mixer:
    def __init__(self, before: AnyAssessment, after: AnyAssessment, edits: Iterable[Edit]) -> None:
        self._before, self._after, self._edits = before, after, list(edits)
        self._later = later_tables(before, after)

    def assessment(self, made: Collection[Edit]) -> AnyAssessment:
        """Raises InputError if these edits make no assessment without others."""
        before, after = self._before, self._after
        waiting = [edit for edit in self._edits if edit not in made]
        if all(edit.kind == Kind.ADVICE for edit in waiting):
            return with_undone(after, [change for edit in waiting for change in edit.settings])
        values = {key: value for key, value in before.document.values.items() if key not in _LEFT_OUT}
        for change in (change for edit in made for change in edit.settings):
            values = _assigned(values, change.key, change.written[1])
        year_moved = not any(edit.moves_year for edit in waiting)
        values["terminal_year"] = last_year(after if year_moved else before)
        if "parameters" in values:
            values["parameters"] = self._ranked(values["parameters"])
        tables = {name: self._table(name, made, waiting, year_moved) for name in self._later}
        return build(before, replace(before.document, values=values), tables)

    def _ranked(self, entries: dict[str, Any]) -> dict[str, Any]:
        """A later pattern outranks an earlier one, so a new one must stand where its own assessment has it."""
        old, new = (side.document.values.get("parameters", {}) for side in (self._before, self._after))
        if all(key in old for key in entries if "*" in key):
            return entries
        places = {key: place for place, key in enumerate(new)}
        return dict(sorted(entries.items(), key=lambda entry: places.get(entry[0], -1)))

    def _table(
        self, name: str, made: Collection[Edit], waiting: list[Edit], year_moved: bool
    ) -> pd.DataFrame:
        old, new, year = self._before.tables[name], self._later[name], last_year(self._before)
        if name in ONLY_REPORTED:
            return new if year_moved else old
        old = old[~marked([edit.drops for edit in made], name, old)]
        unrevised = any(name in edit.revises for edit in waiting)
        is_old = first_known(self._before, name, old) <= year
        is_new = (first_known(self._after, name, new) > year) | marked(
            [edit.adds for edit in self._edits], name, new
        )
        arrived = ~marked([edit.adds for edit in waiting], name, new)
        parts = [old[is_old], new[is_new & arrived]] if unrevised else [new[arrived]]
        if not year_moved:
            # What the earlier assessment knew of its coming season stays until that season is over.
            parts = [part[first_known(self._after, name, part) <= year] for part in parts] + [old[~is_old]]
        filled = [part for part in parts if len(part)]
        if len(filled) > 1:
            return pd.concat(filled, ignore_index=True)
        return (filled or parts)[0]


def marked(marks: Iterable[Mapping[str, pd.Series]], name: str, table: pd.DataFrame) -> pd.Series:
    """The rows of a table that any of the marks has."""
    found = pd.Series(False, table.index)
    for by_table in marks:
        if name in by_table:
            found |= by_table[name]
    return found


def build(like: AnyAssessment, document: Document, tables: Mapping[str, pd.DataFrame]) -> AnyAssessment:
    """An assessment of the same kind as `like`."""
    return (assemble if isinstance(like, Assessment) else assemble_survey_only)(document, tables)


def with_undone(after: AnyAssessment, changes: list[Difference]) -> AnyAssessment:
    """The later assessment with these changes undone. If they are all of [advice], it has the later one's draws."""
    values = after.document.values
    for change in changes:
        values = _assigned(values, change.key, change.written[0])
    return build(after, replace(after.document, values=values), after.tables) if changes else after


def _assigned(table: Any, key: Key, value: Any) -> Any:
    """A copy with the value at the key. None removes the key."""
    if not key:
        return value
    changed = dict(table) if isinstance(table, dict) else {}
    changed[key[0]] = _assigned(changed.get(key[0]), key[1:], value)
    return {name: item for name, item in changed.items() if item is not None}


def later_tables(before: AnyAssessment, after: AnyAssessment) -> dict[str, pd.DataFrame]:
    """The later assessment's, with any column that it has dropped, since the earlier settings may name that."""
    tables = dict(after.tables)
    for name in tables.keys() & COLUMN_TABLES:
        old, new, key = before.tables[name], tables[name], list(LAYOUTS[name].key)
        if new.empty:
            tables[name] = old
        elif dropped := list(old.columns.difference(new.columns)):
            tables[name] = new.join(old.set_index(key)[dropped], on=key)
    return tables


def sources_in(name: str, table: pd.DataFrame) -> pd.Series:
    """The fleet or survey of each row, without regard to case."""
    return table[SOURCE_COLUMNS[name]].str.casefold()


def unknown_rows(before: AnyAssessment, tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.Series]:
    """By table, the rows of the fleets and surveys that the earlier settings lack."""
    if isinstance(before, Assessment):
        known, names = [*before.settings.fleets, *before.settings.surveys], list(SOURCE_COLUMNS)
    else:
        known, names = list(before.settings.fleets), ["catch"]
    return {
        name: ~sources_in(name, tables[name]).isin([source.casefold() for source in known]) for name in names
    }


def lost_rows(before: AnyAssessment, after: AnyAssessment) -> dict[str, pd.Series]:
    """By table, the earlier rows of the fleets and surveys that have none in the later table."""
    kept = {
        name: list(sources_in(name, after.tables[name])) for name in SOURCE_COLUMNS if name in before.tables
    }
    if isinstance(after, Assessment):  # a survey that only loses its maturity data is revised, and not gone
        kept["maturity_data"] = [survey.casefold() for survey in after.settings_as_written.surveys]
    return {name: ~sources_in(name, before.tables[name]).isin(sources) for name, sources in kept.items()}


def sources_of(rows: Mapping[str, pd.Series], tables: Mapping[str, pd.DataFrame]) -> list[str]:
    return sorted(
        {source for name, chosen in rows.items() for source in tables[name][SOURCE_COLUMNS[name]][chosen]}
    )
