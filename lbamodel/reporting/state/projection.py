"""A projection of the State's own model, on a page."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.ticker import PercentFormatter

from lbamodel.advice.projections.state_model import StateProjection
from lbamodel.assessment.settings.years import season
from lbamodel.reporting import style
from lbamodel.reporting.entries import Entry, joined
from lbamodel.reporting.page import Page, StudyPage
from lbamodel.reporting.run import Run
from lbamodel.reporting.worded.state_projection import (
    method_sentences,
    state_projection_conclusion,
    years_table,
)
from lbamodel.reporting.worded.state_units import ESB_MEANS, MEASURES, TAC
from lbamodel.results.summary import StateProjectSummary

_PAST_YEARS = 15


def write_state_projection(summary: StateProjectSummary, folder: Path, warning: str | None, run: Run) -> None:
    first, last = season(summary["years"][0]), season(summary["years"][-1])
    page = StudyPage(
        folder,
        summary["name"],
        f"Projections of the State's own model, from {first} to {last}",
        warning,
        run=run,
        conclusion=state_projection_conclusion(Entry(summary, StateProjectSummary)),
    )
    add_state_projection(page, summary)
    page.write()


def add_state_projection(page: Page, projection: StateProjection) -> None:
    entry, rows = Entry(projection, StateProjection), pd.json_normalize(list(projection["rows"]), sep="_")  # type: ignore[arg-type]
    page.section("Projections")
    page.text(method_sentences(entry))
    page.text(
        entry.say(
            "The policies: {all}",
            all=joined((policy.say("{description}.") for policy in entry["policies"]), " "),
        )
    )
    for warning in projection["warnings"]:
        page.warn(warning)
    rows = rows.drop(columns="retained_if_open_t", errors="ignore")
    by_policy = {
        policy["label"]: rows[rows["policy"] == name] for name, policy in projection["policies"].items()
    }
    _add_closures(page, by_policy)
    _add_estimates(page, projection, by_policy)
    page.add("state_projection", years_table(entry), rows)


def _look(index: int) -> dict[str, object]:
    """Policies that spare the females give one line, so each has its own dashes."""
    return {"color": style.colour(index), "ls": style.DASHES[index % len(style.DASHES)], "marker": "."}


def _draw(axes: style.Axes, rows: pd.DataFrame, key: str, factor: float, index: int, label: str) -> None:
    median, low, high = (rows[f"{key}_{end}"].to_numpy(float) * factor for end in ("median", "q025", "q975"))
    axes.fill_between(rows["year"], low, high, color=style.colour(index), alpha=0.13, linewidth=0)
    axes.plot(rows["year"], median, label=label, **_look(index))  # type: ignore[arg-type]


def _add_closures(page: Page, by_policy: dict[str, pd.DataFrame]) -> None:
    caption = (
        "The chance that the stock calls for a closure; and the retained catch in the draws that have a fishery, as "
        "a median with its 95% band."
    )
    page.numbers_of("projected_closures", "state_projection")
    with page.figure("projected_closures", caption, 2, 2, 2.7, sharex=True) as (chances, catches):
        for i, (label, rows) in enumerate(by_policy.items()):
            chances.plot(rows["year"], rows["p_closed"], label=label, clip_on=False, **_look(i))
            if "retained_if_open_t_median" in rows:
                _draw(catches, rows, "retained_if_open_t", TAC.factor, i, label)
        chances.set(ylabel="Chance of closure", ylim=(0, 1))
        chances.yaxis.set_major_formatter(PercentFormatter(1))
        catches.set(ylabel=f"Catch if open ({TAC.unit})", ylim=(0, None))
        for axes in (chances, catches):
            style.year_axis(axes, ticks=5)
        style.legend_below(chances)


def _add_estimates(page: Page, projection: StateProjection, by_policy: dict[str, pd.DataFrame]) -> None:
    caption = (
        "The stock at each survey: medians with 95% bands. Past estimates are grey, and the fishery is closed below a "
        f"dashed level. {ESB_MEANS}"
    )
    page.numbers_of("projected_stock", "state_projection")
    with page.figure("projected_stock", caption, len(MEASURES), 2, 2.3, sharex=True) as panels:
        for axes, (name, measure) in zip(panels, MEASURES.items(), strict=True):
            past = {end: np.array(values)[-_PAST_YEARS:] for end, values in projection["past"][name].items()}
            style.fan(axes, projection["past_years"][-_PAST_YEARS:], past, 1 / measure.factor, style.GREY)
            for i, (label, rows) in enumerate(by_policy.items()):
                _draw(axes, rows, name, measure.factor, i, label)
            if least := projection["thresholds"].get(name):
                axes.axhline(least * measure.factor, color=style.BLACK, ls="--", lw=0.9)
            axes.set(ylabel=measure.heading, ylim=(0, None))
            style.year_axis(axes, "Year" if axes in panels[2:] else "", ticks=6)
        style.legend_below(panels[0])
