"""One folder of the State's, with all its files read."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lbamodel.assessment.bundled import data_folder
from lbamodel.assessment.readers.table_files import find_table, read_table
from lbamodel.assessment.settings.years import span
from lbamodel.state_lba.inputs import WEIGHTS, SexInputs, read_inputs
from lbamodel.state_lba.outputs import Estimates, OtherRun, Summaries, read_estimates, read_summaries
from lbamodel.support.problems import InputError, Problem

_WEIGHT_COLUMNS = ("lower_mm", "male_kg", "female_kg", "females_per_male")


@dataclass(frozen=True)
class Run:
    inputs: dict[str, SexInputs]  # by sex, the males first
    weights: pd.DataFrame  # a row for each bin of either sex
    built_in: dict[str, Any]  # what the State's programs have in their source
    estimates: dict[str, Estimates]  # by sex; empty if `why_no_estimates`
    why_no_estimates: str
    summaries: Summaries | None

    @property
    def years(self) -> range:
        return self.inputs["male"].sizes.years

    def seasons(self, spans: list[str]) -> list[int]:
        """Those of these spans that have a fishery in the model."""
        return sorted({year for text in spans for year in span(text, self.years[0], self.years[-2])})

    @property
    def unobserved_years(self) -> list[int]:
        """Their bycatch follows a rule, whatever the files hold."""
        return self.seasons(self.built_in["unobserved_discards"]["years"])

    def caught(self, sex: str, part: str) -> np.ndarray:
        """Thousands of crabs, [bin, season]. The program takes a season beyond the last column as 0."""
        crabs, seasons = self.inputs[sex].caught[part], len(self.years) - 1
        return np.pad(crabs, [(0, 0), (0, seasons)])[:, :seasons]


def read_run(folder: Path) -> Run:
    males, females = read_inputs(folder)
    inputs, estimates, why_none = {"male": males, "female": females}, {}, ""
    weights = _weights(folder, inputs)
    try:
        estimates = {sex: read_estimates(folder, of_sex) for sex, of_sex in inputs.items()}
    except OtherRun as reason:
        why_none = str(reason)
    built_in = tomllib.loads((data_folder() / "state_lba.toml").read_text(encoding="utf-8"))
    summaries = read_summaries(folder, males.sizes.years) if estimates else None
    return Run(inputs, weights, built_in, estimates, why_none, summaries)


def _weights(folder: Path, inputs: dict[str, SexInputs]) -> pd.DataFrame:
    if (path := find_table(folder, Path(WEIGHTS).stem)) is None:
        remedy = (
            "The State's weights are in the source of its summary program. Copy them into a table with a row for each "
            f"bin and the columns {', '.join(_WEIGHT_COLUMNS)}."
        )
        raise InputError(Problem(WEIGHTS, None, f"is not in {folder}", remedy))
    problems: list[Problem] = []
    table = read_table(path, required=_WEIGHT_COLUMNS, problems=problems)[list(_WEIGHT_COLUMNS)]
    for row in table.index[table["lower_mm"].duplicated()]:
        problems.append(
            Problem(path.name, int(row), "repeats the lower_mm of an earlier row", "Keep one of them.")
        )
    if problems:
        raise InputError(problems)
    row_of = dict(zip(table["lower_mm"], table.index, strict=True))
    for sex, column in (("male", "male_kg"), ("female", "female_kg"), ("male", "females_per_male")):
        for edge in inputs[sex].sizes.edges_mm:
            if edge not in row_of:
                problems.append(Problem(path.name, None, f"has no row for {edge:g} mm", "Add it."))
            elif not (
                (value := table[column][row_of[edge]]) > 0 or (value == 0 and column == "females_per_male")
            ):
                message = f"{column} is {'blank' if np.isnan(value) else format(value, 'g')} at {edge:g} mm"
                problems.append(Problem(path.name, int(row_of[edge]), message, "Give the State's value."))
    if problems:
        raise InputError(problems)
    edges = np.union1d(*(of_sex.sizes.edges_mm for of_sex in inputs.values()))
    return table.set_index("lower_mm").loc[edges].reset_index()
