"""Rough weights of a crab and of the stock, from the data alone."""

from typing import TYPE_CHECKING

import numpy as np

from lbamodel.engine.classes import sex_and_maturity

if TYPE_CHECKING:
    from lbamodel.assessment.assessment import Assessment


def mean_weight_t(assessment: "Assessment", source: str, sex: str, from_mm: float = 0) -> float:
    """Of the crabs that a source measured over all years, or else of those that any source did."""
    for samples in ([s for s in assessment.lengths if s.source.casefold() == source], assessment.lengths):
        crabs = weight_t = 0.0
        for sample in samples:
            for (kind, _), shares in sample.proportions.items():
                if sex in (sex_and_maturity(kind)[0], "both"):
                    counted = shares * (assessment.edges_mm[: len(shares)] >= from_mm)
                    crabs += counted.sum()
                    weight_t += counted @ assessment.biology_of(kind).weight_t
        if crabs:
            return weight_t / crabs
    return np.nan


def surveyed_t(assessment: "Assessment") -> dict[int, float]:
    """By the survey that found most in each year. An index in other units says nothing of the stock's size."""
    found: dict[tuple[int, str], float] = {}
    fishable = {
        (estimate.survey, estimate.year) for estimate in assessment.surveys if estimate.maturity != "immature"
    }
    for estimate in assessment.surveys:
        if not estimate.is_relative and (estimate.survey, estimate.year) in fishable:
            source = estimate.survey.casefold()
            each = (
                1
                if estimate.unit == "t"
                else mean_weight_t(assessment, source, estimate.sex, estimate.min_length_mm)
            )
            found[estimate.year, source] = found.get((estimate.year, source), 0) + estimate.value * each
    for record in assessment.survey_numbers:
        tonnes, key = (
            record.by_bin @ assessment.biology[record.sex].weight_t,
            (record.year, record.survey.casefold()),
        )
        found[key] = found.get(key, 0) + tonnes
    return {year: weight for (year, _), weight in sorted(found.items(), key=lambda item: item[1])}
