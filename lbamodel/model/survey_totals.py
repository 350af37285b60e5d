"""Each survey's yearly totals, whether they are fitted as estimates or as numbers by bin."""

from typing import Any

import numpy as np

from lbamodel.model.draws import Draws
from lbamodel.model.observations.survey_numbers import ShiftedLognormal


def expected_totals(draws: Draws, which: Any = slice(None)) -> ShiftedLognormal:
    """The distribution of each of `assessment.survey_totals`, [draw, total]."""
    assessment, parts = draws.assessment, []
    if assessment.surveys:
        parts.append(ShiftedLognormal(*draws.expected("survey", which), np.zeros(len(assessment.surveys))))
    if assessment.survey_numbers:
        summed = draws.survey_numbers.totals(draws.expected("survey_numbers", which))
        any_crabs = [record.by_bin.sum() > 0 for record in assessment.survey_numbers]
        parts.append(ShiftedLognormal(*(values[..., any_crabs] for values in summed)))
    return ShiftedLognormal(*(np.concatenate(values, axis=-1) for values in zip(*parts, strict=True)))
