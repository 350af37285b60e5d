"""From GMACS's indices to [surveys] and survey.csv."""

import math
from collections import defaultdict
from typing import Any

from lbamodel.assessment.settings.years import label
from lbamodel.gmacs.convert.curves import curve_name
from lbamodel.gmacs.convert.draft import Draft, rounded
from lbamodel.gmacs.convert.fisheries import in_model_years
from lbamodel.gmacs.read.data.observations import IndexRow, Place

# GMACS cannot fix an additional cv at 0, so authors fix it at about this or less.
_NO_EXTRA_CV = 0.001


def add_surveys(draft: Draft) -> None:
    by_fleet: dict[int, list[IndexRow]] = defaultdict(list)
    for row in in_model_years(draft, draft.data.indices, "survey rows", terminal_season=1):
        by_fleet[row.at.fleet].append(row)
    draft.tables["survey"] = []
    owners: dict[int, int] = {}
    for fleet, rows in sorted(by_fleet.items()):
        name, file = draft.names[fleet], draft.data.name
        if f"fleets.{name}" in draft.settings:
            draft.refuse(file, rows[0].at.row, f"an index from a fishery, {name}")
        elif other := [
            r for r in rows if r.q_number != rows[0].q_number or owners.setdefault(r.q_number, fleet) != fleet
        ]:
            draft.refuse(
                file, other[0].at.row, f"a survey, {name}, that has two catchabilities or shares one"
            )
        elif late := [row for row in rows if row.timing or not opens_the_year(draft, row.at)]:
            draft.refuse(file, late[0].at.row, f"a survey, {name}, that does not open the model's year")
        else:
            _add_index(draft, fleet, rows)


def opens_the_year(draft: Draft, at: Place) -> bool:
    """Whether no crab has died in the year before this season."""
    fished = (row.at.year == at.year and row.at.season < at.season for row in draft.data.catches)
    return at.season == 1 or not (any(draft.size.season_shares[at.year][: at.season - 1]) or any(fished))


def survey_settings(draft: Draft, fleet: int) -> dict[str, Any]:
    selectivity = {sex: curve_name(draft, "selectivity", fleet, sex) for sex in draft.size.sexes}
    return draft.settings.setdefault(f"surveys.{draft.names[fleet]}", {"selectivity": selectivity})


def _combined_cv(cv: float, extra: float) -> float:
    """The cv whose variance in ln is ln(1 + cv²) + ln(1 + extra²)."""
    return rounded(math.hypot(cv, extra, cv * extra))


def _add_index(draft: Draft, fleet: int, rows: list[IndexRow]) -> None:
    name, control, notes = (
        draft.names[fleet],
        draft.control.indices[rows[0].q_number],
        draft.account.approximated,
    )
    settings = survey_settings(draft, fleet)
    if control.analytic:
        notes.append(f"The catchability of {name} is estimated under the default prior, not solved for.")
    else:
        draft.parameters[f"q_{name}"] = draft.prior(control.q)
    added = 0.0
    extra_cv = control.extra_cv.start if control.extra_cv else 0
    if control.extra_cv and control.extra_cv.estimated:
        settings["extra_sd"] = True
        notes.append(
            f"The extra error of {name} adds to the variance, as in GMACS, but has the default prior."
        )
    elif extra_cv > _NO_EXTRA_CV:
        added = extra_cv
        draft.account.carried_over.append(
            f"The fixed additional cv of {name}, {added:g}, is in its cvs in survey.csv: their variances add."
        )
    else:
        notes.append(f"The fixed additional cv of {name}, {extra_cv:g}, is taken as 0.")
    for row in rows:
        unit = draft.weight_unit if row.is_weight else draft.number_unit
        cells = {"year": row.at.year, "survey": name, "sex": row.at.sex, "value": row.value}
        draft.tables["survey"].append({**cells, "unit": unit, "cv": _combined_cv(row.cv, added)})
    outer = draft.control.gears[fleet].within
    nested = "" if outer is None else f" Its selectivity lies within that of {draft.names[outer]}."
    draft.account.carried_over.append(
        f"{len(rows)} estimates of {name}: {label([r.at.year for r in rows])}.{nested}"
    )
