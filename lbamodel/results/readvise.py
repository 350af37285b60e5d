"""A saved fit's advice, worked out again under other settings of [advice]."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lbamodel.advice.abc import overfishing_chance, true_ofl
from lbamodel.advice.current_stock import CurrentStock
from lbamodel.advice.determinations import last_seasons_overfishing
from lbamodel.advice.record.distribution import ByRecord
from lbamodel.advice.record.summary import Record
from lbamodel.advice.summary import Abc
from lbamodel.advice.survey_only.advice import standard_fallback, survey_fallback
from lbamodel.advice.tiers import TIERS
from lbamodel.results.all_tiers import (
    brief_projection,
    consequences,
    lead_with_the_tac,
    other_tiers,
    resting_on,
    tacs,
)
from lbamodel.results.corrections import with_corrected_advice, with_fitted_fallback
from lbamodel.results.origin import advice_keys, source_of_fit, stated
from lbamodel.results.posterior import NO_OFL, Posterior
from lbamodel.results.summary import FitSummary, ImpliedPstar, OflSummary, SurveyFitSummary, SurveyOflSummary
from lbamodel.results.survey_only import SurveyPosterior
from lbamodel.sampler.convergence import Verdict, warning, with_other_ofl
from lbamodel.support.origin import is_of_state_model
from lbamodel.support.problems import CORRECTED, InputError, Message, Problem, code_of

# Options that do nothing in some tiers, or for one kind of assessment.
_ABC_OPTIONS = ("pstar", "sigma_b")
_OFL_OPTIONS = (
    "recruitment_years",
    "gamma",
    "bmsy_years",
    "catch_years",
    "stock_recruit.curve",
    "survey_only.smoother",
)
_FALLBACK_OPTIONS = ("bmsy_years", "survey_only")


@dataclass(frozen=True)
class Readvice:
    summary: OflSummary | SurveyOflSummary
    quantities: Mapping[str, np.ndarray]
    by_record: ByRecord | None
    survey_fit: SurveyPosterior | None = None
    state: CurrentStock | None = None  # of a length-based fit

    @property
    def warning(self) -> str | None:
        return warning(self.summary)


def advice_as_saved(fit: Posterior | SurveyPosterior, shown: str | Path) -> FitSummary | SurveyFitSummary:
    """Its `current_summary`. Raises InputError, which names it as `shown`, if it has none."""
    if (summary := current_summary(fit)) is None:
        message = "[advice] no longer gives the advice in summary.json"
        if fit.assessment.settings.advice.sigma_b == "record":
            message += ", or earlier_assessments.csv has changed the record that its ABC goes by"
        remedy = "Undo the edit, and try other advice with `lbamodel ofl`; or fit the edited inputs anew."
        raise InputError(Problem(str(shown), None, message, remedy))
    return summary


def current_summary(fit: Posterior | SurveyPosterior) -> FitSummary | SurveyFitSummary | None:
    """The fit's summary as it would be written now, or None if [advice] no longer gives the saved advice.

    Overfishing follows past_specifications.csv. A summary from before risks were stated at a declared catch has
    all its advice worked out again.
    """
    saved: Any = fit.summary  # an earlier release may have written other keys
    if isinstance(fit, Posterior):
        saved = with_fitted_fallback(fit, with_corrected_advice(fit, saved, _gives))
    fresh: Any = fit.advice.summary() if isinstance(fit, Posterior) else fit.with_options({}).summary
    outdated, corrected = "at_declared_ofl" not in saved, _has_wrong_abc(saved)
    if not _gives(fresh, saved) or _has_changed_sides(fit):
        return None
    if not outdated:
        if isinstance(fit, Posterior):
            saved = _with_current_tacs(fit, saved)
        now = (
            last_seasons_overfishing(fit.draws)
            if isinstance(fit, Posterior)
            else fresh["determinations"]["overfishing"]
        )
        if "determinations" not in saved or _same(now, saved["determinations"]["overfishing"]):
            return saved
        return saved | {"determinations": saved["determinations"] | {"overfishing": now}}
    if isinstance(fit, Posterior):
        fresh |= consequences(fit.advice, fresh["abc"])
        if "tiers" in saved:
            fresh |= other_tiers(fit.advice, saved["provenance"]["seed"])
    if corrected:
        note = (
            f"The ABC has been corrected since the fit was saved. It was {saved['abc']['abc_t']:,.2f} t, with a "
            f"maximum of {saved['abc']['max_abc_t']:,.2f} t."
        )
        fresh["advice_warnings"].append(Message(CORRECTED, note))
    # It vouches for the saved draws, which another processor would not repeat to the last bit.
    return saved | fresh | {"provenance": saved["provenance"]}


def _has_changed_sides(fit: Posterior | SurveyPosterior) -> bool:
    """Whether its inputs now call it the State's model and did not when it was fitted, or the reverse."""
    is_now = isinstance(fit, Posterior) and fit.assessment.settings.advice.is_state_model
    return is_now != is_of_state_model(fit.summary)


