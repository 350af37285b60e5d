"""Rows of catch.csv. Each takes the part, sex, unit and cv of the fleet's row before it."""

import math

import pandas as pd

from lbamodel.agency.destination import Destination
from lbamodel.agency.rows.proposals import Plan, first_row, nearest, propose_row, rounded
from lbamodel.assessment.data.fleets import fleet_parts
from lbamodel.assessment.readers.catch_counts import IN_CRABS, counts_beside_weights
from lbamodel.assessment.readers.units import parse_unit
from lbamodel.assessment.settings.agency import AgencyFleet

# A catch in "t" and in "crabs". Either may be NaN.
type Amount = pd.Series

_MEASURES = ["t", "crabs"]


def propose_catches(plan: Plan, catches: pd.DataFrame) -> None:
    for fleet, of_fleet in catches.groupby("fleet", sort=False):
        of_fleet = _without_incidental(plan.into, str(fleet), of_fleet)
        held = plan.into.rows_of("catch", "fleet", str(fleet))
        for year, figures in of_fleet.groupby("year"):
            for agency_part in sorted(set(figures["part"])):
                is_pooled = (figures["sex"] == "both").any()
                kinds = _kinds_of_row(plan.into, str(fleet), agency_part, is_pooled, held, year)
                if not kinds:
                    text = (
                        f"the settings give {fleet} no place for its {agency_part} catch, which is left out."
                    )
                    plan.notes.warn("no-series", text, year)
                for part, sex in kinds:
                    for of_series in _series_of(held, part, sex):
                        _propose(plan, str(fleet), part, sex, figures, held, of_series)


def _rule(into: Destination, fleet: str) -> AgencyFleet:
    """A table that names no fishery reaches the directed fleet, which then need not be under [agency]."""
    return into.agency.fleets.get(fleet, AgencyFleet.model_construct(codes=[]))


def _without_incidental(into: Destination, fleet: str, rows: pd.DataFrame) -> pd.DataFrame:
    if _rule(into, fleet).incidental or not (is_retained := rows["part"] == "retained").any():
        return rows
    if "directed_t" not in rows:
        message = "the table does not tell directed from incidental landings"
        raise into.bad_setting(
            ("agency", "fleets", fleet, "incidental"), message, "Remove this, or give the newer table."
        )
    return rows.assign(**{name: rows[name].mask(is_retained, rows[f"directed_{name}"]) for name in _MEASURES})


def _parts_of(into: Destination, fleet: str, sex: str, held: pd.DataFrame) -> list[str]:
    """Which of "retained" and "discarded" the fleet has of this sex."""
    if into.length_based:
        return fleet_parts(into.length_based.fleets[fleet], sex)
    lands = sex == "male" and (held.empty or (held["part"] == "retained").any())
    return ["retained", "discarded"] if lands else ["discarded"]


def _kinds_of_row(
    into: Destination, fleet: str, agency_part: str, is_pooled: bool, held: pd.DataFrame, year: int
) -> list[tuple[str, str]]:
    """The part and sex of each row to write. A total catch may be kept as such, or as discards."""
    is_retained = agency_part == "retained"
    needed = "retained" if is_retained else "discarded"
    sexes = [sex for sex in into.sexes if needed in _parts_of(into, fleet, sex, held)]
    if is_retained:
        sexes = [sex for sex in sexes if sex == "male"]
    like = held[((held["part"] == "retained") == is_retained) & held["value"].notna()]
    if like.empty:
        if is_pooled and len(sexes) > 1:
            return [("discarded", "both")]
        keeps_totals = into.length_based is not None and not is_retained
        return [
            ("total" if keeps_totals and "retained" in _parts_of(into, fleet, sex, held) else needed, sex)
            for sex in sexes
        ]
    latest = nearest(like, year)
    if (latest["sex"] != "both").all():
        # A sex may have gone unobserved in the year before.
        latest = pd.concat([nearest(like[like["sex"] == sex], year) for sex in into.sexes])
    kinds = dict.fromkeys(zip(latest["part"], latest["sex"], strict=True))
    return [(part, sex) for part, sex in kinds if sexes and sex in (*sexes, "both")]


def _series_of(held: pd.DataFrame, part: str, sex: str) -> list[pd.DataFrame]:
    """The rows of one catch; or, if it is both weighed and counted, those of each."""
    rows = held[(held["part"] == part) & (held["sex"] == sex)]
    is_count = counts_beside_weights(rows)
    return [rows[~is_count], rows[is_count]] if is_count.any() else [rows]


