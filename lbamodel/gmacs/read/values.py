"""GMACS's parameters at one point, such as their starts or their estimates, and their values in each year."""

import math
import statistics
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from lbamodel.gmacs.read.control.parameter_rows import LinkForm, ParameterRow, Section, Term
from lbamodel.gmacs.read.data.environment import EnvironmentSeries

STORED_IN_LN = (Section.CURVES, Section.MULTIPLIERS, Section.EXTRA_CV)
# In these sections a link or a deviation acts on the base value, even within a block.
_FROM_BASE = (Section.CURVES, Section.GROWTH)


def exp(x: float) -> float:
    """Kept finite, so that an absurd value is refused as a setting rather than overflowing here."""
    return math.exp(min(x, 100))


def ln(x: float) -> float:
    return math.log(max(x, 1e-300))


@dataclass(frozen=True)
class Values:
    natural: Mapping[tuple[Section, int], float]  # by section and position, on the scale of the control file
    deviations: Mapping[int, float]  # by position among all the file's deviations; 0 where absent
    environment: list[EnvironmentSeries]

    def of(self, row: ParameterRow) -> float:
        return self.natural.get((row.section, row.position), row.start)

    def with_value(self, row: ParameterRow, value: float) -> Self:
        return replace(self, natural={**self.natural, (row.section, row.position): value})

    def block(self, main: ParameterRow, year: int) -> ParameterRow:
        """The row that holds in a year. A block that is fixed at the base value is none."""
        row = main.in_year(year)
        return main if row.relative and not row.estimated and _stored(row, self.of(row)) == 0 else row

    def in_block(self, main: ParameterRow, year: int | None) -> float:
        """Before any link or deviation. With no year, outside all blocks."""
        row = main if year is None else self.block(main, year)
        if not row.relative:
            return self.of(row)
        return _natural(main, _stored(main, self.of(main)) * exp(_stored(row, self.of(row))))

    def in_year(self, main: ParameterRow, year: int, deviating: bool = True) -> float:
        # Version 2.01 gives each period its own link and deviations.
        row = block if (block := main.in_year(year)).link or block.deviations else main
        link = row.link if row.link and year in row.link.years else None
        walk = row.deviations if deviating and row.deviations and year in row.deviations.years else None
        if not (link or walk):
            return self.in_block(main, year)
        value = _stored(row, self.of(row) if row.section in _FROM_BASE else self.in_block(main, year))
        if link:
            columns = [
                self.covariate(term, year) ** (k + 1) for term in link.terms for k in range(term.degree)
            ]
            effect = sum(self.of(c) * x for c, x in zip(link.coefficients, columns, strict=True))
            value = _changed(value, effect, link.form)
        if walk:
            last = walk.years.index(year)
            steps = range(last + 1) if walk.cumulative else [last]
            value = _changed(value, sum(self.deviations.get(walk.position + i, 0) for i in steps), walk.form)
        return _natural(row, value)

    def covariate(self, term: Term, year: int) -> float:
        series = self.environment[term.series].values
        value = series.get(year, 0.0)
        if term.standardised_over is None:
            return value
        among = [series.get(other, 0.0) for other in term.standardised_over]
        return (value - statistics.fmean(among)) / (len(among) > 1 and statistics.stdev(among) or 1)


def _stored(row: ParameterRow, value: float) -> float:
    return ln(value) if row.section in STORED_IN_LN else value


def _natural(row: ParameterRow, value: float) -> float:
    return exp(value) if row.section in STORED_IN_LN else value


def _changed(value: float, amount: float, form: LinkForm) -> float:
    if form == LinkForm.ADDITIVE:
        return value + amount
    return value * (amount if form == LinkForm.MULTIPLICATIVE else exp(amount))
