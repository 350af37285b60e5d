"""The page of a retrospective of the State's own model."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.ticker import PercentFormatter

from lbamodel.reporting import style
from lbamodel.reporting.entries import Entry
from lbamodel.reporting.page import Page
from lbamodel.reporting.studies.page import frame, study_page
from lbamodel.reporting.studies.retro import add_hindcast
from lbamodel.reporting.worded.state_retro import estimates_table, seasons_table, state_retro_conclusion
from lbamodel.reporting.worded.state_units import ESB_MEANS, MEASURES, TAC
from lbamodel.studies.retrospective.state_model import StatePeel, StateRetroSummary
from lbamodel.studies.running.jobs import Outcome

_LEAD_YEARS = 10


def write_state_retro(
    folder: Path, summary: StateRetroSummary, outcomes: Sequence[Outcome[StatePeel]]
) -> None:
    retro, seasons = Entry(summary, StateRetroSummary), frame(summary["state_strategy"][::-1])
    subtitle = f"Retrospective of the State's own model, {seasons['year'].min()}-{seasons['year'].max()}"
    page = study_page(folder, summary, subtitle, conclusion=state_retro_conclusion(retro))
    page.section("Closures and TACs")
    page.add("retro_tac", seasons_table(retro), seasons)
    if seasons["tac_t"].notna().any():
        _add_tacs(page, seasons)
        page.section("The estimates")
        page.add("retro_estimates", estimates_table(retro))
    full, *peels = (outcome.result for outcome in outcomes)
    if full and any(peels):
        _add_series(page, full, [peel for peel in peels if peel])
    if summary["hindcast"]["forecasts"]:
        add_hindcast(page, retro)
    page.write()


def _add_tacs(page: Page, seasons: pd.DataFrame) -> None:
    caption = (
        "Each season's TAC and chance of a closure, from the data up to its survey. A TAC of 0 is a closure."
    )
    years, ours = seasons["year"], seasons["tac_t"].astype(float)
    page.numbers_of("retro_tac", "retro_tac")
    with page.figure("retro_tac", caption, panels=2, height=2.1, sharex=True) as (top, bottom):
        top.plot(
            years, ours * TAC.factor, "o-", color=style.BLUE, label="From each year's data", clip_on=False
        )
        if (ours == 0).any():
            if_open = seasons["tac_if_open_t"].astype(float).where(ours == 0) * TAC.factor
            top.plot(years, if_open, "o", color=style.BLUE, fillstyle="none", label="If it had opened")
        if seasons["tac_set_t"].notna().any():
            was_set = seasons["tac_set_t"].astype(float) * TAC.factor
            top.plot(
                years, was_set, "x", color=style.BLACK, markersize=6, label="That was set", clip_on=False
            )
        top.set(ylabel=TAC.heading, ylim=(0, None))
        bottom.plot(years, seasons["p_closed"].astype(float), "o-", color=style.VERMILION, clip_on=False)
        bottom.set(ylabel="Chance of closure", ylim=(0, 1))
        bottom.yaxis.set_major_formatter(PercentFormatter(1))
        style.year_axis(bottom, ticks=12)
        style.legend_below(top)


def _years(fit: StatePeel) -> np.ndarray:
    return np.arange(-fit["series"]["esb_t"].shape[1], 0) + fit["terminal_year"] + 1


def _add_series(page: Page, full: StatePeel, peels: list[StatePeel]) -> None:
    rows = [
        (fit["terminal_year"], name, year, *quantiles, fit["convergence"]["ok"])
        for fit in (full, *peels)
        for name in MEASURES
        for year, quantiles in zip(_years(fit), fit["series"][name].T, strict=True)
    ]
    columns = ["terminal_year", "quantity", "year", "q025", "median", "q975", "converged"]
    page.csv("series", pd.DataFrame(rows, columns=columns))
    caption = f"The full fit (black, with its 95% band) and each peel, which ends in a dot. {ESB_MEANS}"
    first = max(len(_years(peels[-1])) - _LEAD_YEARS, 0)
    page.numbers_of("retro_estimates", "series")
    with page.figure("retro_estimates", caption, len(MEASURES), 2, 2.3, sharex=True) as panels:
        for axes, (name, measure) in zip(panels, MEASURES.items(), strict=True):
            low, median, high = full["series"][name][:, first:] * measure.factor
            axes.fill_between(_years(full)[first:], low, high, color=style.GREY, alpha=0.2, linewidth=0)
            for peel, shade in zip(peels, np.linspace(0.1, 0.9, len(peels)), strict=True):
                line = {
                    "color": colormaps["viridis"](shade),
                    "linewidth": 1.1,
                    "marker": "o",
                    "markevery": [-1],
                }
                axes.plot(_years(peel)[first:], peel["series"][name][1, first:] * measure.factor, **line)
            axes.plot(_years(full)[first:], median, color=style.BLACK)
            axes.set(ylabel=measure.heading, ylim=(0, None))
            style.year_axis(axes, "Year" if axes in panels[2:] else "", ticks=6)
