"""lbamodel profile"""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from lbamodel.assessment.bundled import DEFAULT
from lbamodel.cli import common, study_options
from lbamodel.cli.study_options import figure
from lbamodel.support.problems import InputError, Problem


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
    if parameter is None and (values is not None or not jitter):
        remedy = "Name what to profile, as in --parameter Q" + ("." if values else ", or give --jitter N.")
        raise InputError(Problem("--parameter", None, "is missing", remedy))
    assessment = common.load_assessment(source, scenario, terminal_year, assignments)

    from lbamodel.studies.profiles.grid import find_held, read_values

    # Refused here, before the model's libraries load and a folder is made.
    if parameter is not None:
        find_held(assessment, parameter)
    if values is not None:
        read_values(values)
    label = f"profile {Path(source).stem} {parameter or 'jitter'}"
    runner = study_options.open_runner(out, label, overwrite, seed, cores, scheduler)

    from lbamodel.reporting.studies.profile import write_profile_report
    from lbamodel.studies.profiles.profile import run_profile
    from lbamodel.support.folders import write_summary

    summary = run_profile(assessment, parameter, values, jitter, runner)
    with runner.writing() as folder:
        assessment.save(folder / "inputs")
        write_profile_report(folder, summary)
        write_summary(summary, folder)
    study_options.finish(summary, runner.folder, as_json, lambda: _show(summary))


def _show(summary: Mapping[str, Any]) -> None:
    from lbamodel.reporting.studies.profile import jitter_sentence, profile_sentence

    common.say(f"{summary['name']}, {summary['season']}: Tier {summary['tier']} at the mode, not sampled\n")
    if profile := summary["profile"]:
        rows = [
            (
                f"{point['value']:g}",
                *(figure(point[key], ".2f") for key in ("total", "marginal")),
                *(figure(point.get(key)) for key in ("mmb_t", "ofl_t")),
                study_options.standing(point),
            )
            for point in profile["points"]
        ]
        common.say_table(
            [(profile["parameter"], "-ln density", "-ln marginal", "MMB (t)", "OFL (t)", ""), *rows]
        )
        pulls = [
            (row["source"], f"{row['best']:g}", "(an end)" * row["at_edge"], f"{row['range']:.1f}")
            for row in sorted(profile["sources"], key=lambda row: -row["range"])
        ]
        common.say()
        common.say_table([("Source", "fits best at", "", "range"), *pulls])
        common.say(f"\n{profile_sentence(profile)}")
    if summary["jitter"]:
        common.say(jitter_sentence(summary["jitter"]))
