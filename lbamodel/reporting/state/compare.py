"""The State's advice under several models, for the page of `sensitivity` and `compare`."""

from collections.abc import Sequence

import pandas as pd

from lbamodel.advice.alaska.summary import OF_THE_STATE
from lbamodel.reporting import style
from lbamodel.reporting.entries import plain
from lbamodel.reporting.page import Page
from lbamodel.reporting.worded.scenarios import Model
from lbamodel.reporting.worded.state_scenarios import abundance_table, decisions_table
from lbamodel.reporting.worded.state_units import MEASURES


def add_decisions(page: Page, models: Sequence[Model]) -> None:
    page.add("fits", decisions_table(models), _decisions_frame(models))
    page.text(OF_THE_STATE)
    if any(model.advice["state_strategy"] for model in models):
        page.add("abundance", abundance_table(models))
        _draw_abundance(page, models)


def _decisions_frame(models: Sequence[Model]) -> pd.DataFrame:
    """In crabs and t. A model that failed has only its standing."""
    rows = []
    for model in models:
        fit = model.advice.value
        row = {"fit": fit["fit"], "season": fit.get("season")}
        if strategy := fit.get("state_strategy"):
            row["p_closed"] = strategy["p_closed"]
            row |= {key: strategy["decision"][key] for key in ("tac_t", "rate_if_open", "tac_if_open_t")}
            for name in MEASURES:
                row[name] = strategy[name]["median"]
                row |= {f"{name}_{end}": strategy[name][end] for end in ("q025", "q975")}
        row["standing"] = "approximate" if fit.get("approximate") else fit["converged"]
        rows.append(row | {"problems": "; ".join(fit["problems"])})
    return pd.DataFrame(rows)


def _draw_abundance(page: Page, models: Sequence[Model]) -> None:
    """A model that failed keeps its row, which is empty."""
    caption = (
        "Each model's estimates at its last survey: the median and its 95% interval. The fishery is closed to the "
        "left of a dashed mark. A hollow dot is approximate or has not converged."
    )
    page.numbers_of("advice", "fits")
    with page.figure("advice", caption, len(MEASURES), 4, 0.8 + 0.22 * len(models), sharey=True) as panels:
        for axes, (name, measure) in zip(panels, MEASURES.items(), strict=True):
            for row, model in enumerate(models):
                if not (strategy := model.advice["state_strategy"].value):
                    continue
                low, median, high = (
                    strategy[name][end] * measure.factor for end in ("q025", "median", "q975")
                )
                face = style.BLUE if model.advice["converged"].value else "white"
                axes.plot([low, high], [row, row], color=style.BLUE)
                axes.plot(median, row, "o", color=style.BLUE, markerfacecolor=face, markersize=5)
                if threshold := strategy["thresholds"].get(name):  # a scenario may have its own
                    least = threshold["least"] * measure.factor
                    axes.plot([least, least], [row - 0.5, row + 0.5], color=style.VERMILION, ls="--", lw=1.1)
            axes.set_title(f"{measure.title}\n({measure.unit})")
            axes.locator_params(axis="x", nbins=3)
        panels[0].set_yticks(range(len(models)), [style.shorten(plain(model.name), 32) for model in models])
        panels[0].set_ylim(len(models) - 0.5, -0.5)
