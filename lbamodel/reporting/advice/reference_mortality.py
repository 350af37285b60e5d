"""The OFL under each convention for the reference M."""

import pandas as pd

from lbamodel.reporting.page import Page
from lbamodel.results.summary import Consequences


def add_reference_mortality(page: Page, summary: Consequences) -> None:
    if not (reference := summary.get("reference_mortality")):
        return
    page.section("The reference M")
    page.text(
        "M varies, so the reference points depend on which M stands for the long run. The one in use comes from "
        "the same years as B_MSY. The others pair those years with an M that the stock did not have in them. "
        "The coming season has its forecast M in every row, and no row counts extra mortality."
    )
    rows = [
        {"convention": it["convention"], "description": it["description"]}
        | {key: it[key]["median"] for key in ("natural_mortality", "f35", "b35_t", "ofl_t")}
        | {"ofl_q025_t": it["ofl_t"]["q025"], "ofl_q975_t": it["ofl_t"]["q975"]}
        for it in reference["conventions"]
    ]
    headings = {
        "description": "Reference M",
        "natural_mortality": "Male M",
        "f35": "F35%",
        "b35_t": "B35% (t)",
    }
    headings |= {"ofl_t": "OFL (t)", "ofl_q025_t": "2.5%", "ofl_q975_t": "97.5%"}
    caption = f"The Tier {reference['tier']} OFL under each convention: medians, and the OFL's 95% interval."
    if reference["tier"] == 4:
        caption += " The first row's F35% and B35% have the M of the recruitment years."
    page.table("reference_mortality", pd.DataFrame(rows), caption, headings)
