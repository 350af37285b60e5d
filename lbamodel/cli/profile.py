"""lbamodel profile"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import lbamodel
from lbamodel.assessment.bundled import DEFAULT
from lbamodel.cli import common, study_options
from lbamodel.cli.study_options import figure

if TYPE_CHECKING:
    from lbamodel.studies.profiles.profile import ProfileSummary


def command(
    source: common.AssessmentArgument = DEFAULT,
    parameter: Annotated[
        str | None, typer.Option(metavar="NAME", help="Q, M, any parameter, or the key of a numeric setting.")
    ] = None,
    values: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="As 0.7,0.8,0.9 or FROM:TO:STEP. Default: nine around its value."),
    ] = None,
    jitter: Annotated[
        int, typer.Option(min=0, max=10_000, metavar="N", help="Search for the mode from N scattered starts.")
    ] = 0,
    out: common.Out = None,
    seed: common.Seed = 1,
    cores: common.Cores = None,
    scheduler: study_options.Scheduler = None,
    terminal_year: common.TerminalYear = None,
    scenario: common.Scenario = None,
    assignments: common.Assignments = None,
    overwrite: common.Overwrite = False,
    as_json: common.AsJson = False,
) -> None:
    """Show which data pull a parameter which way, or look for rival modes."""
    assessment = common.load_assessment(source, scenario, terminal_year, assignments)
    folder = study_options.StudyFolder(out, f"profile {Path(source).stem} {parameter or 'jitter'}", overwrite)
    study = lbamodel.profile(
        assessment,
        parameter=parameter,
        values=values,
        jitter=jitter,
        **folder.running(seed, cores, scheduler),
    )
    folder.finish(study, as_json, _show)


def _show(summary: "ProfileSummary") -> None:
    from lbamodel.reporting.studies.profile import jitter_sentence, profile_sentence

    common.say(f"{summary['name']}, {summary['season']}: Tier {summary['tier']} at the mode, not sampled\n")
    if profile := summary["profile"]:
        rows = [
            (
                f"{point['value']:g}",
                *(figure(height, ".2f") for height in (point["total"], point["marginal"])),
                *map(figure, (point.get("mmb_t"), point.get("ofl_t"))),
                study_options.standing(point),
            )
            for point in profile["points"]
        ]
        common.say_table(
            [(profile["parameter"], "-ln density", "-ln marginal", "MMB (t)", "OFL (t)", ""), *rows]
        )
        pulls = [
            (row["source"], f"{row['best']:g}", "(an end)" * bool(row["at_edge"]), f"{row['range']:.1f}")
            for row in sorted(profile["sources"], key=lambda row: -(row["range"] or 0))
        ]
        common.say()
        common.say_table([("Source", "fits best at", "", "range"), *pulls])
        common.say(f"\n{profile_sentence(profile)}")
    if summary["jitter"]:
        common.say(jitter_sentence(summary["jitter"]))
