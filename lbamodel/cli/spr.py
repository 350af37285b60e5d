"""lbamodel spr"""

from typing import Annotated

import typer

from lbamodel.cli import common
from lbamodel.cli.paths import MayBePath

StockArgument = Annotated[
    str,
    typer.Argument(
        metavar="STOCK",
        help="A fit's folder, a life-history TOML file, or bbrkc, snow, tanner, pribilof-blue or "
        "st-matthew-blue.",
    ),
    MayBePath,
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
    """Yield and spawners per recruit, Fx%, F0.1, and Clark's maximin Fx% with its sensitivity."""
    from lbamodel.api.simulations import DEFAULT_PERCENTS, spr
    from lbamodel.cli.printouts.simulations import per_recruit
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
        common.show(per_recruit(analysis.summary))
        common.say(f"Report: {folder / 'report.html'}")

    common.finish(analysis.summary, as_json, show, converged=analysis.model.converged)
