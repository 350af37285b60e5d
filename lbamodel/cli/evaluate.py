"""lbamodel evaluate"""

from collections.abc import Mapping
from typing import Annotated, Any

import typer

from lbamodel.cli import common
from lbamodel.cli.advice_table import number
from lbamodel.cli.spr import StockArgument, say_ending


def command(
    stock: StockArgument,
    start: Annotated[
        float | None,
        typer.Option(help="The first biomass over B_MSY. Default: a fit's last year, or else 0.5."),
    ] = None,
    years: Annotated[int, typer.Option(help="The length of each replicate.")] = 30,
    replicates: Annotated[int, typer.Option(help="From a fit, each takes its own posterior draw.")] = 1000,
    rules: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME,NAME", help="The built-in rules to run, such as tier3-f35. Default: all."),
    ] = None,
    rule: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE.py:FUNCTION", help="Add a rule of your own. May be repeated."),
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
    """Simulate control rules on a stock, all under the same random numbers, and compare yield and risk."""
    from lbamodel.api.simulations import evaluate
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
        summary = evaluation.summary
        common.say(
            f"{summary['stock']}: {replicates:,} replicates of {years} years, "
            f"from {summary['start_ratio']:.2f} of B_MSY\n"
        )
        heading = (
            "",
            "retained (t)",
            "mean F",
            "years to rebuild",
            "overfished",
            "overfishing",
            "final B/B_MSY",
        )
        common.say_table([heading, *(_row(name, row, years) for name, row in summary["rules"].items())])
        if summary["settings"]["method"]["judge_on"] == "estimate":
            common.say(
                "\nBiomass is judged by its estimate (method.judge_on); the report also has the truth."
            )
        say_ending(summary, folder)

    common.finish(evaluation.summary, as_json, show, converged=evaluation.model.converged)


def _row(name: str, row: Mapping[str, Any], years: int) -> tuple[str, ...]:
    return (
        name,
        number(row["mean_retained_t"]) if row["mean_retained_t"] else "0",
        f"{row['mean_f']:.2f}",
        f"over {years}" if row["rebuilding_years"] is None else f"{row['rebuilding_years']:g}",
        f"{row['p_overfished']:.1%}",
        f"{row['p_overfishing']:.1%}",
        f"{row['final_ratio']:.2f}",
    )
