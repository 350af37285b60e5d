"""The head of the data file: years, seasons, classes of crab, size bins and fleets."""

from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise, product

from lbamodel.assessment.readers.limits import MAX_BINS, MAX_FLEETS, MAX_YEARS
from lbamodel.gmacs.read.tokens import Tokens

type Stage = tuple[str, str]  # a sex and a maturity
type CrabClass = tuple[str, str, str]  # a sex, a maturity and a shell

# In the order of GMACS's codes, from 0.
SEXES = ("both", "male", "female")
MATURITIES = ("all", "mature", "immature")
SHELLS = ("all", "new", "old")
_MOST_SEASONS = 366


class SeasonKind(IntEnum):
    """How fishing kills in a season."""

    INSTANTANEOUS = 0
    CONTINUOUS = 1
    EXPLOITATION_RATE = 2
    AS_TCSAM02 = 3  # continuous, but the OFL averages the curves and not their product


@dataclass(frozen=True)
class Dimensions:
    """In all records seasons count from 1, and fleets, series and list positions from 0."""

    first_year: int
    last_year: int  # of the last fishery; surveys may open the year after
    sexes: tuple[str, ...]  # "male", then "female"
    maturities: tuple[str, ...]  # "mature", then "immature". GMACS calls a single state mature
    shells: tuple[str, ...]  # "new", then "old"
    recruit_season: int  # recruits arrive at its end
    molt_season: int  # crabs molt at its end, before recruits arrive
    mating_season: int  # MMB is counted at its start
    output_season: int  # the numbers in Gmacsall.out are those at its start
    bins_by_sex: dict[str, int]  # the last is that sex's plus group
    edges_mm: list[float]
    season_shares: dict[int, list[float]]  # by year: each season's share of natural mortality
    fleets: list[str]  # surveys included
    season_kinds: list[SeasonKind]

    @property
    def bins(self) -> int:
        return len(self.edges_mm) - 1

    @property
    def middles_mm(self) -> list[float]:
        return [(lower + upper) / 2 for lower, upper in pairwise(self.edges_mm)]

    @property
    def fishing_years(self) -> range:
        return range(self.first_year, self.last_year + 1)

    @property
    def years(self) -> range:
        """With the year after the last fishery."""
        return range(self.first_year, self.last_year + 2)

    def has_time(self, year: int, season: int) -> bool:
        """GMACS ignores an index or a size composition at any other time."""
        return year in self.fishing_years or (year, season) == (self.last_year + 1, 1)

    @property
    def stages(self) -> list[Stage]:
        """In the order of the control file's rows."""
        return list(product(self.sexes, self.maturities))

    @property
    def classes(self) -> list[CrabClass]:
        """In the order of the control file's rows."""
        return list(product(self.sexes, self.maturities, self.shells))


def read_dimensions(tokens: Tokens) -> Dimensions:
    first = tokens.integer("the first year", 0, 9990)
    last = tokens.integer("the last year", first + 1, 1e30)
    if last - first + 2 > MAX_YEARS:
        raise tokens.error(f"{first} to {last} is over the limit of {MAX_YEARS} years", "Check both years.")
    seasons = tokens.count("the number of seasons", _MOST_SEASONS, 1)
    fleets = tokens.count("the number of fleets", MAX_FLEETS, 1)
    sexes = SEXES[1 : 1 + tokens.integer("the number of sexes", 1, 2)]
    shells = SHELLS[1 : 1 + tokens.integer("the number of shell conditions", 1, 2)]
    maturities = MATURITIES[1 : 1 + tokens.integer("the number of maturity states", 1, 2)]
    bins = tokens.count("the number of size classes", MAX_BINS, 2)
    recruit, molt, mating, output = (
        tokens.integer(f"the season of {event}", 1, seasons)
        for event in ("recruitment", "molting", "mating", "output")
    )
    bins_by_sex = {sex: tokens.integer(f"the largest {sex} size class", 2, bins) for sex in sexes}
    edges = tokens.line(bins + 1, "the size breaks", 0, 1e5)
    if any(lower >= upper for lower, upper in pairwise(edges)):
        raise tokens.error("the size breaks do not increase")
    return Dimensions(
        *(first, last, sexes, maturities, shells, recruit, molt, mating, output, bins_by_sex, edges),
        season_shares=_season_shares(tokens, range(first, last + 1), seasons),
        fleets=_fleet_names(tokens, fleets),
        season_kinds=[
            tokens.member(SeasonKind, tokens.number("a season's type"), "a season's type")
            for _ in range(seasons)
        ],
    )


def _season_shares(tokens: Tokens, years: range, seasons: int) -> dict[int, list[float]]:
    by_year = tokens.integer("the input type of natural mortality by season", 1, 2) == 2
    shares: dict[int, list[float]] = {}
    for year in years:
        what = f"natural mortality by season in {year}"
        shares[year] = tokens.line(seasons, what, 0, 1) if by_year or not shares else shares[years[0]]
        if abs(sum(shares[year]) - 1) > 0.002:
            raise tokens.error(f"the shares of {what} sum to {sum(shares[year]):g}", "Make them sum to 1.")
    return shares


def _fleet_names(tokens: Tokens, fleets: int) -> list[str]:
    names: list[str] = []
    while len(names) < fleets:
        if tokens.peek().replace(".", "").isdigit():
            tokens.word("")
            raise tokens.error(f"a number stands where the name of fleet {len(names) + 1} of {fleets} should")
        names += filter(None, tokens.word("the fleets' names").split(":"))
    if len(names) > fleets or len(set(names)) < fleets:
        raise tokens.error(f"the {fleets} fleets need as many names, all different")
    return names
