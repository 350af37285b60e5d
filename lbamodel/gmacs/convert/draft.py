"""An assessment in the making: its settings and tables, and the account of how each came from GMACS."""

import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from lbamodel.assessment.settings.years import label
from lbamodel.gmacs.convert.unsupported import cannot_import
from lbamodel.gmacs.read.control.parameter_rows import ParameterRow
from lbamodel.gmacs.read.run import Run
from lbamodel.support.problems import Problem

HEADINGS = {
    "slips": "Likely slips in the GMACS files",
    "approximated": "Approximated",
    "not_expressed": "Cannot be expressed, and left out",
    "carried_over": "Carried over",
}


@dataclass
class Account:
    """Each list has the heading of the same name."""

    slips: list[str] = field(default_factory=list)
    approximated: list[str] = field(default_factory=list)
    not_expressed: list[str] = field(default_factory=list)
    carried_over: list[str] = field(default_factory=list)

    def lines(self) -> list[str]:
        lines = []
        for name, heading in HEADINGS.items():
            if notes := getattr(self, name):
                lines += ["", f"{heading}:"]
                for note in notes:
                    lines += textwrap.wrap(
                        note, 106, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False
                    )
        return lines[1:]


class Draft:
    """`settings` is keyed by a TOML table's dotted name, and `tables` hold rows. Fleets go by `names`."""

    def __init__(self, run: Run) -> None:
        self.run, self.data, self.control, self.size = run, run.data, run.control, run.data.size
        self.fishing_years, self.years = self.size.fishing_years, self.size.years
        self.names = _plain_names(self.size.fleets)
        self.settings: dict[str, dict[str, Any]] = {}
        self.parameters: dict[str, Any] = {}
        self.tables: dict[str, list[dict[str, Any]]] = {}
        self.account = Account()
        self.refusals: list[Problem] = []
        self.weight_unit = self.number_unit = ""

    def refuse(self, file: str, row: int | None, feature: str) -> None:
        """For what shows only as the parts are put together. unsupported.py finds the rest beforehand."""
        self.refusals.append(cannot_import(file, row, feature))

    def slip(self, file: str, rows: Iterable[int], message: str) -> None:
        rows = list(rows)
        place = f", row{'s' * (len(set(rows)) > 1)} {label(rows)}" if rows else ""
        self.account.slips.append(f"{file}{place}: {message}")

    def add_column(self, table: str, name: str, values: Iterable[float | None]) -> str:
        """To by_length, a value a bin; or to by_year, a value a fishing year."""
        key, index = (
            ("year", self.fishing_years) if table == "by_year" else ("lower_mm", self.size.edges_mm[:-1])
        )
        rows = self.tables.setdefault(table, [{key: value} for value in index])
        for row, value in zip(rows, values, strict=False):
            row[name] = value
        return name

    def yearly(self, name: str, values: dict[int, float]) -> Any:
        """One number if it never changes; else a column, whose last value also serves for seasons to come."""
        last = values[max(values)]
        if set(values.values()) == {last}:
            return last
        return {
            "column": self.add_column("by_year", name, map(values.get, self.fishing_years)),
            "otherwise": last,
        }

    def prior(self, row: ParameterRow) -> Any:
        """GMACS's prior and bounds, as an entry of [parameters]."""
        if not row.estimated:
            return row.start
        arguments = {"normal": ("mean", "sd"), "lognormal": ("median", "sd"), "gamma": ("alpha", "beta")}
        family = row.prior if row.prior in arguments else "uniform"
        if family != row.prior:
            note = f"{self.control.name}, row {row.row}: the {row.prior} prior became a uniform within its bounds."
            self.account.approximated.append(note)
        entry = {"prior": family, **dict(zip(arguments.get(family, ()), (row.a, row.b), strict=False))}
        start = {"start": row.start} if row.lower < row.start < row.upper else {}
        return {**entry, "lower": row.lower, "upper": row.upper, **start}

    def periods(self, rows: list[ParameterRow], years: range, what: str) -> dict[str, list[ParameterRow]]:
        """The spans in which no parameter changes, with their parameters. The last span follows the data."""
        starts = {years[0]: [row.in_year(years[0]) for row in rows]}
        for year in years[1:]:
            now = [row.in_year(year) for row in rows]
            if any(new is not old for new, old in zip(now, starts[max(starts)], strict=True)):
                starts[year] = now
        if len(starts) > 2 and max(starts) == years[-1] and starts[years[-1]] == rows:
            message = f"the last block of {what} ends in {years[-2]}, so {years[-1]} falls back on the first"
            self.slip(
                self.control.name, [rows[0].row], f"{message} period. Followed: was the block to be extended?"
            )
        ends = [*(str(start - 1) for start in list(starts)[1:]), ""]
        spans = [f"{start}-{end}" for start, end in zip(starts, ends, strict=True)]
        return dict(zip(spans if len(spans) > 1 else ["all"], starts.values(), strict=True))


def _plain_names(fleets: list[str]) -> list[str]:
    """Fit for a TOML key, a column and a parameter's name."""
    names = [re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")[:40] for name in fleets]
    names = [
        name if name[:1].isalpha() and name not in ("na", "nan", "null") else f"fleet_{name}"
        for name in names
    ]
    return [name if names.count(name) == 1 else f"{name}_{i}" for i, name in enumerate(names, 1)]


def rounded(value: float) -> float:
    """Without the noise of arithmetic: 0.30000000000000004 is written 0.3."""
    return float(f"{value:.12g}")
