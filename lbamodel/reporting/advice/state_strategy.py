"""The report's section on the state harvest strategy, as it falls on the federal model's stock."""

from collections.abc import Mapping, Sequence

import pandas as pd

from lbamodel.advice.alaska.summary import NOT_THE_STATES, StateSummary
from lbamodel.reporting import style
from lbamodel.reporting.entries import Entry, Line, Span
from lbamodel.reporting.exhibits import rows_of, table
from lbamodel.reporting.labels import INTERVAL, MILLION_LB_PER_T
from lbamodel.reporting.page import Page
from lbamodel.reporting.worded.federal_tac import strategy_risks_sentence, strategy_sentences
from lbamodel.support.number_format import chance, formatted


def add_state_strategy(page: Page, strategy: StateSummary) -> None:
    page.section("The state harvest strategy")

    def shares(rows: Sequence[Mapping[str, float]], key: str, form: str) -> str:
        return ", ".join(f"{formatted(row[key], form)} ({chance(row['chance'])})" for row in rows)

    entry = Entry(strategy, StateSummary)
    lines: list[str | Line] = [strategy_sentences(entry)]
    if declared := entry["declared"]:
        lines.append(
            declared.say(
                "With dead bycatch, that TAC makes a total catch of {total_catch_t.median} ({total_catch_t.q025} to "
                "{total_catch_t.q975}) t, and leaves an MMB of {mmb_t.median} ({mmb_t.q025} to {mmb_t.q975}) t at the "
                "next mating."
            )
        )
    lines += [
        strategy_risks_sentence(entry),
        f"Harvest rate of mature males, with its chance: {shares(strategy['harvest_rates'], 'rate', '.1%')}.",
        f"Chance that the cap on legal males lowers the TAC: {chance(strategy['p_legal_cap'])}.",
    ]
    for limits, when in (
        (strategy["bycatch_limits"]["this_year"], "the previous survey"),
        (strategy["bycatch_limits"]["next_year"], "the last survey, for the year after it"),
    ):
        if limits:
            lines.append(f"Trawl bycatch limit in crabs, from {when}: {shares(limits, 'crabs', ',.0f')}.")
    page.bullets(lines)
    if strategy["p_capped"]:
        page.warn(
            f"In {strategy['p_capped']:.1%} of draws the stock cannot supply the TAC, and the catch is capped."
        )
    weights = {
        "TAC": strategy["tac_t"],
        "TAC plus dead bycatch": strategy["total_catch_t"],
        "Effective spawning biomass": strategy["esb_t"],
    }
    counts = {
        "Mature females": strategy["mature_females"],
        "Mature males": strategy["mature_males"],
        "Legal males": strategy["legal_males"],
    }
    units = ((weights, "t", 1.0), (weights, "million lb", MILLION_LB_PER_T), (counts, "million crabs", 1e-6))
    rows = [
        {
            "quantity": title,
            "unit": unit,
            **{end: statistics[end] * scale for end in ("median", "q025", "q975")},
        }
        for quantities, unit, scale in units
        for title, statistics in quantities.items()
    ]
    caption = f"The strategy applied to each draw's own abundance at the last survey. {NOT_THE_STATES}"
    # The weights in million lb are converted already, and take that unit's decimals.
    forms = ["lb" if row["unit"] == "million lb" else "" for row in rows]
    frame, columns = pd.DataFrame(rows), {"": "quantity", "Unit": "unit"}
    intervals = {
        heading: [
            [Span(formatted(row[end].value, form), entry=row[end])]
            for row, form in zip(rows_of(frame), forms, strict=True)
        ]
        for end, heading in INTERVAL.items()
    }
    page.add(
        "state_strategy",
        table(caption, rows_of(frame), {**columns, **intervals}),
        frame.assign(note=NOT_THE_STATES),
    )
    if strategy["tac_t"]["sd"] > 0:
        caption = (
            "The distribution of the TAC. Separate humps are separate steps of the rate, and 0 is a closure. "
            + NOT_THE_STATES
        )
        with page.figure("state_tac", caption, height=2.4) as axes:
            axes.stairs(
                strategy["histogram"]["shares"],
                strategy["histogram"]["edges_t"],
                fill=True,
                color=style.BLUE,
                alpha=0.5,
            )
            axes.set(xlabel="TAC from this model, not the State's (t)", ylabel="Share of draws")
            axes.xaxis.set_major_formatter(style.THOUSANDS)
