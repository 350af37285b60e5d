"""From GMACS's indices to [surveys] and survey.csv."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from lbamodel.assessment.settings.years import label
from lbamodel.gmacs.convert.calendar import opens_the_year, survey_season
from lbamodel.gmacs.convert.curves import factors, product_name
from lbamodel.gmacs.convert.draft import SOURCE_ROW, Draft, Prediction, rounded, spans
from lbamodel.gmacs.convert.fisheries import weighted_cv
from lbamodel.gmacs.convert.parameters import Quantity, add_scalar, add_variation, define, is_fixed, itself
from lbamodel.gmacs.convert.units import tonnes_and_crabs
from lbamodel.gmacs.read.control.fitting import IndexControl
from lbamodel.gmacs.read.control.parameter_rows import ParameterRow
from lbamodel.gmacs.read.data.maturity import MaturityRow
from lbamodel.gmacs.read.data.observations import IndexRow, LengthRow

# GMACS cannot fix an additional cv at 0, so authors fix it at about this or less.
_NO_EXTRA_CV = 0.001
# An estimated catchability that starts further from 1 than this factor is that of a relative index.
_ABSOLUTE_Q = 20


def add_surveys(draft: Draft) -> None:
    """Series of one gear become one survey where they differ only in the crabs that they count."""
    series: dict[Hashable, list[IndexRow]] = defaultdict(list)
    for row in _usable(draft):
        series[row.at.fleet, row.at.series, row.at.season].append(row)
    surveys: list[list[IndexRow]] = []
    for rows in (series[key] for key in sorted(series)):  # type: ignore[type-var]
        for others in surveys:
            if _kind(draft, others) == _kind(draft, rows) and not _counted(others) & _counted(rows):
                others += rows
                break
        else:
            surveys.append(rows)
    draft.tables["survey"] = []
    for rows in surveys:
        siblings = [
            survey
            for survey in surveys
            if (survey[0].at.fleet, survey[0].retained_only) == (rows[0].at.fleet, rows[0].retained_only)
        ]
        _add_index(draft, _name(draft, rows, siblings), rows)


def _usable(draft: Draft) -> list[IndexRow]:
    file, states = draft.data.name, len(draft.size.maturities)
    for row in draft.indices:
        if row.multiplier not in (1, 1 if row.is_weight else 2):
            draft.refuse(file, row.at.row, "an index with a multiplier")
        if row.maturity == "immature" and states == 1:
            draft.refuse(file, row.at.row, "an index of immature crabs in a model with one maturity state")
    if by_shell := [row.at.row for row in draft.indices if row.shell != "all"]:
        draft.slip(file, by_shell, "these indices name a shell condition, which GMACS ignores. Followed.")
    unused = {
        row.at.series
        for row in draft.indices
        if not _control(draft, row).emphasis * _control(draft, row).weight
    }
    draft.account.not_expressed += [
        f"Index {series + 1}, which has a lambda or an emphasis of 0." for series in sorted(unused)
    ]
    return [row for row in draft.indices if row.at.series not in unused]


def _control(draft: Draft, row: IndexRow) -> IndexControl:
    return draft.control.indices[row.at.series]


def _kind(draft: Draft, rows: list[IndexRow]) -> Hashable:
    def parameter(row: ParameterRow | None) -> Hashable:
        return row and (draft.starts.of(row) if is_fixed(draft, [row]) and not row.later else (row.position,))

    row, control = rows[0], _control(draft, rows[0])
    extra_cv = (
        None
        if control.extra_cv is None or is_fixed(draft, [control.extra_cv])
        else parameter(control.extra_cv)
    )
    q = row.at.series if control.analytic else None, parameter(control.q)
    return row.at.fleet, row.at.season, row.retained_only, q, extra_cv, control.emphasis


def _counted(rows: list[IndexRow]) -> set[tuple[int, str, str]]:
    return {
        (row.at.year, sex, maturity)
        for row in rows
        for sex in ("male", "female")
        for maturity in ("mature", "immature")
        if row.at.sex in (sex, "both") and row.maturity in (maturity, "all")
    }


def _name(draft: Draft, rows: list[IndexRow], siblings: list[list[IndexRow]]) -> str:
    fleet = rows[0].at.fleet
    is_fishery = any(fleet == fishery for fishery, _ in draft.fisheries)
    stem = f"{draft.names[fleet]}_cpue" if is_fishery else draft.names[fleet]

    def crabs(rows: list[IndexRow]) -> str:
        maturities = {row.maturity for row in rows} - {"all"}
        return "_".join(
            [*(maturities if len(maturities) == 1 else ()), *sorted({row.at.sex for row in rows})]
        )

    for suffix in (crabs, lambda rows: str(min(row.at.year for row in rows))) if len(siblings) > 1 else ():
        if len({suffix(sibling) for sibling in siblings}) == len(siblings):
            return draft.unused(["surveys", "fleets"], f"{stem}_{suffix(rows)}")
    return draft.unused(["surveys", "fleets"], stem)


def _curves(draft: Draft, fleet: int, sexes: Iterable[str], retained: bool) -> dict[str, str]:
    def product(sex: str) -> str:
        kept = factors(draft, "retention", fleet, sex) if retained else []
        return product_name(draft, kept + factors(draft, "selectivity", fleet, sex))

    named = set(sexes)
    return {sex: product(sex) for sex in draft.size.sexes if named & {sex, "both"}}


def sampling_survey(
    draft: Draft,
    fleet: int,
    sexes: list[str],
    rows: Sequence[LengthRow | MaturityRow] = (),
    retained: bool = False,
) -> str:
    """A survey with this gear's curves, in the season of the `rows` if any. One with no index is added if need be."""
    season = survey_season(draft, rows) if rows else {}
    suitable = (
        (season.get("season"), draft.seasons.get(rows[0].at.season, {}).get("name", "")) if rows else ()
    )
    names = [
        name
        for name, gear in draft.survey_gears.items()
        if gear == (fleet, retained)
        and (not rows or draft.settings[f"surveys.{name}"].get("season") in suitable)
    ]
    if not names:
        names = [draft.unused(["surveys", "fleets"], draft.names[fleet], f"{draft.names[fleet]}_samples")]
        draft.survey_gears[names[0]] = fleet, retained
        draft.settings[f"surveys.{names[0]}"] = {"selectivity": {}, **season}
    # Where a gear has a survey for each sex, it is the one that already has the curves.
    names.sort(key=lambda name: not set(sexes) <= set(draft.settings[f"surveys.{name}"]["selectivity"]))
    settings = draft.settings[f"surveys.{names[0]}"]
    curves = settings["selectivity"] | _curves(draft, fleet, sexes, retained)
    settings["selectivity"] = {sex: curves[sex] for sex in draft.size.sexes if sex in curves}
    return names[0]


