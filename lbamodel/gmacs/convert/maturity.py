"""From GMACS's maturity data to maturity_data.csv."""

from collections import defaultdict
from typing import Any

from lbamodel.assessment.settings.years import label
from lbamodel.gmacs.convert.draft import SOURCE_ROW, Draft
from lbamodel.gmacs.convert.surveys import sampling_survey
from lbamodel.gmacs.read.data.maturity import MaturityData, MaturityRow
from lbamodel.gmacs.read.maturity_likelihood import FILE, read_maturity_likelihood


def add_maturity_data(draft: Draft) -> None:
    data = draft.data.maturity
    if data is None or not data.rows:
        return
    if data.likelihood != "binomial":
        draft.refuse(draft.data.name, data.row, f'maturity data with the likelihood "{data.likelihood:.40}"')
    elif len(draft.size.maturities) == 1:
        draft.refuse(draft.data.name, data.row, "maturity data in a model with one maturity state")
    elif rows := _usable(draft, data.rows):
        _add_rows(draft, rows)
        _add_settings(draft, data)
        unfitted = "" if data.weight else " Their weight is 0, so they are predicted and not fitted."
        years = label([row.at.year for row in rows])
        draft.account.carried_over.append(f"{len(rows)} shares of males that are mature: {years}.{unfitted}")
        if draft.results and read_maturity_likelihood(draft.run) is None:
            note = f"The likelihood of the maturity data is not checked, as the folder has no {FILE} that holds it."
            draft.account.not_expressed.append(note)


def _usable(draft: Draft, rows: list[MaturityRow]) -> list[MaturityRow]:
    file, smallest_mm = draft.data.name, draft.size.edges_mm[0]
    if odd := [row.at.row for row in rows if not row.lower_mm <= row.stated_middle_mm <= row.upper_mm]:
        draft.slip(
            file, odd, "these maturity data state a size outside the bin that they number. The bin is used."
        )
    kept = [
        row for row in rows if draft.size.has_time(row.at.year, row.at.season) and row.upper_mm > smallest_mm
    ]
    if outside := [row.at.row for row in rows if row not in kept]:
        draft.slip(
            file, outside, "these maturity data lie outside the model's years or sizes, and are left out."
        )
    return kept


def _add_rows(draft: Draft, rows: list[MaturityRow]) -> None:
    by_gear: dict[tuple[int, int], list[MaturityRow]] = defaultdict(list)
    for row in rows:
        by_gear[row.at.fleet, row.at.season].append(row)
    table = draft.tables["maturity_data"] = []
    for (fleet, _), of_gear in by_gear.items():
        survey = sampling_survey(draft, fleet, ["male"], of_gear)
        table += [
            {
                "year": row.at.year,
                "survey": survey,
                "sex": "male",
                "lower_mm": row.lower_mm,
                "upper_mm": row.upper_mm,
            }
            | {"crabs_measured": row.crabs, "share_mature": row.share_mature, SOURCE_ROW: row.at.row}
            for row in of_gear
        ]


def _add_settings(draft: Draft, data: MaturityData) -> None:
    settings: dict[str, Any] = {"weight": data.weight}
    draft.settings["maturity_data"] = settings
    if len(draft.size.shells) == 1:
        settings["shell"] = "all"
        draft.slip(
            draft.data.name,
            [data.row],
            "with one shell condition, GMACS compares the maturity data with all males, though such data are usually "
            "of new shells. Followed: --scenario new-shell-maturity compares them with new shells.",
        )
        draft.settings["scenarios.new-shell-maturity"] = {
            "description": "With the maturity data taken as of new-shell males",
            "maturity_data": {"shell": "new"},
        }
