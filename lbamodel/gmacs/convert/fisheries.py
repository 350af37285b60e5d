"""From GMACS's catch series to [fleets], catch.csv and the lags and effort of by_year.csv."""

import math
import statistics
from collections import defaultdict
from typing import Any

from lbamodel.assessment.settings.years import label
from lbamodel.gmacs.convert.curves import curve_name
from lbamodel.gmacs.convert.draft import Draft, rounded
from lbamodel.gmacs.read.control.fitting import FControl
from lbamodel.gmacs.read.data.dimensions import SeasonKind
from lbamodel.gmacs.read.data.observations import CatchRow, Place

# Effort this far below the fleet's usual is a placeholder.
_PLACEHOLDER = 1e-4


def in_model_years[R: Any](draft: Draft, rows: list[R], what: str, terminal_season: int = 0) -> list[R]:
    """As in GMACS: its years, and for surveys the first season of the year after."""

    def inside(at: Place) -> bool:
        return at.year in draft.fishing_years or (at.year, at.season) == (draft.years[-1], terminal_season)

    if outside := [row.at.row for row in rows if not inside(row.at)]:
        message = f"these {what} lie outside the model's years. GMACS ignores them, and they are left out."
        draft.slip(draft.data.name, outside, message)
    return [row for row in rows if inside(row.at)]


def add_fisheries(draft: Draft) -> None:
    by_fleet: dict[int, list[CatchRow]] = defaultdict(list)
    for row in in_model_years(draft, draft.data.catches, "catches"):
        by_fleet[row.at.fleet].append(row)
    directed = [fleet for fleet in draft.run.projection.directed if fleet in by_fleet]
    draft.tables["catch"] = []
    for fleet, rows in sorted(by_fleet.items()):
        settings = {"directed": True} if fleet in directed else {}
        draft.settings[f"fleets.{draft.names[fleet]}"] = settings | _fleet(
            draft, fleet, rows, fleet in directed
        )
        _add_catches(draft, fleet, rows, fleet in directed)
        _report_slips(draft, rows)
    names = ", ".join(draft.names[fleet] for fleet in sorted(by_fleet))
    draft.account.carried_over.append(
        f"{draft.data.catch_series} catch series with their cvs, and the selectivity, retention and handling "
        f"mortality of {names}."
    )
    draft.account.approximated.append(
        "Each year's ln F has the default weak prior, in place of GMACS's bounds and penalties. So have the curves "
        "whose GMACS priors are uniform."
    )


def _fleet(draft: Draft, fleet: int, rows: list[CatchRow], directed: bool) -> dict[str, Any]:
    name, control = draft.names[fleet], draft.control.fishing[fleet]
    sexes = draft.size.sexes
    settings: dict[str, Any] = {
        "lag": draft.yearly(f"{name}_lag", _lags(draft, name, rows)),
        "handling_mortality": rows[0].handling_mortality,
        "selectivity": {sex: curve_name(draft, "selectivity", fleet, sex) for sex in sexes},
    }
    if retains := [sex for sex in sexes if sex in draft.control.gears[fleet].retains]:
        settings["retention"] = {sex: curve_name(draft, "retention", fleet, sex) for sex in retains}
    elif directed:
        draft.refuse(draft.control.name, None, f"a directed fishery, {name}, that retains nothing")
    years = {sex: {row.at.year for row in rows if row.at.sex == sex} for sex in ("male", "female", "both")}
    if "female" in sexes and control.female_ratio_estimated and years["female"]:
        alike = years["female"] == years["male"] and not years["both"]
        settings["female_f"] = "separate" if alike and not directed else "ratio"
        if settings["female_f"] == "ratio":
            draft.account.approximated.append(
                f"In {name}, the yearly ratios of female to male F are partly pooled."
            )
    elif "female" in sexes:
        _check_equal_f(draft, name, control)
    if any(row.effort > 0 and row.value == 0 for row in rows):
        settings |= _effort(draft, name, rows, directed)
    elif any(row.effort > 0 for row in rows):
        draft.account.not_expressed.append(
            f"The effort of {name}, which is not needed: every year has a catch."
        )
    return settings


def _check_equal_f(draft: Draft, name: str, control: FControl) -> None:
    """GMACS never gives the written ratio to its ln offset, which starts midway between its bounds."""
    if control.female_ratio_estimated or control.female_ratio not in (0, 1):
        feature = f"a constant ratio of female to male F other than 1, in {name}"
        draft.refuse(draft.control.name, control.row, feature)
    elif sum(control.log_female_ratio_bounds) != 0:
        feature = f"a fixed ln ratio of female to male F whose bounds are not centred on 0, in {name}"
        draft.refuse(draft.control.name, control.row, feature)
    elif control.female_ratio == 0:
        message = (
            f"the ratio of female to male F in {name} is fixed at 0. GMACS uses 1, and so does the import."
        )
        draft.slip(draft.control.name, [control.row], message)


