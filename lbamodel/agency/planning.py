"""From the agencies' files to the rows that they propose."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from pathlib import Path

import pandas as pd

from lbamodel.agency import selection
from lbamodel.agency.destination import Destination
from lbamodel.agency.notes import Notes
from lbamodel.agency.readers.layouts import read_agency_table
from lbamodel.agency.rows.catches import propose_catches
from lbamodel.agency.rows.estimates import propose_estimates
from lbamodel.agency.rows.lengths import propose_lengths
from lbamodel.agency.rows.numbers import propose_numbers
from lbamodel.agency.rows.proposals import EVERY_KIND, Plan
from lbamodel.agency.summary import TableRead
from lbamodel.assessment.settings.years import label
from lbamodel.support.problems import InputError, Problem


def plan_import(
    paths: Sequence[Path],
    into: Destination,
    years: Collection[int],
    finished: Collection[int],
    given: Mapping[str, Mapping[str, float]],
) -> tuple[Plan, list[TableRead]]:
    notes = Notes()
    rows, tables_read = _read_all(paths, into, years, finished, notes)
    all_years = {year for table in tables_read for year in table["years"]}
    if absent := set(years) - all_years:
        message = f"the tables have nothing for {label(list(absent))}"
        raise InputError(Problem("--year", None, message, f"Choose from {label(list(all_years))}."))
    # A table of one year names that year.
    named_years = {*years, *(table["years"][0] for table in tables_read if len(table["years"]) == 1)}
    plan = Plan(into, notes, named_years, given)
    if "catch" in rows:
        propose_catches(plan, selection.without_few_vessels(rows["catch"], into, notes))
    if "sizes" in rows:
        selection.check_legal_and_sublegal(rows["sizes"], into, notes)
        for (fleet, part), sizes in rows["sizes"].groupby(["fleet", "part"], sort=False):
            propose_lengths(plan, fleet, part, sizes.assign(maturity="all", width_mm=1))
    if "survey" in rows:
        _propose_survey(plan, rows["survey"])
    _warn_of_idle_inputs(plan, set(finished) - all_years)
    return plan, tables_read


def _propose_survey(plan: Plan, figures: pd.DataFrame) -> None:
    """As the survey's latest rows are: numbers by bin, or else estimates and lengths."""
    into, survey = plan.into, _survey_name(plan.into)
    selection.check_districts(figures, into)
    last_years = {
        name: max(into.rows_of(name, "survey", survey)["year"], default=-1)
        for name in ("survey", "survey_numbers")
        if name in into.tables
    }
    if last_years.get("survey_numbers", -1) > last_years["survey"]:
        propose_numbers(plan, survey, figures)
        return
    propose_estimates(plan, survey, figures)
    if len(by_size := figures.dropna(subset="size_mm")):
        propose_lengths(plan, survey, "survey", by_size.assign(one_sex_a_file=True))


def _read_all(
    paths: Sequence[Path], into: Destination, years: Collection[int], finished: Collection[int], notes: Notes
) -> tuple[dict[str, pd.DataFrame], list[TableRead]]:
    """The stock's rows, by kind of table, and what each file was."""
    by_kind: dict[str, list[pd.DataFrame]] = {}
    tables_read: list[TableRead] = []
    problems: list[Problem] = []
    figures_of: dict[str, pd.DataFrame] = {}
    for path in paths:
        try:
            layout, table = read_agency_table(path, notes)
            _check_distinct(path.name, table.rows.drop(columns="file"), figures_of)
            rows = selection.of_years(table.rows.reset_index(drop=True), years, into, notes)
            unfinished = {
                year: reason
                for year, reason in selection.unfinished_seasons(table, date.today()).items()
                if year not in finished and (rows["year"] == year).any()
            }
            rows = selection.of_stock(selection.without_seasons(rows, unfinished, notes), into, notes)
            if len(rows) and table.kind != "survey":
                rows = selection.with_fleets(rows, into, notes)
        except InputError as error:
            problems += error.problems
            continue
        if len(rows):
            by_kind.setdefault(table.kind, []).append(rows)
        tables_read.append(
            {
                "file": path.name,
                "layout": layout.name,
                "title": layout.title,
                "years": sorted(set(table.rows["year"].tolist())),
                "unfinished": sorted(unfinished),
            }
        )
    if problems:
        raise InputError(problems)
    for kind, tables in by_kind.items():
        selection.check_overlap(tables, kind)
    return {kind: pd.concat(tables, ignore_index=True) for kind, tables in by_kind.items()}, tables_read


def _check_distinct(file: str, figures: pd.DataFrame, figures_of: dict[str, pd.DataFrame]) -> None:
    for other, earlier in figures_of.items():
        if other == file or figures.equals(earlier):
            message = f"has the same name or figures as {other}, which is also given"
            raise InputError(Problem(file, None, message, "Give each table once, under a name of its own."))
    figures_of[file] = figures


def _survey_name(into: Destination) -> str:
    names = list(into.length_based.surveys if into.length_based else into.tables["survey"]["survey"].unique())
    if into.agency.survey is None:
        remedy = f"Under [agency], name the survey that NMFS's tables are of: {', '.join(names)}."
        raise into.bad_setting(("agency", "survey"), "missing", remedy)
    if names and into.agency.survey.casefold() not in map(str.casefold, names):
        message = f'no survey "{into.agency.survey}"'
        raise into.bad_setting(("agency", "survey"), message, f"Use one of: {', '.join(names)}.")
    return into.agency.survey


def _warn_of_idle_inputs(plan: Plan, unknown_seasons: set[int]) -> None:
    for flag, figures in plan.given.items():
        for name, value in figures.items():
            if (flag, name) not in plan.taken:
                written = f"{value:g}" if name == EVERY_KIND else f"{name}={value:g}"
                plan.notes.warn(
                    "no-effect", f"{flag} {written} has no effect: no row of the survey's last year needs it."
                )
    if unknown_seasons:
        plan.notes.warn(
            "no-effect", "--finished has no effect, since no table has that season.", *unknown_seasons
        )
    terminal_year = plan.into.settings.terminal_year
    if terminal_year is not None and any(proposal.year >= terminal_year for proposal in plan.proposals):
        plan.notes.warn(
            "no-effect", f"terminal_year is {terminal_year}, so a fit uses no later data. Move or remove it."
        )
