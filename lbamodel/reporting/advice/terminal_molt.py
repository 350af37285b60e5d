"""Under a terminal molt: the large males that the OFL would take, why F35% is high, and the OFL in each currency."""

import numpy as np
import pandas as pd

from lbamodel.advice.terminal_molt import TerminalMolt
from lbamodel.assessment.assessment import Assessment
from lbamodel.reporting import style
from lbamodel.reporting.page import Page, number
from lbamodel.results.summary import Consequences

# An F that kills over half of the fully selected crabs in one season.
_HIGH_F = 0.7


def spawners_counted(assessment: Assessment) -> str:
    """A sentence to end a caption with, where MMB is not that of all mature males."""
    advice = assessment.settings.advice
    if advice.currency != "size":
        return ""
    return f" This fit's MMB counts only mature males from {advice.spawning_mm:g} mm up."


def add_terminal_molt(page: Page, summary: Consequences) -> None:
    if not (molt := summary.get("terminal_molt")):
        return
    page.section("Large males and the terminal molt")
    taken, large_mm = molt["large_males_taken"], molt["large_mm"]
    page.text(
        f"A catch at the OFL would kill {taken['median']:.0%} of the males from {large_mm:g} mm up, with a 95% "
        f"interval of {taken['q025']:.0%} to {taken['q975']:.0%}."
    )
    page.text(_why_f35(molt))
    _add_by_size(page, molt)
    if molt["currencies"]:
        _add_currencies(page, molt)
    else:
        page.text(
            "Set advice.spawning_mm to see the OFL with only the larger mature males counted as spawners."
        )


def _why_f35(molt: TerminalMolt) -> str:
    settled = molt["per_recruit"]
    f35 = settled["f35"]["median"]
    text = (
        f"With every mature male counted as a spawner, F35% is {number(f35)}. Males stop growing when they mature, "
        f"and those under {molt['large_mm']:g} mm make up {settled['small_share']['median']:.0%} of unfished MMB. "
        f"Fishing at F35% leaves {settled['small_left']:.0%} of their unfished biomass, and "
        f"{settled['large_left']:.0%} of the large males'."
    )
    if f35 > _HIGH_F and settled["small_left"] > settled["large_left"]:
        text += (
            " That is why F35% is high: many mature males are too small for the fishery to catch well, so MMB "
            "falls to 35% only under a very heavy F on the rest. F is the rate on fully selected crabs, and no share "
            "of the stock. The rule protects spawning only if small males mate as well as large ones, for their weight."
        )
    return text


def _add_by_size(page: Page, molt: TerminalMolt) -> None:
    edges, settled = np.array(molt["edges_mm"]), molt["per_recruit"]
    caption = (
        "Left: the share of the males in each bin that a catch at the OFL would kill, in all fleets, of those alive "
        f"as fishing opens. {style.BAND_KEY} Right: the biomass of all mature males at equilibrium, unfished and at "
        f"their F35%. The dotted line is at {molt['large_mm']:g} mm. The last bin holds all larger crabs."
    )
    with page.figure("large_males", caption, 2, 2, 2.8) as (taken, biomass):
        style.fan(taken, (edges[:-1] + edges[1:]) / 2, molt["taken_by_size"], scale=0.01)
        taken.set(title="Males killed by the OFL", ylabel="Share of the bin's males (%)", ylim=(0, 102))
        for key, label, color in (("unfished", "Unfished", "#c8c8c8"), ("at_f35", "At F35%", style.BLUE)):
            biomass.stairs(np.multiply(settled[key], 100), edges, fill=True, color=color, label=label)  # type: ignore[literal-required]
        biomass.set(title="Mature males in the long run", ylabel="Share of unfished MMB (%)")
        biomass.legend()
        for axes in (taken, biomass):
            axes.axvline(molt["large_mm"], color=style.BLACK, ls=":", linewidth=1)
            axes.set_xlabel("Carapace length (mm)")
    columns = {"lower_mm": edges[:-1], **{f"taken_{key}": it for key, it in molt["taken_by_size"].items()}}
    columns |= {"unfished_mmb_share": settled["unfished"], "f35_mmb_share": settled["at_f35"]}
    page.csv("large_males", pd.DataFrame(columns))


def _add_currencies(page: Page, molt: TerminalMolt) -> None:
    rows = [
        {"currency": it["currency"], "description": it["description"] + " (in use)" * (i == 0)}
        | {
            key: it[key]["median"]
            for key in ("f35", "bmsy_t", "mmb_t", "f_ofl", "ofl_t", "large_males_taken")
        }
        | {"ofl_q025_t": it["ofl_t"]["q025"], "ofl_q975_t": it["ofl_t"]["q975"]}
        | {"abc_t": it["abc_t"], "status": it["status"]}
        for i, it in enumerate(molt["currencies"])
    ]
    headings = {"description": "Spawners", "f35": "F35%", "bmsy_t": "B_MSY (t)", "mmb_t": "MMB (t)"}
    headings |= {"status": "Status", "f_ofl": "F_OFL", "ofl_t": "OFL (t)", "ofl_q025_t": "2.5%"}
    headings |= {"ofl_q975_t": "97.5%", "abc_t": "ABC (t)", "large_males_taken": "Large males killed"}
    caption = (
        f"The Tier {molt['tier']} advice in each spawning currency: medians, and the OFL's 95% interval. The fit is "
        "the same in both. advice.currency chooses the one in use."
    )
    page.table("currencies", pd.DataFrame(rows), caption, headings, {"large_males_taken": ".0%"})
    for it in molt["currencies"][1:]:
        for warning in it["warnings"]:
            page.warn(f"{it['description']}: {warning}")
