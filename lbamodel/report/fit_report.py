"""The report of one fit."""

from pathlib import Path

import pandas as pd

from lbamodel.inference.posterior import Posterior
from lbamodel.report.page import Page
from lbamodel.report.style import BAND_KEY, band, year_axis


def write_fit_report(posterior: Posterior, folder: Path) -> None:
    """Write report.html, figures/ and tables/."""
    summary = posterior.summary
    page = Page(folder, summary["name"], f"Advice for {summary['season']}", posterior.warning)
    page.section("Summary")
    quantities = pd.DataFrame(summary["quantities"]).T.rename_axis("quantity").reset_index()
    page.table("quantities", quantities, "The advice.")
    with page.figure("mmb", f"Mature male biomass at mating. {BAND_KEY}") as axes:
        band(axes, posterior.assessment.years[:-1], posterior.draws.history.mmb_t / 1000)
        axes.set_ylabel("MMB (1,000 t)")
        year_axis(axes)
    page.write()