def _propose(
    plan: Plan,
    fleet: str,
    part: str,
    sex: str,
    figures: pd.DataFrame,
    held: pd.DataFrame,
    of_series: pd.DataFrame,
) -> None:
    year, series = int(figures["year"].iloc[0]), f"{fleet} {part} {sex} catch"
    is_count = counts_beside_weights(held)[of_series.index].any()
    series += IN_CRABS if is_count else ""
    if plan.skips_gap(series, year, set(of_series.dropna(subset="value")["year"])):
        return
    old = first_row(of_series[of_series["year"] == year])
    # The 0 of a closed season may have any unit and cv.
    pattern = first_row(nearest(of_series[of_series["value"] > 0], year)) | old
    amount = _amount(plan, fleet, part, sex, figures, held)
    if amount is None:
        return
    unit = pattern.get("unit", "t")
    measure, size = parse_unit(unit)
    may_be_weighed = not is_count and ("unit" not in old or "value" in old)
    if math.isnan(amount[measure]) and not math.isnan(amount["t"]) and may_be_weighed:
        plan.notes.warn(
            "unit-differs", f"{series} is in {unit}, but only its weight is known, so it is given in t.", year
        )
        unit, measure, size = "t", "t", 1.0
    if math.isnan(amount[measure]):
        text = f"{series} is left out, since a figure or a group that it needs is blank or missing."
        plan.notes.warn("figure-missing", text, year)
    elif amount[measure] < 0:
        text = (
            f"{series} is left out, since the total catch is less than the retained catch. Write it by hand."
        )
        plan.notes.warn("negative-discards", text, year)
    else:
        cells = {"year": year, "fleet": fleet, "part": part, "sex": sex}
        cells |= {"value": rounded(amount[measure] / size), "unit": unit}
        if isinstance(pattern.get("cv"), float):
            cells["cv"] = pattern["cv"]
        before = len(plan.proposals)
        propose_row(plan, "catch", series, cells, old)
        if len(plan.proposals) > before and part != "retained":
            _warn_of_bycatch(plan, fleet, figures)


def _amount(
    plan: Plan, fleet: str, part: str, sex: str, figures: pd.DataFrame, held: pd.DataFrame
) -> Amount | None:
    into, landed = plan.into, figures[figures["part"] == "retained"]
    if part == "retained":
        return _sum(landed)
    caught = figures[figures["part"] == "total"]
    sexes = [each for each in into.sexes if sex in (each, "both") and _parts_of(into, fleet, each, held)]
    by_sex, pooled = caught[caught["sex"].isin(sexes)], caught[caught["sex"] == "both"]
    amount = _sum(by_sex)
    if (
        part == "discarded"
        and "male" in sexes
        and len(by_sex)
        and "retained" in _parts_of(into, fleet, "male", held)
    ):
        year = int(figures["year"].iloc[0])
        retained = _sum(landed) if len(landed) else _retained_as_held(held, year)
        if retained.isna().all():
            text = f"{fleet}'s discards are its total catch less its retained catch. Give that table too."
            plan.notes.warn("figure-missing", text, year)
            return None
        amount = amount - retained
    if len(pooled):
        amount = amount + _sum(pooled) * _share_of_pooled(into, fleet, sexes)
    return amount * (_rule(into, fleet).multiplier or 1)


def _sum(rows: pd.DataFrame) -> Amount:
    return rows[_MEASURES].astype(float).sum(skipna=False)


def _retained_as_held(held: pd.DataFrame, year: int) -> Amount:
    amount = pd.Series(math.nan, index=_MEASURES)
    rows = held[(held["year"] == year) & (held["part"] == "retained") & (held["sex"] != "female")]
    for value, unit in rows.dropna(subset="value")[["value", "unit"]].itertuples(index=False):
        if value == 0:
            return amount.fillna(0)
        measure, size = parse_unit(unit)
        amount[measure] = value * size
    return amount


def _share_of_pooled(into: Destination, fleet: str, sexes: list[str]) -> float:
    male_share = _rule(into, fleet).male_share
    if len(sexes) > 1:
        return 1.0
    if male_share is None:
        message = f"missing, and AKFIN pools the sexes while the rows of {fleet} are of {sexes[0]}s"
        remedy = "Give the share of its bycatch that is male, such as 0.5."
        raise into.bad_setting(("agency", "fleets", fleet, "male_share"), message, remedy)
    return male_share if sexes == ["male"] else 1 - male_share


def _warn_of_bycatch(plan: Plan, fleet: str, figures: pd.DataFrame) -> None:
    year = figures["year"].iloc[0]
    given = set(figures["listed_as"][figures["part"] == "total"])
    if absent := [code for code in _rule(plan.into, fleet).codes if code not in given]:
        text = f"the tables have no catch by {', '.join(absent)}, which adds nothing to that of {fleet}."
        plan.notes.warn("code-absent", text, year)
    handling = plan.into.settings.fleets[fleet].handling_mortality
    if handling == 1 and _rule(plan.into, fleet).multiplier is None:
        text = (
            f"{fleet} has a handling mortality of 1, so its rows may be of dead crabs, while the agency's are of all "
            f"that were caught. Set agency.fleets.{fleet}.multiplier to the share that die, or to 1."
        )
        plan.notes.warn("dead-catch", text)
