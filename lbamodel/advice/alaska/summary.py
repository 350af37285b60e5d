"""What a summary says of the state harvest strategy."""

from typing import Annotated, NotRequired, TypedDict

from lbamodel.advice.summary import Statistics
from lbamodel.support.schema_notes import about

NOT_THE_STATES = "This is not the State's TAC, which the State sets from its own model."
OF_THE_STATE = (
    "This is the State's own model. It gives no OFL or ABC, which come from the federal assessment."
)


class DeclaredTac(TypedDict):
    """The outcome if one TAC is taken. The chances are null where the tier has no B_MSY."""

    tac_t: Annotated[float, about("The decision's TAC in the State's model, or else the draws' median.", "t")]
    total_catch_t: Annotated[Statistics, about("That TAC plus dead bycatch.", "t")]
    f: Annotated[Statistics, about("The directed F that takes it.", "per year")]
    mmb_t: Annotated[Statistics, about("MMB at the next mating.", "t")]
    p_exceeds_ofl: Annotated[float | None, about("The chance that the dead catch exceeds the true OFL.")]
    p_below_msst: Annotated[float | None, about("The chance that MMB is below MSST.")]


class BycatchLimits(TypedDict):
    this_year: Annotated[list[dict[str, float]], about("Each limit (crabs) with its chance, a survey ago.")]
    next_year: Annotated[list[dict[str, float]], about("The same from the last survey's stock.")]


class Histogram(TypedDict):
    edges_t: Annotated[list[float], about("The edges of the bins.", "t")]
    shares: Annotated[list[float], about("The share of draws in each.")]


class Decision(TypedDict):
    """The strategy applied to the posterior medians."""

    is_open: Annotated[bool, about("Whether the medians meet every threshold.")]
    tac_t: Annotated[float, about("The total allowable catch (TAC), which is 0 in a closure.", "t")]
    rate_if_open: Annotated[float, about("The harvest rate of mature males, were no threshold to close it.")]
    tac_if_open_t: Annotated[float, about("The TAC at that rate.", "t")]
    mean_weight_t: Annotated[float, about("The mean weight of a crab in the TAC.", "t")]
    mean_weight: Annotated[str, about("Where that comes from: retained, legal, or the weight as stated.")]
    max_legal_rate: Annotated[float, about("The most that may be taken, as a share of the legal males.")]
    is_capped: Annotated[bool, about("Whether that cap lowers the TAC.")]


class Threshold(TypedDict):
    """In crabs, or in t if its name ends in _t."""

    least: Annotated[float, about("The fishery is closed below this.")]
    estimate: Annotated[float, about("The posterior median, or for the TAC that of the decision if open.")]
    is_met: Annotated[bool, about("Whether the estimate reaches it.")]
    p_below: Annotated[float, about("The chance that the true value is below it.")]


class Outcome(TypedDict):
    """An open fishery at one of the strategy's steps."""

    rate: Annotated[float, about("The harvest rate of mature males.")]
    from_esb_t: Annotated[float, about("The effective spawning biomass at which it starts.", "t")]
    chance: Annotated[float, about("The chance that the true stock calls for it.")]
    tac_t: Annotated[float, about("The TAC at that rate and the posterior medians.", "t")]
    tac_q025_t: Annotated[float, about("The 2.5% point of the TAC at that rate, over all draws.", "t")]
    tac_q975_t: Annotated[float, about("Its 97.5% point.", "t")]


class LastYear(TypedDict):
    """Each of mature_males, legal_males and mature_females is in crabs, and esb_t is in t."""

    year: Annotated[int, about("The year before that of the advice.")]
    as_now_seen: Annotated[dict[str, Statistics], about("This fit's estimates for that year.")]
    as_reported: Annotated[dict[str, float | None], about("Those of the time, from past_specifications.csv.")]
    tac_set_t: Annotated[float | None, about("The TAC that was set, from the same table.", "t")]


class StateFitRecord(TypedDict):
    name: Annotated[str, about("The name of the State's assessment.")]
    draws_sha256: Annotated[str, about("The hash of that fit's draws.")]
    p_closed: Annotated[float, about("Its chance of a closure.")]
    converged: Annotated[bool, about("False if it is approximate, or has not converged.")]


class StateTacSummary(DeclaredTac):
    """The State's TAC, from advice.state_tac, as it falls on the federal model's stock."""

    fit: Annotated[StateFitRecord | None, about("The fit that gave it; null if it was written by hand.")]
    p_exceeds_abc: Annotated[float | None, about("The chance that the dead catch exceeds the ABC.")]
    p_capped: Annotated[float, about("The chance that the stock cannot supply the TAC.")]


class StateSummary(TypedDict):
    """The state harvest strategy, applied to each draw's stock at the last survey."""

    state_model: NotRequired[Annotated[bool, about("Only if true is the TAC that of the State's model.")]]
    basis: NotRequired[Annotated[str, about("The same in words.")]]
    decision: NotRequired[Annotated[Decision, about("Only the State's model has this and the next four.")]]
    thresholds: NotRequired[Annotated[dict[str, Threshold], about("Of mature_females, esb_t and tac_t.")]]
    outcomes: NotRequired[Annotated[list[Outcome], about("With p_closed, their chances add up to 1.")]]
    last_year: NotRequired[LastYear]
    has_survey: NotRequired[Annotated[bool, about("Whether the year of the advice had a survey.")]]
    has_female_weights: NotRequired[
        Annotated[bool, about("ESB uses the strategy's weights, not the model's.")]
    ]
    tac_t: Annotated[Statistics, about("Each draw's own TAC, with 0 for a closure. Its mean is no TAC.", "t")]
    total_catch_t: Annotated[Statistics, about("That TAC plus dead bycatch.", "t")]
    f: Annotated[Statistics, about("The directed F that takes it.", "per year")]
    esb_t: Annotated[Statistics, about("Effective spawning biomass.", "t")]
    mature_females: Annotated[Statistics, about("Mature females.", "crabs")]
    mature_males: Annotated[Statistics, about("Mature males.", "crabs")]
    legal_males: Annotated[Statistics, about("Legal males.", "crabs")]
    declared: NotRequired[DeclaredTac]
    p_closed: Annotated[float, about("The chance that the true stock calls for a closure.")]
    p_exceeds_abc: Annotated[float | None, about("The chance that the dead catch exceeds the ABC.")]
    abc_t: Annotated[float | None, about("That ABC.", "t")]
    p_legal_cap: Annotated[float, about("The chance that the cap on legal males sets the TAC.")]
    p_capped: Annotated[float, about("The chance that the stock cannot supply the median TAC.")]
    harvest_rates: Annotated[list[dict[str, float]], about("Each mature harvest rate with its chance.")]
    bycatch_limits: BycatchLimits
    histogram: Annotated[Histogram, about("The distribution of the TAC.")]
