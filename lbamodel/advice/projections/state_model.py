"""A projection of the State's own model, in its four estimates, its closures and its catches."""

from typing import Annotated, TypedDict

import numpy as np

from lbamodel.advice.alaska.decision import thresholds
from lbamodel.advice.alaska.strategy import REPORTED, Abundance, total_allowable_catch
from lbamodel.advice.alaska.surveyed import strategy_of, surveyed, surveyed_by_year
from lbamodel.advice.current_stock import CurrentStock
from lbamodel.advice.projections.projection import Projection
from lbamodel.advice.summary import Bands, Statistics, bands, describe
from lbamodel.assessment.settings.years import label
from lbamodel.support.problems import with_remedy
from lbamodel.support.schema_notes import about

_RECENT_YEARS, _WEAK = 10, 0.5


class StatePolicy(TypedDict):
    label: Annotated[str, about("Its short name in figures and tables.")]
    description: Annotated[str, about("The policy in words.")]


class StateProjectedYear(TypedDict):
    """The stock is that at the survey, before the season's catch."""

    policy: Annotated[str, about("The policy's name.")]
    year: Annotated[int, about("The year in which the season begins.")]
    mature_males: Annotated[Statistics, about("Mature males.", "crabs")]
    legal_males: Annotated[Statistics, about("Legal males.", "crabs")]
    mature_females: Annotated[Statistics, about("Mature females.", "crabs")]
    esb_t: Annotated[Statistics, about("Effective spawning biomass.", "t")]
    p_closed: Annotated[
        float, about("The chance that the stock calls for a closure, whatever the policy does.")
    ]
    retained_t: Annotated[
        Statistics, about("The retained catch, with 0 for a closure. Its mean is no TAC.", "t")
    ]
    retained_if_open_t: Annotated[Statistics | None, about("The same in the draws that have a fishery.", "t")]


class StateProjection(TypedDict):
    """The State's own model carried forward. It has no B_MSY, MSST or rebuilding times."""

    years: Annotated[list[int], about("The projected seasons, from that of the advice on.")]
    draws: Annotated[int, about("How many of the posterior's draws were projected.")]
    recruitment: Annotated[str, about("Where future recruits come from, in words.")]
    policies: Annotated[dict[str, StatePolicy], about("By the policy's name.")]
    rows: Annotated[list[StateProjectedYear], about("One for each policy and year.")]
    thresholds: Annotated[
        dict[str, float], about("The least mature_females and esb_t that open the fishery.")
    ]
    past_years: Annotated[list[int], about("The model's years, through that of the advice.")]
    past: Annotated[dict[str, Bands[float]], about("The four estimates in those years.")]
    warnings: Annotated[list[str], about("Doubts about the projection.")]


def state_projection(projection: Projection, window: range | None) -> StateProjection:
    """`window` has the years that its recruits come from, unless they come from a curve."""
    state = projection.advice.state
    limits = thresholds(strategy_of(state), surveyed(state))
    return {
        "years": projection.years,
        "draws": len(projection.draws),
        "recruitment": projection.recruitment,
        "policies": {
            name: {"label": policy.label, "description": policy.description}
            for name, policy in projection.policies.items()
        },
        "rows": [
            _row(projection, name, y) for name in projection.paths for y in range(len(projection.years))
        ],
        "thresholds": {name: limit["least"] for name, limit in limits.items() if name in REPORTED},
        "past_years": list(state.assessment.years),
        "past": {name: bands(draws[projection.draws]) for name, draws in surveyed_by_year(state).items()},
        "warnings": projection.warnings() + (_weak_recruits(state, window) if window else []),
    }


def _weak_recruits(state: CurrentStock, window: range) -> list[str]:
    """Female recruits soon decide whether the fishery opens, and weak ones come in runs that resampling forgets."""
    recent = state.assessment.years[1:][-_RECENT_YEARS:]
    share = float(
        np.median(state.recruits(recent)[..., 1].mean(axis=1) / state.recruits(window)[..., 1].mean(axis=1))
    )
    if share >= _WEAK:
        return []
    statement = (
        f"The female recruits of {label(recent)} were only {share:.0%} of the mean of {label(window)}, which the "
        "projection draws from. If they stay as weak, closures are likelier than it shows."
    )
    return [
        with_remedy(
            "weak-recruits", statement, f"Try `lbamodel project --recruitment-years {label(recent)}`."
        )
    ]


def _row(projection: Projection, policy: str, y: int) -> StateProjectedYear:
    path, year = projection.paths[policy], projection.years[y]
    seen, retained_t = Abundance(*path.surveyed[:, y].T), path.retained_t[:, y]
    tac_t = total_allowable_catch(strategy_of(projection.advice.state).in_season(year), seen)
    is_fished = path.f[:, y] > 0
    return {
        "policy": policy,
        "year": year,
        "mature_males": describe(seen.mature_males),
        "legal_males": describe(seen.legal_males),
        "mature_females": describe(seen.mature_females),
        "esb_t": describe(seen.esb_t),
        "p_closed": float(np.mean(tac_t == 0)),
        "retained_t": describe(retained_t),
        "retained_if_open_t": describe(retained_t[is_fished]) if is_fished.any() else None,
    }
