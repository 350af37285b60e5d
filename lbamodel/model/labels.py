"""Names for the model's dimensions."""

from typing import Any

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.model.cells import LengthCells
from lbamodel.model.processes import free_names

# Each observed variable's dimension, and the list of the assessment that it runs over.
OBSERVED = {
    "survey": ("survey_estimate", "surveys"),
    "catch": ("catch_record", "catches"),
    "lengths": ("length_sample", "lengths"),
}


def dimension(group: str) -> str:
    return f"{group}_name"


def coordinates(assessment: Assessment) -> dict[str, list[Any]]:
    observed = {
        name: [f"{record.series} {record.year}" for record in getattr(assessment, records)]
        for name, records in OBSERVED.values()
    }
    return {
        **{dimension(group): names for group, names in free_names(assessment).items()},
        **observed,
        "length_cell": LengthCells(assessment).labels,
        "fishing_year": list(assessment.years[:-1]),
    }


def output_positions(assessment: Assessment) -> dict[str, np.ndarray]:
    """Where each quantity stands in the vector that `kernels.outputs` returns."""
    surveys, catches = len(assessment.surveys), len(assessment.catches)
    sizes = {"log_survey": surveys, "log_catch": catches, "log_mmb": len(assessment.years) - 1}
    sizes |= {
        "survey_sd": surveys,
        "catch_sd": catches,
        "dirichlet_weight": len(assessment.lengths),
        "penalty": 1,
    }
    ends = np.cumsum(list(sizes.values()))
    return {name: np.arange(end - size, end) for (name, size), end in zip(sizes.items(), ends, strict=True)}
