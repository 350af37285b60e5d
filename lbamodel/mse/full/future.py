"""An assessment's tables carried on into the years to be simulated, with the recent sampling design.

The new rows are copies of recent ones. Their errors and sample sizes count, and their values only hold a place.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lbamodel.assessment.assembly import assemble
from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.data.fleets import Catch, sexes_taken
from lbamodel.assessment.data.lengths import LengthSample
from lbamodel.assessment.data.surveys import SurveyEstimate
from lbamodel.assessment.readers.document import Document
from lbamodel.assessment.settings.years import label, span
from lbamodel.support.problems import InputError, Problem

# A series goes on if it has a record in this many last seasons: for the directed fishery, open ones.
RECENT = 5

type Record = SurveyEstimate | Catch | LengthSample


class Series[R: Record](NamedTuple):
    """One that goes on. `typical` is its recent record of middling precision, which `years` repeat."""

    typical: R
    last_year: int
    years: list[int]


def needs_open_season(assessment: Assessment, record: object) -> bool:
    """Whether it is a catch, a length sample or a catch rate of the directed fishery."""
    if not isinstance(record, SurveyEstimate | Catch | LengthSample):
        return False
    fleet = _fleet_of(assessment, record)
    return fleet is not None and assessment.settings.fleets[fleet].directed


def _fleet_of(assessment: Assessment, record: Record) -> str | None:
    source, surveys = _source(record), assessment.settings.surveys
    return surveys[source].fleet if source in surveys else source


def first_known(assessment: Assessment, record: Record) -> int:
    """The earliest terminal year of an assessment that has it."""
    if isinstance(record, SurveyEstimate):
        return record.first_known
    source = _source(record)
    return record.year + (
        source not in assessment.settings.surveys or not assessment.settings.opens_year(source)
    )


def _source(record: Record) -> str:
    if isinstance(record, LengthSample):
        return record.source
    return record.fleet if isinstance(record, Catch) else record.survey


def carried_on(assessment: Assessment, horizon: int) -> Assessment:
    """The assessment as it will be in the year `horizon`, if the directed fishery opens in every season."""
    assessment = assessment.with_rows_as_fitted()
    last, tables = assessment.terminal_year, _up_to_terminal_year(assessment)
    catches = _distinct(_going_on(assessment, assessment.catches, horizon, lambda catch: catch.sd or 0.0))
    surveys = _distinct(_going_on(assessment, assessment.surveys, horizon, lambda estimate: estimate.cv))
    lengths = _going_on(assessment, assessment.lengths, horizon, lambda sample: sample.sample_size)
    if not any(needs_open_season(assessment, series.typical) for series in catches):
        remedy = "The simulation needs a past season of it, for its selectivity and its sampling."
        raise InputError(assessment.document.problem(("fleets",), "no directed fleet has a catch", remedy))
    taken = {
        (series.typical.fleet, sex) for series in catches for sex in _sexes_fished(assessment, series.typical)
    }
    lengths = [series for series in lengths if _has_crabs(assessment, series.typical, taken)]
    closed = _closed_seasons(assessment, horizon, {series.typical.fleet for series in catches})

    def while_open(rows: pd.DataFrame, series: Series[Any]) -> pd.DataFrame:
        shut = closed.get(_fleet_of(assessment, series.typical) or "", ())
        return _repeated(rows, [year for year in series.years if year not in shut])

    added = {
        "survey": [
            while_open(_rows_of_total(tables["survey"], series.typical), series) for series in surveys
        ],
        "catch": [while_open(_rows_of_total(tables["catch"], series.typical), series) for series in catches]
        + [_repeated(rows, range(last, horizon)) for rows in _idle_rows(assessment, catches)],
        "length_proportions": [
            while_open(_rows_of_sample(assessment, series.typical), series) for series in lengths
        ],
    }
    tables |= {name: _joined(tables[name], rows) for name, rows in added.items()}
    tables["by_year"] = _yearly_values(assessment, horizon, {series.typical.fleet for series in catches})
    try:
        return assemble(_without_end(assessment, closed), tables)
    except InputError as error:
        message = (
            f"its settings do not reach over {label(range(last, horizon + 1))}, the years to be simulated"
        )
        remedy = "Correct what follows, and fit it again."
        raise InputError([Problem("the fit", None, message, remedy), *error.problems[:10]]) from None


def _closed_seasons(assessment: Assessment, horizon: int, going_on: set[str]) -> dict[str, set[int]]:
    """Each fleet's. The rules decide whether the directed fishery opens, so a closure of all of it is lifted."""
    fleets, first = assessment.settings.fleets, assessment.years[0]
    closed = {
        name: {year for text in fleet.closed for year in span(text, first, horizon)}
        for name, fleet in fleets.items()
    }
    directed = [name for name in going_on if fleets[name].directed]
    lifted = set(range(assessment.terminal_year, horizon + 1)).intersection(
        *(closed[name] for name in directed)
    )
    return closed | {name: closed[name] - lifted for name in directed}


