"""The two tables of a SAFE chapter's summary: status and catch specifications, and the basis of the OFL."""

from typing import Any

import numpy as np
import pandas as pd

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.fleets import fleet_parts
from lbamodel.assessment.specifications import in_tonnes
from lbamodel.assessment.years import season
from lbamodel.inference.posterior import Posterior
from lbamodel.report.labels import MILLION_LB_PER_T
from lbamodel.report.page import Page

SEASONS = 5
_STATUS = {
    **{
        "season": "Year",
        "msst_t": "MSST",
        "mmb_t": "MMB",
        "tac_t": "TAC",
        "retained_catch_t": "Retained catch",
    },
    **{"total_catch_t": "Total catch", "ofl_t": "OFL", "abc_t": "ABC", "from_this_fit": "From this fit"},
}
_BASIS = {
    **{
        "season": "Year",
        "tier": "Tier",
        "bmsy_t": "B_MSY",
        "projected_mmb_t": "MMB",
        "b_over_bmsy": "B/B_MSY",
    },
    **{"f_ofl": "F_OFL", "bmsy_years": "Years that define B_MSY", "natural_mortality": "M"},
}
_UNITS = {"1000_t": ("1,000 t", 0.001), "million_lb": ("million lb", MILLION_LB_PER_T)}


def recorded_retained_t(assessment: Assessment, year: int) -> float:
    """As in catch.csv; NaN unless everything that was landed that season is recorded there by weight."""
    records = [catch for catch in assessment.catches if catch.year == year and catch.part == "retained"]
    for name, fleet in assessment.settings.fleets.items():
        for sex, years in assessment.fleets[name].by_sex.items():
            landed = "retained" in fleet_parts(fleet, sex) and year in years.fished
            if landed and not any(it.fleet == name and it.sex in (sex, "both") for it in records):
                return np.nan
    return sum(catch.value if catch.unit == "t" else np.nan for catch in records)


def _from_this_fit(posterior: Posterior, year: int) -> dict[str, Any]:
    summary, history, first = posterior.summary, posterior.draws.history, posterior.assessment.years[0]
    medians = {key: it["median"] for key, it in summary["quantities"].items()}
    msst = {"msst_t": medians["bmsy_t"] / 2} if "bmsy_t" in medians else {}
    if year == posterior.assessment.terminal_year:
        return msst | {
            **{key: medians.get(key, np.nan) for key in ("mmb_t", "ofl_t", "bmsy_t", "f_ofl")},
            "projected_mmb_t": medians.get("mmb_t", np.nan),
            "abc_t": summary["abc"]["abc_t"] if summary["abc"] else np.nan,
            "tier": f"{summary['tier']}{summary['status'] or ''}",
            "bmsy_years": summary["bmsy_years"],
            "natural_mortality": np.median(history.base_mortality[:, 0]),
        }
    if year < first:
        return {}
    return (msst if year == posterior.assessment.terminal_year - 1 else {}) | {
        "mmb_t": np.median(history.mmb_t[:, year - first]),
        "total_catch_t": np.median(history.dead_t[:, year - first].sum(axis=1)),
    }


def specifications(posterior: Posterior) -> pd.DataFrame:
    """A row for each of the last five seasons, in t. The author's figures stand, except where this fit decides:
    the coming season's advice, and the status at the last mating.
    """
    assessment, rows = posterior.assessment, []
    past, terminal = (
        in_tonnes(assessment.tables, "past_specifications").set_index("year"),
        assessment.terminal_year,
    )
    for year in range(terminal - SEASONS + 1, terminal + 1):
        given = past.loc[year].replace("", np.nan).dropna().to_dict() if year in past.index else {}
        if year == terminal:
            given = {key: value for key, value in given.items() if key == "tac_t"}
        elif year in assessment.years:
            given.setdefault("retained_catch_t", recorded_retained_t(assessment, year))
        decided = ("msst_t", "mmb_t") if year == terminal - 1 else ()
        fitted = {k: v for k, v in _from_this_fit(posterior, year).items() if k in decided or k not in given}
        named = [_STATUS[key].replace("Total", "total") for key in _STATUS if pd.notna(fitted.get(key))]
        rows.append({"season": season(year), **given, **fitted, "from_this_fit": ", ".join(named)})
    table = pd.DataFrame(rows).reindex(columns=list(_STATUS | _BASIS))
    table["b_over_bmsy"] = table["projected_mmb_t"] / table["bmsy_t"].where(table["bmsy_t"] > 0)
    return table


def add_safe_tables(page: Page, posterior: Posterior) -> None:
    page.section("SAFE tables")
    page.text(
        "This fit gives the last row, and the MSST and MMB of the row above it. Earlier specifications come from "
        "past_specifications.csv, and retained catch from catch.csv. Where the author gives no MMB or total dead "
        "catch, this fit's median stands in and the last column says so. Other unknown cells are blank."
    )
    table = specifications(posterior)
    weights = [column for column in table.columns if column.endswith("_t")]
    captions = {
        "status": "Status and catch specifications, in {}. MMB is at mating; the last is projected with the OFL taken.",
        "basis": "Basis for the OFL, in {}. MMB is as projected in that year, and M is the males' base rate.",
    }
    for name, headings in (("status", _STATUS), ("basis", _BASIS)):
        for suffix, (unit, factor) in _UNITS.items():
            names = {key: f"{key[:-2]}_{suffix}" if key in weights else key for key in headings}
            converted = table.assign(**{column: table[column] * factor for column in weights})
            # Two decimals are usual, and would turn a small stock's catches into zeros.
            places = (
                ".2f" if not ((converted[weights] > 0) & (converted[weights] < 0.1)).any(axis=None) else ".3g"
            )
            page.table(
                f"safe_{name}_{suffix}",
                converted[list(headings)].rename(columns=names),
                captions[name].format(unit),
                {names[key]: title for key, title in headings.items()},
                {names[key]: places for key in headings if key in weights} | {"b_over_bmsy": ".2f"},
            )
