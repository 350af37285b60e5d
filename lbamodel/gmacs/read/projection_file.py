"""The projection file: the settings of the reference points and the OFL, and then of GMACS's projections."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

from lbamodel.gmacs.read.data.dimensions import Dimensions
from lbamodel.gmacs.read.tokens import Tokens, first_that_reads
from lbamodel.support.problems import InputError, Problem


class Windows(NamedTuple):
    """The years that each quantity is averaged over, as GMACS labels them."""

    recruitment: range  # in Tier 4, those of MMB
    sex_ratio: range
    bycatch: range  # also those of the directed fleets' shares of F
    mortality: range
    timing: range  # the seasons' shares
    growth_year: int  # also that of weights, molting and maturing
    selectivity: range  # with retention and handling mortality


class FutureRecruits(IntEnum):
    RESAMPLED = 1
    RICKER = 2
    BEVERTON_HOLT = 3
    CONSTANT = 4


class Economics(NamedTuple):
    """For maximum economic yield, from 2.20.41."""

    prices: list[float]  # by bin
    days_per_f: list[float]  # by fleet
    cost_per_day: list[float]
    recruits: FutureRecruits


class Projections(NamedTuple):
    """The OFL depends on none of these."""

    last_year: int
    f_is_multiple: bool  # `f_levels` multiply the present F
    f_levels: list[float]  # one for each strategy
    with_bycatch: bool
    replicates: int  # for each MCMC draw
    fixed_b_msy: float | None
    windows: Windows
    recruits: FutureRecruits
    recruit_age: int  # years from mating
    resampled_years: range
    mean_recruits: float  # in the model's numbers, under FutureRecruits.CONSTANT
    recruit_sd: float  # in ln
    recruit_autocorrelation: float
    first_deviation: float
    applies_control_rule: bool
    applies_state_strategy: bool
    state_parameters: list[float]
    economics: Economics | None
    most_draws: int
    full_output: bool


@dataclass(frozen=True)
class ProjectionFile:
    name: str
    finds_msy: bool
    directed: list[int]  # the fleets whose F the control rule sets
    windows: Windows
    target_spr: float
    tier: int
    alpha: float
    beta: float
    gamma: float  # Tier 4's F_MSY over M
    abc_share: float  # of the OFL
    yield_curve: bool = False
    projections: Projections | None = None  # None where that part cannot be read
    unread: Problem | None = None  # and why


def read_projection_file(tokens: Tokens, size: Dimensions) -> ProjectionFile:
    """The projections' part differs between early versions, so a fault in it does not stop the import."""
    try:
        return first_that_reads(tokens, (False, True), lambda tokens, mey: _whole(tokens, size, mey))
    except InputError as fault:
        tokens.position = 0
        return replace(_advice(tokens, size, tokens.flag("the MSY flag")), unread=fault.problems[0])


def _whole(tokens: Tokens, size: Dimensions, has_mey_flag: bool) -> ProjectionFile:
    finds_msy = tokens.flag("the MSY flag")
    finds_mey = has_mey_flag and tokens.flag("the MEY flag")
    advice = _advice(tokens, size, finds_msy)
    yield_curve = tokens.flag("the flag of a yield curve")
    projections = _projections(tokens, size, finds_mey)
    tokens.end()
    return replace(advice, yield_curve=yield_curve, projections=projections)


def _advice(tokens: Tokens, size: Dimensions, finds_msy: bool) -> ProjectionFile:
    return ProjectionFile(
        tokens.file,
        finds_msy,
        directed=[fleet for fleet in range(len(size.fleets)) if not tokens.flag("a fleet's flag of fixed F")],
        windows=_windows(tokens, size, default_start=size.last_year),
        target_spr=tokens.number("the target SPR", 0, 1),
        tier=tokens.integer("the tier", 1, 6),
        alpha=tokens.number("alpha", 0, 1),
        beta=tokens.number("beta", 0, 1),
        gamma=tokens.number("gamma", 0, 100),
        abc_share=tokens.number("the ABC as a share of the OFL", 0.01, 1),
    )


def _windows(tokens: Tokens, size: Dimensions, default_start: int) -> Windows:
    """`default_start` is what a first year of 0 means for M, the seasons and selectivity."""
    first, last = size.first_year, size.last_year

    def year(what: str, default: int, earliest: int = first) -> int:
        given = tokens.integer(what, -1, 9999)
        return tokens.whole({0: default, -1: first + 1}.get(given, given), what, earliest, last)

    def years(what: str, default: int) -> range:
        start = year(f"the first year of {what}", default)
        return range(start, year(f"the last year of {what}", last, start) + 1)

    return Windows(
        recruitment=years("mean recruitment", first),
        sex_ratio=years("the mean sex ratio", first),
        bycatch=years("mean bycatch F", first),
        mortality=years("mean M", default_start),
        timing=years("mean season lengths", default_start),
        growth_year=year("the year of growth", last),
        selectivity=years("mean selectivity", default_start),
    )


def _projections(tokens: Tokens, size: Dimensions, finds_mey: bool) -> Projections:
    def numbers(count: int, what: str) -> list[float]:
        return [tokens.number(what) for _ in range(count)]

    def recruits() -> FutureRecruits:
        return tokens.member(
            FutureRecruits, tokens.number("the recruitment option"), "the recruitment option"
        )

    def economics() -> Economics:
        prices, days = numbers(size.bins, "a price"), numbers(len(size.fleets), "a fleet's days per F")
        return Economics(prices, days, numbers(len(size.fleets), "a fleet's cost per day"), recruits())

    return Projections(
        last_year=tokens.integer("the last year of the projection", size.last_year, 9998),
        f_is_multiple=tokens.integer("the type of projection", 1, 2) == 2,
        f_levels=numbers(tokens.count("the number of strategies"), "a strategy's F"),
        with_bycatch=tokens.flag("the flag of bycatch in projections"),
        replicates=tokens.integer("the number of replicates", 0, 1e9),
        fixed_b_msy=fixed if (fixed := tokens.number("the fixed B_MSY")) >= 0 else None,
        windows=_windows(tokens, size, default_start=size.first_year),
        recruits=recruits(),
        recruit_age=tokens.integer("the years to recruitment", 0, 999),
        resampled_years=range(
            tokens.integer("the first year of resampled recruits", 0, 9998),
            tokens.integer("the last year of resampled recruits", 0, 9998) + 1,
        ),
        mean_recruits=tokens.number("mean future recruits"),
        recruit_sd=tokens.number("the SD of future recruits", 0),
        recruit_autocorrelation=tokens.number("the autocorrelation of future recruits"),
        first_deviation=tokens.number("the first recruit deviation"),
        applies_control_rule=tokens.flag("the flag of the control rule"),
        applies_state_strategy=tokens.flag("the flag of the state strategy"),
        state_parameters=numbers(tokens.count("the number of state parameters"), "a state parameter"),
        economics=economics() if finds_mey else None,
        most_draws=tokens.integer("the most MCMC draws", -1, 1e9),
        full_output=tokens.flag("the flag of full diagnostics"),
    )
