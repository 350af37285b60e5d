"""lbamodel sensitivity"""

from pathlib import Path
from typing import Annotated

import typer

from lbamodel.assessment.bundled import DEFAULT
from lbamodel.cli import common, study_options
from lbamodel.cli.compare import Weights, show_comparison


def command(
    source: common.AssessmentArgument = DEFAULT,
    scenarios: Annotated[
        list[str] | None,
        typer.Option("--scenario", metavar="NAME", help="Only this one, and the base. May be repeated."),
    ] = None,
    weights: Weights = None,
    out: common.Out = None,
    seed: common.Seed = 1,
    draws: common.DrawCount = None,
    chains: common.Chains = 4,
    cores: common.Cores = None,
    scheduler: study_options.Scheduler = None,
    terminal_year: common.TerminalYear = None,
    assignments: common.Assignments = None,
    overwrite: common.Overwrite = False,
    as_json: common.AsJson = False,
) -> None:
    """Fit the base and every table of [scenarios], and set their advice and fit side by side."""
    assessment = common.load_assessment(source, None, terminal_year, assignments)
    label = f"sensitivity {Path(source).stem}"
    runner = study_options.open_runner(out, label, overwrite, seed, cores, scheduler)

    from lbamodel.reporting.studies.compare import write_comparison_report
    from lbamodel.studies.running.fits import effort
    from lbamodel.studies.scenarios.sensitivity import run_sensitivity
    from lbamodel.support.folders import write_summary

    comparison = run_sensitivity(assessment, scenarios or [], weights, effort(draws, chains), runner)
    with runner.writing() as folder:
        assessment.save(folder / "inputs")
        write_comparison_report(folder, comparison, f"Sensitivity of the {assessment.season} advice")
        write_summary(comparison.summary, folder)
    study_options.finish(
        comparison.summary, runner.folder, as_json, lambda: show_comparison(comparison.summary)
    )
