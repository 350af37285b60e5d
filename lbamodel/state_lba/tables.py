"""The tables of the assessment."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from lbamodel.state_lba.run import Run

SURVEY, FLEET = "nmfs", "pot"
INCREMENTS = ("increment_mm", "increment_min", "increment_max")
HARVEST_RATE = "male_harvest_rate"  # as the females' file has it
_UNIT = "1000 crabs"


def tables_of(run: Run) -> dict[str, pd.DataFrame]:
    by_length = run.weights.set_index("lower_mm")
    for sex, inputs in run.inputs.items():
        names = [f"{sex}_{name}" for name in INCREMENTS]
        by_length = by_length.join(
            pd.DataFrame(inputs.parameters.increments_mm, inputs.sizes.edges_mm, names)
        )
    by_year = pd.DataFrame({"year": run.years, "lag": run.inputs["male"].lags})
    by_year[HARVEST_RATE] = run.inputs["female"].harvest_rates
    # The last year's rate is only a place in the file, since that season is still to come.
    by_year.loc[by_year.index[-1], HARVEST_RATE] = np.nan
    bins = [f"{edge:g}" for edge in by_length.index]
    return {
        "by_length": by_length.reset_index(),
        "by_year": by_year,
        "survey_numbers": pd.DataFrame(
            _survey(run), columns=["year", "survey", "sex", "shell", "unit", *bins]
        ),
        "removals": pd.DataFrame(_removals(run), columns=["year", "fleet", "part", "sex", "unit", *bins]),
    }


def _cells(run: Run, sex: str, crabs: np.ndarray) -> dict[str, Any]:
    edges_mm = run.inputs[sex].sizes.edges_mm
    return {"sex": sex, "unit": _UNIT} | {
        f"{edge:g}": value for edge, value in zip(edges_mm, crabs, strict=True)
    }


def _survey(run: Run) -> Iterator[dict[str, Any]]:
    for year in run.years:
        for sex, inputs in run.inputs.items():
            for shell, crabs in inputs.survey.items() if year in inputs.survey_years else ():
                cells = _cells(run, sex, crabs[:, inputs.survey_years.index(year)])
                yield {"year": year, "survey": SURVEY, "shell": shell} | cells


def _removals(run: Run) -> Iterator[dict[str, Any]]:
    caught = {
        (sex, part): run.caught(sex, part) for sex, inputs in run.inputs.items() for part in inputs.caught
    }
    unobserved = run.unobserved_years
    for i, year in enumerate(run.years[:-1]):
        for (sex, part), crabs in caught.items():
            if part == "retained" or year not in unobserved:
                yield {"year": year, "fleet": FLEET, "part": part} | _cells(run, sex, crabs[:, i])
