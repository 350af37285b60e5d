"""Catches, and from them the years in which each fleet has an F of its own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from lbamodel.assessment.data.added import ADDED
from lbamodel.assessment.data.seasons import Seasons, not_yet_there
from lbamodel.assessment.readers.catch_counts import IN_CRABS, counts_beside_weights
from lbamodel.assessment.readers.tables import rows_of_known
from lbamodel.assessment.readers.units import parse_unit
from lbamodel.assessment.reading import Reading
from lbamodel.assessment.settings.length_based import Fleet
from lbamodel.assessment.settings.years import label
from lbamodel.support.problems import ROW_MISSING

# A bycatch year with no record takes the mean F of this many of the nearest years that have one.
NEAREST_YEARS = 5


@dataclass(frozen=True)
class Catch:
    """One observed catch. `sd` is that of ln catch, or None where it is estimated."""

    fleet: str
    part: str
    sex: str
    year: int
    value: float
    unit: str
    sd: float | None
    beside_weights: bool = field(default=False, metadata=ADDED)  # a count, of a catch that is weighed too
    ghost: ClassVar[bool] = False

    @property
    def series(self) -> str:
        sex = "" if self.sex == "both" else f" {self.sex}"
        return f"{self.fleet} {self.part}{sex}" + (IN_CRABS if self.beside_weights else "")

    @property
    def sd_parameter(self) -> str:
        return catch_sd_name(self.fleet, self.part, self.sex)


def each_once(catches: Sequence[Catch]) -> list[Catch]:
    """For adding up: a catch that was both weighed and counted is taken by its weight."""
    weighed = {(catch.fleet, catch.part, catch.sex, catch.year) for catch in catches if catch.unit == "t"}
    return [
        catch
        for catch in catches
        if catch.unit == "t" or (catch.fleet, catch.part, catch.sex, catch.year) not in weighed
    ]


def catch_sd_name(fleet: str, part: str, sex: str) -> str:
    return f"catch_sd_{fleet}_{part}_{sex}"


@dataclass(frozen=True)
class FishingYears:
    """F is estimated in some years, inferred in others (from effort, neighbours, a ratio or removals), else 0."""

    estimated: list[int]
    inferred: list[int]

    @property
    def fished(self) -> list[int]:
        return sorted(self.estimated + self.inferred)


@dataclass(frozen=True)
class FleetHistory:
    """Arrays run over the fishing years."""

    by_sex: dict[str, FishingYears]
    lag: np.ndarray
    highgrading: np.ndarray
    effort: np.ndarray | None
    handling_mortality: np.ndarray
    left_out_of_effort_mean: tuple[int, ...] = field(default=(), metadata=ADDED)  # years

    def fished(self, year: int, sex: str = "both") -> bool:
        return any(
            year in years.fished for fished_sex, years in self.by_sex.items() if sex in (fished_sex, "both")
        )


def fleet_parts(fleet: Fleet, sex: Any) -> list[str]:
    """Which of "retained" and "discarded" a fleet's catch of one sex has."""
    if fleet.removals:
        return [part for part in ("retained", "discarded") if part in fleet.removals.get(sex, ())]
    if sex not in fleet.selectivity:
        return []
    if sex in fleet.retention or sex in fleet.discard_selectivity:
        return ["retained", "discarded"]
    return ["retained"] if fleet.directed and sex == "male" else ["discarded"]


def sexes_taken(fleet: Fleet, part: str, sex: str) -> list[str]:
    """The sexes that add to a catch of this part and sex, which may be "total" and "both"."""
    named = [s for s in ("male", "female") if sex in (s, "both") and fleet_parts(fleet, s)]
    return [s for s in named if part == "total" or part in fleet_parts(fleet, s)]


def read_catches(reading: Reading, seasons: Seasons) -> tuple[list[Catch], dict[str, FleetHistory]]:
    """Of the fleets whose catch is fitted. removals.py reads the others."""
    fleets = reading.settings.fleets
    records: dict[str, list[tuple[int, Catch]]] = {name: [] for name in fleets if not fleets[name].removals}
    table = rows_of_known(reading.tables, "catch", "fleet", fleets, reading.problems)
    is_count = counts_beside_weights(table)
    for row, cells in zip(table.index, table.to_dict("records"), strict=True):
        if (name := cells["fleet"]) not in records:
            continue
        if not sexes_taken(fleets[name], cells["part"], cells["sex"]):
            message = f"in the settings, {name} has no {cells['part']} catch of sex {cells['sex']}"
            reading.bad_row("catch", row, message, "Correct the row, or give the fleet curves for it.")
        elif cells["year"] in reading.fishing_years and not math.isnan(cells["value"]):
            catch = _read_catch(reading, row, name, cells)
            records[name].append((row, replace(catch, beside_weights=bool(is_count[row]))))
    catches, histories = [], {}
    for name, rows in records.items():
        histories[name] = history = _history(reading, name, rows, seasons)
        if not rows:
            message = f"{name} has no rows in the model's years, so it catches nothing"
            reading.warn("catch", None, message, "Add its catches, or remove the fleet.")
        both = {(catch.year, catch.part) for _, catch in rows if catch.sex == "both"}
        for row, catch in rows:
            if catch.sex != "both" and (catch.year, catch.part) in both:
                reading.bad_row(
                    "catch", row, "these crabs are counted twice", "Give both sexes or each, not both."
                )
            taken = sexes_taken(fleets[name], catch.part, catch.sex)
            fished = any(catch.year in history.by_sex[sex].fished for sex in taken)
            if catch.value > 0 and (fault := not_yet_there(reading, name, catch.sex, catch.year)):
                reading.bad_row("catch", row, *fault)
            if catch.value > 0 and fished:
                catches.append(catch)
            elif catch.value > 0:
                message = f"{catch.series} catch in {catch.year}, a season in which {name} was closed"
                remedy = (
                    f"Set it to 0; or give {name} a male catch that year, and take the year out of closed."
                )
                reading.bad_row("catch", row, message, remedy)
            elif fished:
                message = f"{catch.series} catch is 0 in {catch.year}, when {name} fished, and is not fitted"
                reading.warn(
                    "catch", row, message, "A lognormal cannot fit 0: give a small amount if it is real."
                )
    return sorted(
        catches, key=lambda c: (list(fleets).index(c.fleet), c.part != "retained", c.series, c.year)
    ), histories


