"""The state strategy applied to a posterior: the TAC for the coming season, and its risks."""

from typing import Any, NamedTuple

import numpy as np

from lbamodel.advice.abc import true_ofl
from lbamodel.advice.alaska.decision import decide, last_year, outcomes, thresholds
from lbamodel.advice.alaska.strategy import bycatch_limit, harvest_rate, total_allowable_catch
from lbamodel.advice.alaska.summary import (
    NOT_THE_STATES,
    OF_THE_STATE,
    DeclaredTac,
    StateSummary,
    StateTacSummary,
)
from lbamodel.advice.alaska.surveyed import has_survey, strategy_of, surveyed
from lbamodel.advice.declared import Declared, declare, declare_retained
from lbamodel.advice.ofl import Advice
from lbamodel.advice.summary import describe
from lbamodel.advice.tiers import TIERS
from lbamodel.population.catch import f_for_catch
from lbamodel.population.season import fish


class Risks(NamedTuple):
    outcome: DeclaredTac
    p_exceeds_abc: float | None
    p_capped: float


def _risks(advice: Advice, declared: Declared, abc_t: float | None) -> Risks:
    season = fish(advice.state.stock, advice.state.numbers, declared.f)
    dead_t, has_bmsy = season.dead_t.sum(axis=1), TIERS[advice.tier].has_bmsy
    # Under a closure, a draw in status c takes just its OFL, and rounding must not make that an excess.
    over_ofl = has_bmsy and dead_t > true_ofl(advice.quantities) * (1 + 1e-9)
    outcome: DeclaredTac = {
        "tac_t": declared.catch_t,
        "total_catch_t": describe(dead_t),
        "f": describe(declared.f),
        "mmb_t": describe(season.mmb_t),
        "p_exceeds_ofl": float(np.mean(over_ofl)) if has_bmsy else None,
        "p_below_msst": float(np.mean(season.mmb_t < advice.reference_t / 2)) if has_bmsy else None,
    }
    return Risks(
        outcome, None if abc_t is None else float(np.mean(dead_t > abc_t)), float(declared.capped.mean())
    )


def _chances(name: str, draws: np.ndarray) -> list[dict[str, float]]:
    values, counts = np.unique(draws[~np.isnan(draws)], return_counts=True)
    return [
        {name: float(value), "chance": int(n) / len(draws)} for value, n in zip(values, counts, strict=True)
    ]


def state_summary(advice: Advice, abc_t: float | None) -> StateSummary | None:
    """None if the assessment has no state strategy.

    Each draw's abundance gives a TAC of its own. The risks are those of taking one TAC: the decision's in the State's
    own model, and in any other the median of the draws'.
    """
    state = advice.state
    if state.assessment.settings.advice.state_strategy is None or state.females_per_male is None:
        return None
    stock, strategy = state.stock, strategy_of(state)
    seen, before = surveyed(state), surveyed(state, state.assessment.terminal_year - 1)
    tac_t = total_allowable_catch(strategy, seen)
    rate = harvest_rate(strategy, seen.esb_t, seen.mature_females)
    f = f_for_catch(stock, state.numbers, tac_t).f
    for_managers: Any = {}
    if strategy.state_model:
        for_managers = {
            "decision": decide(strategy, seen),
            "thresholds": thresholds(strategy, seen),
            "outcomes": outcomes(strategy, seen),
            "last_year": last_year(state),
            "has_survey": has_survey(state.assessment),
        }
        declared = declare_retained(stock, state.numbers, for_managers["decision"]["tac_t"])
    else:
        declared = declare(stock, state.numbers, f, "retained")
    risks = _risks(advice, declared, abc_t)
    counts, edges = np.histogram(tac_t, 40)
    return {
        "state_model": strategy.state_model,
        "basis": OF_THE_STATE if strategy.state_model else NOT_THE_STATES,
        "mature_males": describe(seen.mature_males),
        "legal_males": describe(seen.legal_males),
        "mature_females": describe(seen.mature_females),
        "esb_t": describe(seen.esb_t),
        "has_female_weights": strategy.female_grams is not None,
        "p_closed": float(np.mean(tac_t == 0)),
        **for_managers,
        "declared": risks.outcome,
        "tac_t": describe(tac_t),
        "total_catch_t": describe(fish(stock, state.numbers, f).dead_t.sum(axis=1)),
        "f": describe(f),
        "p_exceeds_abc": risks.p_exceeds_abc,
        "abc_t": abc_t,
        "p_legal_cap": float(
            np.mean((tac_t > 0) & (rate * seen.mature_males > strategy.max_legal_rate * seen.legal_males))
        ),
        "p_capped": risks.p_capped,
        "harvest_rates": _chances("rate", rate),
        "bycatch_limits": {
            "this_year": _chances("crabs", bycatch_limit(strategy, before.esb_t, before.mature_females)),
            "next_year": _chances("crabs", bycatch_limit(strategy, seen.esb_t, seen.mature_females)),
        },
        "histogram": {"edges_t": edges.tolist(), "shares": (counts / len(tac_t)).tolist()},
    }


def state_tac_summary(advice: Advice, abc_t: float | None) -> StateTacSummary | None:
    """None unless a federal assessment has the State's TAC for the season of its advice."""
    state, settings = advice.state, advice.state.assessment.settings.advice
    given = settings.state_tac
    if given is None or given.year != state.assessment.terminal_year or settings.is_state_model:
        return None
    risks = _risks(advice, declare_retained(state.stock, state.numbers, given.tac_t), abc_t)
    summary: StateTacSummary = {
        **risks.outcome,
        "p_exceeds_abc": risks.p_exceeds_abc,
        "p_capped": risks.p_capped,
        "fit": None,
    }
    if fit := given.source:
        summary["fit"] = {
            "name": fit.name,
            "draws_sha256": fit.draws_sha256,
            "p_closed": fit.p_closed,
            "converged": fit.converged,
        }
    return summary
