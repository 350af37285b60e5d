"""lbamodel spr"""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lbamodel.cli import common
from lbamodel.cli.advice_table import number

if TYPE_CHECKING:
    from lbamodel.mse.summary import Basis

StockArgument = Annotated[
    str,
    typer.Argument(
        metavar="STOCK",
        help="A fit's folder, a life-history TOML file, or bbrkc, snow, tanner, pribilof-blue or "
        "st-matthew-blue.",
    ),
]


def command(
    stock: StockArgument,
    percent: Annotated[
        list[float] | None,
        typer.Option(metavar="X", help="Find Fx%, such as 35. May be repeated. Default: 35, 40, 50 and 60."),
    ] = None,
    replicates: Annotated[
        int, typer.Option(help="Recruitment series for the stochastic maximin; also a fit's draws to use.")
    ] = 200,
    seed: common.Seed = 1,
    scenario: common.Scenario = None,
    assignments: common.Assignments = None,
    out: common.Out = None,
    overwrite: common.Overwrite = False,
    as_json: common.AsJson = False,
) -> None:
    """Yield and spawners per recruit, Fx%, and Clark's maximin Fx% with its sensitivity."""
    from lbamodel.api.simulations import DEFAULT_PERCENTS, spr
    from lbamodel.support.folders import choose_result_folder

    folder = choose_result_folder(out, f"spr {stock}", overwrite)
    analysis = spr(
        stock,
        percents=percent or DEFAULT_PERCENTS,
        replicates=replicates,
        seed=seed,
        scenario=scenario,
        overrides=common.overrides(assignments),
        progress=common.ShownProgress(),
    )
    analysis.save(folder, overwrite=overwrite)

    def show() -> None:
        summary = analysis.summary
        common.say(f"{summary['stock']}: equilibrium per recruit\n")
        rows = [_row(f"F{row['spr_percent']:g}%", row) for row in summary["fx"]]
        rows += [
            _row(f"Maximin, {row['recruitment']}: F{row['spr_percent']['median']:.0f}%", row)
            for row in summary["maximin"]
        ]
        common.say_table([("", "of", "F", "legal rate", "mature rate", "worst yield / MSY"), *rows])
        say_ending(summary, folder)

    common.finish(analysis.summary, as_json, show, converged=analysis.model.converged)


def _row(label: str, row: Mapping[str, Any]) -> list[str]:
    if row["f"] is None:
        return [label, row["measure"].upper(), "none", "", "", ""]
    shares = (row.get(key) for key in ("legal_harvest_rate", "mature_harvest_rate", "share_of_msy"))
    percents = [
        f"{share['median']:.0%}" if share and math.isfinite(share["median"]) else "" for share in shares
    ]
    return [label, row["measure"].upper(), number(row["f"]["median"]), *percents]


def say_ending(summary: "Basis", folder: Path) -> None:
    common.say()
    for warning in filter(None, [summary["fit_warning"], *summary["warnings"]]):
        common.say(f"Warning: {warning}")
    if summary["assumed"]:
        common.say(f"{len(summary['assumed'])} inputs are assumptions: the report lists them.")
    common.say(f"Report: {folder / 'report.html'}")