def _with_current_tacs(fit: Posterior, saved: Any) -> Any:
    """`saved` itself, unless the strategy, the State's TAC or last year's record has been edited."""
    if "state_strategy" not in saved:
        return saved
    fresh = {"state_tac": None, **tacs(fit.advice, saved["abc"])}
    if _same(fresh, {"state_tac": None, **saved}):
        return saved
    if saved.keys() & {"projection", "state_projection"}:
        fresh |= brief_projection(fit.advice, saved["provenance"]["seed"])
    current = saved | fresh
    if current["state_tac"] is None:
        del current["state_tac"]
    return current


def current_record(fit: Posterior | SurveyPosterior) -> Record | None:
    """As earlier_assessments.csv has it now. A fit of an earlier release saved none."""
    fresh = (
        fit.advice.record_summary() if isinstance(fit, Posterior) else fit.with_options({}).summary["record"]
    )
    saved = fit.summary.get("record")
    return (
        saved if fresh and saved and _same({**fresh, "buffers": None}, {**saved, "buffers": None}) else fresh
    )


def with_current_fallback(fit: Posterior, saved: Any) -> Any:
    """`saved` itself, if it has the standard fallback that [advice] now gives. An earlier release saved none."""
    if fit.assessment.settings.advice.is_state_model:
        return saved
    fresh = {"standard_fallback": standard_fallback(fit.state)}
    is_standard = fit.assessment.settings.advice.survey_only.is_standard
    if "survey_only" in saved and (is_standard or "standard" in saved["survey_only"]):
        fresh["survey_only"] = survey_fallback(fit.state, saved["provenance"]["seed"])
    return saved if "standard_fallback" in saved and _same(fresh, saved) else saved | fresh


def _has_wrong_abc(saved: Mapping[str, Any]) -> bool:
    """Releases that stated no risks at a declared catch worked out the ABC of Tiers 1 and 5 wrongly."""
    return "at_declared_ofl" not in saved and saved["tier"] in (1, 5)


def _gives(fresh: Mapping[str, Any], saved: Mapping[str, Any]) -> bool:
    """Whether the two hold the same advice. Of a wrong ABC, only the settings can be compared."""
    abc = fresh["abc"]
    if abc and _has_wrong_abc(saved):
        abc = {key: abc[key] for key in ("buffer", *_ABC_OPTIONS * TIERS[fresh["tier"]].has_pstar)}
    return _same({"tier": fresh["tier"], "quantities": fresh["quantities"], "abc": abc}, saved)


def _same(first: Any, second: Any) -> bool:
    """Up to the rounding that differs between machines, and the keys that only one release writes."""
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return all(_same(first[key], second[key]) for key in first.keys() & second.keys())
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(_same, first, second))
    if isinstance(first, float) and isinstance(second, int | float):
        return math.isclose(first, second, rel_tol=1e-6, abs_tol=1e-9)
    return bool(first == second)


def catch_asked_about(summary: Mapping[str, Any]) -> list[str]:
    """The answer to --catch, if it was given."""
    if not (implied := summary.get("catch")):
        return []
    if implied["pstar"] is None:
        above = implied["catch_t"] > summary["quantities"]["ofl_t"]["median"]
        meaning = f"is {'above' if above else 'within'} the OFL. Tier 5 has no P*"
    else:
        meaning = f"implies P* = {implied['pstar']:.3f}"
        if summary["abc"].get("by_record"):
            meaning += " by the record"
        elif implied.get("record_pstar") is not None:
            meaning += f", and {implied['record_pstar']:.3f} by the record"
    return [f"A total dead catch of {implied['catch_t']:,.10g} t {meaning}."]


