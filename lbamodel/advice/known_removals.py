"""For fleets whose removals are known: the seasons behind their curves, and where they take more than the model has."""

import math
from typing import Annotated, TypedDict

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.settings.years import label
from lbamodel.engine.steps.remove import TAKEN_IN_FULL
from lbamodel.model.draws import Draws
from lbamodel.support.problems import with_remedy
from lbamodel.support.schema_notes import about

EXCESS_REMOVALS = "excess-removals"  # the code of the warning
LEAST_CHANCE = 0.05
_MOST_DRAWS = 1000


class Excess(TypedDict):
    """A bin in which the known removals may be more than the model can take in full. Crabs are medians."""

    year: Annotated[int, about("The first of the season.")]
    fleets: Annotated[list[str], about("Those that fish together at that time.")]
    sex: Annotated[str, about("male or female.")]
    lower_mm: Annotated[float, about("The bin's lower edge.", "mm")]
    chance: Annotated[float, about("That the removals kill over 95% of the bin.")]
    killed: Annotated[float, about("The known removals, after handling mortality.", "crabs")]
    present: Annotated[float, about("What the model has in the bin as they are taken.", "crabs")]
    not_taken: Annotated[float, about("The part of the removals that the model does not take.", "crabs")]
    in_selectivity: Annotated[bool, about("The advice's selectivity rests partly on that season.")]


class KnownRemovals(TypedDict):
    """Present where a fleet's removals are known."""

    selectivity_years: Annotated[
        dict[str, list[int]], about("By fleet, the seasons whose removals give its curves in the advice.")
    ]
    excess: Annotated[list[Excess], about("Each bin with a chance of 5% or more.")]


def implied_years(draws: Draws, assessment: Assessment, fleet: str) -> tuple[int, ...]:
    """The seasons behind a fleet's selectivity. One season's is noisy, so by default they are those of its F."""
    windows = [assessment.window("bycatch_years")]
    if assessment.settings.advice.selectivity_years:
        windows.insert(0, assessment.window("selectivity_years"))
    return draws.model.implied.seasons_fished(fleet, *windows)


def known_removals(draws: Draws, assessment: Assessment, excess: list[Excess]) -> KnownRemovals:
    fleets = [name for name, fleet in assessment.settings.fleets.items() if fleet.removals]
    return {
        "selectivity_years": {fleet: list(implied_years(draws, assessment, fleet)) for fleet in fleets},
        "excess": excess,
    }


def excess_removals(draws: Draws, assessment: Assessment) -> list[Excess]:
    pulses = [(year, removed) for year, its_year in draws.model.years.items() for removed in its_year.removed]
    if not pulses:
        return []
    which = slice(None, None, math.ceil(len(draws) / _MOST_DRAWS))
    recorded = [[removed.asked, removed.present, removed.survival] for _, removed in pulses]
    asked, present, survival = np.moveaxis(draws.evaluate([recorded], which)[0], 2, 0)  # [draw, pulse, bin]
    chances, excess = (asked > TAKEN_IN_FULL).mean(axis=0), list[Excess]()
    for pulse, b in np.argwhere(chances >= LEAST_CHANCE):
        (year, removed), cell = pulses[pulse], (slice(None), pulse, b)
        killed, taken = asked[cell] * present[cell], (1 - survival[cell]) * present[cell]
        fleets = list(dict.fromkeys(draws.parts[p].fleet for p in removed.parts))
        excess.append(
            {
                "year": year,
                "fleets": fleets,
                "sex": removed.sex,
                "lower_mm": float(draws.assessment.edges_mm[b]),
                "chance": float(chances[pulse, b]),
                "killed": float(np.median(killed)),
                "present": float(np.median(present[cell])),
                "not_taken": float(np.round(np.median(np.maximum(killed - taken, 0)), 3)),
                "in_selectivity": any(year in implied_years(draws, assessment, fleet) for fleet in fleets),
            }
        )
    return excess


def excess_warnings(excess: list[Excess]) -> list[str]:
    """Only for the bins in which it is likelier than not."""
    if not (likely := [cell for cell in excess if cell["chance"] > 0.5]):
        return []
    bins = "1 bin" if len(likely) == 1 else f"{len(likely)} bins"
    statement = (
        f"The known removals are over {TAKEN_IN_FULL:.0%} of the model's crabs in {bins}, in "
        f"{label([cell['year'] for cell in likely])}. About {sum(cell['not_taken'] for cell in likely):,.0f} of "
        "those crabs are not taken from the stock."
    )
    remedy = (
        "Check those rows of removals.csv. If they are right, the model has too few crabs of those sizes."
    )
    if distorted := [cell["year"] for cell in likely if cell["in_selectivity"]]:
        statement += f" The rates of {label(distorted)} are then arbitrary, and distort the advice's selectivity and F."
        remedy += " Choose other seasons in advice.selectivity_years."
    return [with_remedy(EXCESS_REMOVALS, statement, remedy)]
