"""Which of the agencies' rows are this assessment's: its species, districts, fleets and whole seasons."""

import re
from collections.abc import Collection, Sequence
from datetime import date

import pandas as pd

from lbamodel.agency.destination import Destination
from lbamodel.agency.notes import Notes
from lbamodel.agency.readers.agency_file import AgencyTable
from lbamodel.agency.readers.akfin import end_of_season
from lbamodel.assessment.settings.years import label, season
from lbamodel.support.problems import InputError, Problem

_LEFT_OUT = ""  # in place of a fleet's name
# A table of males is of legal or sublegal crabs alone if under this share lie this far beyond the legal size.
_FEW, _CLEAR_OF_LEGAL_MM = 0.02, 15
_FEWEST_VESSELS = 3  # NOAA Fisheries treats a total of fewer as confidential


def unfinished_seasons(table: AgencyTable, today: date) -> dict[int, str]:
    """Each with the reason to think so."""
    if table.kind == "survey":
        return {}
    running = {int(year) for year in set(table.rows["year"]) if today <= end_of_season(year)}
    return dict(table.part_seasons) | {year: f"it runs to 30 June {year + 1}" for year in running}


def without_seasons(rows: pd.DataFrame, reasons: dict[int, str], notes: Notes) -> pd.DataFrame:
    for year, reason in sorted(reasons.items()):
        file = rows["file"].iloc[0]
        text = f"{file}: {season(year)} is dropped as unfinished, since {reason}."
        notes.warn("unfinished-season", f"{text} If it is whole, add --finished {year}.")
    return rows[~rows["year"].isin(reasons)]


def of_years(rows: pd.DataFrame, years: Collection[int], into: Destination, notes: Notes) -> pd.DataFrame:
    if years:
        rows = rows[rows["year"].isin(years)]
    if into.length_based and (early := rows["year"] < into.length_based.first_year).any():
        notes.warn("before-first-year", "left out, as before first_year.", *rows["year"][early])
        rows = rows[~early]
    return rows


def of_stock(rows: pd.DataFrame, into: Destination, notes: Notes) -> pd.DataFrame:
    """The rows of one file that are of the stock's species and districts."""
    for column, key, wanted in (
        ("species", "species", into.agency.species),
        ("district", "districts", into.agency.districts),
    ):
        found = sorted(set(rows.get(column, ())) - {""})
        if not found:
            continue
        has = f"{rows['file'].iloc[0]} has the {key} {', '.join(found)}"
        if not wanted and len(found) > 1:
            raise into.bad_setting(("agency", key), f"missing, and {has}", "List those of this stock.")
        if not wanted:
            continue
        if set(found).isdisjoint(wanted):
            raise into.bad_setting(
                ("agency", key), f"{has}, and none of these", "Add its code, or check the file."
            )
        if others := [code for code in found if code not in wanted]:
            notes.warn(
                "code-left-out", f"{has}. By agency.{key}, the rows of {', '.join(others)} are left out."
            )
        rows = rows[rows[column].isin(wanted)]
    return rows


def with_fleets(rows: pd.DataFrame, into: Destination, notes: Notes) -> pd.DataFrame:
    """The rows of one file, with their `fleet`, and the code that the settings have them `listed_as`."""
    file = rows["file"].iloc[0]
    if (rows["code"] == "").all():
        return rows.assign(fleet=_only_directed_fleet(file, into), listed_as="")
    fleet_of = dict.fromkeys(into.agency.left_out, _LEFT_OUT)
    fleet_of |= {code: name for name, fleet in into.agency.fleets.items() for code in fleet.codes}
    # A fishery's code is letters and then a year. The whole code outranks its letters, and they its target stock.
    letters = rows["code"].map(lambda code: re.sub(r"(?<=\D)\d.*", "", code))
    listed_as = pd.Series(
        [
            next((code for code in codes if code in fleet_of), None)
            for codes in zip(rows["code"], letters, rows["stock"], strict=True)
        ],
        index=rows.index,
    )
    fleet = listed_as.map(fleet_of)
    if unknown := sorted(set(letters[fleet.isna()])):
        remedy = (
            f'Under [agency.fleets.NAME], write codes = ["{unknown[0]}"], where NAME is one of: '
            f"{', '.join(into.settings.fleets)}. Or list a code in agency.left_out."
        )
        raise into.bad_setting(("agency", "fleets"), f"no fleet has {', '.join(unknown)}, of {file}", remedy)
    if left_out := sorted(set(letters[fleet == _LEFT_OUT])):
        notes.warn(
            "code-left-out", f"{file}: by agency.left_out, the rows of {', '.join(left_out)} are left out."
        )
    return rows.assign(fleet=fleet, listed_as=listed_as)[fleet != _LEFT_OUT]


