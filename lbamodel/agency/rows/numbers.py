"""Rows of survey_numbers.csv. Each year takes the sexes, shell conditions and unit of the survey's year before it."""

import pandas as pd

from lbamodel.agency.rows.crabs import bin_columns, binned, check_edges, of_kind
from lbamodel.agency.rows.proposals import Plan, Proposal, agrees, first_row, from_to, nearest, rounded
from lbamodel.assessment.readers.cell_values import Cell
from lbamodel.assessment.readers.units import parse_unit
from lbamodel.support.problems import InputError, Problem

_TABLE = "survey_numbers"


def propose_numbers(plan: Plan, survey: str, figures: pd.DataFrame) -> None:
    held, by_size = plan.into.rows_of(_TABLE, "survey", survey), figures.dropna(subset="size_mm")
    if by_size.empty:
        text = f"{survey} is fitted as numbers by size, which a table of totals cannot give."
        plan.notes.warn("figure-missing", text)
        return
    check_edges(by_size, plan.into.lower_edges_mm)
    for year, of_year in by_size.groupby("year"):
        for sex in (sex for sex in plan.into.sexes if sex in set(held["sex"])):
            series, of_sex = f"{survey} {sex} numbers", held[held["sex"] == sex]
            if plan.skips_gap(series, year, set(of_sex["year"])):
                continue
            rows = of_kind(of_year, sex, "all", plan.into.sexes)
            if rows is None or not rows["crabs"].any():
                text = f"{series} are left out, since the tables have no such crabs."
                plan.notes.warn("figure-missing", text, year)
            else:
                _propose(plan, series, rows, nearest(of_sex, year))


def _propose(plan: Plan, series: str, figures: pd.DataFrame, pattern: pd.DataFrame) -> None:
    """`pattern` holds the rows of this year, or else of the year before."""
    year, like = int(figures["year"].iloc[0]), first_row(pattern)
    is_held, shells = like["year"] == year, list(pattern["shell"])
    columns = {edge: name for edge, name in bin_columns(plan.into, _TABLE).items() if name in like}
    if figures["size_mm"].min() > min(columns):
        message = (
            f"its {like['sex']}s of {year} start at {figures['size_mm'].min():g} mm, above the first bin"
        )
        plan.notes.warn("sizes-assumed", f"{series}: {message}. Check that no crabs were cut.", year)
    if shells != ["all"] and not figures["shell"].isin(shells).all():
        if is_held:
            message = f"does not keep new and old shells apart, as the {series} of {year} do"
            raise InputError(
                Problem(figures["file"].iloc[0], None, message, "Give a table by shell condition.")
            )
        text = f"{series} keep new and old shells apart, but the table does not, so they are pooled."
        plan.notes.warn("shells-pooled", text, year)
        shells = ["all"]
    for shell in shells:
        old = first_row(pattern[pattern["shell"] == shell]) if is_held else {}
        unit = (old or like)["unit"]
        crabs = binned(figures if shell == "all" else figures[figures["shell"] == shell], plan.into)
        by_edge = dict(zip(plan.into.lower_edges_mm, crabs / parse_unit(unit)[1], strict=True))
        numbers = {name: rounded(by_edge.get(edge, 0.0)) for edge, name in columns.items()}
        cells: dict[str, Cell] = dict(numbers)
        if not old:
            heading = {
                "year": year,
                "survey": like["survey"],
                "sex": like["sex"],
                "shell": shell,
                "unit": unit,
            }
            plan.proposals.append(Proposal(_TABLE, series, year, heading | cells))
        elif differing := [
            name for name in numbers if name not in old or not agrees(old[name], numbers[name])
        ]:
            worst = max(differing, key=lambda name: abs(numbers[name] - old.get(name, 0)))
            most = from_to(f"{worst} mm", old.get(worst, 0), numbers[worst])
            difference = f"{len(differing)} of the bins of shell {shell}; the most at {most}"
            plan.proposals.append(Proposal(_TABLE, series, year, cells, old["row"], difference))
        else:
            plan.agreeing += 1
