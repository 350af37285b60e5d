"""Terms that are added to the log prior, and belong to no one parameter. Each is None where its weight is 0."""

import numpy as np

from lbamodel.engine.tape import Traced
from lbamodel.forms.form import Values
from lbamodel.model.rates import Processes


def sex_ratio_penalty(processes: Processes) -> Values | None:
    """-weight * ln(mean female recruits / mean male recruits)², and -weight * (mean of their yearly ln ratios)²."""
    population, recruits = processes.settings.population, processes.recruits
    if "female" not in recruits:
        return None
    terms = []
    if weight := population.sex_ratio_weight:
        terms.append(-weight * np.log(recruits["female"].mean() / recruits["male"].mean()) ** 2)
    if weight := population.log_sex_ratio_weight:
        terms.append(-weight * np.log(recruits["female"] / recruits["male"]).mean() ** 2)
    return np.stack(terms).sum() if terms else None


def smoothing_penalty(processes: Processes) -> Values | None:
    """-weight / 2 * the sum of squared steps in ln: from bin to bin of a curve, and year to year of the recruits."""
    terms: list[Values] = [
        penalty for penalty in processes.curves.penalties() if isinstance(penalty, Traced) or penalty
    ]
    population, recruits = processes.settings.population, processes.recruits
    if weight := population.recruit_step_weight:
        of_both = population.recruit_sexes == "shared"
        log_recruits = np.log(sum(recruits.values()) if of_both else recruits["male"])
        terms.append(-0.5 * weight * ((log_recruits[1:] - log_recruits[:-1]) ** 2).sum())
    return np.stack(terms).sum() if terms else None
