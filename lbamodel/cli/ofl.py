"""lbamodel ofl"""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from lbamodel.cli import common
from lbamodel.cli.advice_table import number, show_advice
from lbamodel.support.folders import choose_folder, whole_folder, write_summary
from lbamodel.support.problems import InputError, Problem

Tier = Annotated[int | None, typer.Option(help="1 to 6. Default: the assessment's.")]
Pstar = Annotated[float | None, typer.Option(help="The accepted chance of overfishing, up to 0.5.")]
SigmaB = Annotated[float | None, typer.Option(help="Extra SD of ln OFL, from outside the model.")]
Buffer = Annotated[float | None, typer.Option(help="A flat buffer below the OFL, such as 0.2.")]
CurveName = Annotated[
    str | None, typer.Option("--curve", help="The stock-recruit curve: ricker or beverton-holt.")
]
AdviceAssignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key of [advice], as in advice.alpha=0.05."),
]


def command(
    folder: common.FitArgument,
    pstar: Pstar = None,
    sigma_b: SigmaB = None,
    sigma_b_from: Annotated[
        Path | None,
        typer.Option(metavar="RETRO", help="Take sigma_b from a folder that `lbamodel retro` wrote."),
    ] = None,
    buffer: Buffer = None,
    catch: Annotated[
        float | None, typer.Option(metavar="T", help="Give the P* that this total dead catch, in t, implies.")
    ] = None,
    tier: Tier = None,
    recruitment_years: Annotated[
        str | None, typer.Option(help="Tier 3: the years behind B35%, such as 1984-2013.")
    ] = None,
    curve: CurveName = None,
    abc_rule: Annotated[str | None, typer.Option(help="Tiers 1 and 2: pstar or harmonic-mean.")] = None,
    gamma: Annotated[float | None, typer.Option(help="Tier 4: F* is gamma times M.")] = None,
    bmsy_years: Annotated[
        str | None, typer.Option(help="Tier 4: the years behind B_MSY, such as 1980-1984,1990-1997.")
    ] = None,
    catch_years: Annotated[str | None, typer.Option(help="Tier 5: the years of the mean catch.")] = None,
    smoother: Annotated[
        str | None, typer.Option(help="A survey-only fit: raw, inverse-variance or random-walk.")
    ] = None,
    assignments: AdviceAssignments = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="Also write a summary, a page, tables and figures."),
    ] = None,
    overwrite: common.Overwrite = False,
    as_json: common.AsJson = False,
) -> None:
    """Work out the advice again with other options. The fit is neither repeated nor changed."""
    from lbamodel.results.readvise import readvise

    if catch is not None and not 0 <= catch < math.inf:
        raise InputError(Problem("--catch", None, f"{catch:g} is no catch", "Give a weight of 0 t or more."))
    given = {"pstar": pstar, "sigma_b": sigma_b, "buffer": buffer, "tier": tier, "abc_rule": abc_rule}
    given |= {"recruitment_years": recruitment_years, "gamma": gamma, "bmsy_years": bmsy_years}
    given |= {"catch_years": catch_years, "stock_recruit.curve": curve, "survey_only.smoother": smoother}
    options = advice_options(given, assignments)
    if sigma_b_from is not None:
        from lbamodel.studies.retrospective.saved import read_sigma_b

        if "sigma_b" in options:
            raise InputError(
                Problem("--sigma-b-from", None, "comes with a sigma_b of your own", "Give just one.")
            )
        options["sigma_b"] = read_sigma_b(sigma_b_from)
    if out is not None:
        check_apart(choose_folder(out, "", overwrite))
    advice = readvise(folder, options, catch)
    summary = advice.summary
    if out is not None:
        with whole_folder(out, overwrite) as draft:
            _write_page(advice, draft)
            write_summary(summary, draft)
    if as_json and advice.warning:
        common.say(advice.warning, error=True)
    converged = summary["convergence"]["ok"] or summary["approximate"]
    common.finish(summary, as_json, lambda: _show(summary, out), converged)


def advice_options(given: dict[str, Any], assignments: list[str] | None) -> dict[str, Any]:
    """By dotted key within [advice]: the flags that were given, over the assignments."""
    from lbamodel.assessment.readers.document import parse_assignments

    assigned = parse_assignments(assignments or [])
    if others := [key for key in assigned if not key.startswith("advice.")]:
        remedy = "Only keys that start with advice. can change without a new fit."
        raise InputError(Problem("--set", None, f"{key} is not under [advice]", remedy) for key in others)
    options = {key.removeprefix("advice."): value for key, value in assigned.items()}
    return options | {key: value for key, value in given.items() if value is not None}


def check_apart(out: Path) -> None:
    """Overwriting a fit with these results would delete its draws."""
    if (out / "posterior.nc").exists():
        raise InputError(
            Problem(str(out), None, "holds a fit, which this would replace", "Name another folder.")
        )


def _write_page(advice: Any, draft: Path) -> None:
    if advice.survey_fit:
        from lbamodel.reporting.fit.survey_only import write_survey_report

        write_survey_report(advice.survey_fit, draft)
    else:
        from lbamodel.reporting.advice.ofl_page import write_ofl_report

        write_ofl_report(advice.summary, advice.quantities, draft, advice.warning)


def _show(summary: dict[str, Any], out: Path | None) -> None:
    show_advice(summary)
    rows = [
        (f"{row['pstar']:.2f}", f"{row['buffer']:.1%}", number(row["abc_t"])) for row in summary["buffers"]
    ]
    if any(row["buffer"] for row in summary["buffers"]):
        common.say()
        common.say_table([("P*", "buffer", "ABC (t)"), *rows])
    if implied := summary.get("catch"):
        if implied["pstar"] is None:
            above = implied["catch_t"] > summary["quantities"]["ofl_t"]["median"]
            meaning = f"is {'above' if above else 'within'} the OFL. Tier 5 has no P*"
        else:
            meaning = f"implies P* = {implied['pstar']:.3f}"
        common.say(f"\nA total dead catch of {number(implied['catch_t'])} t {meaning}.")
    if out is not None:
        common.say(f"Report: {out / 'report.html'}")
