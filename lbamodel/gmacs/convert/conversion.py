"""A GMACS folder in, a commented assessment out."""

from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import pandas as pd

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.loading import load
from lbamodel.assessment.readers.tables import write_csv
from lbamodel.gmacs import as_imported
from lbamodel.gmacs.convert.advice import add_advice
from lbamodel.gmacs.convert.biology import add_biology
from lbamodel.gmacs.convert.calendar import add_calendar
from lbamodel.gmacs.convert.compositions import add_compositions
from lbamodel.gmacs.convert.draft import SOURCE_ROW, Account, Draft
from lbamodel.gmacs.convert.fisheries import add_fisheries
from lbamodel.gmacs.convert.growth import add_growth_data
from lbamodel.gmacs.convert.held import offer_to_estimate
from lbamodel.gmacs.convert.left_out import report_rows_left_out
from lbamodel.gmacs.convert.maturity import add_maturity_data
from lbamodel.gmacs.convert.observations import choose_observations
from lbamodel.gmacs.convert.output import add_results, read_output
from lbamodel.gmacs.convert.parameters import report_priors
from lbamodel.gmacs.convert.settings_text import as_toml
from lbamodel.gmacs.convert.surveys import add_catchabilities, add_surveys
from lbamodel.gmacs.convert.units import settle_units
from lbamodel.gmacs.read.control.general import TerminalMolt
from lbamodel.gmacs.read.run import read_run
from lbamodel.support.problems import InputError, Problem

# The tables whose values come from the control file.
_FROM_CONTROL = ("by_length.csv", "by_length_and_year.csv", "growth_matrix.csv")


def import_gmacs(source: Path, folder: Path, weight_unit: str | None = None) -> tuple[Assessment, Account]:
    """Write the assessment into the existing `folder`, and load it. Raises InputError for what cannot be."""
    draft = convert(source, weight_unit)
    return write(draft, folder), draft.account


def convert(source: Path, weight_unit: str | None = None) -> Draft:
    """Raises InputError with every feature that cannot be imported."""
    draft = Draft(read_run(source))
    for doubt in draft.run.doubts:
        draft.slip(doubt.file, [doubt.row] if doubt.row else [], f"{doubt.message}. {doubt.remedy}")
    _check_switches(draft)
    read_output(draft)
    choose_observations(draft)
    to_kg = settle_units(draft, weight_unit)
    add_calendar(draft)
    add_biology(draft, to_kg)
    for add in (
        add_fisheries,
        add_surveys,
        add_compositions,
        add_growth_data,
        add_maturity_data,
        add_catchabilities,
        add_advice,
    ):
        add(draft)
    if draft.refusals:
        # Rows with the same fault are reported once, at the first.
        raise InputError(
            reversed({refusal.message: refusal for refusal in reversed(draft.refusals)}.values())
        )
    report_priors(draft)
    offer_to_estimate(draft)
    _report_unused(draft)
    report_rows_left_out(draft)
    add_results(draft)
    return draft


def _check_switches(draft: Draft) -> None:
    general, states = draft.control.general, len(draft.size.maturities)
    spawners = general.males_in_spawners if len(draft.size.sexes) == 2 else 1
    features = {
        "a terminal molt with one maturity state": general.terminal_molt and states == 1,
        "two maturity states with no terminal molt": not general.terminal_molt and states == 2,
        "a chance of maturing by the size before the molt": general.terminal_molt == TerminalMolt.SIZE_BEFORE,
        "females in spawning biomass (lambda below 1)": 0 <= spawners < 1,
        "both sexes counted in full as spawners (a negative lambda)": spawners < 0,
        "a stock-recruit relationship inside the fit": general.stock_recruit,
    }
    for feature in (feature for feature, used in features.items() if used):
        draft.refuse(draft.control.name, general.row, feature)


def _report_unused(draft: Draft) -> None:
    used = {row.at.fleet for rows in (draft.catches, draft.indices, draft.lengths) for row in rows}
    used |= {tag.fleet for tag in draft.data.growth.tags}
    used |= {row.at.fleet for row in draft.data.maturity.rows} if draft.data.maturity else set()
    notes = draft.account.not_expressed
    notes += [
        f"The fleet {name}, which has no data." for fleet, name in enumerate(draft.names) if fleet not in used
    ]
    if draft.data.environment and not any(
        table.get("form") == "covariate" for table in draft.settings.values()
    ):
        notes.append("The environmental series, which no parameter uses.")


def write(draft: Draft, folder: Path) -> Assessment:
    """Into the existing `folder`, from which it is then loaded."""
    (folder / "assessment.toml").write_text(as_toml(draft), encoding="utf-8")
    for name, rows in draft.tables.items():
        if rows:
            write_csv(_as_table(rows), folder / f"{name}.csv", float_format="%.12g")
    try:
        return cast(Assessment, load(folder))
    except InputError as error:
        raise InputError(_traced_back(draft, problem) for problem in error.problems) from None


def rewrite(draft: Draft, assessment: Assessment, folder: Path) -> Assessment:
    """Once the bridge has added to the account. GMACS's reference points are marked as of this `assessment`."""
    for row in draft.tables.get("earlier_reference_points", []):
        row[as_imported.COLUMN] = as_imported.mark_of(assessment)
    return write(draft, folder)


def _traced_back(draft: Draft, problem: Problem) -> Problem:
    """The converted files are not kept, so a fault in them is placed by the row that it came from."""
    if problem.file == "assessment.toml":
        return replace(
            problem, file=draft.control.name, row=None, message=f"once converted, {problem.message}"
        )
    rows = draft.tables.get(problem.file.removesuffix(".csv"), [])
    row = rows[problem.row - 2] if problem.row and 2 <= problem.row < len(rows) + 2 else {}
    cells = list(row.values())[:4]
    place = " ".join(dict.fromkeys(map(str, cells[:1] + [cell for cell in cells if isinstance(cell, str)])))
    file = draft.control.name if problem.file in _FROM_CONTROL else draft.data.name
    message = f"as {problem.file} ({place or 'all rows'}), {problem.message}"
    return replace(problem, file=file, row=row.get(SOURCE_ROW), message=message)


def _as_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(rows).drop(columns=SOURCE_ROW, errors="ignore")
    return table.astype({name: float for name in table if table[name].isna().all()})
