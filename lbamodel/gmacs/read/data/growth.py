"""The data file's observations of growth: molt increments and tag returns."""

from bisect import bisect_right
from enum import IntEnum
from typing import NamedTuple

from lbamodel.assessment.readers.limits import MAX_YEARS
from lbamodel.gmacs.read.data.dimensions import SEXES, Dimensions
from lbamodel.gmacs.read.tokens import Tokens


class GrowthDataKind(IntEnum):
    NONE = 0
    LOGNORMAL_INCREMENTS = 1
    TAGS_IN_MM = 2
    TAGS_IN_BINS = 3
    GAMMA_INCREMENTS = 4


class IncrementRow(NamedTuple):
    row: int
    sex: str
    size_mm: float  # before the molt
    increment_mm: float
    cv: float  # the SD of ln increment; the gamma likelihood does not use it


class TagRow(NamedTuple):
    """Bins count from 0. Sizes in mm have been put into their bins."""

    row: int
    sex: str
    release_bin: int
    recapture_bin: int
    years_out: int
    growth_period: int  # which of the sex's growth matrices, from 0
    fleet: int  # of recapture
    year: int  # of recapture: it picks that fleet's selectivity
    crabs: float  # GMACS drops any fraction


class GrowthData(NamedTuple):
    kind: GrowthDataKind
    increments: list[IncrementRow]
    tags: list[TagRow]


def read_growth_data(tokens: Tokens, size: Dimensions) -> GrowthData:
    kind = tokens.member(GrowthDataKind, tokens.number("the type of growth data"), "the type of growth data")
    data = GrowthData(kind, [], [])
    for _ in range(tokens.count("the number of growth observations")):
        increments = kind in (GrowthDataKind.LOGNORMAL_INCREMENTS, GrowthDataKind.GAMMA_INCREMENTS)
        v = tokens.line(4 if increments else 8, "a growth observation")
        if kind == GrowthDataKind.NONE:
            continue
        sex = SEXES[tokens.whole(v[1], "the sex", 1, len(size.sexes))]
        if increments:
            data.increments.append(IncrementRow(tokens.row, sex, v[0], v[2], v[3]))
        else:
            data.tags.append(_tag(tokens, size, sex, v, kind == GrowthDataKind.TAGS_IN_MM))
    return data


def _tag(tokens: Tokens, size: Dimensions, sex: str, v: list[float], in_mm: bool) -> TagRow:
    release, recapture = (
        tokens.whole(bisect_right(size.edges_mm, value) if in_mm else value, what, 1, size.bins) - 1
        for value, what in ((v[0], "the size class at release"), (v[2], "the size class at recapture"))
    )
    return TagRow(
        *(tokens.row, sex, release, recapture),
        years_out=tokens.whole(v[3], "the years at liberty", 0, MAX_YEARS),
        growth_period=tokens.whole(v[4], "the number of the growth matrix", 1, MAX_YEARS) - 1,
        fleet=tokens.whole(v[5], "the fleet of recapture", 1, len(size.fleets)) - 1,
        year=tokens.whole(v[6], "the year of recapture", 0, 9998),
        crabs=tokens.within(v[7], "the number recaptured", 0, 1e30),
    )
