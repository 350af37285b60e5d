"""What is drawn of one model beside others, as the rows of a few long tables.

Rows are matched between models by series, year and size in mm, never by position, so the models may differ in their
data, sexes, bins, fleets and years. They are plain values, which travel from a worker and are saved as CSV files.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from lbamodel.advice.alaska.surveyed import surveyed_by_year
from lbamodel.advice.current_stock import CurrentStock
from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.labels import Labels
from lbamodel.assessment.readers.units import parse_unit
from lbamodel.assessment.validation.curves import curve_uses
from lbamodel.diagnostics.yearly_fits import positions
from lbamodel.model.draws import Draws
from lbamodel.model.survey_totals import expected_totals
from lbamodel.studies.running.fits import interval, thinned

type Row = dict[str, Any]
# By the name of the table.
type Overlays = dict[str, list[Row]]

RECENT_YEARS = 15
TABLES = ("series", "survey_fits", "selectivity", "size_fits", "mean_sizes")
_MOST_DRAWS, _SIZE_DRAWS = 1000, 200
_ROLES = {
    "selectivity": "selectivity",
    "retention": "retention",
    "discard_selectivity": "discards' selectivity",
}
# A curve that changes more often than this is shown as it was first and as it is last.
_MOST_PERIODS = 4


def overlays_of(draws: Draws, of_state: CurrentStock | None = None) -> Overlays:
    """`of_state` is given for the State's own model, whose four estimates then take the place of MMB."""
    label, which = Labels.of(draws.assessment.settings), thinned(len(draws), _MOST_DRAWS)
    size_fits, mean_sizes = _sizes(draws, label)
    return {
        "series": list(_series(draws, of_state)),
        "survey_fits": list(_survey_fits(draws, which, label)),
        "selectivity": list(_selectivity(draws, which, label)),
        "size_fits": size_fits,
        "mean_sizes": mean_sizes,
    }


def _series(draws: Draws, of_state: CurrentStock | None) -> Iterator[Row]:
    years = draws.assessment.years
    series = {"mmb_t": (years[:-1], draws.mmb_t)}
    if of_state:
        crabs = surveyed_by_year(of_state)
        esb = crabs.pop("esb_t") / parse_unit("million lb")[1]
        series = {f"{name}_million": (years, values / 1e6) for name, values in crabs.items()}
        series["esb_million_lb"] = (years, esb)
    series |= {
        "recruits_million": (years[1:], draws.recruits[:, :, 0] / 1e6),
        "directed_f": (years[:-1], draws.directed_f),
        "natural_mortality": (years[:-1], draws.natural_mortality[:, :, 0]),
    }
    for quantity, (its_years, values) in series.items():
        for year, (low, median, high) in zip(its_years, interval(values).T.tolist(), strict=True):
            yield {"quantity": quantity, "year": year, "q025": low, "median": median, "q975": high}


def _survey_fits(draws: Draws, which: np.ndarray, label: Labels) -> Iterator[Row]:
    totals = expected_totals(draws, which)
    expected = np.exp(np.median(totals.log_median, axis=0)) - totals.shift
    # A sum of numbers by bin may state no CV, and then has the one that the SD of its bins implies.
    implied_cvs = np.sqrt(np.expm1(np.median(totals.sd, axis=0) ** 2)) * (1 + totals.shift / expected)
    rows = zip(draws.assessment.survey_totals, expected.tolist(), implied_cvs.tolist(), strict=True)
    for estimate, median, implied_cv in rows:
        yield {
            "series": estimate.series,
            "label": label(estimate.series),
            "unit": estimate.unit,
            "year": estimate.year,
            "observed": estimate.value,
            "cv": estimate.cv if estimate.cv > 0 else implied_cv,
            "expected": median,
            "is_fitted": not estimate.ghost,
        }


def _years_in_use(assessment: Assessment, source: str) -> Sequence[int]:
    if source in assessment.fleets:
        return assessment.years[:-1]
    years = {estimate.year for estimate in assessment.survey_totals if estimate.survey == source}
    return sorted(years | {sample.year for sample in assessment.lengths if sample.source == source})


