"""lbamodel import-table"""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import lbamodel
from lbamodel.cli import common
from lbamodel.cli.paths import MayBePath
from lbamodel.support.problems import InputError, Problem

if TYPE_CHECKING:
    from lbamodel.agency.summary import TableImportSummary


def command(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Tables from crabpack, NMFS, ADF&G or AKFIN.")
    ],
    into: Annotated[
        str, typer.Option("--into", metavar="ASSESSMENT", help="The assessment's folder."), MayBePath
    ],
    years: Annotated[
        list[int] | None,
        typer.Option(
            "--year", metavar="YEAR", help="Only this year, even if a series has later ones. May be repeated."
        ),
    ] = None,
    finished: Annotated[
        list[int] | None,
        typer.Option("--finished", metavar="YEAR", help="Take this season as whole. May be repeated."),
    ] = None,
    cv: Annotated[
        list[str] | None,
        typer.Option(
            "--cv", metavar="[KIND=]CV", help="Of the survey's last year, as in 0.2 or mature_male=0.2."
        ),
    ] = None,
    measured: Annotated[
        list[str] | None,
        typer.Option(
            "--measured", metavar="KIND=N", help="The crabs measured in that survey, as in male=580."
        ),
    ] = None,
    sample_size: Annotated[
        list[str] | None,
        typer.Option("--sample-size", metavar="[SERIES=]N", help="The sample size of that survey's lengths."),
    ] = None,
    revise: Annotated[bool, typer.Option("--revise", help="Also change the old rows that differ.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the rows, and change no file.")] = False,
    as_json: common.AsJson = False,
) -> None:
    """Add a season to an assessment from the agencies' tables, and show which old rows they would revise."""
    summary = lbamodel.import_table(
        files,
        into,
        years=years or (),
        finished=finished or (),
        cv=_figures("--cv", cv),
        measured=_figures("--measured", measured),
        sample_size=_figures("--sample-size", sample_size),
        revise=revise,
        dry_run=dry_run,
    ).summary
    common.finish(summary, as_json, lambda: _show(summary))
    for warning in summary["warnings"]:
        common.say(f"Warning: {warning}", error=True)


def _figures(flag: str, assignments: list[str] | None) -> dict[str, float]:
    from lbamodel.agency.rows.proposals import EVERY_KIND

    figures = {}
    for assignment in assignments or ():
        name, _, number = assignment.rpartition("=")
        name = name.strip() or EVERY_KIND
        if name in figures:
            raise InputError(Problem(flag, None, f'"{assignment}" repeats an earlier one', "Give each once."))
        try:
            figures[name] = float(number)
        except ValueError:
            remedy = "Write a number with a decimal point, after any name and =."
            raise InputError(
                Problem(flag, None, f'"{assignment}" does not end in a number', remedy)
            ) from None
    return figures


def _show(summary: "TableImportSummary") -> None:
    from lbamodel.assessment.settings.years import label

    for table in summary["tables"]:
        dropped = f" Dropped as unfinished: {label(table['unfinished'])}." if table["unfinished"] else ""
        common.say(f"{table['file']}: {table['title']}, {label(table['years'])}.{dropped}")
    is_written = not summary["dry_run"]
    if summary["added"]:
        common.say("\nRows added:" if is_written else "\nRows to add:")
        for row in summary["added"]:
            common.say(f"  {row['file']}, row {row['row']}: {_cells(row['values'])}")
    else:
        common.say("\nThere is no row to add.")
    if summary["revisions"]:
        if not summary["revise"]:
            common.say("\nOld rows that differ, and stay as they are unless you add --revise:")
        else:
            common.say("\nOld rows revised:" if is_written else "\nOld rows to revise:")
        for old in summary["revisions"]:
            common.say(
                f"  {old['file']}, row {old['row']}: {old['year']} {old['series']}: {old['difference']}"
            )
    if summary["rows_that_agree"]:
        common.say(f"\nOld rows that agree with the tables: {summary['rows_that_agree']}.")
    if summary["backup"]:
        common.say(
            f"\nChanged {', '.join(summary['files_changed'])}. The originals are in {summary['backup']}."
        )
    else:
        common.say("\nNo file was changed.")
    if summary["still_needed"]:
        common.say("Before it can be fitted:")
        for problem in summary["still_needed"]:
            common.say(f"  {problem}")
    else:
        common.say(
            f"{summary['name']} {'can' if is_written else 'could then'} be fitted, for advice on {summary['season']}."
        )


def _cells(values: Mapping[str, float | str]) -> str:
    return ", ".join(cell if isinstance(cell, str) else f"{cell:.7g}" for cell in values.values())
