"""Each fleet's F in each year: estimated, or else inferred from effort, neighbours or the males' F."""

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.data.fleets import NEAREST_YEARS
from lbamodel.assessment.parameters.catalogue import f_name
from lbamodel.forms.form import Values
from lbamodel.model.parameters import Parameters


def fleet_f(assessment: Assessment, p: Parameters, name: str) -> dict[str, dict[int, Values]]:
    """Fully selected F by sex and year, wherever it is above 0."""
    fleet, history = assessment.settings.fleets[name], assessment.fleets[name]
    first, *others = history.by_sex
    f = {first: _own_f(assessment, p, name, first)}
    for sex in others:
        if fleet.female_f in ("same", "separate"):
            f[sex] = f[first] if fleet.female_f == "same" else _own_f(assessment, p, name, sex)
            continue
        logs = {year: p.at(f"female_ratio_{name}_mean", year) for year in history.by_sex[sex].inferred}
        logs |= {year: p[f"log_female_ratio_{name}_{year}"] for year in history.by_sex[sex].estimated}
        females = np.stack([f[first][y] for y in logs]) * np.exp(np.stack([*logs.values()])) if logs else []
        f[sex] = {year: females[i] for i, year in enumerate(logs)}
    return f


def _own_f(assessment: Assessment, p: Parameters, name: str, sex: str) -> dict[int, Values]:
    fleet, history = assessment.settings.fleets[name], assessment.fleets[name]
    years, first = history.by_sex[sex], assessment.years[0]
    estimated = np.exp(p.vector([f_name(name, fleet, sex, year) for year in years.estimated]))
    f = {year: estimated[i] for i, year in enumerate(years.estimated)}
    if history.effort is None:
        recorded = [y for y in assessment.years[:-1] if y not in years.inferred]
        recorded = [y for y in recorded if y >= min(years.estimated, default=0)]
        for year in years.inferred:
            nearest = np.argsort(np.abs(np.subtract(recorded, year)), kind="stable")[:NEAREST_YEARS]
            f[year] = np.stack([f.get(recorded[i], 0.0) for i in nearest]).mean()
    elif years.inferred:
        effort = history.effort[np.subtract(years.estimated, first)]
        per_effort = estimated[effort > 0] / effort[effort > 0]
        mean = np.exp(np.log(per_effort).mean()) if fleet.effort_mean == "geometric" else per_effort.mean()
        inferred = mean * history.effort[np.subtract(years.inferred, first)]
        f |= {year: inferred[i] for i, year in enumerate(years.inferred)}
    return f
