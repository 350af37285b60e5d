"""The sizes of the first year's crabs, where a survey gives them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lbamodel.assessment.data.biology import SexBiology
from lbamodel.assessment.data.lengths import LengthSample
from lbamodel.assessment.data.survey_numbers import SurveyNumbers
from lbamodel.assessment.reading import Reading


@dataclass(frozen=True)
class FirstSurvey:
    """One sex in the first year's survey. `shares` are by shell ("new" and "old", or "all"), and together sum to 1."""

    survey: str
    shares: dict[str, np.ndarray]


def smoothed_shares(
    reading: Reading, sex: str, biology: SexBiology, lengths: Sequence[LengthSample]
) -> np.ndarray:
    """For initial = "first-survey": the earliest survey lengths, smoothed 1-2-1 so that no bin is empty by chance."""
    for sample in sorted(lengths, key=lambda sample: sample.year):
        if by_shell := _surveyed(reading, sample, sex):
            crabs = np.sum(list(by_shell.values()), axis=0)[biology.first_bin :]
            smooth = np.convolve(np.pad(crabs, 1, mode="edge"), [1, 2, 1], mode="valid")
            return np.pad(np.maximum(smooth / smooth.sum(), 1e-6), (biology.first_bin, 0))
    reading.bad_setting(("sexes", sex, "initial"), f"no survey has {sex} lengths", 'Use "by-bin".')
    return np.ones(biology.bins)


def as_surveyed(
    reading: Reading, sex: str, lengths: Sequence[LengthSample], numbers: Sequence[SurveyNumbers]
) -> FirstSurvey | None:
    """For initial = "as-surveyed"."""
    key, year = ("sexes", sex, "initial"), reading.years[0]
    for record in numbers:
        if (record.sex, record.year) == (sex, year) and not record.ghost and record.by_bin.sum() > 0:
            # A simulated cell may be below 0.
            return _first_survey(
                record.survey, {shell: crabs.clip(min=0) for shell, crabs in record.crabs.items()}
            )
    for sample in (sample for sample in lengths if sample.year == year):
        if not (by_shell := _surveyed(reading, sample, sex)):
            continue
        if reading.settings.lengths[sample.series].tails:
            message = f"lengths.{sample.series} pools its tails, so it does not say where those crabs are"
            reading.bad_setting(key, message, 'Remove tails there, or use "by-bin".')
        return _first_survey(sample.source, by_shell)
    remedy = 'Make first_year a year with a survey, or use "first-survey" or "by-bin".'
    reading.bad_setting(key, f"no survey has {sex} lengths in {year}, the first year", remedy)
    return None


def _first_survey(survey: str, by_shell: dict[str, np.ndarray]) -> FirstSurvey:
    total = np.sum(list(by_shell.values()))
    return FirstSurvey(survey, {shell: crabs / total for shell, crabs in by_shell.items()})


def _surveyed(reading: Reading, sample: LengthSample, sex: str) -> dict[str, np.ndarray]:
    """By shell. Empty unless it is a survey's sample that is fitted, and has crabs of this sex."""
    by_shell = {shell: values for (kind, shell), values in sample.proportions.items() if kind == sex}
    is_fitted_survey = sample.source in reading.settings.surveys and not sample.ghost
    return by_shell if is_fitted_survey and np.sum(list(by_shell.values())) > 0 else {}