def _add_index(draft: Draft, name: str, rows: list[IndexRow]) -> None:
    first, control = rows[0], _control(draft, rows[0])
    fishery = draft.fisheries.get((first.at.fleet, first.at.season))
    settings: dict[str, Any]
    if fishery and all(row.at.year in draft.fishing_years for row in rows):
        settings = {"fleet": fishery, "part": "retained" if first.retained_only else "total"}
        timings = [row.timing for row in rows]
    else:
        curves = _curves(draft, first.at.fleet, (row.at.sex for row in rows), first.retained_only)
        settings = {"selectivity": curves, **survey_season(draft, rows)}
        timings = [0 if opens_the_year(draft, row) else row.timing for row in rows]
        draft.survey_gears[name] = first.at.fleet, first.retained_only
    if len(set(timings)) == 1 and (timings[0] or fishery):
        settings["timing"] = timings[0]
    if control.emphasis != 1:
        settings["weight"] = control.emphasis
    draft.settings[f"surveys.{name}"] = settings
    draft.survey_controls[name] = control
    is_relative = _is_relative(draft, control)
    if control.extra_cv and not is_fixed(draft, [control.extra_cv]):
        settings["extra_sd"] = True
        add_scalar(
            draft,
            f"extra_sd_{name}",
            Quantity("extra", (control.extra_cv,), _sd_of_ln, weak=None, takes_prior=False),
        )
        draft.account.approximated.append(
            "An estimated additional cv adds to the variance, as in GMACS, but has the default prior."
        )
    positions = {id(row): position for position, row in enumerate(draft.data.indices)}
    for row, timing in zip(rows, timings, strict=True):
        unit = draft.weight_unit if row.is_weight else draft.number_unit
        cells: dict[str, Any] = {"year": row.at.year, "survey": name, "sex": row.at.sex}
        if any(index.maturity != "all" for index in draft.indices):
            cells["maturity"] = row.maturity
        cells |= {
            "value": row.value,
            "unit": f"index of {'t' if row.is_weight else 'crabs'}" if is_relative else unit,
            "cv": _cv(draft, name, row),
            SOURCE_ROW: row.at.row,
        }
        draft.index_series[row.at.year, name, row.at.sex, row.maturity] = row.at.series
        draft.tables["survey"].append(cells | ({"timing": timing} if len(set(timings)) > 1 else {}))
        if draft.results and (predicted := draft.results.indices.get(positions[id(row)])) is not None:
            factor = 1.0 if is_relative else tonnes_and_crabs(draft)[not row.is_weight]
            draft.predicted_indices[row.at.year, name, row.at.sex, row.maturity] = Prediction(
                predicted, factor
            )
    outer = draft.control.gears[first.at.fleet].within
    nested = "" if outer is None else f" Its selectivity lies within that of {draft.names[outer]}."
    kind = "values of the relative index" if is_relative else "estimates of"
    draft.account.carried_over.append(
        f"{len(rows)} {kind} {name}: {label([r.at.year for r in rows])}.{nested}"
    )