def _selectivity(draws: Draws, which: np.ndarray, label: Labels) -> Iterator[Row]:
    """By fleet or survey and by sex, since two models may give one curve different names."""
    assessment, curves = draws.assessment, draws.curves(which)
    middles_mm = ((assessment.edges_mm[:-1] + assessment.edges_mm[1:]) / 2).tolist()
    fitted = {*assessment.fleets, *(total.survey for total in assessment.survey_totals if not total.ghost)}
    fitted |= {sample.source for sample in assessment.lengths if not sample.ghost}
    for key, curve in curve_uses(assessment.settings):
        if key[0] == "sexes":
            continue
        source, role, sex = map(str, key[1:])
        if sex not in assessment.biology:
            continue
        starts = sorted(
            {
                max(start for start in curves[curve] if start <= year)
                for year in _years_in_use(assessment, source)
            }
        )
        for start in starts if len(starts) <= _MOST_PERIODS else [starts[0], starts[-1]]:
            medians = np.median(curves[curve][start], axis=0)[: assessment.biology[sex].bins]
            for size_mm, median in zip(middles_mm, medians.tolist(), strict=False):
                yield {
                    "source": source,
                    "role": role,
                    "sex": sex,
                    "curve": curve,
                    "label": f"{label(source)}: {_ROLES[role]}",
                    "from_year": start,
                    "size_mm": size_mm,
                    "median": median,
                    "is_fitted": source in fitted,
                }


class _BySize(NamedTuple):
    """One kind of crab in one series, with its shells together. The counts are [year, bin]."""

    series: str
    kind: str
    is_fitted: bool
    years: np.ndarray
    edges_mm: np.ndarray
    observed: np.ndarray
    expected: np.ndarray  # on any scale


def _of_lengths(draws: Draws, which: np.ndarray) -> Iterator[_BySize]:
    assessment, cells = draws.assessment, draws.lengths
    proportions = draws.expected("lengths", which).centre.mean(axis=0)
    years = np.array([sample.year for sample in assessment.lengths])
    for series, samples in positions(sample.series for sample in assessment.lengths).items():
        for kind, of_kind in positions(cells.sex.tolist()).items():
            edges_mm = assessment.edges_mm[: assessment.biology_of(kind).bins + 1]
            in_bin = cells.lower_mm[of_kind, None] == edges_mm[:-1]  # [cell, bin]
            if len(rows := samples[cells.values[samples][:, of_kind].sum(axis=1) > 0]):
                counts = (values[rows][:, of_kind] @ in_bin for values in (cells.values, proportions))
                yield _BySize(
                    series, kind, not assessment.lengths[rows[0]].ghost, years[rows], edges_mm, *counts
                )


def _of_numbers(draws: Draws, which: np.ndarray) -> Iterator[_BySize]:
    records, cells = draws.assessment.survey_numbers, draws.survey_numbers
    crabs = cells.crabs(draws.expected("survey_numbers", which)).mean(axis=0)
    years = np.array([record.year for record in records])
    for series, of_series in positions(record.series for record in records).items():
        first = records[of_series[0]]
        edges_mm = draws.assessment.edges_mm[first.first_bin : len(first.by_bin) + 1]
        in_bin = cells.lower_mm[:, None] == edges_mm[:-1]
        if len(rows := of_series[cells.values[of_series].sum(axis=1) > 0]):
            counts = (values[rows] @ in_bin for values in (cells.values, crabs))
            yield _BySize(series, first.sex, not first.ghost, years[rows], edges_mm, *counts)


def _sizes(draws: Draws, label: Labels) -> tuple[list[Row], list[Row]]:
    """The shares by size summed over years, and the mean size by year.

    Each sex stands alone, with its shells together, so a model of males can be set beside one of both sexes.
    """
    assessment, which = draws.assessment, thinned(len(draws), _SIZE_DRAWS)
    every = list(_of_lengths(draws, which)) if assessment.lengths else []
    if assessment.survey_numbers:
        every += _of_numbers(draws, which)
    summed: list[Row] = []
    means: list[Row] = []
    for series, kind, is_fitted, years, edges_mm, observed, expected in every:
        crabs = observed.sum(axis=1, keepdims=True)
        expected *= crabs / expected.sum(axis=1, keepdims=True)
        heading = {
            "series": series,
            "crabs": kind,
            "label": label.of_crabs(series, f"{kind}s"),
            "is_fitted": is_fitted,
        }
        spans = {"all": np.full(len(years), True), "recent": years > assessment.terminal_year - RECENT_YEARS}
        for span, within in spans.items():
            if within.any():
                shares = (counts[within].sum(axis=0) / crabs[within].sum() for counts in (observed, expected))
                columns = np.c_[edges_mm[:-1], edges_mm[1:], *shares].tolist()
                names = ("lower_mm", "upper_mm", "observed", "expected")
                summed += [
                    {**heading, "years": span, **dict(zip(names, row, strict=True))} for row in columns
                ]
        middles_mm = (edges_mm[:-1] + edges_mm[1:]) / 2
        seen, fitted = ((counts @ middles_mm / crabs[:, 0]).tolist() for counts in (observed, expected))
        means += [
            {**heading, "year": year, "observed": seen_mm, "expected": fitted_mm}
            for year, seen_mm, fitted_mm in zip(years.tolist(), seen, fitted, strict=True)
        ]
    return summed, means
