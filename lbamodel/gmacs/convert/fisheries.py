"""From GMACS's catch series to [fleets], catch.csv and their columns of by_year.csv."""

import math
import statistics
from collections import defaultdict
from itertools import product
from typing import Any

from lbamodel.assessment.settings.years import label
from lbamodel.gmacs.convert.calendar import lag
from lbamodel.gmacs.convert.curves import catches_sex, curve_name, factors
from lbamodel.gmacs.convert.draft import SOURCE_ROW, CatchKey, Draft, Prediction, rounded
from lbamodel.gmacs.convert.fishing_rates import add_estimates, fix_f
from lbamodel.gmacs.convert.parameters import state_in
from lbamodel.gmacs.convert.units import rough_weight, tonnes_and_crabs
from lbamodel.gmacs.read.control.curves import ROLES
from lbamodel.gmacs.read.data.observations import CatchRow

# Effort this far below the fleet's usual is a placeholder.
_PLACEHOLDER = 1e-4
# A fleet with less than this share of the catch has no bearing on the OFL.
_TRACE = 1e-4
# A bycatch fleet that has had no catch for this long is taken to have ended.
_ENDED_YEARS = 10
# The first layout of the versions in which a fixed ratio of female to male F is the one written.
_RATIO_AS_WRITTEN = (2, 20, 11)


def rows_by_fishery(draft: Draft) -> dict[str, list[CatchRow]]:
    rows: dict[str, list[CatchRow]] = {name: [] for name in draft.fisheries.values()}
    for row in draft.catches:
        rows[draft.fisheries[row.at.fleet, row.at.season]].append(row)
    return rows


def is_directed(draft: Draft, rows: list[CatchRow]) -> bool:
    return rows[0].at.fleet in draft.run.projection.directed


def bears_on_advice(draft: Draft, rows: list[CatchRow]) -> bool:
    """Whether it is directed, or is bycatch that was more than a trace in the years of its mean F."""
    years, least_effort = draft.run.projection.windows.bycatch, _PLACEHOLDER * _usual_effort(rows)

    def caught(rows: list[CatchRow]) -> float:
        # A catch may be there twice, by weight and in crabs.
        weights = {(*row.at[2:], row.part): rough_weight(draft, row) for row in rows if row.at.year in years}
        return sum(weights.values())

    by_effort = any(row.at.year in years and not row.value and row.effort > least_effort for row in rows)
    return is_directed(draft, rows) or by_effort or caught(rows) > _TRACE * caught(draft.catches)


def _key(name: str, row: CatchRow) -> CatchKey:
    return row.at.year, name, row.part, row.at.sex, "t" if row.is_weight else "crabs"


def _usual_effort(rows: list[CatchRow]) -> float:
    return statistics.median([row.effort for row in rows if row.effort > 0] or [0])


def add_fisheries(draft: Draft) -> None:
    fisheries = rows_by_fishery(draft)
    draft.tables["catch"] = []
    for name, rows in fisheries.items():
        draft.settings[f"fleets.{name}"] = _fleet(draft, name, rows)
        fitted = _with_weight(draft, name, rows)
        _add_catches(draft, name, fitted)
        add_estimates(draft, name, rows)
        if not draft.control.fishing[rows[0].at.fleet].estimated:
            fix_f(draft, name, fitted)
        _report_slips(draft, name, rows)
    _discards_in_closed_years(draft, fisheries)
    for fleet in {fleet for fleet, _ in draft.fisheries}:
        if len(seasons := [season for its, season in draft.fisheries if its == fleet]) > 1:
            draft.account.approximated.append(
                f"{draft.names[fleet]} fishes in seasons {label(seasons)}. In the OFL's year GMACS gives it its "
                "whole F in "
                "each of them, even one that is no longer fished. Not followed: here each has only its own."
            )
    if draft.results:
        positions = {id(row): position for position, row in enumerate(draft.data.catches)}
        for name, rows in fisheries.items():
            for row in (row for row in rows if row.value > 0):
                factor = tonnes_and_crabs(draft)[not row.is_weight]
                predicted = Prediction(draft.results.catches.get(positions[id(row)], 0.0), factor)
                draft.predicted_catches[_key(name, row)] = predicted
    draft.account.carried_over.append(
        f"{draft.data.catch_series} catch series with their cvs, and the selectivity, retention and handling "
        f"mortality of {', '.join(fisheries)}."
    )
    draft.account.approximated.append(
        "Each year's ln F has a weak prior about the mean of its fleet, in place of GMACS's "
        "bounds and penalties. Curves whose GMACS priors are uniform have the default weak priors, except those "
        "with a value for each bin."
    )


