"""The first screen of the State's report, and all that a notebook shows of its fit."""

from collections.abc import Mapping
from typing import Any

from markupsafe import Markup

from lbamodel.advice.alaska.summary import OF_THE_STATE, StateSummary
from lbamodel.advice.alaska.surveyed import surveyed_by_year
from lbamodel.advice.current_stock import CurrentStock
from lbamodel.advice.summary import bands
from lbamodel.reporting import style
from lbamodel.reporting.advice.glance import Card, Point, chart, trust
from lbamodel.reporting.entries import Entry, plain
from lbamodel.reporting.templates import render
from lbamodel.reporting.worded.state_advice import MODEL_ALONE
from lbamodel.reporting.worded.state_units import MEASURES, TAC, rate
from lbamodel.support.number_format import chance


def state_glance(summary: Mapping[str, Any], state: CurrentStock, title: str = "") -> Markup:
    """A `title` makes it stand alone."""
    strategy = Entry(summary["state_strategy"], StateSummary)
    limits = [
        Point("doubt", "Not the federal advice", OF_THE_STATE),
        Point("doubt", "One model", MODEL_ALONE),
    ]
    least = strategy["thresholds"].get("mature_females")["least"].value
    levels = [("Closed", least, style.VERMILION, "6 3", ".35em")] if least else []
    females = bands(surveyed_by_year(state)["mature_females"])
    return render(
        "glance.html",
        title=title,
        cards=[*_estimates(strategy), _chances(strategy), _tac(strategy, summary["season"])],
        trust=[*trust(summary), *limits],
        chart=chart("Mature females", "Mature females", "crabs", state.assessment.years, females, levels),
    )


def _estimates(strategy: Entry) -> list[Card]:
    cards = []
    for name, measure in MEASURES.items():
        lines = [f"95%: {plain(measure.interval(strategy[name]))}"]
        threshold, alarms = strategy["thresholds"].get(name), []
        if threshold and threshold["is_met"].value:
            lines.append(f"Threshold: {plain(measure.cell(threshold['least']))}")
        elif threshold:
            alarms.append(f"Below the threshold of {plain(measure.cell(threshold['least']))}")
        cards.append(Card(measure.heading, plain(measure.cell(strategy[name]["median"])), lines, alarms))
    return cards


def _chances(strategy: Entry) -> Card:
    lines = [
        f"Rate of {plain(rate(row['rate']))}: {chance(row['chance'].value)}" for row in strategy["outcomes"]
    ]
    return Card("Chance of closure", chance(strategy["p_closed"].value), lines)


def _tac(strategy: Entry, season: str) -> Card:
    decision = strategy["decision"]
    if_open, at_rate = decision["tac_if_open_t"], f"at a rate of {plain(rate(decision['rate_if_open']))}"
    if decision["is_open"].value:
        lines = [
            f"{TAC.unit}, or {if_open.value:,.0f} t",
            "at the cap on legal males" if decision["is_capped"].value else at_rate,
        ]
        return Card(f"TAC, {season}", plain(TAC.cell(if_open)), lines)
    return Card(f"TAC, {season}", "Closed", [f"If open, {plain(TAC.with_unit(if_open))}"])
