"""The share of a survey's crabs that are past their terminal molt, by size: the rows of maturity_data.csv."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from lbamodel.assessment.data.absent import Fault, not_taken
from lbamodel.assessment.data.biology import SexBiology
from lbamodel.assessment.readers.tables import rows_of_known
from lbamodel.assessment.reading import Reading

TABLE = "maturity_data"
# As a multiple of the last edge. The plus group holds larger crabs, but none so large.
_FAR_ABOVE = 2


@dataclass(frozen=True)
class MaturitySample:
    """The crabs of one range of sizes in one survey. `crabs` is the number measured, before any weight."""

    row: int
    survey: str
    sex: str
    year: int
    lower_mm: float
    upper_mm: float
    crabs: float
    share_mature: float
    ghost: bool

    @property
    def series(self) -> str:
        return f"{self.survey} {self.sex}"

    @property
    def sizes(self) -> str:
        return f"{self.lower_mm:g} to {self.upper_mm:g} mm"

    def share_of_bins(self, edges_mm: np.ndarray) -> np.ndarray:
        """How much of each bin's width lies in the range. `edges_mm` end with the sex's plus group."""
        inside = np.diff(edges_mm.clip(self.lower_mm, self.upper_mm)) / np.diff(edges_mm)
        if self.lower_mm >= edges_mm[-1]:  # the plus group holds all larger crabs
            inside[-1] = 1.0
        return inside


def read_maturity_data(
    reading: Reading, edges: np.ndarray, biology: Mapping[str, SexBiology]
) -> list[MaturitySample]:
    """Those of the model's years, by series, year and size."""
    settings, samples = reading.settings, []
    if not settings.maturity_data.use:
        return []
    table = rows_of_known(reading.tables, TABLE, "survey", settings.surveys, reading.problems)
    faults: dict[Fault, int] = {}
    for row, cells in zip(table.index, table.to_dict("records"), strict=True):
        survey = settings.surveys[cells["survey"]]
        sample = MaturitySample(
            row=int(row),
            survey=cells["survey"],
            sex=cells["sex"],
            year=cells["year"],
            lower_mm=float(cells["lower_mm"]),
            upper_mm=float(cells["upper_mm"]),
            crabs=float(cells["crabs_measured"]),
            share_mature=float(cells["share_mature"]),
            ghost=survey.ghost or settings.maturity_data.weight == 0,
        )
        if not survey.use:
            continue
        if fault := _fault(reading, sample, edges, biology):
            faults[fault] = min(faults.get(fault, sample.row), sample.row)
        elif sample.crabs:
            samples.append(sample)
    for fault, row in faults.items():  # one that many rows share is reported at the first
        reading.bad_row(TABLE, row, *fault)
    samples.sort(key=lambda sample: (sample.survey, sample.sex != "male", sample.year, sample.lower_mm))
    _check_overlaps(reading, samples)
    samples = list(_in_model_years(reading, samples))
    _warn_of_slips(reading, samples, {sex: edges[of_sex.first_bin] for sex, of_sex in biology.items()})
    if far := [sample for sample in samples if sample.lower_mm > _FAR_ABOVE * edges[-1]]:
        message = f"{far[0].sizes} lies far above the bins, and is compared with the plus group"
        reading.warn(TABLE, far[0].row, message, "Check that the sizes are in mm.")
    return samples


def _fault(
    reading: Reading, sample: MaturitySample, edges: np.ndarray, biology: Mapping[str, SexBiology]
) -> Fault | None:
    if sample.sex not in biology:
        return f'sex is "{sample.sex}"', f"Give shares of {' or '.join(biology)} crabs."
    if not reading.settings.sexes[sample.sex].immature:  # type: ignore[index]
        return (
            f"{sample.sex}s have no terminal molt, so their maturity follows from their size and cannot be fitted",
            f"Add [sexes.{sample.sex}.immature], or set maturity_data.use = false.",
        )
    if sample.upper_mm <= sample.lower_mm:
        return (
            f"the sizes run from {sample.sizes}",
            "Give an upper_mm above lower_mm: where the next range starts.",
        )
    if sample.upper_mm <= (first_mm := edges[biology[sample.sex].first_bin]):
        message = f"{sample.sizes} lies below the bins, which start at {first_mm:g} mm"
        return message, "Give sizes in mm, and delete the rows of smaller crabs."
    if sample.share_mature > 1:
        return "share_mature is above 1", "Give a share from 0 to 1, and not a percentage or a count."
    return not_taken(reading, sample.survey, sample.sex)


def _check_overlaps(reading: Reading, samples: list[MaturitySample]) -> None:
    for smaller, larger in pairwise(samples):
        if (smaller.series, smaller.year) == (
            larger.series,
            larger.year,
        ) and larger.lower_mm < smaller.upper_mm:
            message = f"{larger.sizes} overlaps {smaller.sizes}, in row {smaller.row}"
            reading.bad_row(TABLE, larger.row, message, "Put each crab in one range of sizes.")


def _in_model_years(reading: Reading, samples: list[MaturitySample]) -> Iterator[MaturitySample]:
    settings = reading.settings
    for (survey, sex, year), group in groupby(
        samples, lambda sample: (sample.survey, sample.sex, sample.year)
    ):
        of_year = list(group)
        has_shells = settings.sexes[sex].initial == "equilibrium"  # type: ignore[index]
        if year == settings.first_year and settings.maturity_data.shell == "new" and not has_shells:
            message = (
                f"the rows of {year} are left out: in the model's first year, the share of mature crabs that are "
                "new-shell is only assumed"
            )
            reading.warn(TABLE, of_year[0].row, message, "Delete them, or start the model earlier.")
        elif year in reading.years_of(survey):
            yield from of_year
        elif year >= reading.terminal_year == reading.last_year_in_data:
            message = f"the rows of {year} are left out, as the model ends before that survey"
            reading.warn(
                TABLE, of_year[0].row, message, "Check the year, or add the catches that came before."
            )


def _warn_of_slips(reading: Reading, samples: list[MaturitySample], first_mm: Mapping[str, float]) -> None:
    if cut := [sample for sample in samples if sample.lower_mm < first_mm[sample.sex]]:
        from_mm = first_mm[cut[0].sex]
        message = (
            f"{cut[0].sizes} starts below the bins, so it is compared with the crabs from {from_mm:g} mm"
        )
        reading.warn(TABLE, cut[0].row, message, "Leave the smaller crabs out of each such row.")
    for (_, year), group in groupby(samples, lambda sample: (sample.series, sample.year)):
        of_year = list(group)
        if _falls_with_size(of_year):
            message = f"in {year} the share mature falls as the crabs get larger"
            reading.warn(TABLE, of_year[0].row, message, "Check that it is not the share that is immature.")


def _falls_with_size(samples: list[MaturitySample]) -> bool:
    """By over three standard errors, in the Cochran-Armitage test of a trend."""
    crabs = np.array([sample.crabs for sample in samples])
    shares = np.array([sample.share_mature for sample in samples])
    ranks = np.arange(len(samples)) - np.average(np.arange(len(samples)), weights=crabs)
    overall = np.average(shares, weights=crabs)
    variance = overall * (1 - overall) * (crabs @ ranks**2)
    return bool(variance > 1e-9 and crabs @ (ranks * shares) < -3 * np.sqrt(variance))
