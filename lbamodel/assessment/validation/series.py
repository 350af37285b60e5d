"""What the rules share: a slip, and a table's rows sorted into series."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from lbamodel.assessment.readers.catch_counts import IN_CRABS, counts_beside_weights
from lbamodel.assessment.readers.limits import MAX_FLEETS
from lbamodel.assessment.readers.tables import LAYOUTS
from lbamodel.assessment.readers.units import parse_index_unit

_MOST_SERIES = 24 * MAX_FLEETS  # parts, sexes and shell conditions

type Tables = Mapping[str, pd.DataFrame]


class Slip(NamedTuple):
    """Without a row, `about` may give the part of the message that stays the same from year to year."""

    table: str
    row: int | None
    message: str
    remedy: str
    about: str = ""


type Slips = Iterator[Slip]


@dataclass(frozen=True)
class Series:
    """The rows of a table that differ only in their year, earliest first."""

    table: str
    key: tuple[str, ...]
    cells: pd.DataFrame
    beside_weights: bool = False  # the counts of a catch that is weighed too

    @cached_property
    def years(self) -> list[int]:
        return self.cells["year"].tolist()

    @cached_property
    def rows(self) -> list[int]:
        return self.cells.index.tolist()

    @property
    def name(self) -> str:
        words = [word for word in self.key if word not in ("both", "survey", "all")]
        if self.table == "length_proportions":
            words.append("lengths")
        return (" ".join(words) or "the row") + (IN_CRABS if self.beside_weights else "")

    @cached_property
    def units(self) -> list[tuple[str, float]]:
        return [parse_index_unit(unit) if unit else ("", np.nan) for unit in self.cells["unit"]]

    @cached_property
    def amounts(self) -> np.ndarray:
        """Each value in its base unit, such as tonnes or crabs."""
        return self.column("value") * np.array([multiple for _, multiple in self.units])

    def column(self, name: str) -> np.ndarray:
        """All blank if the table has no such column of numbers."""
        if name in self.cells and pd.api.types.is_numeric_dtype(self.cells[name]):
            return self.cells[name].to_numpy(float)
        return np.full(len(self.cells), np.nan)

    def slip(self, position: int, finding: str, remedy: str, subject: str = "{}") -> Slip:
        message = f"{subject.replace('{}', self.name)} in {self.years[position]} {finding}"
        return Slip(self.table, self.rows[position], message, remedy)


def split_series(tables: Tables, *names: str) -> list[Series]:
    found = []
    for name in names:
        if name not in tables or tables[name].empty:
            continue
        table = tables[name].sort_values("year", kind="stable")
        words = [table[column].str.casefold() for column in LAYOUTS[name].key_in(table) if column != "year"]
        is_count = counts_beside_weights(table) if name == "catch" else pd.Series(False, table.index)
        groups = table.groupby([*words, is_count])
        # No usable assessment has so many series, and the rules compare each with every other.
        if len(groups) <= _MOST_SERIES:
            found += [Series(name, tuple(map(str, key[:-1])), cells, bool(key[-1])) for key, cells in groups]
    return found


def nearest_two(count: int, position: int) -> list[int]:
    """One on each side; at either end, both from the one side."""
    start = max(min(position - 1, count - 3), 0)
    return [other for other in range(start, min(start + 3, count)) if other != position]


def beyond_neighbours(values: np.ndarray) -> np.ndarray:
    """How far each value lies above (+) or below (-) both of its nearest two. A step or a trend gives 0."""
    gaps = np.zeros(len(values))
    for position, value in enumerate(values if len(values) > 1 else ()):
        near = values[nearest_two(len(values), position)]
        gaps[position] = value - min(max(value, near.min()), near.max())
    return gaps


def beyond_the_rest(values: np.ndarray) -> np.ndarray:
    """How far each value lies above (+) or below (-) all the others, as a multiple of their range."""
    gaps, order = np.zeros(len(values)), np.argsort(values)
    if len(values) > 3:
        for position, rest in ((order[0], values[order[1:]]), (order[-1], values[order[:-1]])):
            if spread := np.ptp(rest):
                gaps[position] = (values[position] - np.clip(values[position], rest[0], rest[-1])) / spread
    return gaps


def times(log_ratio: float) -> str:
    """Such as "12 times" or "1/3.5 of"."""
    ratio = float(f"{np.exp(min(abs(log_ratio), 60)):.2g}")
    text = f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:g}"
    return f"{text} times" if log_ratio > 0 else f"1/{text} of"


def tonnes(value: float) -> str:
    return f"{value:,.0f} t" if value >= 100 else f"{value:.3g} t"
