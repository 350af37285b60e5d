"""Advice to pool the Fs, where their fixed prior bears on the size of the stock."""

import math
import statistics
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from lbamodel.assessment.data.fleets import each_once
from lbamodel.assessment.parameters.catalogue import f_name, f_prior
from lbamodel.assessment.validation.stock_size import mean_weight_t, surveyed_t
from lbamodel.forms.priors import Prior
from lbamodel.support.problems import Problem

if TYPE_CHECKING:
    from lbamodel.assessment.assessment import Assessment

# For a rough F from a catch: a fleet fully selects about this share of the weight that a survey finds.
_SELECTED_SHARE = 0.4
# The slope of the log prior along ln size. This one moves a stock that the data give to within 5% by 3%.
_STRONG_PULL = 0.03 / 0.05**2
# Where no survey counts the crabs, a prior with this SD of ln size competes with the data.
_TELLING_SD = 0.5


def unpooled_fs(assessment: "Assessment") -> Iterator[Problem]:
    """A larger stock has a smaller F in every year, so the priors of the Fs add up to one on its size."""
    counts = {name: count for name in assessment.fleets if (count := _fs_under_default(assessment, name))}
    stock_t, pull, precision = surveyed_t(assessment), 0.0, 0.0
    for name, count in counts.items():
        prior = f_prior(assessment.settings.fleets[name].directed)
        precision += count / prior.b**2
        if log_fs := _rough_log_fs(assessment, name, stock_t):
            pull += count * (statistics.mean(log_fs) - prior.a) / prior.b**2
    if abs(pull) > _STRONG_PULL if stock_t else precision > _TELLING_SD**-2:
        message = (
            f"the yearly Fs of {', '.join(counts)} have a fixed prior, which adds up to one on the size of the "
            "stock and can move the OFL"
        )
        remedy = 'Compare a fit with --set "fleets.*.pooled_f=true", which frees the size.'
        if any(fleet.f_ceiling for fleet in assessment.settings.fleets.values()):
            remedy += " Remove f_ceiling first."
        yield assessment.document.problem(("fleets",), message, remedy)


def _fs_under_default(assessment: "Assessment", name: str) -> int:
    """A prior that the user has stated is meant."""
    fleet = assessment.settings.fleets[name]
    default = f_prior(fleet.directed)
    names = {
        f_name(name, fleet, sex, year)
        for sex, years in assessment.fleets[name].by_sex.items()
        for year in years.estimated
    }
    priors = [parameter.prior for parameter in assessment.parameters if parameter.name in names]
    return sum(isinstance(prior, Prior) and (prior.a, prior.b) == (default.a, default.b) for prior in priors)


def _rough_log_fs(assessment: "Assessment", name: str, stock_t: Mapping[int, float]) -> list[float]:
    catches = [
        catch for catch in each_once(assessment.catches) if catch.fleet == name and catch.year in stock_t
    ]
    crab_t = {
        sex: mean_weight_t(assessment, name.casefold(), sex) for sex in {catch.sex for catch in catches}
    }
    caught_t = dict.fromkeys((catch.year for catch in catches), 0.0)
    for catch in catches:
        caught_t[catch.year] += catch.value if catch.unit == "t" else catch.value * crab_t[catch.sex]
    rates = [weight / (_SELECTED_SHARE * stock_t[year]) for year, weight in caught_t.items()]
    return [math.log(rate) for rate in rates if rate > 0]
