"""All the advice that a length-based fit's summary holds beside that of its own tier."""

from typing import Any

from lbamodel.advice.alaska.tac import state_summary, state_tac_summary
from lbamodel.advice.determinations import determinations
from lbamodel.advice.known_removals import known_removals
from lbamodel.advice.ofl import Advice, advise
from lbamodel.advice.projections.policies import STATE_POLICIES
from lbamodel.advice.projections.projection import project
from lbamodel.advice.projections.state_model import state_projection
from lbamodel.advice.reference_mortality import reference_conventions
from lbamodel.advice.stock_recruit.curve_fit import CurveFit
from lbamodel.advice.stock_recruit.fitting import fit_each_curve, with_curves
from lbamodel.advice.summary import Abc, TierRow
from lbamodel.advice.survey_only.advice import standard_fallback, survey_fallback
from lbamodel.advice.terminal_molt import terminal_molt
from lbamodel.advice.tiers import TIERS
from lbamodel.advice.tiers.table import tier_row, unavailable_row
from lbamodel.advice.tiers.tier import Tier
from lbamodel.results.posterior import Posterior
from lbamodel.results.summary import Consequences, OfFit, OtherTiers
from lbamodel.support.problems import InputError

# The report's projection is a quick look. `lbamodel project` uses every draw and every policy.
REPORT_YEARS, REPORT_DRAWS = 10, 500
REPORT_POLICIES = ("no-fishing", "f35", "f40", "state-f35")


def resting_on(posterior: Posterior, curve_fit: CurveFit | None) -> OfFit:
    """The fit's identity and verdict. A stock-recruit curve that is in use must have converged too."""
    summary = posterior.summary
    return {
        "format_version": summary["format_version"],
        "name": summary["name"],
        "size_measure": posterior.assessment.settings.population.size_measure,
        "approximate": summary["approximate"],
        "convergence": with_curves(summary["convergence"], curve_fit),
        "input_warnings": summary.get("input_warnings", []),
        "provenance": summary["provenance"],
    }


def tacs(advice: Advice, abc: Abc | None) -> Consequences:
    """That of the strategy on this fit's stock, and the State's own if the assessment has it."""
    abc_t = abc["abc_t"] if abc else None
    found: Consequences = {"state_strategy": state_summary(advice, abc_t)}
    if of_state := state_tac_summary(advice, abc_t):
        found["state_tac"] = of_state
    return found


def _of_removals(advice: Advice) -> Consequences:
    if not (state := advice.state).assessment.removals:
        return {}
    return {"known_removals": known_removals(state.draws, state.assessment, state.excess_removals)}


def consequences(advice: Advice, abc: Abc | None) -> Consequences:
    """What follows from one tier's advice without another fit."""
    if advice.state.assessment.settings.advice.is_state_model:
        return {**tacs(advice, abc), **_of_removals(advice), "record": None}
    found: Consequences = {
        "record": advice.record_summary(),
        "determinations": determinations(advice),
        **tacs(advice, abc),
        **_of_removals(advice),
    }
    if advice.state.mortality_processes:
        found["reference_mortality"] = reference_conventions(advice)
    if advice.has_large_males:
        found["terminal_molt"] = terminal_molt(advice)
    return found


def lead_with_the_tac(summary: Any) -> None:
    """In the State's own model that is the advice, so its key moves up to just after the name and the season."""
    if (summary["state_strategy"] or {}).get("state_model"):
        for key in [
            key for key in summary if key not in ("format_version", "name", "season", "state_strategy")
        ]:
            summary[key] = summary.pop(key)


def other_tiers(advice: Advice, seed: int) -> OtherTiers:
    """Every tier side by side, the survey-only fallbacks, and a brief projection."""
    state, settings = advice.state, advice.state.assessment.settings.advice
    if settings.is_state_model:
        return brief_projection(advice, seed)
    wanted = settings.stock_recruit.in_report or advice.curve_fit
    fits = fit_each_curve(state, advice.curve_fit) if wanted else {}

    def row(tier: Tier, method: str, fit: CurveFit | InputError | None = None) -> TierRow:
        if isinstance(fit, InputError):
            return unavailable_row(tier.number, method, fit)
        in_use = tier.number == advice.tier and fit is advice.curve_fit
        return tier_row(
            tier.number, method, lambda: (advice if in_use else advise(state, tier.number, fit)).summary()
        )

    rows = []
    for tier in TIERS.values():
        if tier.needs_curve:
            rows += [row(tier, f"{curve.title()} {tier.method}", fit) for curve, fit in fits.items()]
        else:
            rows.append(row(tier, tier.method))
    return {
        "tiers": rows,
        "stock_recruit_curves": [fit.summary() for fit in fits.values() if isinstance(fit, CurveFit)],
        "survey_only": survey_fallback(state, seed),
        "standard_fallback": standard_fallback(state),
        **brief_projection(advice, seed),
    }


def brief_projection(advice: Advice, seed: int) -> OtherTiers:
    settings = advice.state.assessment.settings.advice
    if settings.is_state_model:
        # With every draw, so that its first chance of a closure is the advice's.
        projected = project(advice, REPORT_YEARS, ["state"], seed=seed)
        return {
            "state_projection": state_projection(
                projected, advice.state.assessment.window("recruitment_years")
            )
        }
    policies = [name for name in REPORT_POLICIES if settings.state_strategy or name not in STATE_POLICIES]
    return {
        "projection": project(advice, REPORT_YEARS, policies, seed=seed, most_draws=REPORT_DRAWS).summary()
    }
