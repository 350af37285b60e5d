"""The page of `lbamodel ofl`."""

from collections.abc import Mapping
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd

from lbamodel.reporting.advice.headline import add_headline, add_ofl
from lbamodel.reporting.advice.reference_mortality import add_reference_mortality
from lbamodel.reporting.advice.tiers import add_tier_sections
from lbamodel.reporting.page import Page
from lbamodel.results.summary import FitSummary, OflSummary


def write_ofl_report(
    summary: OflSummary, quantities: Mapping[str, np.ndarray], folder: Path, warning: str | None
) -> None:
    page = Page(
        folder, summary["name"], f"Advice for {summary['season']}, worked out again from a saved fit", warning
    )
    page.section("Summary")
    add_headline(page, summary)
    if summary["options"]:
        page.text(
            "Changed from the fit: "
            + "; ".join(f"{key} = {value}" for key, value in summary["options"].items())
            + "."
        )
    if "ofl_t" in quantities:
        page.section("OFL and ABC")
        add_ofl(page, summary, quantities)
        page.csv("ofl_draws", pd.DataFrame({key: quantities[key] for key in summary["quantities"]}))
    add_reference_mortality(page, summary)
    add_tier_sections(page, cast(FitSummary, summary))  # a fit's, with fewer sections
    page.write()
