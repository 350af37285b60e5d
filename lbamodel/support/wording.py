"""Whether a stock's sizes are called lengths or widths."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self


@dataclass(frozen=True)
class SizeWords:
    """The words for a stock's sizes. `measure` is population.size_measure: "length" or "width"."""

    measure: str = "length"

    @classmethod
    def of(cls, summary: Mapping[str, Any]) -> Self:
        return cls(summary.get("size_measure", "length"))

    @property
    def plural(self) -> str:
        return f"{self.measure}s"

    @property
    def axis(self) -> str:
        return f"Carapace {self.measure} (mm)"

    def fill(self, text: str) -> str:
        """Put the stock's word for each {length}, {lengths} or {Length}."""
        return text.format(length=self.measure, lengths=self.plural, Length=self.measure.capitalize())

    def term(self, code: str) -> str:
        """A kind of data or a quantity, which summaries and files name by length in every stock."""
        terms = {
            "lengths": self.plural,
            "survey_numbers": f"numbers by {self.measure}",
            "mean length": f"mean {self.measure}",
            "length bins": f"{self.measure} bins",
        }
        statistic, of, crabs = code.partition(" of ")  # as in "mean length of males"
        return terms.get(statistic, statistic) + of + crabs

    def source(self, name: str) -> str:
        """A source of data, such as "lengths: trawl". The series keeps the name that the user gave it."""
        kind, colon, series = name.partition(": ")
        return self.term(kind) + colon + series


LENGTH = SizeWords()
