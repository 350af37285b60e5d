"""lbamodel ofl"""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

import lbamodel
from lbamodel.cli import common, study_options
from lbamodel.support.folders import choose_result_folder
from lbamodel.support.origin import OFL_OF_AREAS, OFL_OF_CALIBRATION, command_of


def _number_or_record(text: str) -> float | str:
    if text.strip().lower() == "record":
        return "record"
    try:
        return float(text)
    except ValueError:
        raise typer.BadParameter('Give a number such as 0.3, or "record".') from None


Tier = Annotated[int | None, typer.Option(help="1 to 6. Default: the assessment's.")]
Pstar = Annotated[float | None, typer.Option(help="The accepted chance of overfishing, up to 0.5.")]
SigmaB = Annotated[
    Any,
    typer.Option(
        parser=_number_or_record,
        metavar="SD|record",
        help='Extra SD of ln OFL, from outside the model; or "record", to judge P* by the published record.',
    ),
]
Buffer = Annotated[float | None, typer.Option(help="A flat buffer below the OFL, such as 0.2.")]
CurveName = Annotated[
    str | None, typer.Option("--curve", help="The stock-recruit curve: ricker or beverton-holt.")
]
AdviceAssignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key of [advice], as in advice.alpha=0.05."),
]


def command(
    folders: Annotated[
        list[Path],
        typer.Argument(
            metavar="FIT...", help="A fit or a calibration; or a fit for each area, to add them up."
        ),
    ],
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
        str | None, typer.Option(help="Tier 3: the years of recruits that define B35%, such as 1984-2013.")
    ] = None,
    curve: CurveName = None,
    abc_rule: Annotated[str | None, typer.Option(help="Tiers 1 and 2: pstar or harmonic-mean.")] = None,
    gamma: Annotated[float | None, typer.Option(help="Tier 4: F* is gamma times M.")] = None,
    bmsy_years: Annotated[
        str | None, typer.Option(help="Tier 4: the years that define B_MSY, such as 1980-1984,1990-1997.")
    ] = None,
    catch_years: Annotated[str | None, typer.Option(help="Tier 5: the years of the mean catch.")] = None,
    smoother: Annotated[
        str | None,
        typer.Option(help="A survey-only fit or the fallback: raw, inverse-variance or random-walk."),
    ] = None,
    correlation: Annotated[
        float | None, typer.Option(help="For several fits: the correlation of their OFLs. Default: 0.")
    ] = None,
    tac_from: common.TacFrom = None,
    assignments: AdviceAssignments = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="Also write a summary, a page, tables and figures."),
    ] = None,
    overwrite: common.Overwrite = False,
    as_json: common.AsJson = False,
) -> None:
    """Work out the advice again with other options, or add up several areas. No fit is repeated or changed."""
    given = {"pstar": pstar, "sigma_b": sigma_b, "buffer": buffer, "tier": tier, "abc_rule": abc_rule}
    given |= {"recruitment_years": recruitment_years, "gamma": gamma, "bmsy_years": bmsy_years}
    given |= {"catch_years": catch_years, "stock_recruit.curve": curve, "survey_only.smoother": smoother}
    flags = {f"advice.{key}": value for key, value in given.items() if value is not None}
    if out is not None:
        choose_result_folder(out, "", overwrite, "ofl")
    advice = lbamodel.ofl(
        folders,
        overrides=common.overrides(assignments) | flags,
        sigma_b_from=sigma_b_from,
        catch_t=catch,
        correlation=correlation,
        tac_from=tac_from,
    )
    if out is not None:
        advice.save(out, overwrite=overwrite)
    if as_json and advice.warning:
        common.say(advice.warning, error=True)
    settled = study_options.settled if command_of(advice.summary) == OFL_OF_CALIBRATION else common.settled
    common.finish(
        advice.summary,
        as_json,
        lambda: _show(advice.summary, advice.warning, out),
        settled(advice.summary),
    )


def _show(summary: Mapping[str, Any], warning: str | None, out: Path | None) -> None:
    from lbamodel.cli.printouts.advice import fit_advice, total_advice, under_options, written_pages

    if command_of(summary) == OFL_OF_CALIBRATION:
        from lbamodel.cli.printouts.studies import calibrated_advice

        common.show([*calibrated_advice(summary), warning or []])
    elif command_of(summary) == OFL_OF_AREAS:
        common.show([*total_advice(summary), warning or []])
    else:
        common.show(fit_advice(summary))
    common.show(under_options(summary))
    if out is not None:
        common.say(written_pages(summary, out))
