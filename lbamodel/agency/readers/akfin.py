"""AKFIN's estimates of crab bycatch in the groundfish fisheries.

Each row of its export is one vessel's. No message may quote a cell, and no vessel's ID leaves this file.
"""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime

import pandas as pd

from lbamodel.agency.notes import Notes
from lbamodel.agency.readers.agency_file import AgencyFile, AgencyTable

GEARS = ("hal", "npt", "pot", "ptr")
_WEIGHT = "estimate_wt_kg_crab"
_LOADED = ("afkin_load_date", "akfin_load_date")  # the first is AKFIN's own spelling
_DATES = (
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%d-%b-%y",
    "%d-%b-%Y",
    "%m/%d/%Y",
    "%d/%m/%Y",
    "%m/%d/%y",
    "%d/%m/%y",
    "%d.%m.%Y",
)


def end_of_season(year: int) -> date:
    """A crab year runs from 1 July to 30 June."""
    return date(year + 1, 6, 30)


def export(file: AgencyFile, notes: Notes) -> AgencyTable:
    file = replace(file, confidential=True)
    words = ["agency_gear_code", "species_group_code", "vessel_id", *_LOADED]
    table = file.read("crab_year", [_WEIGHT], words)
    gear, species = table["agency_gear_code"].str.upper(), table["species_group_code"].str.upper()
    # Messages name these codes and the years, so a stray cell must not pass for one.
    again = "Correct the row, or export the table again."
    file.refuse(~gear.str.fullmatch("[A-Z]{3}"), "Agency Gear Code is not three letters", again)
    file.refuse(~species.str.fullmatch("[A-Z]{0,6}"), "Species Group Code is not a code of letters", again)
    if (species != "").any():  # such a row would be lost when the stock's species is chosen
        file.refuse((species == "") & (table[_WEIGHT] > 0), "Species Group Code is blank", again)
    _warn_of_copies(file, table, notes)
    calendar_year = file.read("year", [])["year"].reindex(table.index) if "year" in file.headings else None
    if calendar_year is not None:
        file.refuse(~(calendar_year - table["year"]).isin([0, 1]), "Crab Year does not go with Year", again)
    if len(blank := table[table[_WEIGHT].isna()]):
        text = (
            f"{file.path.name} has blank weights, first in row {blank.index[0]}, so their totals are unknown."
        )
        notes.warn("figure-missing", f"{text} Fill them in, or delete those rows.", *blank["year"])
    rows = pd.DataFrame({"year": table["year"], "code": gear, "kg": table[_WEIGHT], "species": species})
    if "vessel_id" in file.headings:  # rows with none, as of one processor, count as one vessel
        rows["vessel"] = table["vessel_id"].rank(method="dense")
    return _bycatch(rows, _part_seasons(table, calendar_year))


def _warn_of_copies(file: AgencyFile, table: pd.DataFrame, notes: Notes) -> None:
    """As where two exports that overlap were pasted together."""
    cells = pd.Series({number: tuple(row) for number, row in file.grid.rows}).reindex(table.index)
    if len(copies := table[cells.duplicated() & (table[_WEIGHT] > 0)]):
        text = (
            f"{file.path.name} has rows that repeat an earlier one in every cell, first in row {copies.index[0]}. "
            "They are all added up, so delete any that were pasted twice."
        )
        notes.warn("rows-repeated", text, *copies["year"])


def totals_by_gear(file: AgencyFile, notes: Notes) -> AgencyTable:
    """The export as authors sum it: a row for each crab year, and a column of kg for each gear."""
    gears = [name for name in file.headings if name in (*GEARS, "jig", "trw", "oth")]
    table = file.read("crab_year", gears)
    file.refuse_repeats(table, ["year"])
    notes.warn(
        "unit-assumed", f"{file.path.name} names no unit, and is read as kg. Check that it is not of numbers."
    )
    rows = table.melt("year", gears, "code", "kg")
    undated = {int(table["year"].max()): "it is the last in a table that has no date"}
    return _bycatch(rows.assign(code=rows["code"].str.upper()), undated)


def _bycatch(rows: pd.DataFrame, part_seasons: dict[int, str]) -> AgencyTable:
    """A gear that caught no crab in a year has no row for it, and gets a 0. A year with no row at all is unknown."""
    years = rows["year"].unique()
    kinds = rows[[name for name in ("code", "species") if name in rows]].drop_duplicates()
    zeros = kinds.merge(pd.DataFrame({"year": years, "kg": 0.0}), how="cross")
    rows = pd.concat([rows, zeros], ignore_index=True)
    rows = rows.assign(t=rows["kg"] / 1000, crabs=float("nan"), stock="", part="total", sex="both")
    return AgencyTable("catch", rows, part_seasons)


def _part_seasons(table: pd.DataFrame, calendar_year: pd.Series | None) -> dict[int, str]:
    """The export may have been made during its last season, or cut to calendar years."""
    first, last = int(table["year"].min()), int(table["year"].max())
    reasons = {}
    loaded = [day for name in _LOADED for text in set(table[name]) if (day := _earliest_reading(text))]
    if calendar_year is not None and calendar_year.min() > first:
        reasons[first] = "the export has nothing from its first six months"
    if not loaded or max(loaded) <= end_of_season(last):
        reasons[last] = "the export's load date does not show that it had ended"
    elif calendar_year is not None and calendar_year.max() == last:
        reasons[last] = "the export has nothing from its last six months"
    return reasons


def _earliest_reading(text: str) -> date | None:
    """7/3/2023 may be in July or in March. The earlier cannot make a season seem finished."""
    day, readings = re.split(r"\s|T(?=\d)", text)[0], []
    for pattern in _DATES:
        with suppress(ValueError):
            readings.append(datetime.strptime(day, pattern).date())
    return min(readings, default=None)
