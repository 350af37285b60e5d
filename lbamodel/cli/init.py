"""lbamodel init"""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from lbamodel.assessment.bundled import DEFAULT, bundled_names, data_folder
from lbamodel.cli import common
from lbamodel.support.folders import whole_folder
from lbamodel.support.problems import InputError, Problem, suggest


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to make.")],
    source: Annotated[
        str, typer.Option("--from", metavar="NAME", help="bbrkc, bbrkc-2009, pibkc or small.")
    ] = DEFAULT,
    overwrite: common.Overwrite = False,
    as_json: common.AsJson = False,
) -> None:
    """Write a commented copy of a bundled assessment, to edit."""
    if source not in bundled_names():
        raise InputError(
            Problem("--from", None, f'"{source}" is not bundled', suggest(source, bundled_names()))
        )
    files = sorted(path for path in (data_folder() / source).iterdir() if not path.name.startswith("."))
    with whole_folder(folder, overwrite) as draft:
        for path in files:
            shutil.copyfile(path, draft / path.name)
    summary = {"from": source, "files": [path.name for path in files]}
    place = folder if folder.name else folder.resolve()
    message = f"Wrote {place}. Edit the files in it, then run `lbamodel check` and `lbamodel fit` on it."
    common.finish(summary, as_json, lambda: common.say(message))
