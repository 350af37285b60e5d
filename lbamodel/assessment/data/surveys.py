"""Survey estimates: the rows of survey.csv, in tonnes or crabs."""

import math
from dataclasses import dataclass

import numpy as np

from lbamodel.assessment.data.biology import SexBiology
from lbamodel.assessment.data.lengths import LengthRows, check_joint
from lbamodel.assessment.readers.tables import rows_of_known
from lbamodel.assessment.readers.units import measure_of, parse_index_unit
from lbamodel.assessment.reading import Reading


@dataclass(frozen=True)
class SurveyEstimate:
    """Crabs of `sex` (or "both") from `min_length_mm` up, once `timing` of its season's deaths have passed."""

    survey: str
    sex: str
    year: int
    min_length_mm: float
    value: float
    unit: str
    cv: float
    maturity: str = "all"
    timing: float = 0.0
    opens_year: bool = True

    @property
    def series(self) -> str:
        return " ".join(
            word for word in (self.survey, self.maturity, self.sex) if word not in ("all", "both")
        )

    @property
    def is_relative(self) -> bool:
        """Such as crabs per pot, which says nothing of how many crabs there are."""
        return self.unit not in ("t", "crabs")

    @property
    def measure(self) -> str:
        """Whether it is of t or of crabs."""
        return measure_of(self.unit)

    @property
    def first_known(self) -> int:
        """The earliest terminal year of an assessment that has it."""
        return self.year + (not self.opens_year)


def read_surveys(
    reading: Reading, edges: np.ndarray, biology: dict[str, SexBiology], lengths: LengthRows
) -> list[SurveyEstimate]:
    surveys = reading.settings.surveys
    table = rows_of_known(reading.tables, "survey", "survey", surveys, reading.problems)
    estimates = []
    counted: set[tuple[object, ...]] = set()
    for row, cells in zip(table.index, table.to_dict("records"), strict=True):
        name, year = cells["survey"], cells["year"]
        timing = cells.get("timing", math.nan)
        if not isinstance(timing, float) or math.isnan(timing):
            timing = (
                (0.5 * bool(surveys[name].fleet)) if surveys[name].timing is None else surveys[name].timing
            )
        opens, maturity = reading.settings.opens_year(name) and not timing, cells.get("maturity", "all")
        years = reading.years if opens else reading.fishing_years
        if not surveys[name].use or year not in years or math.isnan(cells["value"]):
            continue
        sexes = [sex for sex in biology if cells["sex"] in (sex, "both")]
        kinds = {
            (name, year, sex, each)
            for sex in sexes
            for each in ("mature", "immature")
            if maturity in (each, "all")
        }
        smallest = cells.get("min_length_mm", math.nan)
        if smallest != smallest:
            smallest = edges[0]
            same = table[table["survey"] == name]
            if any(length > smallest for length in same.get("min_length_mm", ())):
                message = f"min_length_mm is blank, though other rows of {name} leave out small crabs"
                reading.bad_row("survey", row, message, f"Fill it in: {smallest:g} means all sizes.")
        if not sexes:
            reading.bad_row("survey", row, f"the model has no {cells['sex']}s", "Delete the row.")
        elif cells["value"] == 0 or cells["cv"] == 0:
            remedy = (
                "A lognormal cannot fit that. Give the real figure, or delete the row if there was no survey."
            )
            reading.bad_row("survey", row, "the value or its cv is 0", remedy)
        elif smallest not in edges[: min(biology[sex].bins for sex in sexes)].tolist():
            remedy = f"Use a lower_mm of {reading.file('by_length')}, up to the plus group."
            reading.bad_row("survey", row, f"min_length_mm {smallest} is not the lower edge of a bin", remedy)
        elif timing and not (reading.settings.seasons or surveys[name].fleet):
            remedy = "It is a share of a season: add [[seasons]], or remove it."
            reading.bad_row("survey", row, f"{name} has a timing, but the year has no seasons", remedy)
        elif counted & kinds:
            reading.bad_row(
                "survey", row, "these crabs are counted twice", "Give both sexes or each, not both."
            )
        else:
            counted |= kinds
            unit, multiplier = parse_index_unit(cells["unit"])
            value = cells["value"] * multiplier
            if surveys[name].as_biomass and unit == "crabs":
                group = [
                    entry
                    for entry in lengths.get((name, "survey", year), [])
                    if entry.sex in sexes and maturity in (entry.maturity, "all")
                ]
                first = int(np.searchsorted(edges, smallest))
                crabs = sum(entry.values[first:].sum() for entry in group)
                if {entry.sex for entry in group} != set(sexes) or crabs == 0:
                    message = (
                        f"{name} is fitted as biomass, but {year} lacks the lengths to convert its numbers"
                    )
                    reading.bad_row(
                        "survey", row, message, "Add that year's lengths, or give the value in t."
                    )
                    continue
                check_joint(reading, group)
                tonnes = sum(
                    it.values[first:]
                    @ biology[it.sex].weight_in(year - reading.years[0], it.maturity)[first:]
                    for it in group
                )
                value, unit = float(value * tonnes / crabs), "t"
            estimates.append(
                SurveyEstimate(
                    name,
                    cells["sex"],
                    year,
                    float(smallest),
                    value,
                    unit,
                    cells["cv"],
                    maturity,
                    timing,
                    opens,
                )
            )
    for name in surveys:
        if len(units := {it.unit if it.is_relative else "" for it in estimates if it.survey == name}) > 1:
            message = f'{name} is in "{max(units)}" and in other units, which cannot share a catchability'
            reading.bad_row("survey", None, message, "Use one unit, or make it two surveys.")
    return sorted(
        estimates, key=lambda e: (list(surveys).index(e.survey), e.sex != "male", e.sex, e.maturity, e.year)
    )
