"""The State's four estimates, in the units of its regulation."""

from typing import NamedTuple

from lbamodel.reporting.entries import Entry, Line, Span, plain
from lbamodel.reporting.labels import MILLION_LB_PER_T
from lbamodel.support.number_format import formatted


class Measure(NamedTuple):
    """`factor` turns a summary's crabs or t into the `unit`."""

    title: str
    phrase: str  # within a sentence
    unit: str
    factor: float

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})"

    def cell(self, value: Entry, decimals: int = 2) -> Line:
        if not value:
            return []
        text = formatted(float(value.value * self.factor), f",.{decimals}f")
        return [Span(text, entry=value, factor=self.factor)]

    def with_unit(self, value: Entry, decimals: int = 2) -> Line:
        return value.say(f"{{figure}} {self.unit}", figure=self.cell(value, decimals))

    def apart(self, first: Entry, second: Entry) -> tuple[Line, Line]:
        """With enough decimals to tell an estimate from its threshold."""
        for decimals in range(2, 7):
            pair = self.with_unit(first, decimals), self.with_unit(second, decimals)
            if plain(pair[0]) != plain(pair[1]):
                break
        return pair

    def between(self, low: Entry, high: Entry) -> Line:
        if plain(self.cell(low)) == plain(self.cell(high)):
            return []
        return low.say("{low} to {high}", low=self.cell(low), high=self.cell(high))

    def interval(self, statistics: Entry) -> Line:
        return self.between(statistics["q025"], statistics["q975"]) if statistics else []


MEASURES = {
    "mature_males": Measure("Mature males", "mature males", "million", 1e-6),
    "legal_males": Measure("Legal males", "legal males", "million", 1e-6),
    "mature_females": Measure("Mature females", "mature females", "million", 1e-6),
    "esb_t": Measure("ESB", "ESB", "million lb", MILLION_LB_PER_T),
}
TAC = Measure("TAC", "the TAC", "million lb", MILLION_LB_PER_T)
ESB_MEANS = "ESB is effective spawning biomass: that of the mature females that the males can mate."


def rate(share: Entry) -> Line:
    """Such as 10% or 12.5%."""
    return [Span(f"{100 * share.value:.4g}%", entry=share)] if share else []


def tac_or_closed(tac_t: Entry) -> Line:
    return [Span("closed", entry=tac_t)] if tac_t.value == 0 else TAC.cell(tac_t)
