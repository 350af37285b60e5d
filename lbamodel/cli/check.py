"""lbamodel check"""

from lbamodel.assessment.bundled import DEFAULT
from lbamodel.cli import common


def command(
    source: common.AssessmentArgument = DEFAULT,
    terminal_year: common.TerminalYear = None,
    scenario: common.Scenario = None,
    assignments: common.Assignments = None,
    as_json: common.AsJson = False,
) -> None:
    """List every problem in an assessment's inputs, without fitting it."""
    from lbamodel.assessment.loading import check_scenarios

    assessment = common.load_assessment(source, scenario, terminal_year, assignments, any_kind=True)
    check_scenarios(assessment)

    def show() -> None:
        count = len(assessment.warnings)
        verdict = f"can be fitted, with {count} warning{'s' * (count > 1)}" if count else "are sound"
        common.say(f"{assessment.name}: the inputs {verdict}, for advice on {assessment.season}.\n")
        common.say_table(assessment.inventory())

    # Row numbers differ with how a file was saved, so they stay out of the summary.
    warnings = [f"{warning.message}. {warning.remedy}" for warning in assessment.warnings]
    common.finish({**assessment.describe(), "warnings": warnings}, as_json, show)
