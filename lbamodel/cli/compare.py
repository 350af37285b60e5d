"""lbamodel compare"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import lbamodel
from lbamodel.cli import common, study_options
from lbamodel.cli.study_options import figure

if TYPE_CHECKING:
    from lbamodel.studies.scenarios.comparison import ComparisonSummary

Weights = Annotated[
    str | None,
    typer.Option(
        "--weights", metavar="W,W,...", help='Pool the OFLs: a weight for each fit in order, or "equal".'
    ),
]


def command(
    folders: Annotated[list[Path], typer.Argument(metavar="FIT FIT ...", help="The first is the reference.")],
    weights: Weights = None,
    out: common.Out = None,
    overwrite: common.Overwrite = False,
    as_json: common.AsJson = False,
) -> None:
    """Set saved fits side by side, with PSIS-LOO differences, and pool their OFLs if you give weights."""
    folder = study_options.StudyFolder(out, "compare", overwrite)
    comparison = lbamodel.compare(folders, weights=weights, progress=common.ShownProgress())
    folder.finish(comparison, as_json, show_comparison)


def show_comparison(summary: "ComparisonSummary") -> None:
    from lbamodel.reporting.studies.compare import loo_lines, pooled_lines, quantities_of, quantity_headings

    quantities = quantity_headings(summary["fits"])
    rows = [
        (
            row["fit"],
            *(figure(it["median"] if (it := quantities_of(row).get(key)) else None) for key in quantities),
            figure(row.get("ofl_change"), "+z.0%"),
            figure(row.get("survey_rmse"), ".3f"),
            figure(row.get("lengths_misplaced"), ".1%"),
            study_options.standing(row),
        )
        for row in summary["fits"]
    ]
    common.say(f"{summary['name']}: posterior medians\n")
    common.say_table([("", *quantities.values(), "change", "survey RMSE", "lengths off", ""), *rows])
    for lines in (summary["notes"], loo_lines(summary["loo"], most=4), pooled_lines(summary["pooled"])):
        if lines:
            common.say("\n" + "\n".join(lines))
