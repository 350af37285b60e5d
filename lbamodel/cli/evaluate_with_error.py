"""lbamodel evaluate, with a lognormal error in place of the assessment"""

from typing import Annotated

import typer

from lbamodel.cli import common
from lbamodel.cli.paths import MayBePath
from lbamodel.cli.spr import StockArgument


def command(
    stock: StockArgument,
    start: Annotated[
        float | None,
        typer.Option(help="The first biomass over B_MSY. Default: a fit's last year, or else 0.5."),
    ] = None,
    years: Annotated[int, typer.Option(help="The length of each replicate: 20 with --assess full.")] = 30,
    replicates: Annotated[
        int, typer.Option(help="From a fit, each takes its own posterior draw. With --assess full, 50.")
    ] = 1000,
    rules: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME,NAME",
            help="The built-in rules to run, such as tier3-f35. Default: all. With --assess full, such as "
            '"record-0.25,pstar-0.4,buffer-20".',
        ),
    ] = None,
    rule: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE.py:FUNCTION", help="Add a rule of your own. May be repeated."),
        MayBePath,
    ] = None,
    alpha: Annotated[float | None, typer.Option(help="Where the sloping rule would reach F = 0.")] = None,
    beta: Annotated[float | None, typer.Option(help="The share of B_MSY that closes the fishery.")] = None,
    seed: common.Seed = 1,
    scenario: common.Scenario = None,
    assignments: common.Assignments = None,
    out: common.Out = None,
    overwrite: common.Overwrite = False,
    as_json: common.AsJson = False,
) -> None:
    from lbamodel.api.simulations import evaluate
    from lbamodel.cli.printouts.simulations import rules_with_error
    from lbamodel.mse.own_rules import load_rules
    from lbamodel.support.folders import choose_result_folder

    folder = choose_result_folder(out, f"evaluate {stock}", overwrite)
    evaluation = evaluate(
        stock,
        start=start,
        years=years,
        replicates=replicates,
        rules=rules and [name.strip() for names in rules for name in names.split(",") if name.strip()],
        own_rules=load_rules(rule or []),
        alpha=alpha,
        beta=beta,
        seed=seed,
        scenario=scenario,
        overrides=common.overrides(assignments),
        progress=common.ShownProgress(),
    )
    evaluation.save(folder, overwrite=overwrite)

    def show() -> None:
        common.show(rules_with_error(evaluation.summary))
        common.say(f"Report: {folder / 'report.html'}")

    common.finish(evaluation.summary, as_json, show, converged=evaluation.model.converged)
