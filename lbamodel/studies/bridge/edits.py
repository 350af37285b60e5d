"""All that differs between two assessments, cut into edits and put in the order of the bridge."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.settings.length_based import LengthSeries
from lbamodel.assessment.settings.years import label, season
from lbamodel.studies.bridge.changes import (
    COLUMN_TABLES,
    SOURCE_COLUMNS,
    AnyAssessment,
    Difference,
    data_changes,
    differences,
    first_known,
    last_year,
)
from lbamodel.studies.bridge.mixing import Edit, Kind, lost_rows, marked, sources_in, sources_of, unknown_rows
from lbamodel.studies.bridge.naming import Naming, Subject
from lbamodel.studies.bridge.vocabulary import DATA, Topic

type Rows = dict[str, pd.Series]

_LENGTHS = "length_proportions"
# Old years are revised in these groups of tables.
_REVISIONS = {
    "revised catches": ("catch", "removals"),
    "revised survey estimates": ("survey", "survey_numbers"),
    "revised size compositions": ("length_proportions",),
    "revised growth data": ("tags", "increments"),
    "revised maturity data": ("maturity_data",),
    "revised inputs by size and year": COLUMN_TABLES,
}


def edits_between(before: AnyAssessment, after: AnyAssessment) -> list[Edit]:
    """Data that are gone, revised data, the new season, the model, and then the advice."""
    naming = Naming(before, after)
    settings: dict[Subject, list[Difference]] = {}
    for difference in differences(before, after):
        settings.setdefault(naming.subject(difference.key), []).append(difference)
    lost, unknown = lost_rows(before, after), unknown_rows(before, after.tables)
    gone = {Subject(Topic.SOURCE, naming.label(name)) for name in sources_of(lost, before.tables)}
    # A source that goes while another comes may be the same one renamed. Apart, each would show a false effect.
    swapped = bool(gone and sources_of(unknown, after.tables))
    new_sources = _new_sources(before, after, naming, unknown)
    model = [
        _of_settings(subject, changes, new_sources.get(subject, {}), subject in gone)
        for subject, changes in sorted(settings.items(), key=lambda item: list(Topic).index(item[0].topic))
    ]
    removal = []
    if gone:
        names = ", ".join(sorted(subject.owner for subject in gone))
        removal = [Edit(f"data no longer used ({names})", Kind.REVISED_DATA, drops=lost)]
    reserved = list(new_sources.values())
    if swapped:
        subjects = [subject for subject in settings if subject in gone or subject in new_sources]
        changes = [change for subject in subjects for change in settings[subject]]
        model = [edit for edit in model if not any(change in changes for change in edit.settings)]
        gained = ", ".join(subject.owner for subject in new_sources)
        adds = {name: marked(reserved, name, after.tables[name]) for name in unknown}
        words = f"data replaced ({names} by {gained})"
        removal, reserved = [replace(removal[0], words=words, settings=changes, adds=adds)], []
    model.sort(key=lambda edit: (edit.kind == Kind.ADVICE, edit.idle))
    return [*removal, *_revisions(before, after), *_new_season(before, after, naming, reserved), *model]


def _of_settings(subject: Subject, changes: list[Difference], adds: Rows, data_gone: bool) -> Edit:
    if changes[0].key[0] == "advice":
        return Edit(str(subject), Kind.ADVICE, changes)
    removed = any(len(change.key) == 2 and change.meant[1] is None for change in changes)
    idle = subject.topic == Topic.UNUSED or all(change.only_start for change in changes)
    words = str(subject)
    if subject.topic == Topic.SOURCE:
        switched = [change.meant[1] for change in changes if change.key[-1] == "use"]
        if adds or switched == [True]:
            words = f"added data ({subject.owner})"
        elif switched == [False]:
            words = f"data no longer used ({subject.owner})"
        elif [change.meant[1] for change in changes if change.key[-1] == "ghost"] == [True]:
            words = f"data plotted but no longer fitted ({subject.owner})"
        idle |= removed and data_gone
    return Edit(words, Kind.MODEL, changes, adds=adds, idle=idle)


def _new_sources(
    before: AnyAssessment, after: AnyAssessment, naming: Naming, unknown: Rows
) -> dict[Subject, Rows]:
    """The rows of each fleet, survey and series of size compositions that the earlier settings lack."""
    found: dict[Subject, Rows] = {}
    for source in naming.label.sources:
        rows = {
            name: chosen & (sources_in(name, after.tables[name]) == source.casefold())
            for name, chosen in unknown.items()
        }
        if any(chosen.any() for chosen in rows.values()):
            found[Subject(Topic.SOURCE, naming.label(source))] = rows
    if isinstance(before, Assessment) and isinstance(after, Assessment):
        for series, rows_of_series in _new_length_series(before, after, unknown[_LENGTHS]):
            found[naming.series_subject(series)] = {_LENGTHS: rows_of_series}
    return found


def _new_length_series(
    before: Assessment, after: Assessment, unknown: pd.Series
) -> Iterator[tuple[str, pd.Series]]:
    """Those of a known fleet or survey whose rows no earlier series fits."""
    old, new = (assessment.settings_as_written.lengths for assessment in (before, after))
    table = after.tables[_LENGTHS]

    def fitted_by(series: LengthSeries, rows: pd.DataFrame) -> pd.Series:
        of_source = sources_in(_LENGTHS, rows) == series.source.casefold()
        return of_source & (rows["part"] == series.part) & rows["sex"].isin(series.sexes)

    claimed, emptied = unknown.copy(), set()
    for series in old.values():
        claimed |= fitted_by(series, table)
        if not fitted_by(series, table).any():
            emptied.add(series.source.casefold())
    for name, series in new.items():
        rows = fitted_by(series, table) & ~claimed
        # Where a series of the same source has lost its rows, these are the old data in another form.
        if name not in old and rows.any() and series.source.casefold() not in emptied:
            yield name, rows


def _revisions(before: AnyAssessment, after: AnyAssessment) -> Iterator[Edit]:
    changed = {change["table"] for change in data_changes(before, after, through=last_year(before))}
    for words, names in _REVISIONS.items():
        if tables := [name for name in names if f"{name}.csv" in changed]:
            yield Edit(words, Kind.REVISED_DATA, revises=tables)


def _new_season(
    before: AnyAssessment, after: AnyAssessment, naming: Naming, reserved: list[Rows]
) -> Iterator[Edit]:
    """The catches come first, since the model cannot reach another year without them."""
    then, now = last_year(before), last_year(after)
    if then == now:
        return
    seasons = season(then) if now == then + 1 else f"{season(then)} to {season(now - 1)}"
    yield Edit(f"the catches of {seasons}", Kind.NEW_SEASON, moves_year=True)
    for name in ("survey", "survey_numbers", "length_proportions", "tags", "maturity_data"):
        if name not in after.tables:
            continue
        table = after.tables[name]
        known = first_known(after, name, table)
        new = (known > then) & (known <= now) & ~marked(reserved, name, table)
        sources = {source.casefold(): source for source in table[SOURCE_COLUMNS[name]][new]}
        kinds = {source.casefold(): kind for source, kind in naming.label.sources.items()}
        for source in sorted(sources, key=lambda source: (kinds.get(source) != "survey", source)):
            rows = new & (sources_in(name, table) == source)
            words = (
                f"{DATA[name]} for {label(table['year'][rows].tolist())} ({naming.label(sources[source])})"
            )
            yield Edit(words, Kind.NEW_SEASON, adds={name: rows})
