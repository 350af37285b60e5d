"""lbamodel report"""

import lbamodel
from lbamodel.cli import common


def command(folder: common.FitArgument, cores: common.Cores = None, as_json: common.AsJson = False) -> None:
    """Write a fit's report, as after --no-report or after editing FIT/inputs/past_specifications.csv."""
    from lbamodel.cli.printouts.advice import written_pages
    from lbamodel.results.storage import read_summary

    warned = read_summary(folder).get("advice_warnings", [])
    with common.ShownProgress().stage("report", "Writing the report"):
        fit = lbamodel.report(folder, cores=cores)
    for message in fit.summary["advice_warnings"]:
        if message not in warned:  # such as that the advice has been corrected
            common.say(message, error=True)
    if fit.warning:
        common.say(fit.warning, error=True)
    message = written_pages(fit.summary, folder)
    common.finish(fit.summary, as_json, lambda: common.say(message), common.settled(fit.summary))
