"""A saved fit's advice, worked out again under other settings of [advice]."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lbamodel.advice.abc import overfishing_chance
from lbamodel.assessment.problems import InputError, Problem
from lbamodel.assessment.survey_only import KIND
from lbamodel.inference.all_tiers import consequences, resting_on
from lbamodel.inference.convergence import warning
from lbamodel.inference.posterior import Posterior
from lbamodel.inference.storage import read_posterior, read_summary
from lbamodel.inference.survey_only import SurveyPosterior

# The tiers in which an option has an effect.
_TIERS = {
    "recruitment_years": (3,),
    "gamma": (4,),
    "bmsy_years": (4,),
    "catch_years": (5,),
    "stock_recruit.curve": (1, 2),
    "survey_only.smoother": (),
}


@dataclass(frozen=True)
class Readvice:
    summary: dict[str, Any]
    quantities: Mapping[str, np.ndarray]
    survey_fit: SurveyPosterior | None = None

    @property
    def warning(self) -> str | None:
        return warning(self.summary)


def readvise(folder: Path, options: Mapping[str, Any], catch_t: float | None = None) -> Readvice:
    """`options` are by dotted key within [advice]. With `catch_t`, the summary has the P* that it implies."""
    if read_summary(folder).get("kind") == KIND:
        fit = SurveyPosterior.read(folder).with_options(options)
        draws = fit.idata["posterior"]
        advice = Readvice(fit.summary, {"ofl_t": np.ravel(draws["ofl"])} if "ofl" in draws else {}, fit)
        in_effect = {"catch_years": _TIERS["catch_years"]}
    else:
        posterior = read_posterior(folder, Posterior, groups=("posterior",))
        again = posterior.advice_with(options)
        summary = {**resting_on(posterior, again.curve_fit), **again.summary()}
        advice = Readvice(summary | consequences(again, summary["abc"]), again.quantities)
        in_effect = _TIERS
    summary = advice.summary
    summary["options"] = dict(options)
    summary["advice_warnings"] += [
        f"{key} has no effect on this fit's Tier {summary['tier']} OFL."
        for key, tiers in in_effect.items()
        if key in options and summary["tier"] not in tiers
    ]
    if catch_t is not None:
        if "ofl_t" not in advice.quantities:
            raise InputError(
                Problem("--catch", None, "Tier 6 has no OFL to compare it with", "Choose another tier.")
            )
        chance = overfishing_chance(advice.quantities["ofl_t"], catch_t, summary["abc"]["sigma_b"])
        summary["catch"] = {"catch_t": catch_t, "pstar": chance}
    return advice
