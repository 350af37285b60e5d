"""removals.csv: the crabs by bin that a fleet is known to have caught, and the years whose discards follow a rule."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from lbamodel.assessment.data.biology import SexBiology
from lbamodel.assessment.data.fleets import FishingYears, FleetHistory, fleet_parts
from lbamodel.assessment.data.length_rows import length_columns
from lbamodel.assessment.data.seasons import Seasons
from lbamodel.assessment.readers.tables import rows_of_known
from lbamodel.assessment.readers.units import parse_unit
from lbamodel.assessment.reading import Reading
from lbamodel.assessment.settings.fields import YearlyValue
from lbamodel.assessment.settings.years import label
from lbamodel.support.problems import ROW_MISSING

_TABLE = "removals"


@dataclass(frozen=True)
class Removal:
    """`crabs` has every bin of the model, before handling mortality."""

    fleet: str
    part: str
    sex: str
    year: int
    crabs: np.ndarray
    row: int
    ghost: ClassVar[bool] = False

    @property
    def series(self) -> str:
        return f"{self.fleet} {self.part} {self.sex}"

    def tonnes(self, biology: SexBiology, first_year: int, counted: np.ndarray | float = 1.0) -> float:
        """Of the share `counted` of each bin. Under a terminal molt, all are weighed as mature crabs."""
        return float(self.crabs[: biology.bins] @ (biology.weight_in(self.year - first_year) * counted))


@dataclass(frozen=True)
class DiscardRule:
    """model/removals.py has the equation."""

    years: dict[str, list[int]]  # by sex: those whose discards it gives. A year with no harvest has none
    like: list[int]
    from_bin: int
    harvest_rates: dict[str, np.ndarray]  # [fishing year], for the sexes whose h is given
    passes: int


@dataclass(frozen=True)
class KnownFleets:
    removals: list[Removal] = field(default_factory=list)
    rules: dict[str, DiscardRule] = field(default_factory=dict)
    histories: dict[str, FleetHistory] = field(default_factory=dict)


def read_removals(
    reading: Reading, edges: np.ndarray, biology: dict[str, SexBiology], seasons: Seasons
) -> KnownFleets:
    rows, known = _read_rows(reading, edges, biology), KnownFleets()
    # A faulty row is left out, and what is then missing is no second problem.
    is_sound = all(problem.file != reading.file(_TABLE) for problem in reading.problems)
    for name, fleet in reading.settings.fleets.items():
        if not fleet.removals:
            continue
        removals = _without_unobserved(reading, name, [row for row in rows if row.fleet == name])
        if is_sound:
            _check_years(reading, name, removals)
        known.removals.extend(removals)
        if is_sound and (rule := _read_rule(reading, name, removals, edges, biology)):
            known.rules[name] = rule
        known.histories[name] = _history(reading, name, removals, known.rules.get(name), seasons)
    return known


def _read_rows(reading: Reading, edges: np.ndarray, biology: dict[str, SexBiology]) -> list[Removal]:
    """Those of the model's years. Crabs above a sex's plus group join it."""
    fleets = reading.settings.fleets
    table = rows_of_known(reading.tables, _TABLE, "fleet", fleets, reading.problems)
    if table.empty or not (columns := length_columns(reading, _TABLE, edges[:-1])):
        return []
    sizes, matrix = np.array(list(columns)), table[list(columns.values())].to_numpy(float)
    removals, too_small = [], []
    for row, cells, written in zip(table.index, table.to_dict("records"), matrix, strict=True):
        if fault := _fault(reading, cells):
            reading.bad_row(_TABLE, row, *fault)
            continue
        of_sex = biology[cells["sex"]]
        counted, in_plus_group = sizes >= edges[of_sex.first_bin], sizes >= edges[of_sex.bins - 1]
        if (blank := counted & (sizes <= edges[of_sex.bins - 1]) & np.isnan(written)).any():
            message = f"the bin of {sizes[blank][0]:g} mm is blank"
            reading.bad_row(_TABLE, row, message, "Write 0 where no crab was caught.")
        elif cells["year"] in reading.fishing_years:
            crabs = np.zeros(len(edges) - 1)
            crabs[of_sex.first_bin : of_sex.bins - 1] = written[counted & ~in_plus_group]
            crabs[of_sex.bins - 1] = np.nansum(written[in_plus_group])
            crabs *= parse_unit(cells["unit"])[1]
            removals.append(Removal(cells["fleet"], cells["part"], cells["sex"], cells["year"], crabs, row))
            if np.nansum(written[~counted]):
                too_small.append(row)
    if too_small:
        message = f"crabs below their sex's first bin are left out, in {len(too_small)} of its rows"
        reading.warn(_TABLE, min(too_small), message, "Check the columns, then blank those cells.")
    return sorted(removals, key=lambda removal: (removal.part != "retained", removal.series, removal.year))


def _fault(reading: Reading, cells: dict[Any, Any]) -> tuple[str, str] | None:
    name, part, sex = cells["fleet"], cells["part"], cells["sex"]
    fleet = reading.settings.fleets[name]
    if not fleet.removals:
        return f"{name} has curves, so its catch is fitted", f"Give it in {reading.file('catch')} instead."
    if sex not in reading.sexes or part not in fleet_parts(fleet, sex):
        remedy = f"Give a row for each sex and part in fleets.{name}.removals, or add this one there."
        return f"in the settings, {name} has no {part} catch of sex {sex}", remedy
    if parse_unit(cells["unit"])[0] != "crabs":
        return f'unit "{cells["unit"]}" is a weight', 'Give numbers of crabs, such as "thousand crabs".'
    return None


def _unobserved_years(reading: Reading, name: str) -> list[int]:
    rule = reading.settings.fleets[name].unobserved_discards
    return [year for year in reading.span(*rule.years) if year in reading.fishing_years] if rule else []


def _without_unobserved(reading: Reading, name: str, removals: list[Removal]) -> list[Removal]:
    years = _unobserved_years(reading, name)
    replaced = [row for row in removals if row.part == "discarded" and row.year in years]
    if replaced:
        message = (
            f"the discards of {name} in {label([row.year for row in replaced])} are not used, as "
            f"fleets.{name}.unobserved_discards gives them"
        )
        remedy = "Delete those rows, or take the years out of that setting."
        reading.warn(_TABLE, min(row.row for row in replaced), message, remedy)
    left_out = {row.row for row in replaced}
    return [row for row in removals if row.row not in left_out]


def _check_years(reading: Reading, name: str, removals: list[Removal]) -> None:
    """A missing row must never pass for a season with no catch."""
    fleet, unobserved = reading.settings.fleets[name], _unobserved_years(reading, name)
    closed = reading.span(*fleet.closed)
    for removal in removals:
        if removal.year in closed and removal.crabs.any():
            message = f"{removal.series} crabs in {removal.year}, a season in which {name} was closed"
            reading.bad_row(_TABLE, removal.row, message, "Set them to 0, or take the year out of closed.")
    for sex, parts in fleet.removals.items():
        for part in parts:
            accounted = {row.year for row in removals if (row.sex, row.part) == (sex, part)}
            accounted.update(closed, unobserved if part == "discarded" else ())
            if missing := [year for year in reading.fishing_years if year not in accounted]:
                message = f"{name} has no row of {part} {sex}s for {label(missing)}"
                remedy = "Add a row for each year, with zeros where it caught none."
                reading.bad_row(_TABLE, None, message, remedy, ROW_MISSING)
    landed = [row for row in removals if (row.part, row.sex) == ("retained", "male")]
    if fleet.directed and landed and not any(row.crabs.any() for row in landed):
        message = f"{name} retains no males in the model's years, so it has no selectivity for the advice"
        reading.bad_row(_TABLE, None, message, "Add its catches.")


def _read_rule(
    reading: Reading, name: str, removals: list[Removal], edges: np.ndarray, biology: dict[str, SexBiology]
) -> DiscardRule | None:
    fleet, key = reading.settings.fleets[name], ("fleets", name, "unobserved_discards")
    if (rule := fleet.unobserved_discards) is None:
        return None
    if not (unobserved := _unobserved_years(reading, name)):
        reading.bad_setting((*key, "years"), "holds none of the model's seasons", "Write years in full.")
        return None
    like = [year for year in reading.span(*rule.like) if year in reading.fishing_years]
    if not like or set(like) & set(unobserved):
        message = "holds years that are unobserved too" if like else "holds none of the model's seasons"
        reading.bad_setting((*key, "like"), message, "Name seasons whose discards were observed.")
        return None
    lower_mm = edges[: biology["male"].bins].tolist()
    if rule.from_mm is not None and rule.from_mm not in lower_mm:
        message = f"{rule.from_mm:g} is not the lower edge of a bin of males"
        reading.bad_setting((*key, "from_mm"), message, f"Use a lower_mm of {reading.file('by_length')}.")
        return None
    from_bin = 0 if rule.from_mm is None else lower_mm.index(rule.from_mm)
    open_years = [year for year in unobserved if year not in reading.span(*fleet.closed)]
    given = {
        str(sex): reading.yearly(
            (*key, "harvest_rate", sex), YearlyValue(column=column), open_years + like, 1
        )
        for sex, column in rule.harvest_rate.items()
    }
    landed = [
        row.year
        for row in removals
        if (row.part, row.sex) == ("retained", "male") and row.crabs[from_bin:].any()
    ]
    years = {}
    for sex in (str(sex) for sex in reading.sexes if "discarded" in fleet_parts(fleet, sex)):
        harvested = np.compress(given[sex] > 0, reading.fishing_years).tolist() if sex in given else landed
        years[sex] = [year for year in open_years if year in harvested]
        if idle := [year for year in like if year not in harvested]:
            message = f"the harvest rate is 0 in {label(idle)}, so the discards cannot be set against it"
            reading.bad_setting((*key, "like"), message, "Leave those years out.")
            return None
    return DiscardRule(years, like, from_bin, given, rule.passes)


def _history(
    reading: Reading, name: str, removals: list[Removal], rule: DiscardRule | None, seasons: Seasons
) -> FleetHistory:
    """Its F is never estimated. In a year of seasons, it fishes as its season ends."""
    fleet, key = reading.settings.fleets[name], ("fleets", name)
    by_sex = {}
    for sex in sorted(fleet.removals, reverse=True):
        years = {row.year for row in removals if row.sex == sex and row.crabs.any()}
        years.update(rule.years.get(sex, ()) if rule else ())
        by_sex[str(sex)] = FishingYears(estimated=[], inferred=sorted(years))
    fished = sorted({year for years in by_sex.values() for year in years.fished})
    handling = reading.yearly((*key, "handling_mortality"), fleet.handling_mortality, fished, most=1)
    return FleetHistory(
        by_sex=by_sex,
        lag=seasons.lag(reading, (*key, "lag"), fleet.lag, fleet.season, 1.0, fished),
        handling_mortality=handling,
        highgrading=np.zeros(len(handling)),
        effort=None,
    )
