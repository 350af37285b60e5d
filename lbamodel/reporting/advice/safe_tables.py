"""The two tables of a SAFE chapter's summary: status and catch specifications, and the basis of the OFL."""

import math

import numpy as np
import pandas as pd

from lbamodel.advice.recorded_catch import recorded_catch
from lbamodel.advice.summary import by_name
from lbamodel.advice.tiers import TIERS
from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.data.fleets import fleet_parts
from lbamodel.assessment.readers.specifications import in_tonnes
from lbamodel.assessment.settings.years import season
from lbamodel.reporting.advice.terminal_molt import spawners_counted
from lbamodel.reporting.fit.fisheries import mates_before_fishing
from lbamodel.reporting.labels import MILLION_LB_PER_T
from lbamodel.reporting.page import Page
from lbamodel.results.posterior import Posterior
from lbamodel.results.summary import WithAdvice
from lbamodel.results.survey_only import SurveyPosterior

SEASONS = 5
_STATUS = {
    "season": "Year",
    "msst_t": "MSST",
    "mmb_t": "MMB",
    "tac_t": "TAC",
    "retained_catch_t": "Retained catch",
    "total_catch_t": "Total catch",
    "ofl_t": "OFL",
    "abc_t": "ABC",
    "from_this_fit": "From this fit",
}
_BASIS = {
    "season": "Year",
    "tier": "Tier",
    "bmsy_t": "B_MSY",
    "projected_mmb_t": "MMB",
    "b_over_bmsy": "B/B_MSY",
    "f_ofl": "F_OFL",
    "bmsy_years": "Years that define B_MSY",
    "natural_mortality": "M",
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


def _seasons(fit: Posterior | SurveyPosterior) -> tuple[pd.DataFrame, float]:
    """The fit's MMB and catches in each finished season, by year; and the males' reference M."""
    if isinstance(fit, Posterior):
        years, draws = fit.assessment.years[:-1], fit.draws
        columns: dict[str, object] = {
            "mmb_t": np.median(draws.mmb_t, axis=0),
            "total_catch_t": recorded_catch(fit.draws)["dead_t"],
            "retained_catch_t": [recorded_retained_t(fit.assessment, year) for year in years],
        }
        return pd.DataFrame(columns, years), float(
            np.median(fit.state.reference_mortality(fit.summary["tier"]))
        )
    series, mmb = fit.assessment.series, fit.summary["mmb_at_mating_t"]
    columns = {
        "mmb_t": mmb["median"][:-1] if mmb else np.nan,
        "total_catch_t": series.dead_t,
        "retained_catch_t": series.yearly("dead_t", "retained"),
    }
    return pd.DataFrame(columns, series.years[:-1], dtype=float), series.natural_mortality


def _advice(summary: WithAdvice, natural_mortality: float) -> dict[str, float | str | None]:
    medians = {key: it["median"] for key, it in by_name(summary["quantities"]).items()}
    return {
        **{key: medians.get(key, np.nan) for key in ("mmb_t", "ofl_t", "bmsy_t", "f_ofl")},
        "msst_t": medians.get("bmsy_t", np.nan) / 2,
        "projected_mmb_t": medians.get("mmb_t", np.nan),
        "abc_t": summary["abc"]["abc_t"] if summary["abc"] else np.nan,
        "tier": TIERS[summary["tier"]].label(summary["status"]),
        "bmsy_years": summary["bmsy_years"],
        "natural_mortality": natural_mortality,
    }


def specifications(fit: Posterior | SurveyPosterior, past: pd.DataFrame | None = None) -> pd.DataFrame:
    """A row for each of the last five seasons, in t. `past`, by year, stands in for past_specifications.csv.

    The author's figures stand, except where this fit decides: the coming season's advice, and the status at the
    last mating.
    """
    seasons, natural_mortality = _seasons(fit)
    past = in_tonnes(fit.assessment.tables, "past_specifications").set_index("year") if past is None else past
    advice, last, rows = _advice(fit.summary, natural_mortality), int(seasons.index[-1]), []
    for year in range(last + 2 - SEASONS, last + 2):
        given = past.loc[year].replace("", np.nan).dropna().to_dict() if year in past.index else {}
        fitted = seasons.loc[year].dropna().to_dict() if year in seasons.index else {}
        given.setdefault("retained_catch_t", fitted.pop("retained_catch_t", np.nan))
        if year > last:
            given, fitted = {"tac_t": given.get("tac_t", np.nan)}, advice
        elif year == last and "mmb_t" in fitted and pd.notna(advice["msst_t"]):
            given = {key: value for key, value in given.items() if key not in ("msst_t", "mmb_t")}
            fitted["msst_t"] = advice["msst_t"]
        used = [key for key in _STATUS if key not in given and pd.notna(fitted.get(key))]
        named = ", ".join(_STATUS[key].replace("Total", "total") for key in used)
        rows.append({"season": season(year), **fitted, **given, "from_this_fit": named})
    table = pd.DataFrame(rows).reindex(columns=list(_STATUS | _BASIS))
    table["b_over_bmsy"] = table["projected_mmb_t"] / table["bmsy_t"].where(table["bmsy_t"] > 0)
    return table


def _decimals(values: pd.Series) -> str:
    """Two are usual, and would turn a small stock's catches into zeros."""
    smallest = min(values[values > 0], default=1)
    return f".{np.clip(1 - math.floor(math.log10(smallest)), 2, 7)}f"


def add_safe_tables(page: Page, fit: Posterior | SurveyPosterior) -> None:
    page.section("SAFE tables")
    page.text(
        "This fit gives the last row, and the MSST and MMB of the row above it if it has an MMB for that season. "
        "Earlier specifications come from past_specifications.csv, and retained catch from catch.csv. "
        "Where the author gives no MMB or total dead "
        "catch, this fit's stands in and the last column says so. Its total is that of catch.csv after handling "
        "mortality, with estimates only where there is no record. Other unknown cells are blank."
    )
    table = specifications(fit)
    weights = [column for column in table.columns if column.endswith("_t")]
    captions = {
        "status": "Status and catch specifications, in {}. MMB is at mating; the last is projected with the OFL taken.",
        "basis": "Basis for the OFL, in {}. MMB is as projected in that year, and M is the males' reference M.",
    }
    if isinstance(fit, Posterior) and mates_before_fishing(fit.assessment):
        captions["status"] = (
            "Status and catch specifications, in {}. MMB is at mating, before that year's fishing."
        )
    if isinstance(fit, Posterior):
        captions = {name: caption + spawners_counted(fit.assessment) for name, caption in captions.items()}
    for name, headings in (("status", _STATUS), ("basis", _BASIS)):
        for suffix, (unit, factor) in _UNITS.items():
            names = {key: f"{key[:-2]}_{suffix}" if key in weights else key for key in headings}
            converted = table.assign(**{column: table[column] * factor for column in weights})
            formats = {names[key]: _decimals(converted[key]) for key in headings if key in weights}
            page.table(
                f"safe_{name}_{suffix}",
                converted[list(headings)].rename(columns=names),
                captions[name].format(unit),
                {names[key]: title for key, title in headings.items()},
                formats | {"b_over_bmsy": ".2f"},
            )
