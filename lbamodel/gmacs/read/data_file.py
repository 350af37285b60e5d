"""The data file, in whichever layout it has."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from lbamodel.gmacs.read.data.dimensions import Dimensions, read_dimensions
from lbamodel.gmacs.read.data.environment import EnvironmentSeries, read_environment
from lbamodel.gmacs.read.data.growth import GrowthData, read_growth_data
from lbamodel.gmacs.read.data.maturity import MaturityData, read_maturity_data
from lbamodel.gmacs.read.data.observations import (
    CatchRow,
    IndexRow,
    LengthRow,
    read_catches,
    read_indices,
    read_lengths,
)
from lbamodel.gmacs.read.tokens import Tokens, first_that_reads, read_in_some_layout

_SECTION_MARK = "999"


@dataclass(frozen=True)
class DataFile:
    """Each `_series` is a count, which the control file's lists follow."""

    name: str
    size: Dimensions
    catch_series: int
    catches: list[CatchRow]
    effort_as_tcsam02: bool  # F per effort is a ratio of means over marked years, not a mean in ln
    index_series: int
    indices: list[IndexRow]
    length_series: int
    lengths: list[LengthRow]
    growth: GrowthData
    maturity: MaturityData | None
    environment: list[EnvironmentSeries]


class _Layout(NamedTuple):
    format_flags: tuple[str, ...]  # the sections that say whether they are in words; they came one by one
    series_column: bool = False  # from 2.20.27
    effort_flag: bool = False  # and a column of catches in words that goes with it: from 2.20.35


class _Ending(NamedTuple):
    environment: bool = True  # from 2.01.M
    format_flag: bool = True  # from 2.20.11
    maturity_flag: bool = False  # from 2.20.35


_SECTIONS = ("size composition", "catch", "survey")
_LAYOUTS = [
    *(_Layout(flags, column) for flags in (_SECTIONS, ()) for column in (True, False)),
    *(_Layout(_SECTIONS, column, effort_flag=True) for column in (True, False)),
    *(_Layout(_SECTIONS[:count]) for count in (2, 1)),
]
_ENDINGS = [_Ending(), _Ending(maturity_flag=True), _Ending(format_flag=False), _Ending(False, False)]


def read_data_file(tokens: Tokens) -> DataFile:
    return read_in_some_layout(tokens, _LAYOUTS, _read)


def _read(tokens: Tokens, layout: _Layout) -> DataFile:
    def in_words(section: str) -> bool:
        return section in layout.format_flags and tokens.flag(f"the format flag of the {section} data")

    size = read_dimensions(tokens)
    catch_in_words = in_words("catch")
    as_tcsam02 = layout.effort_flag and tokens.flag("the option for effort extrapolation")
    catches = read_catches(tokens, size, catch_in_words, layout.effort_flag)
    indices = read_indices(tokens, size, in_words("survey"), layout.series_column)
    if tokens.peek() == _SECTION_MARK:
        tokens.word("")
    lengths = read_lengths(tokens, size, in_words("size composition"))
    growth = read_growth_data(tokens, size)
    ending = first_that_reads(tokens, _ENDINGS, partial(_read_ending, size))
    return DataFile(tokens.file, size, *catches, as_tcsam02, *indices, *lengths, growth, *ending)


def _read_ending(
    size: Dimensions, tokens: Tokens, ending: _Ending
) -> tuple[MaturityData | None, list[EnvironmentSeries]]:
    maturity_data = read_maturity_data(tokens, size) if ending.maturity_flag else None
    named = ending.format_flag and tokens.flag("the format flag of the environmental data")
    environment = read_environment(tokens, named) if ending.environment else []
    tokens.end()
    return maturity_data, environment