def _sd_of_ln(cv: float) -> float:
    return math.sqrt(math.log1p(cv * cv))


def _cv(draft: Draft, name: str, row: IndexRow) -> float:
    """Its variance in ln is ln(1 + cv²) / lambda, plus ln(1 + extra²) where the additional cv is fixed."""
    control, extra = _control(draft, row), 0.0
    if control.extra_cv and is_fixed(draft, [control.extra_cv]):
        extra = draft.starts.in_block(control.extra_cv, row.at.year)
        if extra > _NO_EXTRA_CV:
            draft.account.carried_over.append(
                f"The fixed additional cv of {name}, {extra:g}, is in its cvs in survey.csv: their variances add."
            )
        else:
            draft.account.approximated.append(
                f"A fixed additional cv of {_NO_EXTRA_CV:g} or less is taken as 0."
            )
            extra = 0.0
    if control.weight != 1:
        draft.account.carried_over.append(
            f"The lambda of {name}, {control.weight:g}, is in its cvs in survey.csv."
        )
    cv = weighted_cv(row.cv, control.weight)
    return rounded(math.hypot(cv, extra, cv * extra))


def _sharing(draft: Draft, control: IndexControl) -> list[IndexRow]:
    return [row for row in draft.indices if _control(draft, row).q.position == control.q.position]


def _is_relative(draft: Draft, control: IndexControl) -> bool:
    """Whether its values say nothing of how many crabs there are. Those that share a q are all alike."""
    rows, q = _sharing(draft, control), control.q
    fishing = {fleet for fleet, _ in draft.fisheries}
    if len({row.is_weight for row in rows}) > 1 or not (q.estimated or control.analytic):
        return False
    far_from_one = not 1 / _ABSOLUTE_Q < q.start < _ABSOLUTE_Q
    return far_from_one or any(row.at.fleet in fishing or row.retained_only for row in rows)


def add_catchabilities(draft: Draft) -> None:
    """Last, as a survey has a q for each period and sex in which it has an index or lengths."""
    for name in [key.removeprefix("surveys.") for key in draft.settings if key.startswith("surveys.")]:
        observed = [
            (row["year"], sex)
            for table, column in (("survey", "survey"), ("length_proportions", "source"))
            for row in draft.tables[table]
            for sex in draft.size.sexes
            if row[column] == name and row["sex"] in (sex, "both")
        ]
        if name in draft.survey_controls:
            _add_catchability(draft, name, draft.survey_controls[name], observed)
        elif observed:
            draft.parameters[f"q_{name}"] = 1.0


def _add_catchability(
    draft: Draft, name: str, control: IndexControl, observed: list[tuple[int, str]]
) -> None:
    is_relative = _is_relative(draft, control)
    unit = tonnes_and_crabs(draft)[not _sharing(draft, control)[0].is_weight] if is_relative else 1.0
    q = Quantity(
        "q",
        (control.q,),
        itself if unit == 1 else lambda q: q / unit,
        keeps_uniform=not is_relative,
        weak=None,
    )
    if control.analytic:
        draft.account.approximated.append(
            f"The catchability of {name} is estimated under the default prior, not solved for."
        )
        draft.at_estimates[f"q_{name}"] = lambda estimates: q.in_block(estimates, None)
        return
    years = range(draft.years[0], max(draft.size.last_year, max(observed)[0]) + 1)
    blocks = {year: draft.starts.block(control.q, year) for year in years}
    periods = {span: year for span, year in spans(blocks).items() if blocks[year] is not control.q}
    if periods:
        draft.settings[f"surveys.{name}"]["own_q_years"] = list(periods)
    for year, sex in observed:
        start = max(first for first in spans(blocks).values() if first <= year)
        q_name = f"q_{name}_{sex}_{start}" if start in periods.values() else f"q_{name}"
        if q_name not in draft.at_estimates:
            define(draft, q_name, q, year)
    add_variation(draft, [f"q_{name}"], q)
