"""Five seasons of catch specifications. Earlier fits fill the cells that past_specifications.csv leaves blank."""

from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict

import numpy as np
import pandas as pd

from lbamodel.advice.recorded_catch import recorded_catch
from lbamodel.advice.summary import by_name
from lbamodel.advice.tiers import TIERS
from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.data.fleets import each_once, fleet_parts
from lbamodel.assessment.readers.specifications import in_tonnes
from lbamodel.assessment.settings.years import season
from lbamodel.reporting.worded.seasons import BASIS, STATUS
from lbamodel.results.posterior import Posterior
from lbamodel.results.summary import WithAdvice
from lbamodel.studies.bridge.changes import last_year
from lbamodel.studies.bridge.steps import AnyFit

SEASONS = 5
# What the column from_this_fit calls each value that a fit can supply.
_FITTED = {
    "msst_t": "MSST",
    "mmb_t": "MMB",
    "total_catch_t": "total catch",
    "ofl_t": "OFL",
    "abc_t": "ABC",
}
# What a fit says of the season that it advises on, and of the season before.
_ADVICE = ["ofl_t", "abc_t", "tier", "bmsy_t", "projected_mmb_t", "f_ofl", "bmsy_years", "natural_mortality"]
_DETERMINED = ["msst_t", "mmb_t"]
_RATIOS = {"b_over_bmsy": ("projected_mmb_t", "bmsy_t"), "buffer": ("abc_t", "ofl_t")}


class Specification(TypedDict):
    """`from_fit` gives, for each value that is no record, the season of the fit that it comes from."""

    season: str
    values: dict[str, float | str | None]
    from_fit: dict[str, str]


def recorded_retained_t(assessment: Assessment, year: int) -> float:
    """As in catch.csv; NaN unless everything that was landed that season is recorded there by weight."""
    records = [
        catch for catch in each_once(assessment.catches) if catch.year == year and catch.part == "retained"
    ]
    for name, fleet in assessment.settings.fleets.items():
        for sex, years in assessment.fleets[name].by_sex.items():
            landed = "retained" in fleet_parts(fleet, sex) and year in years.fished
            if landed and not any(catch.fleet == name and catch.sex in (sex, "both") for catch in records):
                return np.nan
    return sum(catch.value if catch.unit == "t" else np.nan for catch in records)


def _seasons(fit: AnyFit) -> tuple[pd.DataFrame, float]:
    """The fit's MMB and catches in each finished season, by year; and the males' reference M."""
    if isinstance(fit, Posterior):
        years, draws = fit.assessment.years[:-1], fit.draws
        columns: dict[str, object] = {
            "mmb_t": np.median(draws.mmb_t, axis=0),
            # Beside the limits, the males' catch alone would pass for the whole.
            "total_catch_t": np.nan if fit.assessment.both_sexes else recorded_catch(fit.draws)["dead_t"],
            "retained_catch_t": [recorded_retained_t(fit.assessment, year) for year in years],
        }
        return pd.DataFrame(columns, years), float(np.median(fit.state.reference_mortality(fit.advice.tier)))
    series, mmb = fit.assessment.series, fit.summary["mmb_at_mating_t"]
    columns = {
        "mmb_t": mmb["median"][:-1] if mmb else np.nan,
        "total_catch_t": series.dead_t,
        "retained_catch_t": series.yearly("dead_t", "retained"),
    }
    return pd.DataFrame(columns, series.years[:-1], dtype=float), series.natural_mortality


def _advice(summary: WithAdvice, natural_mortality: float) -> dict[str, float | str | None]:
    medians = {key: statistics["median"] for key, statistics in by_name(summary["quantities"]).items()}
    return {
        **{key: medians.get(key, np.nan) for key in ("mmb_t", "ofl_t", "bmsy_t", "f_ofl")},
        "msst_t": medians.get("bmsy_t", np.nan) / 2,
        "projected_mmb_t": medians.get("mmb_t", np.nan),
        "abc_t": summary["abc"]["abc_t"] if summary["abc"] else np.nan,
        "tier": TIERS[summary["tier"]].label(summary["status"]) if summary["tier"] else None,
        "bmsy_years": summary["bmsy_years"],
        "natural_mortality": natural_mortality,
    }


