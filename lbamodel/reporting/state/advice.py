"""The advice of the State's own model, at the head of its report."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from lbamodel.advice.alaska.strategy import total_allowable_catch
from lbamodel.advice.alaska.summary import StateSummary
from lbamodel.advice.alaska.surveyed import strategy_of, surveyed, surveyed_by_year
from lbamodel.advice.current_stock import CurrentStock
from lbamodel.reporting import style
from lbamodel.reporting.advice.headline import add_warnings
from lbamodel.reporting.entries import Entry, paragraph
from lbamodel.reporting.labels import statistics
from lbamodel.reporting.page import Page
from lbamodel.reporting.run import Run
from lbamodel.reporting.state.glance import state_glance
from lbamodel.reporting.state.memo import FIGURE, MEMO, write_memo
from lbamodel.reporting.worded.state_advice import (
    bycatch_sentence,
    closure_sentences,
    decision_sentence,
    estimates_table,
    outcomes_table,
    reason_sentence,
    tac_sentences,
    too_sure,
)
from lbamodel.reporting.worded.state_units import MEASURES

_RECENT_YEARS = 12


def write_state_page(
    summary: Mapping[str, Any], state: CurrentStock, folder: Path, warning: str | None, run: Run
) -> None:
    """That of `lbamodel ofl`."""
    subtitle = f"The State's advice for {summary['season']}, worked out again from a saved fit"
    page = Page(folder, summary["name"], subtitle, warning, run=run)
    add_state_advice(page, summary, state)
    page.write()
    write_memo(page, summary)


def add_state_advice(page: Page, summary: Mapping[str, Any], state: CurrentStock) -> None:
    strategy = Entry(summary["state_strategy"], StateSummary)
    page.widget(state_glance(summary, state))
    page.section("The State's advice")
    page.bullets(
        [
            paragraph(decision_sentence(strategy), reason_sentence(strategy)),
            paragraph(closure_sentences(strategy), too_sure(summary)),
            tac_sentences(strategy),
            bycatch_sentence(strategy),
            f"{MEMO}, beside this page, has the advice on one page for the managers.",
        ]
    )
    add_warnings(page, cast(Any, summary))
    page.add("state_estimates", estimates_table(strategy), _estimates_csv(summary["state_strategy"]))
    outcomes = [
        {"rate": 0.0, "chance": strategy["p_closed"].value, "tac_t": 0.0},
        *strategy["outcomes"].value,
    ]
    page.add("state_outcomes", outcomes_table(strategy), pd.DataFrame(outcomes))
    _add_recent_years(page, strategy, state)
    seen = surveyed(state)
    page.csv(
        "state_draws",
        pd.DataFrame({**seen._asdict(), "tac_t": total_allowable_catch(strategy_of(state), seen)}),
    )


def _estimates_csv(strategy: Mapping[str, Any]) -> pd.DataFrame:
    """In crabs and t."""
    last, thresholds = strategy["last_year"], strategy["thresholds"]
    rows = [
        {
            "quantity": name,
            **{end: strategy[name][end] for end in ("median", "q025", "q975")},
            "last_year_as_now_seen": last["as_now_seen"][name]["median"],
            "last_year_at_the_time": last["as_reported"][name],
        }
        for name in MEASURES
    ]
    rows.append(
        {
            "quantity": "tac_t",
            "median": strategy["decision"]["tac_t"],
            "last_year_at_the_time": last["tac_set_t"],
        }
    )
    frame = pd.DataFrame(rows)
    frame.insert(1, "unit", ["t" if name.endswith("_t") else "crabs" for name in frame["quantity"]])
    return frame.assign(threshold=[thresholds.get(name, {}).get("least") for name in frame["quantity"]])


def _add_recent_years(page: Page, strategy: Entry, state: CurrentStock) -> None:
    by_year, years = surveyed_by_year(state), state.assessment.years
    series = pd.concat(
        pd.DataFrame(
            {
                "quantity": name,
                "year": years,
                "unit": measure.unit,
                **statistics(by_year[name] * measure.factor),
            }
        )
        for name, measure in MEASURES.items()
    )
    page.csv("state_series", series)
    caption = "Recent years as now seen, with 95% bands. The fishery is closed below a dashed line."
    page.numbers_of(FIGURE, "state_series")
    with page.figure(FIGURE, caption, len(MEASURES), len(MEASURES), 1.75) as panels:
        for axes, (name, measure) in zip(np.ravel(panels), MEASURES.items(), strict=True):
            style.band(
                axes, years[-_RECENT_YEARS:], by_year[name][:, -_RECENT_YEARS:] * measure.factor, inner=False
            )
            if least := strategy["thresholds"].get(name)["least"]:
                axes.axhline(least.value * measure.factor, color=style.VERMILION, ls="--", lw=1.1)
            axes.set(title=measure.heading, ylim=(0, None))
            style.year_axis(axes, "", ticks=3)