def _fleet(draft: Draft, name: str, rows: list[CatchRow]) -> dict[str, Any]:
    fleet, directed = rows[0].at.fleet, is_directed(draft, rows)
    settings: dict[str, Any] = {"directed": True} if directed else {}
    if draft.seasons:
        settings["season"] = draft.seasons[rows[0].at.season]["name"]
    else:
        lags = {row.at.year: lag(draft, row.at.year, row.at.season) for row in rows}
        settings["lag"] = draft.yearly(f"{name}_lag", lags)
    if draft.control.fishing[fleet].estimated:
        settings["pooled_f"] = True
    settings["handling_mortality"] = draft.yearly(f"{name}_handling", _handling(draft, name, rows))
    sexes = [sex for sex in draft.size.sexes if catches_sex(draft, "selectivity", fleet, sex)]
    settings["selectivity"] = {sex: curve_name(draft, "selectivity", fleet, sex) for sex in sexes or ["male"]}
    retains = draft.control.gears[fleet].retains
    if kept := [sex for sex in sexes if sex in retains and catches_sex(draft, "retention", fleet, sex)]:
        settings["retention"] = {sex: curve_name(draft, "retention", fleet, sex) for sex in kept}
    if directed and "male" not in kept:
        draft.refuse(draft.control.name, None, f"a directed fishery, {name}, that retains no males")
    if len(sexes) == 2:
        settings |= _female_f(draft, name, rows)
    with_catch = {row.at.year for row in rows if row.value > 0}
    unobserved = [row for row in rows if row.effort > 0 and row.value == 0]
    if directed and (years := {row.at.year for row in unobserved} - with_catch):
        feature = f"effort in place of catch in the directed fishery, {name}, in {label(list(years))}"
        draft.refuse(draft.data.name, None, feature)
    elif unobserved and not directed:
        settings |= _effort(draft, name, rows)
    elif any(row.effort > 0 for row in rows):
        draft.account.not_expressed.append(
            f"The effort of {name}, which is not needed: every year has a catch."
        )
    return settings


def _handling(draft: Draft, name: str, rows: list[CatchRow]) -> dict[int, float]:
    by_year: dict[int, float] = {}
    for row in rows:
        if by_year.setdefault(row.at.year, row.handling_mortality) != row.handling_mortality:
            draft.refuse(draft.data.name, row.at.row, f"two handling mortalities for one year of {name}")
    return by_year


def _discards_in_closed_years(draft: Draft, fisheries: dict[str, list[CatchRow]]) -> None:
    """GMACS's handling mortality is 0 in a year with no catch row, and its reference points average that in."""
    window, undone, places = draft.run.projection.windows.selectivity, {}, []
    for name, rows in fisheries.items():
        known = {
            row.at.year: row.handling_mortality for row in draft.catches if row.at.fleet == rows[0].at.fleet
        }
        if (
            (closed := [year for year in window if year not in known])
            and any(known.values())
            and bears_on_advice(draft, rows)
        ):
            settings = draft.settings[f"fleets.{name}"]
            undone[name] = {"handling_mortality": settings["handling_mortality"]}
            last = known[max(known)]
            values = (0.0 if year in closed else known.get(year, last) for year in draft.fishing_years)
            column = draft.add_column("by_year", f"{name}_handling_as_gmacs", values)
            settings["handling_mortality"] = {"column": column, "otherwise": last}
            places.append(f"{name} in {label(closed)}")
        if (
            len({known.get(year, 0) for year in window}) > 1
            and _curves_change(draft, rows)
            and bears_on_advice(draft, rows)
        ):
            draft.account.approximated.append(
                f"The curves and the handling mortality of {name} both change within {label(window)}. The crabs that "
                "die are averaged as in GMACS, but those caught are not quite, which bears on GMACS's catch "
                "equation alone."
            )
    if undone:
        draft.convention(
            f"Handling mortality is 0 in a year with no catch row, and the OFL averages it over {label(window)}. So no "
            f"discards die for {'; '.join(places)}.",
            "discards-die",
            "Handling mortality in closed years as in the years fished",
            {"fleets": undone},
        )


def _curves_change(draft: Draft, rows: list[CatchRow]) -> bool:
    """Within the years over which the advice averages them."""
    curves = [
        factor.curve
        for role in ROLES
        for sex in draft.size.sexes
        for factor in factors(draft, role, rows[0].at.fleet, sex)
    ]
    years = draft.run.projection.windows.selectivity
    return any(
        state_in(draft, curve.parameters, years[0]) != state_in(draft, curve.parameters, year)
        or curve.given.get(year) != curve.given.get(years[0])
        for curve in curves
        for year in years
    )


