"""Each fleet's F in each year: estimated, or else inferred from effort, neighbours or the males' F."""

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.data.fleets import NEAREST_YEARS
from lbamodel.assessment.parameters.catalogue import f_name
from lbamodel.forms.form import Values
from lbamodel.model.parameters import Parameters

type ByYear = dict[int, Values]


def fleet_f(assessment: Assessment, parameters: Parameters, name: str) -> dict[str, ByYear]:
    """Fully selected F by sex and year, wherever it is above 0."""
    female_f = assessment.settings.fleets[name].female_f
    first, *others = assessment.fleets[name].by_sex
    f = {first: _estimated_f(assessment, parameters, name, first)}
    for sex in others:
        if female_f == "same":
            f[sex] = f[first]
        elif female_f == "separate":
            f[sex] = _estimated_f(assessment, parameters, name, sex)
        else:
            f[sex] = _as_ratio(assessment, parameters, name, sex, f[first])
    return f


def _as_ratio(assessment: Assessment, parameters: Parameters, name: str, sex: str, male_f: ByYear) -> ByYear:
    """Female F = male F * exp(ln ratio). A year with no record takes the mean ln ratio."""
    years = assessment.fleets[name].by_sex[sex]
    log_ratios = {year: parameters.at(f"female_ratio_{name}_mean", year) for year in years.inferred}
    log_ratios |= {year: parameters[f"log_female_ratio_{name}_{year}"] for year in years.estimated}
    if not log_ratios:
        return {}
    f = np.stack([male_f[year] for year in log_ratios]) * np.exp(np.stack(list(log_ratios.values())))
    return dict(zip(log_ratios, f, strict=True))


def _estimated_f(assessment: Assessment, parameters: Parameters, name: str, sex: str) -> ByYear:
    """A year with no record takes the mean F per unit of effort times its effort, or else its neighbours' mean F."""
    fleet, effort = assessment.settings.fleets[name], assessment.fleets[name].effort
    years, first_year = assessment.fleets[name].by_sex[sex], assessment.years[0]
    estimated = np.exp(parameters.vector([f_name(name, fleet, sex, year) for year in years.estimated]))
    f = dict(zip(years.estimated, estimated, strict=True))
    if not years.inferred:
        return f
    if effort is None:
        began = min(years.estimated, default=0)
        recorded = [year for year in assessment.years[:-1] if year >= began and year not in years.inferred]
        for year in years.inferred:
            nearest = np.argsort(np.abs(np.subtract(recorded, year)), kind="stable")[:NEAREST_YEARS]
            f[year] = np.stack([f.get(recorded[i], 0.0) for i in nearest]).mean()
        return f
    known_effort = effort[np.subtract(years.estimated, first_year)]
    counts = (known_effort > 0) & ~np.isin(years.estimated, assessment.fleets[name].left_out_of_effort_mean)
    mean = _f_per_effort(estimated[counts], known_effort[counts], fleet.effort_mean)
    return f | dict(zip(years.inferred, mean * effort[np.subtract(years.inferred, first_year)], strict=True))


def _f_per_effort(f: Values, effort: np.ndarray, mean: str) -> Values:
    if mean == "ratio-of-sums":
        return f.sum() / effort.sum()
    return np.exp(np.log(f / effort).mean()) if mean == "geometric" else (f / effort).mean()
