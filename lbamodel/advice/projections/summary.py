"""What a summary says of a projection."""

from typing import Annotated, NotRequired, TypedDict

from lbamodel.advice.summary import Bands, Statistics
from lbamodel.support.schema_notes import about


class PolicySummary(TypedDict):
    description: Annotated[str, about("The policy in words.")]
    label: NotRequired[Annotated[str, about("Its short name in figures and tables.")]]
    fixed_f: NotRequired[Annotated[float | None, about("Its directed F; null if that varies.", "per year")]]
    declared_catch_t: NotRequired[
        Annotated[float | None, about("The first season's one catch, if any.", "t")]
    ]
    declared_as: NotRequired[Annotated[str | None, about("What that catch counts: retained or total.")]]
    rebuilding_years: Annotated[int | None, about("Until an even chance of MMB above B_MSY.", "years")]
    rebuilding_year: Annotated[int | None, about("That mating's season; null if not in the years followed.")]
    p_ever_above_bmsy: Annotated[float, about("The chance that MMB is above B_MSY at some mating followed.")]
    rebuilt_by_t_max: NotRequired[Annotated[bool | None, about("Null if there is no Tmax.")]]
    p_above_bmsy_at_t_max: NotRequired[Annotated[float | None, about("At the last mating within Tmax.")]]


class Rebuilding(TypedDict):
    """The limits on a rebuilding plan that starts with the season of the advice."""

    t_min_years: Annotated[int | None, about("To rebuild with no fishing at all; null if over 100.", "years")]
    t_min_year: Annotated[int | None, about("The season of that mating.")]
    t_max_years: Annotated[float | None, about("10, or if Tmin is over 10, Tmin plus a generation.", "years")]
    t_max_year: Annotated[int | None, about("The last season within Tmax.")]
    generation_time_years: Annotated[float | None, about("As the user stated it.", "years")]
    years: Annotated[list[int], about("The seasons followed, from the last completed one to at least Tmax.")]
    p_above_bmsy: Annotated[dict[str, list[float]], about("At those matings, by policy, with unfished.")]


class ProjectedYear(TypedDict):
    policy: Annotated[str, about("The policy's name.")]
    year: Annotated[int, about("The year in which the season begins.")]
    mmb_t: Annotated[Statistics, about("MMB at mating.", "t")]
    retained_t: Annotated[Statistics, about("The retained catch.", "t")]
    total_t: Annotated[Statistics, about("The dead catch of every fleet and both sexes.", "t")]
    f: Annotated[Statistics, about("The directed F.", "per year")]
    p_below_msst: Annotated[float, about("The chance that MMB is below MSST.")]
    p_above_bmsy: Annotated[float, about("The chance that MMB is above B_MSY.")]
    p_closed: Annotated[float, about("The chance of no directed fishery.")]
    p_capped: Annotated[float, about("The chance that the stock cannot supply the catch.")]


class Fans(TypedDict):
    mmb_t: Annotated[Bands[float], about("MMB at mating, by projected year.", "t")]
    retained_t: Annotated[Bands[float], about("The retained catch, by projected year.", "t")]


class PastMmb(TypedDict):
    years: Annotated[list[int], about("The completed seasons.")]
    mmb_t: Annotated[Bands[float], about("MMB at their matings.", "t")]


class ProjectionSummary(TypedDict):
    """The stock carried forward under each harvest policy."""

    years: Annotated[list[int], about("The projected seasons, from that of the advice on.")]
    draws: Annotated[int, about("How many of the posterior's draws were projected.")]
    recruitment: Annotated[str, about("Where future recruits come from, in words.")]
    mortality_varies: NotRequired[Annotated[bool, about("Whether M runs on by its process error.")]]
    bmsy_t: Annotated[Statistics, about("B_MSY, or B35% in the tiers that have none.", "t")]
    bmsy_is_b35: Annotated[bool, about("Whether bmsy_t is B35%.")]
    policies: Annotated[dict[str, PolicySummary], about("By the policy's name.")]
    rows: Annotated[list[ProjectedYear], about("One for each policy and year.")]
    fans: Annotated[dict[str, Fans], about("By the policy's name.")]
    state_tac_t: NotRequired[
        Annotated[float, about("The State's TAC, which state and state-f35 take in the first season.", "t")]
    ]
    past: PastMmb
    rebuilding: NotRequired[Rebuilding]
    warnings: Annotated[list[str], about("Doubts about the projection.")]
