"""lbamodel history"""

from pathlib import Path
from typing import Annotated

import typer

import lbamodel
from lbamodel.cli import common, study_options
from lbamodel.cli.paths import MayBePath
from lbamodel.cli.safe import Command
from lbamodel.support.folders import choose_result_folder

__all__ = ["Command", "command"]


def command(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE", help="A fit, an assessment, or a table like earlier_assessments.csv."
        ),
        MayBePath,
    ],
    others: Annotated[
        list[Path] | None,
        typer.Option("--with", metavar="PATH ...", help="Earlier fits, GMACS's output, and more tables."),
    ] = None,
    stock: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which stock to take from a table that has several.")
    ] = None,
    mode_only: study_options.IdleModeOnly = False,
    out: common.Out = None,
    overwrite: common.Overwrite = False,
    as_json: common.AsJson = False,
) -> None:
    """Show how a stock's past assessments were revised, and the P* that its adopted buffers had."""
    from lbamodel.cli.printouts.studies import past_assessments

    folder = choose_result_folder(out, f"history {Path(source).stem}", overwrite, "history")
    result = lbamodel.history(
        source, with_=others or [], stock=stock, mode_only=mode_only, progress=common.ShownProgress()
    )
    result.save(folder, overwrite=overwrite)
    if result.warning:
        common.say(result.warning, error=True)

    def show() -> None:
        common.show(past_assessments(result.summary))
        common.say(f"Report: {folder / 'report.html'}")

    common.finish(result.summary, as_json, show, common.settled(result.summary))
