"""GMACS's fitted stock in Gmacsall.out: its rates, numbers, predictions and likelihood."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count, product, takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lbamodel.gmacs.read.data.dimensions import CrabClass, Dimensions, Stage
from lbamodel.gmacs.read.output_file import OutputFile
from lbamodel.gmacs.read.reference_points import ReferencePoints, read_reference_points

type Array = NDArray[np.float64]
type ByYear = dict[int, Array]

_FISHING = "Fully-selected_FM_by_season_sex_and_fishery"
_FISHING_LATER = "Fully-selected_capture_rate_by_season_sex_and_fishery"


class Prediction(NamedTuple):
    """Of a row of the data file, in its unit. GMACS prints four decimals."""

    series: int
    year: int
    season: int
    fleet: int
    sex: str  # "male", "female" or "both"
    observed: float
    predicted: float


class Likelihood(NamedTuple):
    """Negative logs."""

    totals: dict[str, float]  # after emphasis, under GMACS's names: "Catch_data", ... "Priors", "Total"
    catches: list[float]  # by series, before emphasis
    indices: list[float]
    lengths: list[float]  # by group of joined series
    penalties: dict[int, float]  # by GMACS's number, before emphasis


@dataclass(frozen=True)
class Results:
    """In the model's units. An array is by bin, with all the bins for either sex, unless it says otherwise."""

    version: str
    mmb: dict[int, float]  # by year, at the start of the mating season
    recruits: dict[str, dict[int, float]]  # by sex, and the year in which they arrive
    numbers: dict[CrabClass, ByYear]  # at the start of the output season
    fishing: dict[tuple[int, str], ByYear]  # fully selected F by fleet and sex; its arrays are by season
    selectivity: dict[tuple[int, str], ByYear]  # by fleet and sex
    retention: dict[tuple[int, str], ByYear]  # before the retention flag is applied
    mortality: dict[Stage, ByYear]
    molting: dict[str, ByYear]
    maturing: dict[str, ByYear]  # empty with one maturity state
    growth: dict[str, list[Array]]  # by sex and period, [bin before, bin after], of crabs that molt
    catches: list[Prediction]  # in the order of the data file, within the model's years
    indices: list[Prediction]
    likelihood: Likelihood
    reference_points: ReferencePoints | None


def read_results(output: OutputFile, size: Dimensions) -> Results:
    """Raises InputError if the output is cut short, or has other years, fleets or bins."""
    years = size.fishing_years
    if output.column("Summary", "Year") != list(years):
        raise output.lacks(f"summary of {years[0]}-{years[-1]}")
    gears = list(product(range(len(size.fleets)), size.sexes))
    by_gear = {(fleet, sex): (sex, size.fleets[fleet]) for fleet, sex in gears}
    by_sex = {sex: (sex,) for sex in size.sexes}
    by_class = {crabs: (*crabs[:2], f"{crabs[2]}_shell") for crabs in size.classes}

    def table[K](
        name: str, words: Mapping[K, tuple[str, ...]], year_at: int, width: int = size.bins
    ) -> dict[K, ByYear]:
        return _by_year(output, name, words, year_at, width, years)

    return Results(
        output.version,
        mmb=dict(zip(years, output.column("Summary", "SSB"), strict=True)),
        recruits={
            sex: dict(zip(years, output.column("Summary", f"Recruit_{sex}"), strict=True))
            for sex in size.sexes
        },
        numbers=table("N(sex_maturity_shell_con)", by_class, 0),
        fishing=table(
            _FISHING_LATER if output.has(_FISHING_LATER) else _FISHING, by_gear, 2, len(size.season_kinds)
        ),
        selectivity=table("slx_capture", by_gear, 0),
        retention=table("slx_retaind", by_gear, 0),
        mortality=table("Natural_mortality-by-class", {stage: stage for stage in size.stages}, 0),
        molting=table("Molt probability", by_sex, 1),
        maturing=table("mature_probability", by_sex, 1) if len(size.maturities) == 2 else {},
        growth={sex: _growth(output, sex, size.bins) for sex in size.sexes},
        catches=_predictions(output, "Catch_fit_summary", "Catch", size),
        indices=_predictions(output, "Index_fit_summary", "Index", size),
        likelihood=_likelihood(output),
        reference_points=read_reference_points(output, len(size.fleets)),
    )


def _by_year[K](
    output: OutputFile, name: str, words: Mapping[K, tuple[str, ...]], year_at: int, width: int, years: range
) -> dict[K, ByYear]:
    """Each row has the `words` of its key, with the year among them, and then `width` numbers."""
    keys = {its: key for key, its in words.items()}
    heads = len(next(iter(keys))) + 1
    found: dict[K, ByYear] = {key: {} for key in words}
    for row in output.table(name)[1:]:
        its = tuple(row[:year_at] + row[year_at + 1 : heads])
        if its in keys:
            year, *values = output.numbers([*row[year_at : year_at + 1], *row[heads:]], f"table {name}")
            if len(values) == width:
                found[keys[its]][int(year)] = np.array(values)
    if not all(set(years) <= by_year.keys() for by_year in found.values()):
        raise output.lacks(f"table {name}")
    return found


def _growth(output: OutputFile, sex: str, bins: int) -> list[Array]:
    """GMACS prints the starting bins as columns."""
    matrices = []
    for name in takewhile(output.has, (f"growth_matrix_{sex}_{period}" for period in count(1))):
        rows = [output.numbers(row, f"table {name}") for row in output.table(name)]
        if {len(rows), *map(len, rows)} != {bins}:
            raise output.lacks(f"table {name}")
        matrices.append(np.array(rows).T)
    if not matrices:
        raise output.lacks(f"{sex} growth matrix")
    return matrices


def _predictions(output: OutputFile, name: str, observed: str, size: Dimensions) -> list[Prediction]:
    headings, *rows = output.table(name) or [[]]
    wanted = [*headings[:1], "Year", "Season", observed, "Predicted"]
    predictions = []
    for row in rows:
        cells = dict(zip(headings, row, strict=False))
        series, year, season, value, predicted = output.numbers(
            (cells.get(w, "") for w in wanted), f"table {name}"
        )
        if cells.get("Fleet") not in size.fleets:
            raise output.lacks(f"table {name}")
        sex = cells.get("Sex", "").lower() if len(size.sexes) == 2 else "male"
        fleet = size.fleets.index(cells["Fleet"])
        sex = sex if sex in size.sexes else "both"
        predictions.append(Prediction(int(series) - 1, int(year), int(season), fleet, sex, value, predicted))
    return predictions


def _likelihood(output: OutputFile) -> Likelihood:
    def entries(name: str) -> dict[str, Sequence[float]]:
        parts = (line.rpartition(":") for line in output.lines(name))
        return {label.strip(): output.numbers(words.split(), f"list {name}") for label, _, words in parts}

    def raw(name: str) -> list[float]:
        if "Raw_likelihood" not in (found := entries(name)):
            raise output.lacks(f"list {name}")
        return list(found["Raw_likelihood"])

    numbered = {
        re.match(r"[0-9]{1,2}(?=\.)", label): values for label, values in entries("Penalties").items()
    }
    return Likelihood(
        totals={label: values[-1] for label, values in entries("Likelihoods_by_type").items() if values},
        catches=raw("Catches"),
        indices=raw("Index"),
        lengths=raw("Size_composition"),
        penalties={int(number[0]): values[0] for number, values in numbered.items() if number and values},
    )
