"""lbamodel retro"""

from pathlib import Path
from typing import Annotated, Any

import typer

from lbamodel.assessment.bundled import DEFAULT
from lbamodel.cli import common, study_options


def command(
    source: common.AssessmentArgument = DEFAULT,
    peels: Annotated[int, typer.Option(min=1, help="How many years to take off, one at a time.")] = 10,
    out: common.Out = None,
    seed: common.Seed = 1,
    draws: common.DrawCount = None,
    chains: common.Chains = 4,
    cores: common.Cores = None,
    scheduler: study_options.Scheduler = None,
    terminal_year: common.TerminalYear = None,
    scenario: common.Scenario = None,
    assignments: common.Assignments = None,
    overwrite: common.Overwrite = False,
    as_json: common.AsJson = False,
) -> None:
    """Refit with fewer and fewer years: Mohn's rho, hindcast skill, and the sigma_b that the posterior misses."""
    assessment = common.load_assessment(source, scenario, terminal_year, assignments)
    label = f"retro {Path(source).stem} {scenario or ''}"
    runner = study_options.open_runner(out, label, overwrite, seed, cores, scheduler)

    from lbamodel.reporting.studies.retro import sigma_b_sentence, write_retro_report
    from lbamodel.studies.retrospective.peels import peel_jobs
    from lbamodel.studies.retrospective.revisions import summarise_peels
    from lbamodel.studies.running import fits
    from lbamodel.support.folders import write_summary

    effort = fits.effort(draws, chains)
    outcomes = runner.run(peel_jobs(assessment, peels, effort), "Fitting the full data and each peel")
    summary = fits.heading("retro", assessment, seed, **effort)
    summary |= summarise_peels(assessment.terminal_year, outcomes)
    with runner.writing() as folder:
        assessment.save(folder / "inputs")
        write_retro_report(folder, summary, outcomes)
        write_summary(summary, folder)

    def show() -> None:
        _show_peels(summary)
        common.say(sigma_b_sentence(summary["sigma_b"]))

    study_options.finish(summary, runner.folder, as_json, show)


def _show_peels(summary: dict[str, Any]) -> None:
    figure = study_options.figure
    common.say(f"{summary['name']}, {summary['season']}: retrospective\n")
    rows = [
        (
            str(row["terminal_year"]),
            *(figure(row.get(key)) for key in ("mmb_t", "hindsight_mmb_t", "ofl_t", "hindsight_ofl_t")),
            study_options.standing(row),
        )
        for row in (summary["full_fit"], *summary["peels"])
    ]
    common.say_table([("Last survey", "Last MMB (t)", "in hindsight", "OFL (t)", "in hindsight", ""), *rows])
    rho = {name: figure(value, "+.3f") for name, value in summary["mohns_rho"].items()}
    common.say(f"\nMohn's rho: MMB {rho['mmb']}, recruitment {rho['recruitment']}, OFL {rho['ofl']}.")
    for row in summary["hindcast"]["skill"]:
        inside = round(row["coverage_95"] * row["forecasts"])
        common.say(
            f"Next {row['series']} survey: MASE {figure(row['mase'], '.2f')} (n = {row['mase_forecasts']}); "
            f"{inside} of {row['forecasts']} inside the 95% interval."
        )
