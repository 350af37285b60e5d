"""The data file's environmental series, to which the control file may link parameters."""

from typing import NamedTuple

from lbamodel.gmacs.read.data.observations import MOST_SERIES
from lbamodel.gmacs.read.tokens import Tokens


class EnvironmentSeries(NamedTuple):
    row: int
    name: str  # its number, where the file gives no name
    values: dict[int, float]  # by year; GMACS takes 0 for the others


def read_environment(tokens: Tokens, named: bool) -> list[EnvironmentSeries]:
    series, rows = [], 0
    for number in range(1, tokens.count("the number of environmental series", MOST_SERIES) + 1):
        if named:
            tokens.integer("an environmental series' number", 0, MOST_SERIES)
        first = tokens.integer("the first year of an environmental series", 0, 9998)
        rows += tokens.integer("the last year of an environmental series", first, 9998) - first + 1
        name = tokens.word("an environmental series' name") if named else str(number)
        series.append(EnvironmentSeries(tokens.row, name, {}))
    for _ in range(rows):
        one = series[tokens.integer("an environmental series' number", 1, len(series)) - 1]
        year = tokens.integer("the year of an environmental value", 0, 9998)
        one.values[year] = tokens.number("an environmental value")
        if named and (name := tokens.word("an environmental series' name")) != one.name:
            raise tokens.error(f'this row names "{name:.40}", but its number is that of "{one.name:.40}"')
    return series
