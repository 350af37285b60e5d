"""lbamodel project"""

from typing import Annotated

import typer

import lbamodel
from lbamodel.cli import common, ofl
from lbamodel.support.folders import choose_result_folder


def command(
    folder: common.FitArgument,
    years: Annotated[
        int, typer.Option(help="How many seasons to project, starting with the coming one.")
    ] = 10,
    policies: Annotated[
        list[str] | None,
        typer.Option(
            "--policy",
            metavar="NAME",
            help="no-fishing, fixed-f, fixed-catch, f35, f40, ofl, pstar, abc, state, state-f35 or unfished. "
            "May be repeated. Default: all but unfished.",
        ),
    ] = None,
    f: Annotated[
        list[float] | None,
        typer.Option(
            "--f",
            help="The F of fixed-f. Default: last season's. Repeat it to compare several, each named as in "
            "fixed-f-0.25.",
        ),
    ] = None,
    catch: Annotated[
        float | None,
        typer.Option(metavar="T", help="The retained catch of fixed-catch, in t. Default: last season's."),
    ] = None,
    recruitment: Annotated[str, typer.Option(help="resample, mean, ricker or beverton-holt.")] = "resample",
    recruitment_years: Annotated[
        str | None,
        typer.Option(
            help="The years that future recruits come from. Default: those of B35%, which does not change."
        ),
    ] = None,
    generation_time: Annotated[
        float | None,
        typer.Option(metavar="YEARS", help="Where Tmin is over 10 years, Tmax is Tmin plus this."),
    ] = None,
    tier: ofl.Tier = None,
    pstar: ofl.Pstar = None,
    sigma_b: ofl.SigmaB = None,
    buffer: ofl.Buffer = None,
    assignments: ofl.AdviceAssignments = None,
    tac_from: common.TacFrom = None,
    seed: common.Seed = 1,
    out: common.Out = None,
    overwrite: common.Overwrite = False,
    as_json: common.AsJson = False,
) -> None:
    """Project the stock from every draw of a fit, under each harvest policy, and say when it rebuilds."""
    from lbamodel.cli.printouts import advice

    out = choose_result_folder(out, f"project {folder.resolve().name}", overwrite)
    progress = common.ShownProgress()
    projection = lbamodel.project(
        folder,
        years=years,
        policies=[name.strip() for text in policies or [] for name in text.split(",")],
        f=f,
        catch_t=catch,
        recruitment=recruitment,
        recruitment_years=recruitment_years,
        generation_time=generation_time,
        tier=tier,
        pstar=pstar,
        sigma_b=sigma_b,
        buffer=buffer,
        overrides=common.overrides(assignments),
        tac_from=tac_from,
        seed=seed,
        progress=progress,
    )
    summary = projection.summary
    with progress.stage("report", "Writing the report"):
        projection.save(out, overwrite=overwrite)
    if projection.warning:
        common.say(projection.warning, error=True)

    def show() -> None:
        common.show(advice.projection(summary))
        common.say(f"Report: {out / 'report.html'}")

    common.finish(summary, as_json, show, common.settled(summary))