def _read_catch(reading: Reading, row: int, name: str, cells: dict[Any, Any]) -> Catch:
    part, sex, errors = cells["part"], cells["sex"], reading.settings.fleets[name].catch_sd
    error = errors.get(f"{part}_{sex}", errors.get(part))
    cv = cells.get("cv", math.nan)
    sd: float | None = 1.0
    if error is not None:
        sd = error.sd
    elif isinstance(cv, float) and cv > 0:
        sd = math.sqrt(math.log1p(cv * cv))
    elif cells["value"] > 0 and "cv" in cells:
        reading.bad_row("catch", row, "cv is missing or 0", f"Give it, or set fleets.{name}.catch_sd.{part}.")
    elif cells["value"] > 0:
        remedy = f"Add catch_sd = {{ {part} = SD }}, or a cv column in {reading.file('catch')}."
        reading.bad_setting(("fleets", name), f"its {part} catch has no stated error", remedy)
    unit, multiplier = parse_unit(cells["unit"])
    return Catch(name, part, sex, cells["year"], cells["value"] * multiplier, unit, sd)


def _history(reading: Reading, name: str, rows: list[tuple[int, Catch]], seasons: Seasons) -> FleetHistory:
    fleet, key = reading.settings.fleets[name], ("fleets", name)
    closed = set(reading.span(*fleet.closed))
    open_years = [year for year in reading.fishing_years if year not in closed]

    def recorded(sexes: set[str]) -> tuple[list[int], list[int]]:
        """Open years with a catch above 0, and open years with no record."""
        mine = [c for _, c in rows if sexes & set(sexes_taken(fleet, c.part, c.sex))]
        if fleet.directed and "male" in sexes:
            # The first of these that a year has says whether it was fished.
            deciding = {
                c.year: part for part in ("discarded", "total", "retained") for c in mine if c.part == part
            }
            mine = [c for c in mine if c.part == deciding[c.year]]
            if alone := [c.year for c in mine if c.part == "discarded" and c.value > 0]:
                message = (
                    f"{name} has discards but no retained catch for {label(alone)}, so they alone set its F"
                )
                reading.warn("catch", None, message, "Add the retained catch, if there was any.")
        positive, known = {c.year for c in mine if c.value > 0}, {c.year for c in mine}
        return [y for y in open_years if y in positive], [y for y in open_years if y not in known]

    effort, averaged = None, set(reading.span(*fleet.effort_years))
    caught: list[str] = sorted(fleet.selectivity, reverse=True)
    units = [set(caught)] if fleet.female_f == "same" else [{sex} for sex in caught]
    if fleet.effort is not None:
        effort = reading.yearly((*key, "effort"), fleet.effort, open_years)
    by_sex: dict[str, FishingYears] = {}
    for sexes in units:
        estimated, unknown = recorded(sexes)
        inferred = []
        if fleet.female_f == "constant" and sexes == {"female"}:
            estimated, inferred = [], by_sex["male"].fished
        elif fleet.female_f == "ratio" and sexes == {"female"}:
            estimated, inferred = (
                [y for y in ys if y in by_sex["male"].fished] for ys in (estimated, unknown)
            )
        elif fleet.directed and unknown:
            remedy = "Add a row for each year; a value of 0 marks a closed season."
            reading.bad_row(
                "catch", None, f"{name} has no retained catch for {label(unknown)}", remedy, ROW_MISSING
            )
        elif effort is not None:
            with_effort = {year for year, e in zip(reading.fishing_years, effort, strict=True) if e > 0}
            inferred = [year for year in unknown if year in with_effort]
            if inferred and not with_effort.intersection(estimated):
                remedy = "F per unit of effort needs one such year. Add one, or remove effort."
                reading.bad_setting((*key, "effort"), "no year has both a catch and effort", remedy)
            elif inferred and not with_effort.intersection(estimated, averaged):
                remedy = f"Name some of {label(list(with_effort.intersection(estimated)))}."
                reading.bad_setting((*key, "effort_years"), "none has both a catch and effort", remedy)
        elif estimated and (inferred := [year for year in unknown if year > estimated[0]]):
            message = f"{name} has no catch for {label(inferred)}: its F is the mean of the nearest years"
            reading.warn("catch", None, message, "Add the rows, with 0 where it caught nothing.")
        by_sex.update(dict.fromkeys(sorted(sexes, reverse=True), FishingYears(estimated, inferred)))
    fished = sorted({year for years in by_sex.values() for year in years.fished})
    return FleetHistory(
        by_sex=by_sex,
        lag=seasons.lag(reading, (*key, "lag"), fleet.lag, fleet.season, 0.5, fished),
        handling_mortality=reading.yearly(
            (*key, "handling_mortality"), fleet.handling_mortality, fished, most=1
        ),
        highgrading=reading.yearly((*key, "highgrading"), fleet.highgrading, fished, most=1),
        effort=effort,
        left_out_of_effort_mean=tuple(year for year in reading.fishing_years if year not in averaged),
    )
