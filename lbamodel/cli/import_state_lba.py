"""lbamodel import-state-lba"""

from pathlib import Path
from typing import Annotated

import typer

import lbamodel
from lbamodel.cli import common
from lbamodel.cli.import_gmacs import show_import


def command(
    source: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="The State's folder, with PARAMN.DAT and the rest.")
    ],
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The assessment folder to make.")],
    overwrite: common.Overwrite = False,
    as_json: common.AsJson = False,
) -> None:
    """Turn the files of the State of Alaska's LBA into a commented assessment, and check it against their results."""
    imported = lbamodel.import_state_lba(source)
    imported.save(out, overwrite=overwrite)
    show_import(imported, out, as_json)
