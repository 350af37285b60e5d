"""A survey's crabs by bin and shell: the rows of survey_numbers.csv."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lbamodel.assessment.data.absent import Fault
from lbamodel.assessment.data.biology import SexBiology
from lbamodel.assessment.data.length_rows import length_columns
from lbamodel.assessment.data.lengths import LengthSample
from lbamodel.assessment.data.seasons import not_yet_there
from lbamodel.assessment.data.surveys import SurveyEstimate
from lbamodel.assessment.readers.tables import rows_of_known
from lbamodel.assessment.readers.units import parse_unit
from lbamodel.assessment.reading import Reading
from lbamodel.engine.classes import sex_and_maturity
from lbamodel.support.problems import ROW_MISSING

TABLE = "survey_numbers"
# The likelihood allows any number above -added_crabs, so a row that was drawn from it is marked in this column.
SIMULATED = "simulated"


@dataclass(frozen=True)
class SurveyNumbers:
    """One sex in one year. `crabs` has the sex's bins, by shell: "all", or else "new" and "old".

    Bins before `first_bin` hold 0 and are not fitted. `cv` is the total's, which only the survey-only fallback uses.
    """

    survey: str
    sex: str
    year: int
    crabs: dict[str, np.ndarray]
    first_bin: int
    added_crabs: float
    timing: float
    opens_year: bool
    cv: float
    ghost: bool

    @property
    def series(self) -> str:
        return f"{self.survey} {self.sex}"

    @property
    def sd_parameter(self) -> str:
        return f"numbers_sd_{self.survey}_{self.sex}"

    @property
    def by_bin(self) -> np.ndarray:
        """With the shells together."""
        return np.sum(list(self.crabs.values()), axis=0)

    def total(self, edges_mm: np.ndarray) -> SurveyEstimate:
        """As a row of survey.csv would have it."""
        return SurveyEstimate(
            survey=self.survey,
            sex=self.sex,
            year=self.year,
            min_length_mm=float(edges_mm[self.first_bin]),
            value=float(self.by_bin.sum()),
            unit="crabs",
            cv=self.cv,
            timing=self.timing,
            opens_year=self.opens_year,
            ghost=self.ghost,
        )


def read_survey_numbers(
    reading: Reading, edges: np.ndarray, biology: dict[str, SexBiology]
) -> list[SurveyNumbers]:
    """Of the model's years. Crabs above a sex's plus group join it, and those below its first bin are left out."""
    surveys = reading.settings.surveys
    table = rows_of_known(reading.tables, TABLE, "survey", surveys, reading.problems)
    if table.empty:
        return []
    # A table of males alone needs no column for the females' smaller bins.
    of_table = [biology[sex] for sex in set(table["sex"]) & set(biology)] or list(biology.values())
    first, last = min(sex.first_bin for sex in of_table), max(sex.bins for sex in of_table)
    columns = length_columns(reading, TABLE, edges[first:last])
    for optional in ("cv", SIMULATED):
        if optional in table and reading.column(TABLE, (), optional) is None:
            table = table.drop(columns=optional)
    if not columns:
        return []
    lower_mm = np.array(list(columns))
    groups: dict[tuple[str, str, int], dict[int, dict[Any, Any]]] = {}
    for row, cells in zip(table.index, table.to_dict("records"), strict=True):
        name = cells["survey"]
        if surveys[name].use and cells["year"] in reading.years_of(name):
            cells["crabs"] = np.array([cells[column] for column in columns.values()])
            if fault := _fault(reading, cells, lower_mm, edges, biology):
                reading.bad_row(TABLE, row, *fault)
            else:
                groups.setdefault((name, cells["sex"], cells["year"]), {})[row] = cells
    _warn_of_small_crabs(reading, groups, lower_mm, edges, biology)
    records = [
        _record(reading, list(rows.values()), lower_mm, edges, biology[sex])
        for (_, sex, _), rows in groups.items()
        if _is_whole(reading, rows)
    ]
    return sorted(records, key=lambda one: (list(surveys).index(one.survey), one.sex != "male", one.year))


def _in_bins(cells: dict[Any, Any], lower_mm: np.ndarray, edges: np.ndarray, sex: SexBiology) -> np.ndarray:
    """A row's crabs in the sex's bins. A blank among those stays NaN."""
    crabs, bins = cells["crabs"] * parse_unit(cells["unit"])[1], np.zeros(sex.bins)
    plus_group_mm = edges[sex.bins - 1]
    bins[sex.first_bin :] = crabs[(lower_mm >= edges[sex.first_bin]) & (lower_mm <= plus_group_mm)]
    bins[-1] += np.nansum(crabs[lower_mm > plus_group_mm])
    return bins


def _fault(
    reading: Reading,
    cells: dict[Any, Any],
    lower_mm: np.ndarray,
    edges: np.ndarray,
    biology: dict[str, SexBiology],
) -> Fault | None:
    name, sex = cells["survey"], cells["sex"]
    survey = reading.settings.surveys[name]
    if sex not in biology:
        return f'sex is "{sex}"', f"Give the numbers of {' or '.join(biology)} crabs."
    if survey.fleet:
        return f"{name} is a fleet's CPUE", "Give it in survey.csv, with its sizes as length proportions."
    if parse_unit(cells["unit"])[0] != "crabs":
        return f'the unit is "{cells["unit"]}"', 'Give numbers, as in "crabs" or "1000 crabs".'
    of_sex = reading.settings.sexes[sex]
    if cells["shell"] != "all" and not (of_sex.molting or of_sex.immature):
        remedy = 'Add the shells together in one row with shell "all", or give the sex a molting curve.'
        return f"the model's {sex}s all molt every year, so it has no old shells", remedy
    crabs = _in_bins(cells, lower_mm, edges, biology[sex])[biology[sex].first_bin :]
    if np.isnan(crabs).any():
        return (
            "a bin is blank",
            "Write 0 where no crab was caught. For a year with no survey, delete the row.",
        )
    is_simulated = cells.get(SIMULATED) == 1
    if (cells["crabs"] < 0).any() and not (is_simulated and crabs.min() > -survey.added_crabs):
        return f"a bin holds {np.nanmin(cells['crabs']):g}", "Give 0 or more."
    if not survey.added_crabs and not crabs.all():
        remedy = (
            f"Set surveys.{name}.added_crabs, to about the fewest crabs that the survey can detect in a bin."
        )
        return "a bin holds 0, which a lognormal cannot fit", remedy
    return not_yet_there(reading, name, sex, cells["year"])


def _is_whole(reading: Reading, rows: dict[int, dict[Any, Any]]) -> bool:
    """Whether the rows of a sex and year count each crab once."""
    row, cells = next(iter(rows.items()))
    shells, crabs = {cells["shell"] for cells in rows.values()}, f"{cells['sex']}s"
    if "all" in shells and len(shells) > 1:
        remedy = 'Give either one row with shell "all", or "new" and "old".'
        reading.bad_row(TABLE, row, f"these {crabs} are counted twice", remedy)
    elif shells not in ({"all"}, {"new", "old"}):
        if not any(problem.file == reading.file(TABLE) for problem in reading.problems):
            remedy = 'Add the other shell condition\'s row, or write "all".'
            reading.bad_row(TABLE, row, f"only {cells['shell']}-shell {crabs} are given", remedy, ROW_MISSING)
    elif not any(np.nan_to_num(cells["crabs"]).any() for cells in rows.values()):
        message = f"the survey found no {crabs} at all in {cells['year']}"
        reading.warn(TABLE, row, message, "If there was no survey, delete that year's rows.")
        return True
    else:
        return True
    return False


def _record(
    reading: Reading, rows: list[dict[Any, Any]], lower_mm: np.ndarray, edges: np.ndarray, sex: SexBiology
) -> SurveyNumbers:
    name, rows = rows[0]["survey"], sorted(rows, key=lambda cells: cells["shell"])
    survey, cvs = reading.settings.surveys[name], [cells["cv"] for cells in rows if cells.get("cv", 0) > 0]
    return SurveyNumbers(
        survey=name,
        sex=rows[0]["sex"],
        year=rows[0]["year"],
        crabs={cells["shell"]: _in_bins(cells, lower_mm, edges, sex) for cells in rows},
        first_bin=sex.first_bin,
        added_crabs=survey.added_crabs,
        timing=survey.timing or 0.0,
        opens_year=reading.settings.opens_year(name),
        cv=max(cvs, default=math.nan),
        ghost=survey.ghost or survey.weight == 0,
    )


def _warn_of_small_crabs(
    reading: Reading,
    groups: dict[tuple[str, str, int], dict[int, dict[Any, Any]]],
    lower_mm: np.ndarray,
    edges: np.ndarray,
    biology: dict[str, SexBiology],
) -> None:
    for sex, of_sex in biology.items():
        first_mm = edges[of_sex.first_bin]
        rows = [cells for group in groups.values() for cells in group.values() if cells["sex"] == sex]
        if any(np.nansum(cells["crabs"][lower_mm < first_mm]) for cells in rows):
            message = f"{sex}s below their first bin, {first_mm:g} mm, are left out"
            reading.warn(TABLE, None, message, "Leave those cells blank, or delete their columns.")


def check_counted_once(
    reading: Reading,
    numbers: Sequence[SurveyNumbers],
    estimates: Sequence[SurveyEstimate],
    samples: Sequence[LengthSample],
) -> None:
    """Numbers by bin hold both the survey's total and its lengths, so neither may be fitted beside them."""
    others = {(one.survey, one.year, one.sex): "survey" for one in estimates}
    for sample in (sample for sample in samples if not sample.ghost):
        for kind, _ in sample.proportions:
            others[sample.source, sample.year, sex_and_maturity(kind)[0]] = "length_proportions"
    table, reported = reading.tables[TABLE], set()
    for one in numbers:
        other = others.get((one.survey, one.year, one.sex)) or others.get((one.survey, one.year, "both"))
        if other and (one.series, other) not in reported:
            reported.add((one.series, other))
            its_rows = (table["survey"].str.casefold() == one.survey.casefold()) & (table["sex"] == one.sex)
            reading.bad_row(
                TABLE,
                table.index[its_rows & (table["year"] == one.year)][0],
                f"the {one.sex}s that {one.survey} saw in {one.year} are in {reading.file(other)} too",
                "Keep one of the two. To switch between them, name two surveys and give one use = false.",
            )