def _verdict(posterior: Posterior, verdict: Verdict, ofl: np.ndarray | None) -> Verdict:
    """The fit's ESS for the OFL is that of its own OFL, which other options may change."""
    if posterior.summary["approximate"]:
        return verdict
    draws = posterior.idata["posterior"]
    if ofl is not None:
        ofl = ofl.reshape(draws.sizes["chain"], draws.sizes["draw"])
        if "ofl" in draws and np.allclose(ofl, draws["ofl"]):
            return verdict
    return with_other_ofl(verdict, ofl)


def readvise(
    posterior: Posterior | SurveyPosterior, options: Mapping[str, Any], catch_t: float | None = None
) -> Readvice:
    """`options` are by dotted key within [advice]. With `catch_t`, the summary has the P* that it implies."""
    if isinstance(posterior, SurveyPosterior):
        fit = posterior.with_options(options)
        draws = fit.idata["posterior"]
        of_survey: SurveyOflSummary = {**fit.summary, "options": dict(options)}
        fit.summary = of_survey
        advice = Readvice(
            of_survey, {"ofl_t": np.ravel(draws["ofl"])} if "ofl" in draws else {}, fit.by_record, fit
        )
        checked: tuple[str, ...] = ("catch_years",)
        tier = TIERS[fit.assessment.settings.advice.tier]
        survey_only = fit.assessment.settings.advice.survey_only
    else:
        again = posterior.advice_with(options)
        tier = TIERS[again.tier]
        advice_summary = again.summary()
        of_lengths: OflSummary = {
            **resting_on(posterior, again.curve_fit),
            **advice_summary,
            **consequences(again, advice_summary["abc"]),
            "options": dict(options),
        }
        if (
            corrected := with_corrected_advice(posterior, posterior.summary, _gives)
        ) is not posterior.summary:
            of_lengths["advice_warnings"] += [
                text for text in corrected["advice_warnings"] if code_of(text) == CORRECTED
            ]
        lead_with_the_tac(of_lengths)
        ofl = again.quantities.get("ofl_t")
        of_lengths["convergence"] = _verdict(posterior, of_lengths["convergence"], ofl)
        if any(key.split(".")[0] in _FALLBACK_OPTIONS for key in options):
            of_lengths["survey_only"] = survey_fallback(again.state, posterior.summary["provenance"]["seed"])
            of_lengths["standard_fallback"] = standard_fallback(again.state)
        survey_only = again.state.assessment.settings.advice.survey_only
        advice, checked = (
            Readvice(of_lengths, again.quantities, again.by_record, state=again.state),
            _OFL_OPTIONS,
        )
        if again.state.assessment.settings.advice.is_state_model:
            checked = ()
    summary = advice.summary
    summary["origin"] = stated("ofl", [source_of_fit(posterior)], advice_keys(options))
    idle = {key: "ABC" for key in _ABC_OPTIONS if not tier.has_pstar}
    idle |= {key: "OFL" for key in checked if key not in tier.options}
    summary["advice_warnings"] += [
        Message("unused-option", f"{key} has no effect on this fit's Tier {tier.number} {limit}.")
        for key, limit in idle.items()
        if key in options
    ]
    summary["advice_warnings"] += [
        Message("unused-option", f"survey_only.{key} has no effect, as {reason}.")
        for key, reason in survey_only.idle_keys().items()
        if f"survey_only.{key}" in options
    ]
    if catch_t is not None:
        if is_of_state_model(summary):
            raise InputError(Problem("--catch", None, NO_OFL, "Give it with the federal fit."))
        if not (abc := summary["abc"]):
            raise InputError(
                Problem("--catch", None, "Tier 6 has no OFL to compare it with", "Choose another tier.")
            )
        summary["catch"] = implied_pstar(catch_t, true_ofl(advice.quantities), abc, advice.by_record)
    return advice


def implied_pstar(catch_t: float, ofl_t: np.ndarray, abc: Abc, by_record: ByRecord | None) -> ImpliedPstar:
    if by_record is None:
        return {"catch_t": catch_t, "pstar": None, "record_pstar": None}
    chance = overfishing_chance(ofl_t, catch_t, by_record if abc.get("by_record") else abc["sigma_b"])
    return {"catch_t": catch_t, "pstar": chance, "record_pstar": by_record.chance_below(catch_t)}