def without_few_vessels(catches: pd.DataFrame, into: Destination, notes: Notes) -> pd.DataFrame:
    """The total of one or two vessels gives away what each caught, and an assessment's tables are published."""
    if "vessel" not in catches:
        return catches
    withheld = pd.Series(False, index=catches.index)
    for (fleet, year), rows in catches[catches["part"] == "total"].groupby(["fleet", "year"]):
        if not 0 < rows["vessel"][rows["t"] > 0].nunique() < _FEWEST_VESSELS:
            continue
        text = f"the total of {fleet} is of few vessels. Ask AKFIN whether it may be published."
        if not into.agency.keep_few_vessels:
            withheld[rows.index] = True
            text += " It is left out until you set agency.keep_few_vessels = true."
        notes.warn("few-vessels", text, year)
    return catches[~withheld]


def _only_directed_fleet(file: str, into: Destination) -> str:
    if into.length_based:
        directed = [name for name, fleet in into.length_based.fleets.items() if fleet.directed]
    else:
        catch = into.tables["catch"]
        landing = set(catch["fleet"][catch["part"] == "retained"].str.casefold())
        directed = [name for name in into.settings.fleets if name.casefold() in landing]
    if len(directed) != 1:
        message = f"names no fishery, and the assessment has {len(directed)} directed fleets"
        raise InputError(Problem(file, None, message, "Add a column named fishery, with its code."))
    return directed[0]


def check_overlap(tables: Sequence[pd.DataFrame], kind: str) -> None:
    """Two files must not hold the same crabs. Only the older layout's legal and sublegal males are added up."""
    sources_of: dict[
        tuple[object, ...], list[tuple[str, float]]
    ] = {}  # each file, and its share of the crabs
    for rows in tables:
        if kind == "survey":
            # A table by 5 mm names no district, so districts cannot tell two files apart.
            keys = rows[["year", "sex", "maturity"]].assign(by_size=rows["size_mm"].notna())
        else:
            keys = rows[["year", "fleet", "part", "sex"]].assign(
                code=rows["code"].where(rows["part"] == "total", "")
            )
        keys = keys.assign(is_half=rows.get("is_half", False))
        for year, *key, is_half in keys.drop_duplicates().itertuples(index=False):
            sources = sources_of.setdefault((year, *key), [])
            sources.append((rows["file"].iloc[0], 0.5 if is_half else 1))
            if sum(share for _, share in sources) > 1:
                message = f"has figures for {year} that {sources[0][0]} has too"
                remedy = "Give one of them, or join them in one table, so that no crab is counted twice."
                raise InputError(Problem(sources[-1][0], None, message, remedy))


def check_legal_and_sublegal(sizes: pd.DataFrame, into: Destination, notes: Notes) -> None:
    """The older layout's two tables of males have the same headings, and either alone would pass for the catch."""
    males = sizes[sizes["is_half"]]
    if males.empty or into.length_based is None or "male" not in into.length_based.sexes:
        return
    legal_mm = into.length_based.sexes["male"].legal_mm
    files = list(dict.fromkeys(males["file"]))
    if legal_mm is not None:
        small = males["crabs"][males["size_mm"] < legal_mm - _CLEAR_OF_LEGAL_MM].sum()
        large = males["crabs"][males["size_mm"] >= legal_mm + _CLEAR_OF_LEGAL_MM].sum()
        if len(files) == 1 and min(small, large) < _FEW * males["crabs"].sum():
            message = f"seems to hold only the {'sublegal' if small > large else 'legal'} males"
            remedy = "Give the tables of legal and of sublegal males in one command."
            raise InputError(Problem(files[0], None, message, remedy))
    file_count = males.groupby("year")["file"].nunique()
    if alone := file_count.index[file_count == 1].tolist():
        text = "the males' sizes come from one table. Check that it holds both legal and sublegal crabs."
        notes.warn("one-table-of-males", text, *alone)


def check_districts(survey: pd.DataFrame, into: Destination) -> None:
    """A sum over fewer districts would pass for a smaller stock."""
    for file, rows in survey[survey["district"] != ""].groupby("file"):
        for district in into.agency.districts:
            if years := set(rows["year"]) - set(rows["year"][rows["district"] == district]):
                message = f"has no rows of the district {district} for {label(list(years))}"
                raise InputError(Problem(str(file), None, message, "Add them, or correct agency.districts."))
