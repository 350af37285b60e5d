"""What a fit gets after its advice: the checks, and the other tiers."""

from contextlib import ExitStack

from threadpoolctl import threadpool_limits

from lbamodel.advice.survey_only.advice import standard_fallback
from lbamodel.diagnostics.checks import checking
from lbamodel.results.all_tiers import other_tiers
from lbamodel.results.posterior import Posterior
from lbamodel.results.summary import OtherTiers
from lbamodel.support.progress import Progress
from lbamodel.support.summaries import list_codes
from lbamodel.support.threads import using_cores


def complete(posterior: Posterior, cores: int, progress: Progress) -> bool:
    """Add them to its summary and its `idata`. False if it has them already."""
    summary = posterior.summary
    if "checks" in summary and (
        summary["approximate"] or "tiers" in summary or "state_projection" in summary
    ):
        return False
    # With one BLAS thread, sums round alike on any number of cores.
    with using_cores(cores), threadpool_limits(1), ExitStack() as unfinished:
        with progress.stage("checks", "Checking the model against the data"):
            unfinished.enter_context(checking(posterior))
        with progress.stage("tiers", "Working out the other tiers and the projections"):
            others = _other_tiers(posterior)
            unfinished.close()
    summary.update(others)
    list_codes(summary)
    return True


def _other_tiers(posterior: Posterior) -> OtherTiers:
    # An approximate fit is meant to be quick, so it gets only what needs no further sampling.
    if posterior.summary["approximate"] and not posterior.assessment.settings.advice.is_state_model:
        return {"standard_fallback": standard_fallback(posterior.state)}
    return other_tiers(posterior.advice, posterior.summary["provenance"]["seed"])
