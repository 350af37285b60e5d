"""Whether a finding matters to the OFL: how far the OFL would move if the data behind it counted half as much.

Let the log density l of those data have the weight w, which is 1 in the fit. The slope of the mean OFL by w is its
posterior covariance with l, so no refit is needed. The slope is followed along ln w:

    change = exp(ln(1/2) * cov(OFL, l) / mean(OFL)) - 1

In a normal model the true change along any one direction is from 0.72 times that, where these data hold little of the
information, to 1.44 times, where they hold it all. Importance sampling cannot reach so far for a whole series.

The State's own model has no OFL. There a finding is weighed by the mature males, which set the TAC, or by the mature
females, which open the fishery, whichever it moves more.
"""

import math
from typing import NamedTuple

import numpy as np

from lbamodel.advice.alaska.surveyed import surveyed
from lbamodel.diagnostics.pointwise import Pointwise
from lbamodel.results.check_summary import Checked, Finding, Matters
from lbamodel.results.posterior import Posterior

WEIGHT = 0.5
# Leaving the data out would move the OFL about twice as far, which is all of a 10% buffer.
MATTERS_FROM = 0.05
_LEAST_FACTOR, _MOST_FACTOR = 0.72, 1.44
# With more draws than this on each side of a closure, the mean OFL says little of the median, which is what is set.
_STRADDLING = 0.1


class Influence(NamedTuple):
    """The relative `change` in the OFL, and its Monte Carlo `error`."""

    change: float
    error: float

    @property
    def matters(self) -> Matters:
        """It allows for two Monte Carlo errors, and for the error of following a slope."""
        size, doubt = abs(self.change), 2 * self.error
        if _LEAST_FACTOR * (size - doubt) >= MATTERS_FROM:
            return "yes"
        return "little" if _MOST_FACTOR * (size + doubt) < MATTERS_FROM else "perhaps"


def influence(ofl: np.ndarray, log_density: np.ndarray) -> Influence:
    """Both are [chain, draw]."""
    from arviz_stats.base import array_stats

    if np.ptp(ofl) == 0 or np.ptp(log_density) == 0:
        return Influence(0.0, 0.0)
    ln_changes = math.log(WEIGHT) * (ofl / ofl.mean() - 1) * (log_density - log_density.mean())
    effective_draws = float(array_stats.ess(ln_changes, method="mean"))
    change = math.expm1(ln_changes.mean())
    return Influence(change, (1 + change) * float(ln_changes.std()) / math.sqrt(effective_draws))


def state_estimates(posterior: Posterior) -> dict[str, np.ndarray]:
    """The draws of what stands in the OFL's place. Empty but in the State's own model."""
    if not posterior.assessment.settings.advice.is_state_model:
        return {}
    seen = surveyed(posterior.state)
    return {"mature_males": seen.mature_males, "mature_females": seen.mature_females}


def add_influences(posterior: Posterior, checked: Checked) -> None:
    """To each finding; or else say why they cannot be measured."""
    if not checked["findings"]:
        return
    estimates, chains = state_estimates(posterior), posterior.idata["posterior"].sizes["chain"]
    if why := _why_unreliable(posterior):
        what = "the estimates" if estimates else "the OFL"
        checked["checks"]["why_no_ofl_change"] = (
            f"Whether they matter to {what} is not measured, because {why}."
        )
        return
    pointwise = Pointwise(posterior.draws, posterior.idata["log_likelihood"])
    for finding in checked["findings"]:
        log_density = _log_density(posterior, pointwise, finding).reshape(chains, -1)
        if estimates:
            each = {
                name: influence(draws.reshape(chains, -1), log_density) for name, draws in estimates.items()
            }
            finding["estimate"], found = max(each.items(), key=lambda pair: abs(pair[1].change))
            finding["estimate_change"], finding["estimate_change_error"] = found
        else:
            found = influence(posterior.advice.quantities["ofl_t"].reshape(chains, -1), log_density)
            finding["ofl_change"], finding["ofl_change_error"] = found
        finding["matters"] = found.matters


def _why_unreliable(posterior: Posterior) -> str:
    summary, quantities = posterior.summary, posterior.advice.quantities
    if summary["approximate"]:
        return "that needs a sampled fit"
    if not summary["convergence"]["ok"]:
        return "the fit has not converged"
    if posterior.assessment.settings.advice.is_state_model:
        return ""
    if "ofl_t" not in quantities:
        return "this tier has no OFL"
    if "ofl_at_fmsy_t" in quantities or np.size(quantities["ofl_t"]) != len(posterior.draws):
        return "this tier's OFL rests on a further fit, which would have to be repeated"
    if _STRADDLING < (summary["chances"].get("status_c") or 0) < 1 - _STRADDLING:
        return "the stock is near the level at which the fishery closes, where the OFL jumps"
    return ""


def _log_density(posterior: Posterior, pointwise: Pointwise, finding: Finding) -> np.ndarray:
    """Of the prior, the series, or the one year of it that the finding is about, in each draw."""
    draws, kind = posterior.draws, finding["kind"]
    if kind == "prior":
        return draws.log_prior()[:, draws.names.index(finding["series"])]
    behind = [
        record.series == finding["series"] and finding["year"] in (None, record.year)
        for record in pointwise.records(kind)
    ]
    return pointwise.as_fitted(kind)[:, behind].sum(axis=-1, dtype=float)
