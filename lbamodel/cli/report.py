"""lbamodel report"""

import lbamodel
from lbamodel.cli import common


def command(folder: common.FitArgument, cores: common.Cores = None, as_json: common.AsJson = False) -> None:
    """Write a fit's report, as after --no-report or after editing FIT/inputs/past_specifications.csv."""
    with common.ShownProgress().stage("report", "Writing the report"):
        fit = lbamodel.report(folder, cores=cores)
    if fit.warning:
        common.say(fit.warning, error=True)
    message = f"Report: {folder / 'report.html'}"
    common.finish(fit.summary, as_json, lambda: common.say(message), common.settled(fit.summary))
