"""Growth and molting in version 2.01: one form for both sexes, and a whole set of parameters for each period."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise

from lbamodel.assessment.readers.limits import MAX_YEARS
from lbamodel.gmacs.read.control.growth import (
    GIVEN_FORMS,
    Chance,
    ChanceForm,
    Growth,
    IncrementForm,
    chance_parameter_count,
    growth_forms,
    growth_parameter_count,
    read_matrix,
    split_scale,
)
from lbamodel.gmacs.read.control.parameter_rows import ParameterReader, ParameterRow, Section


def read_growth(reader: ParameterReader) -> tuple[dict[str, int], dict[str, Growth]]:
    """By sex: the number of bins that take recruits, and growth."""
    tokens, size = reader.tokens, reader.size
    matrix, row = tokens.integer("the growth type"), tokens.row
    form, increment = growth_forms(tokens, matrix, tokens.integer("the increment type", -1, 3), "growth")
    molting = tokens.member(ChanceForm, tokens.number("the molting type"), "the molting type")
    molting_row = tokens.row
    recruit_bins = {sex: tokens.integer(f"the last {sex} recruit class", 1, size.bins) for sex in size.sexes}
    growth_periods, molt_periods = _periods(reader, "growth"), _periods(reader, "molting")
    relative_scale = tokens.flag("the flag of relative growth scales") and increment == IncrementForm.BY_BIN

    count = growth_parameter_count(form, increment, size.bins)
    rows = {
        sex: _parameters(reader, growth_periods[sex], count, f"{sex} growth", relative_scale)
        for sex in size.sexes
    }
    count = chance_parameter_count(molting, size.bins)
    molt_rows = {
        sex: _parameters(reader, molt_periods[sex], count, f"{sex} molting", False) for sex in size.sexes
    }
    matrices = {
        sex: _by_year(growth_periods[sex], partial(read_matrix, tokens, bins, sex))
        for sex, bins in size.bins_by_sex.items()
        if form in GIVEN_FORMS
    }
    chances = {
        sex: _by_year(molt_periods[sex], partial(tokens.line, bins, f"the chances of {sex} molting", 0))
        for sex, bins in size.bins_by_sex.items()
        if molting == ChanceForm.GIVEN
    }
    return recruit_bins, {
        sex: Growth(
            *(row, form, increment, *split_scale(rows[sex], increment), matrices.get(sex, {})),
            molting=Chance(molting_row, molting, molt_rows[sex], chances.get(sex, {})),
            maturing=None,
        )
        for sex in size.sexes
    }


def _periods(reader: ParameterReader, what: str) -> dict[str, list[range]]:
    tokens, size = reader.tokens, reader.size
    counts = {sex: tokens.count(f"the number of {sex} {what} periods", MAX_YEARS, 1) for sex in size.sexes}
    periods = {}
    for sex, count in counts.items():
        starts = [size.first_year]
        for _ in range(count - 1):
            starts.append(tokens.integer(f"a year in which {sex} {what} changes", starts[-1], 9998))
        periods[sex] = [range(*pair) for pair in pairwise([*starts, size.years.stop])]
    return periods


def _parameters(
    reader: ParameterReader, periods: list[range], count: int, what: str, last_is_relative: bool
) -> list[ParameterRow]:
    """The first period's, with the later periods as their blocks."""
    first, *later = ([reader.phase_fourth(Section.GROWTH, what) for _ in range(count)] for _ in periods)
    if last_is_relative:
        later = [[*rows[:-1], reader.amend(replace(rows[-1], relative=True))] for rows in later]
    return [
        reader.amend(replace(main, later=tuple(zip(periods[1:], blocks, strict=True))))
        for main, *blocks in zip(first, *later, strict=True)
    ]


def _by_year[T](periods: list[range], read: Callable[[], T]) -> dict[int, T]:
    return {year: value for years, value in [(years, read()) for years in periods] for year in years}