def _without_end(assessment: Assessment, closed: Mapping[str, set[int]]) -> Document:
    """The settings with no terminal year, and with these closures."""
    document = assessment.document.with_value(("terminal_year",), None, "the simulation")
    for name, fleet in assessment.settings.fleets.items():
        if fleet.closed:
            years = [str(year) for year in sorted(closed[name])]
            document = document.with_value(("fleets", name, "closed"), years, "the simulation")
    return document


def _going_on[R: Record](
    assessment: Assessment, records: Sequence[R], horizon: int, precision: Callable[[R], float]
) -> list[Series[R]]:
    """Catches and the directed fishery's data are yearly, and the rest keep their usual interval."""
    seasons = sorted({catch.year for catch in assessment.catches if needs_open_season(assessment, catch)})[
        -RECENT:
    ]
    found = []
    for name in dict.fromkeys(record.series for record in records):
        in_series = sorted(
            (record for record in records if record.series == name), key=lambda record: record.year
        )
        directed, delay = (
            needs_open_season(assessment, in_series[-1]),
            first_known(assessment, in_series[-1]) - in_series[-1].year,
        )
        since = seasons[0] if directed and seasons else assessment.terminal_year - delay - RECENT + 1
        recent = sorted((record for record in in_series if record.year >= since), key=precision)
        gaps = (
            [1]
            if directed or isinstance(in_series[-1], Catch)
            else np.diff([record.year for record in in_series[-RECENT:]])
        )
        if recent and len(gaps):
            coming = range(in_series[-1].year, horizon - delay + 1, int(np.median(gaps)))
            years = [year for year in coming if year + delay > assessment.terminal_year]
            found.append(Series(recent[len(recent) // 2], in_series[-1].year, years))
    return found


def _distinct[R: Record](series: list[Series[R]]) -> list[Series[R]]:
    """Where the same crabs were first counted one way and then another, as by sex, only the later way goes on."""

    def overlap(one: Any, other: Any) -> bool:
        return _source(one) == _source(other) and all(
            len({getattr(record, key, whole) for record in (one, other)} - {whole}) < 2
            for key, whole in (("part", ""), ("sex", "both"), ("maturity", "all"))
        )

    return [
        one
        for one in series
        if not any(
            other.last_year > one.last_year and overlap(one.typical, other.typical) for other in series
        )
    ]


def _sexes_fished(assessment: Assessment, catch: Catch) -> list[str]:
    fleet = assessment.settings.fleets[catch.fleet]
    return sexes_taken(fleet, "total", catch.sex if fleet.female_f == "separate" else "both")


def _has_crabs(assessment: Assessment, sample: LengthSample, taken: set[tuple[str, str]]) -> bool:
    series = assessment.settings.lengths[sample.series]
    return (
        sample.source in assessment.settings.surveys
        or series.before_fishing
        or all(
            any((sample.source, kind) in taken for kind in assessment.sexes if sex in (kind, "both"))
            for sex in series.sexes
        )
    )


def _matching(table: pd.DataFrame, year: int, **choices: Sequence[str]) -> pd.DataFrame:
    rows = table[table["year"] == year]
    for column in choices.keys() & set(table.columns):
        rows = rows[rows[column].str.casefold().isin([choice.casefold() for choice in choices[column]])]
    return rows


def _rows_of_total(table: pd.DataFrame, record: SurveyEstimate | Catch) -> pd.DataFrame:
    """In the unit that is fitted, so that a survey's numbers need no lengths to become biomass."""
    columns = ("fleet", "part", "sex") if isinstance(record, Catch) else ("survey", "sex", "maturity")
    rows = _matching(table, record.year, **{column: [getattr(record, column)] for column in columns})
    # A catch that is both weighed and counted has two rows, and each record needs one.
    return rows.head(1).assign(value=record.value, unit=record.unit)


def _rows_of_sample(assessment: Assessment, sample: LengthSample) -> pd.DataFrame:
    series = assessment.settings.lengths[sample.series]
    maturities = ["all", "mature", "immature"] if "all" in series.maturities else series.maturities
    choices = {"source": [sample.source], "part": [series.part], "sex": series.sexes, "maturity": maturities}
    return _matching(assessment.tables["length_proportions"], sample.year, **choices)  # type: ignore[arg-type]


def _idle_rows(assessment: Assessment, catches: list[Series[Catch]]) -> Iterator[pd.DataFrame]:
    """The zeros of fleets that have stopped. With no rows, their F would be that of their last years."""
    table, last = assessment.tables["catch"], assessment.terminal_year - 1
    for name, fleet in assessment.settings.fleets.items():
        going_on = [series.typical for series in catches if series.typical.fleet == name]
        of_fleet = table[(table["fleet"].str.casefold() == name.casefold()) & (table["year"] <= last)]
        if fleet.directed and not going_on:
            yield of_fleet[of_fleet["year"] == of_fleet["year"].max()].assign(value=0.0)
        elif not fleet.directed:
            fished = {sex for catch in going_on for sex in _sexes_fished(assessment, catch)}
            idle = (of_fleet["year"] == last) & (of_fleet["value"] == 0)
            yield of_fleet[idle & ~of_fleet["sex"].isin([*fished, "both"] if fished else [])]


def _up_to_terminal_year(assessment: Assessment) -> dict[str, pd.DataFrame]:
    """Without the rows that a peeled fit has not seen."""
    tables, last = dict(assessment.tables), assessment.terminal_year
    records: list[Record] = [*assessment.surveys, *assessment.lengths]
    opening = {_source(record).casefold() for record in records if record.year == last}
    for name, column in (("survey", "survey"), ("catch", "fleet"), ("length_proportions", "source")):
        table = tables[name]
        seen = (table["year"] == last) & table[column].str.casefold().isin(opening)
        tables[name] = table[(table["year"] < last) | seen]
    shares = tables["maturity_data"]
    tables["maturity_data"] = shares[
        (shares["year"] < last) | shares.index.isin([s.row for s in assessment.maturity])
    ]
    for name in ("tags", "increments") if last < assessment.last_year_in_data else ():
        if "year" in tables[name]:
            tables[name] = tables[name][~(tables[name]["year"] >= last)]
    return tables


def _repeated(rows: pd.DataFrame, years: Sequence[int]) -> pd.DataFrame:
    return rows.iloc[np.tile(np.arange(len(rows)), len(years))].assign(year=np.repeat(years, len(rows)))


def _joined(table: pd.DataFrame, added: list[pd.DataFrame]) -> pd.DataFrame:
    joined = pd.concat([table, *(rows for rows in added if len(rows))])
    first = max(table.index, default=1) + 1
    joined.index = pd.Index([*table.index, *range(first, first + len(joined) - len(table))])
    joined.attrs = table.attrs
    return joined


def _yearly_values(assessment: Assessment, horizon: int, recorded_fleets: set[str]) -> pd.DataFrame:
    """Each column stays at its last value. Effort is 0 where catch is recorded, so F per effort stays as it is."""
    table, last = assessment.tables["by_year"], assessment.terminal_year
    if table.empty:
        return table
    by_year = table.set_index("year").sort_index().reindex(range(min(table["year"].min(), last), last + 1))
    # A blank in such a column stands for its `otherwise`.
    optional = list(set(_with_otherwise(assessment.document.values)) & set(by_year.columns))
    coming = by_year.ffill().loc[[last]]
    coming[optional] = by_year[optional].loc[last - 1 :].ffill().loc[[last]]
    for name in recorded_fleets:
        if (effort := assessment.settings.fleets[name].effort) and effort.column:
            coming[effort.column] = 0.0
    return _joined(table[table["year"] < last], [_repeated(coming.reset_index(), range(last, horizon + 1))])


def _with_otherwise(settings: object) -> Iterator[str]:
    if isinstance(settings, Mapping) and {"column", "otherwise"} <= settings.keys():
        yield settings["column"].strip().lower()
    elif isinstance(settings, Mapping | list):
        for inner in settings.values() if isinstance(settings, Mapping) else settings:
            yield from _with_otherwise(inner)


def without_seasons(assessment: Assessment, closed: Sequence[int]) -> dict[str, pd.DataFrame]:
    """Its tables, had the directed fishery been closed in these seasons."""
    settings, tables = assessment.settings, dict(assessment.tables)
    fleets = [name for name, fleet in settings.fleets.items() if fleet.directed]
    sources = [
        source.casefold()
        for source in (
            *fleets,
            *(name for name, survey in settings.surveys.items() if survey.fleet in fleets),
        )
    ]

    def of_closed(name: str, column: str) -> pd.Series:
        return tables[name]["year"].isin(closed) & tables[name][column].str.casefold().isin(sources)

    tables["catch"] = tables["catch"].assign(
        value=tables["catch"]["value"].mask(of_closed("catch", "fleet"), 0.0)
    )
    for name, column in (("survey", "survey"), ("length_proportions", "source")):
        tables[name] = tables[name][~of_closed(name, column)]
    return tables
