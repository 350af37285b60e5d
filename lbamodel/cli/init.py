"""lbamodel init"""

from pathlib import Path
from typing import Annotated

import typer

import lbamodel
from lbamodel.assessment.bundled import DEFAULT
from lbamodel.cli import common


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to make.")],
    source: Annotated[
        str,
        typer.Option(
            "--from",
            metavar="NAME",
            help="bbrkc, bbrkc-2009, pibkc, small, small-seasons or small-terminal-molt.",
        ),
    ] = DEFAULT,
    overwrite: common.Overwrite = False,
    as_json: common.AsJson = False,
) -> None:
    """Write a commented copy of a bundled assessment, to edit."""
    copy = lbamodel.init(source)
    copy.save(folder, overwrite=overwrite)
    place = folder if folder.name else folder.resolve()
    message = f"Wrote {place}. Edit the files in it, then run `lbamodel check` and `lbamodel fit` on it."
    common.finish(copy.summary, as_json, lambda: common.say(message))