def _female_f(draft: Draft, name: str, rows: list[CatchRow]) -> dict[str, str]:
    fleet = rows[0].at.fleet
    control = draft.control.fishing[fleet]
    years = {sex: {row.at.year for row in rows if row.at.sex == sex} for sex in ("male", "female", "both")}
    if control.female_ratio_estimated and not years["female"]:
        return {"female_f": "constant"}
    if control.female_ratio_estimated:
        if not is_directed(draft, rows) and bears_on_advice(draft, rows):
            draft.account.approximated.append(
                f"In the OFL, the female F of {name} is its own mean. GMACS takes the males' mean times the ratio "
                "of all years."
            )
        unknown = {
            sex: {row.at.year for row in rows if row.at.sex == sex and not row.value}
            for sex in draft.size.sexes
        }
        alike = years["female"] == years["male"] and not years["both"]
        if (
            alike
            and control.estimated
            and not is_directed(draft, rows)
            and (unknown["female"] == unknown["male"] or any(row.effort for row in rows))
        ):
            return {"female_f": "separate"}
        draft.account.approximated.append(
            f"In {name}, the yearly ratios of female to male F are partly pooled."
        )
        return {"female_f": "ratio"}
    if draft.fixed_values:
        log_ratio = round(draft.fixed_values.log_female_ratio[fleet], 8)
    elif draft.control.earliest_version >= _RATIO_AS_WRITTEN:
        log_ratio = math.log(control.female_ratio) if control.female_ratio > 0 else 0.0
    else:
        log_ratio = sum(control.log_female_ratio_bounds) / 2
    if not math.isclose(math.exp(min(log_ratio, 100)), control.female_ratio, rel_tol=1e-6):
        draft.slip(
            draft.control.name,
            [control.row],
            f"the ratio of female to male F in {name} is fixed at {control.female_ratio:g}. GMACS uses "
            f"{math.exp(min(log_ratio, 100)):.3g}, and so does the import.",
        )
    if log_ratio == 0:
        return {}
    draft.parameters[f"female_ratio_{name}_mean"] = rounded(log_ratio)
    if not control.estimated:
        draft.held.append(f"female_ratio_{name}_mean")
    return {"female_f": "constant"}


def _effort(draft: Draft, name: str, rows: list[CatchRow]) -> dict[str, Any]:
    effort: dict[int, float] = {}
    for row in rows:
        if row.effort > 0 and effort.setdefault(row.at.year, row.effort) != row.effort:
            draft.refuse(draft.data.name, row.at.row, f"two efforts for one year of {name}")
    unobserved = [row.at.year for row in rows if row.value == 0 and row.effort > 0]
    where = f"Where {name} has effort but no catch ({label(unobserved)}), F is effort times"
    mean: dict[str, Any] = {"effort_mean": "ratio-of-sums" if draft.data.effort_as_tcsam02 else "geometric"}
    marked = sorted({row.at.year for row in rows if row.averages_effort})
    if not draft.data.effort_as_tcsam02:
        draft.account.approximated.append(
            f"{where} the geometric mean of F per effort in the observed years. GMACS fits F to that with the "
            "catch's cv."
        )
    elif marked:
        mean["effort_years"] = label(marked).split(", ")
        draft.account.carried_over.append(f"{where} the sum of F over the sum of effort in {label(marked)}.")
    else:
        draft.account.approximated.append(
            f"{where} the sum of F over the sum of effort in all observed years, since the file marks none."
        )
    if idle := [row.at.row for row in rows if row.averages_effort and not (row.value and row.effort)]:
        message = (
            "these rows are marked for the mean F per effort, but lack a catch or an effort. Left out of it."
        )
        draft.slip(draft.data.name, idle, message)
    column = draft.add_column(
        "by_year", f"{name}_effort", (effort.get(year, 0.0) for year in draft.fishing_years)
    )
    return {"effort": {"column": column, "otherwise": 0.0}, **mean}


def _with_weight(draft: Draft, name: str, rows: list[CatchRow]) -> list[CatchRow]:
    """The rows to fit. An emphasis becomes a `catch_weight`, or else goes into the cvs."""
    emphases, notes = draft.control.emphases.catches, draft.account
    fitted = {row.at.year for row in rows if emphases[row.at.series] and row.value > 0}
    for series in sorted({row.at.series for row in rows if not emphases[row.at.series]}):
        note = f"Catch series {series + 1}, of {name}, which has an emphasis of 0"
        if alone := [row.at.year for row in rows if row.at.series == series and row.at.year not in fitted]:
            notes.approximated.append(f"{note}, is fitted in {label(alone)}, as nothing else gives F then.")
            draft.departures["catch", series] = "it is fitted where nothing else gives F"
        else:
            notes.not_expressed.append(f"{note}.")
    rows = [row for row in rows if emphases[row.at.series] or row.at.year not in fitted]
    by_kind: dict[str, set[float]] = defaultdict(set)
    several = len({row.at.sex for row in rows}) > 1

    def kind(row: CatchRow) -> str:
        return f"{row.part}_{row.at.sex}" if several else row.part

    for row in rows:
        by_kind[kind(row)].add(emphases[row.at.series] or 1)
    if weights := {key: max(its) for key, its in by_kind.items() if len(its) == 1 and its != {1}}:
        draft.settings[f"fleets.{name}"]["catch_weight"] = weights
    mixed = [key for key, its in by_kind.items() if len(its) > 1]
    notes.approximated += [
        f"The emphases on the {key} catch of {name} differ, and are in its cvs." for key in mixed
    ]
    return [
        row._replace(cv=weighted_cv(row.cv, emphases[row.at.series] or 1)) if kind(row) in mixed else row
        for row in rows
    ]


