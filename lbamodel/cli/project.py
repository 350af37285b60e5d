"""lbamodel project"""

from typing import Annotated, Any

import typer

from lbamodel.cli import common, ofl
from lbamodel.cli.advice_table import number, show_determinations
from lbamodel.support.folders import choose_folder, whole_folder, write_summary
from lbamodel.support.problems import InputError, Problem, suggest

_SOURCES = ("resample", "mean", "ricker", "beverton-holt")


def command(
    folder: common.FitArgument,
    years: Annotated[int, typer.Option(help="How many seasons, starting with that of the advice.")] = 10,
    policies: Annotated[
        list[str] | None,
        typer.Option(
            "--policy",
            metavar="NAME",
            help="no-fishing, fixed-f, fixed-catch, f35, f40, ofl, pstar, abc, state or state-f35. "
            "May be repeated. Default: all.",
        ),
    ] = None,
    f: Annotated[float | None, typer.Option("--f", help="The F of fixed-f. Default: last season's.")] = None,
    catch: Annotated[
        float | None, typer.Option(metavar="T", help="The retained t of fixed-catch. Default: last season's.")
    ] = None,
    recruitment: Annotated[str, typer.Option(help="resample, mean, ricker or beverton-holt.")] = "resample",
    recruitment_years: Annotated[
        str | None,
        typer.Option(
            help="The years that future recruits come from. B35% keeps its own, which are the default."
        ),
    ] = None,
    tier: ofl.Tier = None,
    pstar: ofl.Pstar = None,
    sigma_b: ofl.SigmaB = None,
    buffer: ofl.Buffer = None,
    assignments: ofl.AdviceAssignments = None,
    seed: common.Seed = 1,
    out: common.Out = None,
    overwrite: common.Overwrite = False,
    as_json: common.AsJson = False,
) -> None:
    """Project the stock from every draw of a fit, under each harvest policy."""
    from lbamodel.advice.determinations import determinations
    from lbamodel.advice.projections.projection import project
    from lbamodel.results.all_tiers import resting_on
    from lbamodel.results.posterior import Posterior
    from lbamodel.results.storage import read_posterior
    from lbamodel.sampler.convergence import warning

    if recruitment not in _SOURCES:
        raise InputError(
            Problem("--recruitment", None, f'"{recruitment}" is unknown', suggest(recruitment, _SOURCES))
        )
    names = [name.strip() for text in policies or [] for name in text.split(",")]
    if names:
        names += ["fixed-f"] * (f is not None) + ["fixed-catch"] * (catch is not None)
    options = ofl.advice_options(
        {"tier": tier, "pstar": pstar, "sigma_b": sigma_b, "buffer": buffer}, assignments
    )
    posterior = read_posterior(folder, Posterior, groups=("posterior",))
    out = choose_folder(out, f"project {folder.resolve().name}", overwrite)
    ofl.check_apart(out)
    advice, progress = posterior.advice_with(options), common.ShownProgress()
    source, window = _recruitment(posterior, options, recruitment, recruitment_years)
    with progress.stage("projection", "Projecting"):
        projection = project(
            advice, years, names, source=source, window=window, seed=seed, fixed_f=f, fixed_catch_t=catch
        )
    curve_fit = advice.curve_fit if isinstance(source, str) else source
    summary = {**resting_on(posterior, curve_fit), "tier": advice.tier, "seed": seed, "options": options}
    summary |= {**projection.summary(), "determinations": determinations(advice)}
    doubts = advice.summary()["advice_warnings"] + ([] if isinstance(source, str) else source.warnings())
    summary["warnings"] += list(dict.fromkeys(doubts))
    with progress.stage("report", "Writing the report"), whole_folder(out, overwrite) as draft:
        from lbamodel.reporting.advice.projection import write_projection_report

        write_projection_report(summary, draft, warning(summary))
        write_summary(summary, draft)
    if message := warning(summary):
        common.say(message, error=True)

    def show() -> None:
        _show(summary)
        common.say(f"Report: {out / 'report.html'}")

    common.finish(summary, as_json, show, summary["convergence"]["ok"] or summary["approximate"])


def _recruitment(
    posterior: Any, options: dict[str, Any], name: str, years: str | None
) -> tuple[Any, range | None]:
    """The source of recruits and its window. A curve is fitted to the years given."""
    from lbamodel.advice.stock_recruit.fitting import fit_curve

    if name in ("resample", "mean"):
        if years is None:
            return name, None
        return name, posterior.state_with({**options, "recruitment_years": years}).assessment.window(
            "recruitment_years"
        )
    chosen = {"stock_recruit.curve": name} | ({} if years is None else {"stock_recruit.years": years})
    return fit_curve(
        posterior.state_with(options | chosen, {"stock_recruit.years": "--recruitment-years"})
    ), None


def _show(summary: dict[str, Any]) -> None:
    first, last = summary["years"][0], summary["years"][-1]
    common.say(
        f"\n{summary['name']}, {first}-{last}: {summary['draws']:,} draws, recruits {summary['recruitment']}\n"
    )
    rows = [
        ("policy", "mean retained (t)", f"MMB in {last} (t)", "below MSST", "above B_MSY", "years to rebuild")
    ]
    for name, policy in summary["policies"].items():
        own, years = [row for row in summary["rows"] if row["policy"] == name], policy["rebuilding_years"]
        retained_t = sum(row["retained_t"]["mean"] for row in own) / len(own)
        chances = (f"{own[-1][key]:.0%}" for key in ("p_below_msst", "p_above_bmsy"))
        rebuilding = f"over {len(own)}" if years is None else str(years)
        rows.append((name, number(retained_t), number(own[-1]["mmb_t"]["median"]), *chances, rebuilding))  # type: ignore[arg-type]
    common.say_table(rows)
    common.say()
    show_determinations(summary["determinations"])
    for message in summary["warnings"]:
        common.say(message)
