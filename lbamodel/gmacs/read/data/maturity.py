"""The data file's shares of new-shell males that are mature, from version 2.20.36."""

from itertools import pairwise
from typing import NamedTuple

from lbamodel.assessment.readers.limits import MAX_BINS
from lbamodel.gmacs.read.data.dimensions import Dimensions
from lbamodel.gmacs.read.data.observations import Place
from lbamodel.gmacs.read.tokens import Tokens


class MaturityRow(NamedTuple):
    at: Place  # its series is that of an index, whose catchability cancels from the share
    lower_mm: float
    upper_mm: float
    stated_middle_mm: float  # the sizes come from the bin's number, not from this
    crabs: float
    share_mature: float


class MaturityData(NamedTuple):
    row: int  # of the likelihood's name
    likelihood: str
    weight: float
    rows: list[MaturityRow]


def read_maturity_data(tokens: Tokens, size: Dimensions) -> MaturityData | None:
    if not tokens.flag("the flag of male maturity data"):
        return None
    likelihood = tokens.word("the likelihood of male maturity data").lower()
    data = MaturityData(tokens.row, likelihood, tokens.number("the weight of male maturity data", 0), [])
    bins = tokens.count("the number of bins of male maturity data", MAX_BINS, 1)
    edges = tokens.line(bins + 1, "the size breaks of male maturity data", 0, 1e5)
    if any(lower >= upper for lower, upper in pairwise(edges)):
        raise tokens.error("the size breaks of male maturity data do not increase")
    for _ in range(tokens.count("the number of male maturity rows")):
        data.rows.append(_row(tokens, size, edges))
    return data


def _row(tokens: Tokens, size: Dimensions, edges: list[float]) -> MaturityRow:
    year, season, fleet, series, _, middle, number, crabs, share, _ = tokens.line(
        10, "a row of male maturity data"
    )
    at = Place(
        row=tokens.row,
        series=int(series) - 1,
        year=tokens.whole(year, "the year", 0, 9998),
        season=tokens.whole(season, "the season", 1, len(size.season_kinds)),
        fleet=tokens.whole(fleet, "the fleet", 1, len(size.fleets)) - 1,
        sex="male",
    )
    upper = tokens.whole(number, "the number of the maturity bin", 1, len(edges) - 1)
    return MaturityRow(
        at,
        lower_mm=edges[upper - 1],
        upper_mm=edges[upper],
        stated_middle_mm=middle,
        crabs=tokens.within(crabs, "the number of males measured", 0, 1e30),
        share_mature=tokens.within(share, "the share mature", 0, 1),
    )