def weighted_cv(cv: float, weight: float) -> float:
    """The cv whose variance in ln is this one's over the weight."""
    return cv if weight == 1 else rounded(math.sqrt(math.expm1(min(math.log1p(cv * cv) / weight, 50))), 8)


def _add_catches(draft: Draft, name: str, rows: list[CatchRow]) -> None:
    settings, table = draft.settings[f"fleets.{name}"], draft.tables["catch"]

    def add(row: CatchRow, year: int, value: float | None) -> None:
        unit = draft.weight_unit if row.is_weight else draft.number_unit
        cells = {"year": year, "fleet": name, "part": row.part, "sex": row.at.sex}
        table.append({**cells, "value": value, "unit": unit, "cv": row.cv, SOURCE_ROW: row.at.row})

    fished = {row.at.year for row in rows if row.value > 0 or row.effort > 0}
    with_catch = {row.at.year for row in rows if row.value > 0}
    for row in rows:
        if row.value > 0:
            add(row, row.at.year, rounded(row.value))
            draft.catch_series[_key(name, row)] = row.at.series
        elif row.at.sex == "female" or "effort" in settings or row.at.year not in with_catch:
            # GMACS takes a catch of 0 as not known. It estimates an F all the same, unless that follows effort.
            add(row, row.at.year, None if row.at.year in fished else 0.0)
            if not draft.data.effort_as_tcsam02:
                draft.unfitted_catches.append((row.at.year, name, row.part, row.at.sex))
    if nothing := [row for row in rows if row.at.year not in fished]:
        message = f"{name} has a catch of 0 in {label([row.at.year for row in nothing])}. GMACS takes that as not known"
        draft.slip(
            draft.data.name,
            (row.at.row for row in nothing),
            f"{message}, and fishes at about its mean F. Not followed: F is 0.",
        )
    if "effort" in settings:
        return
    # In GMACS a year without a row has no fishing. Here it would be a year without a record.
    recorded = {row.at.year for row in rows}
    idle = [
        year
        for year in draft.fishing_years
        if year not in recorded and ("directed" in settings or year > min(recorded))
    ]
    recent = [year for year in idle if year > max(recorded)]
    closed = label([year for year in idle if year not in recent]).split(", ") if idle != recent else []
    if "directed" not in settings and len(recent) >= _ENDED_YEARS:
        closed.append(f"{recent[0]}-")
    else:  # written as catches of 0, since the tables set the last year
        for year, row in product(recent, {(row.part, row.at.sex): row for row in rows}.values()):
            add(row, year, 0.0)
    if closed:
        settings["closed"] = closed
    if idle:
        draft.account.carried_over.append(f"No fishing by {name} in {label(idle)}.")


def _report_slips(draft: Draft, name: str, rows: list[CatchRow]) -> None:
    file = draft.data.name
    retained = {(row.at.year, row.at.sex, row.is_weight): row.value for row in rows if row.part == "retained"}
    totals = [
        row
        for row in rows
        if row.part == "total" and row.value > 0 and draft.control.emphases.catches[row.at.series]
    ]
    if short := [
        row for row in totals if row.value < retained.get((row.at.year, row.at.sex, row.is_weight), 0)
    ]:
        message = f"the total catch of {name} is less than its retained catch in {label([r.at.year for r in short])}"
        draft.slip(file, (row.at.row for row in short), f"{message}. Followed.")
    if of_some := [row.at.row for row in rows if (row.maturity, row.shell) != ("all", "all")]:
        draft.slip(file, of_some, "these catches name a maturity or a shell, which GMACS ignores. Followed.")
    usual = _usual_effort(rows)
    for row in rows if "effort" in draft.settings[f"fleets.{name}"] else ():
        if row.value > 0 and 0 < row.effort < _PLACEHOLDER * usual:
            draft.slip(
                file,
                [row.at.row],
                f"{name} has a catch in {row.at.year} with an effort of {row.effort:g}, which looks like a "
                f"placeholder (the median is {usual:.4g}). That inflates mean F per effort, and so F in every "
                "year without a catch. Followed, as GMACS does. To undo it, set that effort to 0 in by_year.csv.",
            )
