"""lbamodel report"""

from lbamodel.cli import common


def command(folder: common.FitArgument, as_json: common.AsJson = False) -> None:
    """Write a fit's report, figures and tables again, as after editing FIT/inputs/past_specifications.csv."""
    with common.ShownProgress().stage("report", "Writing the report"):
        from lbamodel.reporting.rewrite import rewrite_report

        posterior = rewrite_report(folder)
    summary = posterior.summary
    if posterior.warning:
        common.say(posterior.warning, error=True)
    converged = summary["convergence"]["ok"] or summary["approximate"]
    common.finish(summary, as_json, lambda: common.say(f"Report: {folder / 'report.html'}"), converged)
