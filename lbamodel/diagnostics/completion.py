"""What a fit gets after its advice: the checks, and beside them the other tiers."""

from lbamodel.advice.survey_only.advice import standard_fallback
from lbamodel.diagnostics.checks import add_checks
from lbamodel.results.all_tiers import other_tiers
from lbamodel.results.posterior import Posterior
from lbamodel.results.summary import OtherTiers
from lbamodel.support.progress import Progress
from lbamodel.support.second_core import on_second_core
from lbamodel.support.summaries import list_codes
from lbamodel.support.threads import using_cores


def complete(posterior: Posterior, cores: int, progress: Progress) -> bool:
    """Add them to its summary and its `idata`. False if it has them already."""
    summary = posterior.summary
    if "checks" in summary and (
        summary["approximate"] or "tiers" in summary or "state_projection" in summary
    ):
        return False
    with using_cores(cores):
        advice = posterior.advice

        def others() -> OtherTiers:
            # An approximate fit is meant to be quick, so it gets only what needs no further sampling.
            if summary["approximate"] and not posterior.assessment.settings.advice.is_state_model:
                return {"standard_fallback": standard_fallback(advice.state)}
            return other_tiers(advice, summary["provenance"]["seed"])

        with on_second_core(others, 1 if summary["approximate"] else cores) as finished:
            with progress.stage("checks", "Checking the model against the data"):
                add_checks(posterior)
            with progress.stage("tiers", "Working out the other tiers and the projections"):
                summary.update(finished())
    list_codes(summary)
    return True