def _lags(draft: Draft, name: str, rows: list[CatchRow]) -> dict[int, float]:
    """A season that has length becomes a pulse at its middle."""
    size, lags = draft.size, {}
    seasons: dict[int, int] = {}
    for row in rows:
        year, season = row.at.year, row.at.season
        seasons[year] = season
        shares = size.season_shares[year]
        lag = sum(shares[: season - 1]) + shares[season - 1] / 2
        if season >= size.mating_season:  # GMACS counts spawners as their season opens
            lag = max(lag, sum(shares[: size.mating_season - 1]) + 1e-6)
        lags[year] = rounded(min(lag, 1))
    if any(
        size.season_shares[year][s - 1] or size.season_kinds[s - 1] != SeasonKind.CONTINUOUS
        for year, s in seasons.items()
    ):
        draft.account.approximated.append(
            f"The season of {name} is a pulse at its middle, in which the share 1 - exp(-Z) dies."
        )
    return lags


def _effort(draft: Draft, name: str, rows: list[CatchRow], directed: bool) -> dict[str, Any]:
    effort: dict[int, float] = {}
    for row in rows:
        if row.effort > 0 and effort.setdefault(row.at.year, row.effort) != row.effort:
            draft.refuse(draft.data.name, row.at.row, f"two efforts for one year of {name}")
    if directed:
        draft.refuse(draft.data.name, None, f"effort in place of catch in the directed fishery, {name}")
    if draft.data.effort_as_tcsam02:
        feature = f"effort extrapolated as in TCSAM02, in {name} (set that option to 0 for GMACS's usual way)"
        draft.refuse(draft.data.name, None, feature)
    unobserved = [row.at.year for row in rows if row.value == 0 and row.effort > 0]
    draft.account.approximated.append(
        f"Where {name} has effort but no catch ({label(unobserved)}), F is effort times the geometric mean of F per "
        "effort in the observed years. GMACS fits F to that with the catch's cv."
    )
    column = draft.add_column(
        "by_year", f"{name}_effort", (effort.get(year, 0.0) for year in draft.fishing_years)
    )
    return {"effort": {"column": column, "otherwise": 0.0}, "effort_mean": "geometric"}


def _add_catches(draft: Draft, fleet: int, rows: list[CatchRow], directed: bool) -> None:
    name, table = draft.names[fleet], draft.tables["catch"]

    def add(row: CatchRow, year: int, value: float | None) -> None:
        emphasis = draft.control.emphases.catches[row.at.series]
        cv = row.cv
        if emphasis not in (0, 1):
            cv = float(f"{math.sqrt(math.expm1(min(math.log1p(cv * cv) / emphasis, 50))):.6g}")
        unit = draft.weight_unit if row.is_weight else draft.number_unit
        cells = {"year": year, "fleet": name, "part": row.part, "sex": row.at.sex}
        table.append({**cells, "value": value, "unit": unit, "cv": cv})

    for row in rows:
        add(row, row.at.year, None if row.value == 0 and row.effort > 0 else rounded(row.value))
    for series in sorted({row.at.series for row in rows}):
        emphasis = draft.control.emphases.catches[series]
        if emphasis != 1:
            draft.account.approximated.append(
                f"The emphasis of {emphasis:g} on catch series {series + 1} is in its cvs."
            )
    if "effort" in draft.settings[f"fleets.{name}"]:
        return
    # In GMACS a year without a row has no fishing. Here it would be a year without a record.
    fished = {row.at.year for row in rows}
    idle = [year for year in draft.fishing_years if year not in fished and (directed or year > min(fished))]
    series_rows = {(row.part, row.at.sex): row for row in rows}
    for year in idle:
        for row in series_rows.values():
            add(row, year, 0.0)
    if idle:
        draft.account.carried_over.append(f"No fishing by {name} in {label(idle)}, written as catches of 0.")


def _report_slips(draft: Draft, rows: list[CatchRow]) -> None:
    name, file = draft.names[rows[0].at.fleet], draft.data.name
    retained = {(row.at.year, row.at.sex, row.is_weight): row.value for row in rows if row.part == "retained"}
    totals = [row for row in rows if row.part == "total" and row.value > 0]
    if short := [
        row for row in totals if row.value < retained.get((row.at.year, row.at.sex, row.is_weight), 0)
    ]:
        message = f"the total catch of {name} is less than its retained catch in {label([r.at.year for r in short])}"
        draft.slip(file, (row.at.row for row in short), f"{message}. Followed.")
    if "effort" in draft.settings[f"fleets.{name}"]:
        usual = statistics.median(row.effort for row in rows if row.effort > 0)
        for row in rows:
            if row.value > 0 and 0 < row.effort < _PLACEHOLDER * usual:
                draft.slip(
                    file,
                    [row.at.row],
                    f"{name} has a catch in {row.at.year} with an effort of {row.effort:g}, which looks like a "
                    f"placeholder (the median is {usual:.4g}). That inflates mean F per effort, and so F in every "
                    "year without a catch. Followed, as GMACS does. To undo it, set that effort to 0 in by_year.csv.",
                )
