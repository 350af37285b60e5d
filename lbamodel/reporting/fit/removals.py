"""The fleets whose removals are known: the curves that those imply, and where they exceed the stock."""

import numpy as np
import pandas as pd

from lbamodel.advice.known_removals import KnownRemovals
from lbamodel.assessment.settings.years import label
from lbamodel.reporting import style
from lbamodel.reporting.entries import Entry
from lbamodel.reporting.labels import statistics
from lbamodel.reporting.page import Page
from lbamodel.reporting.worded.removals import MEANING_OF_F, excess_table
from lbamodel.results.posterior import Posterior


def add_known_removals(page: Page, posterior: Posterior, full: bool) -> None:
    if not (known := posterior.summary.get("known_removals")):
        return
    page.section("Known removals")
    page.text(MEANING_OF_F)
    if known["excess"]:
        cells = pd.DataFrame(known["excess"]).assign(fleets=lambda table: table["fleets"].str.join(", "))
        page.add("excess_removals", excess_table(Entry(known, KnownRemovals)["excess"]), cells)
    else:
        page.text("The model has crabs enough for the removals of every year and bin.")
    if full:
        _add_curves(page, posterior, known["selectivity_years"])


def _add_curves(page: Page, posterior: Posterior, years: dict[str, list[int]]) -> None:
    assessment, stock = posterior.assessment, posterior.state.stock
    if not (parts := [p for p, part in enumerate(stock.parts) if years.get(part.fleet)]):
        return
    length_mm, tables = (assessment.edges_mm[:-1] + assessment.edges_mm[1:]) / 2, []
    seasons = "; ".join(f"{page.label(fleet)}, {label(its)}" for fleet, its in years.items() if its)
    caption = (
        f"The selectivity that the known removals imply, as the advice has it ({seasons}). It is before handling "
        "mortality. Lines are medians, with 95% bands."
    )
    with page.figure("implied_selectivity", caption, len(parts), 3, 2.6) as panels:
        for axes, p in zip(np.ravel(panels), parts, strict=True):
            part, biology = stock.parts[p], assessment.biology[stock.parts[p].sex]
            used = slice(biology.first_bin, biology.bins)
            curves = stock.selectivity[:, p, used]
            style.band(axes, length_mm[used], curves, style.BLUE, inner=False)
            axes.set(title=style.wrapped(page.label(str(part)), 30), ylim=(0, None))
            tables.append(
                pd.DataFrame({"part": str(part), "length_mm": length_mm[used], **statistics(curves)})
            )
        axes.figure.supxlabel(page.size.axis)
        axes.figure.supylabel("Rate of capture / F")
    page.csv("implied_selectivity", pd.concat(tables))
