"""All the advice that a length-based fit's summary holds beside that of its own tier."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lbamodel.advice.alaska.tac import state_summary
from lbamodel.advice.determinations import determinations
from lbamodel.advice.ofl import Advice, advise
from lbamodel.advice.projections.projection import project
from lbamodel.advice.stock_recruit.curve_fit import CurveFit
from lbamodel.advice.stock_recruit.fitting import fit_curve, with_curves
from lbamodel.advice.summary import not_available, tier_row
from lbamodel.advice.survey_only.fallback import fallback_series, fallback_survey
from lbamodel.assessment.assessment import Assessment
from lbamodel.population.recruitment import CURVES
from lbamodel.results.posterior import Posterior
from lbamodel.results.survey_only import fit_survey, series_summary
from lbamodel.support.problems import InputError

# The report's projection is a quick look. `lbamodel project` uses every draw and every policy.
REPORT_YEARS, REPORT_DRAWS = 10, 500
REPORT_POLICIES = ("no-fishing", "f35", "f40", "state-f35")
FALLBACK_DRAWS = 750  # for each of 4 chains

# What a result takes over from the summary of the fit that it rests on.
_OF_THE_FIT = ("format_version", "name", "approximate", "convergence", "input_warnings", "provenance")


def resting_on(posterior: Posterior, curve_fit: CurveFit | None) -> dict[str, Any]:
    """The fit's identity and verdict. A stock-recruit curve that is in use must have converged too."""
    summary = {key: posterior.summary[key] for key in _OF_THE_FIT if key in posterior.summary}
    return {**summary, "convergence": with_curves(summary["convergence"], curve_fit)}


def consequences(advice: Advice, abc: dict[str, Any] | None) -> dict[str, Any]:
    """What follows from one tier's advice without another fit."""
    return {
        "determinations": determinations(advice),
        "state_strategy": state_summary(advice, abc["abc_t"] if abc else None),
    }


def other_tiers(advice: Advice, seed: int) -> dict[str, Any]:
    """Every tier side by side, the survey-only fallback, and a brief projection."""
    state, settings = advice.state, advice.state.assessment.settings.advice
    fits: dict[str, CurveFit | InputError] = {}
    if settings.stock_recruit.in_report or advice.curve_fit:
        for curve in CURVES:
            try:
                chosen = advice.curve_fit if curve == settings.stock_recruit.curve else None
                fits[curve] = chosen or fit_curve(state, curve)
            except InputError as error:
                fits[curve] = error

    def at(tier: int, fit: CurveFit | InputError | None = None) -> Callable[[], dict[str, Any]]:
        def summary() -> dict[str, Any]:
            if isinstance(fit, InputError):
                raise fit
            in_use = tier == advice.tier and (tier > 2 or fit is advice.curve_fit)
            return (advice if in_use else advise(state, tier, fit)).summary()

        return summary

    rows = [tier_row(tier, f"{c.title()} curve", at(tier, fit)) for tier in (1, 2) for c, fit in fits.items()]
    rows += [tier_row(3, "F35%", at(3)), tier_row(4, "γM", at(4)), tier_row(5, "mean catch", at(5))]
    rows.append(tier_row(6, "no OFL", at(6)))
    policies = [name for name in REPORT_POLICIES if settings.state_strategy or not name.startswith("state")]
    return {
        "tiers": rows,
        "stock_recruit_curves": [fit.summary() for fit in fits.values() if isinstance(fit, CurveFit)],
        "survey_only": survey_fallback(state.assessment, seed),
        "projection": project(advice, REPORT_YEARS, policies, seed=seed, most_draws=REPORT_DRAWS).summary(),
    }


def survey_fallback(assessment: Assessment, seed: int) -> dict[str, Any]:
    """Tier 4 from the survey and catches alone, for a year in which the model is not accepted."""
    series, settings = fallback_series(assessment), assessment.settings.advice
    advice, walk = fit_survey(series, settings, np.random.default_rng(seed), FALLBACK_DRAWS)
    smoother = settings.survey_only.smoother
    try:
        chosen = advice.summary(4, advice.tier4(smoother), smoother)
    except InputError as error:
        chosen = {"advice_warnings": not_available(error)}
    return {"survey": fallback_survey(assessment), **chosen, **series_summary(advice, walk)}
