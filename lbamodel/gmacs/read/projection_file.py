"""The projection file's first part: the settings of the reference points and the OFL."""

from dataclasses import dataclass

from lbamodel.gmacs.read.data_file import Dimensions
from lbamodel.gmacs.read.tokens import Tokens


@dataclass(frozen=True)
class ProjectionFile:
    """Years are as GMACS labels them."""

    name: str
    directed: list[int]
    recruitment_years: range
    sex_ratio_years: range
    bycatch_years: range
    mortality_years: range
    timing_years: range
    growth_year: int
    selectivity_years: range
    target_spr: float
    tier: int
    alpha: float
    beta: float
    gamma: float
    abc_share: float


def read_projection_file(tokens: Tokens, size: Dimensions) -> ProjectionFile:
    first, last = size.first_year, size.last_year

    def year(what: str, default: int, earliest: int = first) -> int:
        given = tokens.integer(what, -1, 9999)
        return tokens.whole({0: default, -1: first + 1}.get(given, given), what, earliest, last)

    def years(what: str, default_start: int) -> range:
        start = year(f"the first year of {what}", default_start)
        return range(start, year(f"the last year of {what}", last, start) + 1)

    tokens.integer("the MSY flag", 0, 1)
    fixed = [tokens.integer("a fleet's flag of fixed F", 0, 1) for _ in size.fleets]
    return ProjectionFile(
        name=tokens.file,
        directed=[fleet for fleet, flag in enumerate(fixed) if not flag],
        recruitment_years=years("mean recruitment", first),
        sex_ratio_years=years("the mean sex ratio", first),
        bycatch_years=years("mean bycatch F", first),
        mortality_years=years("mean M", last),
        timing_years=years("mean season lengths", last),
        growth_year=year("the year of growth", last),
        selectivity_years=years("mean selectivity", last),
        target_spr=tokens.number("the target SPR", 0, 1),
        tier=tokens.integer("the tier", 1, 6),
        alpha=tokens.number("alpha", 0, 1),
        beta=tokens.number("beta", 0, 1),
        gamma=tokens.number("gamma", 0, 100),
        abc_share=tokens.number("the ABC as a share of the OFL", 0.01, 1),
    )