def specifications(fit: AnyFit, past: pd.DataFrame | None = None, count: int = SEASONS) -> pd.DataFrame:
    """A row for each of the last `count` seasons, in t. `past`, by year, stands in for past_specifications.csv.

    The author's figures stand, except where this fit decides: the coming season's advice, and the status at the
    last mating.
    """
    seasons, natural_mortality = _seasons(fit)
    past = in_tonnes(fit.assessment.tables, "past_specifications").set_index("year") if past is None else past
    advice, last, rows = _advice(fit.summary, natural_mortality), int(seasons.index[-1]), []
    for year in range(last + 2 - count, last + 2):
        given = past.loc[year].replace("", np.nan).dropna().to_dict() if year in past.index else {}
        fitted = seasons.loc[year].dropna().to_dict() if year in seasons.index else {}
        given.setdefault("retained_catch_t", fitted.pop("retained_catch_t", np.nan))
        if year > last:
            given, fitted = {"tac_t": given.get("tac_t", np.nan)}, advice
        elif year == last and "mmb_t" in fitted and pd.notna(advice["msst_t"]):
            given = {key: value for key, value in given.items() if key not in ("msst_t", "mmb_t")}
            fitted["msst_t"] = advice["msst_t"]
        used = [key for key in _FITTED if key not in given and pd.notna(fitted.get(key))]
        named = ", ".join(_FITTED[key] for key in used)
        rows.append({"season": season(year), **fitted, **given, "from_this_fit": named})
    table = pd.DataFrame(rows).reindex(columns=["season", *STATUS.values(), "from_this_fit", *BASIS.values()])
    table["b_over_bmsy"] = table["projected_mmb_t"] / table["bmsy_t"].where(table["bmsy_t"] > 0)
    return table


def by_year(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Their past_specifications, in t."""
    return in_tonnes(tables, "past_specifications").set_index("year").replace("", None).astype(object)


def adopted(fit: AnyFit, earlier: Sequence[AnyFit]) -> pd.DataFrame:
    """What their past_specifications.csv files record, by year. The latest that has a figure gives it."""
    past = by_year(fit.assessment.tables)
    for other in earlier:
        past = past.combine_first(by_year(other.assessment.tables))
    return past


def recent_seasons(fit: AnyFit, earlier: Sequence[AnyFit], count: int = SEASONS) -> list[Specification]:
    """`earlier` runs from the latest back. What any of them records as adopted outranks what one estimated."""
    year, estimated = last_year(fit.assessment), dict[tuple[int, str], str]()
    past = adopted(fit, earlier)
    for other in earlier:
        theirs, then = specifications(other), last_year(other.assessment)
        for back, columns in enumerate((_ADVICE, _DETERMINED)):
            for column, value in theirs.iloc[-1 - back][columns].dropna().items():
                if then - back not in past.index or pd.isna(past.at[then - back, column]):
                    past.loc[then - back, str(column)] = value
                    estimated[then - back, str(column)] = other.assessment.season
    table = specifications(fit, past, count)
    table["buffer"] = 1 - table["abc_t"] / table["ofl_t"].where(table["ofl_t"] > 0)
    rows: list[Specification] = []
    for at, row in enumerate(
        table.drop(columns=["season", "from_this_fit"]).to_dict("records"), year + 1 - len(table)
    ):
        values = {str(key): None if pd.isna(value) else value for key, value in row.items()}
        origins = {}
        for key in (key for key, value in values.items() if value is not None and key not in _RATIOS):
            origin = _origin(
                key, values[key], past.loc[at].get(key) if at in past.index else None, at == year
            )
            if origin == "this fit" or (origin == "past" and (at, key) in estimated):
                origins[key] = fit.assessment.season if origin == "this fit" else estimated[at, key]
        for key, parts in _RATIOS.items():
            if values[key] is not None and (seasons := [origins[part] for part in parts if part in origins]):
                origins[key] = seasons[0]
        rows.append({"season": season(at), "values": values, "from_fit": origins})
    return rows


def _origin(key: str, value: object, given: object, coming: bool) -> Literal["record", "past", "this fit"]:
    if key in ("tac_t", "retained_catch_t"):
        return "record"
    return "past" if value == given and not coming else "this fit"
