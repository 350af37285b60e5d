"""lbamodel import-gmacs"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from lbamodel.cli import common
from lbamodel.support.folders import whole_folder


def command(
    source: Annotated[Path, typer.Argument(metavar="FOLDER", help="It holds the .dat, .ctl and .prj files.")],
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The assessment folder to make.")],
    weight_unit: Annotated[
        str | None,
        typer.Option(
            "--weight-unit", metavar="UNIT", help="Of the catches. Default: as the GMACS files say."
        ),
    ] = None,
    overwrite: common.Overwrite = False,
    as_json: common.AsJson = False,
) -> None:
    """Turn GMACS input files into a commented assessment, and list what was and was not carried over."""
    from lbamodel.gmacs.convert.conversion import import_gmacs

    with whole_folder(out, overwrite) as draft:
        assessment, account = import_gmacs(source, draft, weight_unit)
        files = sorted(path.name for path in draft.iterdir())
    kept = [path.name for path in sorted(out.glob("earlier_*")) if path.name not in files]
    if kept:
        common.say(f"Warning: {', '.join(kept)}: kept from before, and not from this import.", error=True)

    def show() -> None:
        for line in account.lines():
            common.say(line)
        for warning in assessment.warnings:
            common.say(f"Warning: {warning}", error=True)
        common.say(f"\nWrote {out}: {assessment.name}, for advice on {assessment.season}.")
        common.say(f"This account is at the end of its assessment.toml. Next: lbamodel fit {out}")

    summary = {"name": assessment.name, "season": assessment.season, "files": files, **asdict(account)}
    common.finish(summary, as_json, show)
