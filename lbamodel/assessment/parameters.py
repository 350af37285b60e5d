"""The list of an assessment's parameters: their names, default priors and starting values."""

import fnmatch
import math
import re
import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from lbamodel.assessment.biology import SexBiology
from lbamodel.assessment.context import Context
from lbamodel.assessment.fleets import Catch, FleetHistory
from lbamodel.assessment.lengths import LengthSample
from lbamodel.assessment.limits import MAX_PROBLEMS
from lbamodel.assessment.priors import Parameter, Pooled, Prior, apply_setting, half_normal, lognormal, normal
from lbamodel.assessment.problems import suggest
from lbamodel.assessment.references import curve_uses, curves_under
from lbamodel.assessment.settings import Fleet, Settings
from lbamodel.assessment.surveys import SurveyEstimate
from lbamodel.assessment.years import span


def period_name(stem: str, periods: list[str], period: str, first_year: int) -> str:
    """A curve with several periods adds each one's first year to its parameters' names."""
    return stem if len(periods) == 1 else f"{stem}_{span(period, first_year, 9999).start}"


def f_name(name: str, fleet: Fleet, sex: str, year: int) -> str:
    return f"log_f_{name}_{sex}_{year}" if fleet.female_f == "separate" else f"log_f_{name}_{year}"


def q_name(settings: Settings, terminal_year: int, survey: str, sex: str, year: int) -> str:
    for period in settings.surveys[survey].own_q_years:
        years = span(period, settings.first_year, terminal_year)
        if year in years:
            return f"q_{survey}_{sex}_{years.start}"
    return f"q_{survey}"


def _free(name: str, prior: Prior, group: str = "parameter", start: float | None = None) -> Parameter:
    return Parameter(name, prior, prior.typical if start is None else start, group, prior.lower)


@dataclass(frozen=True)
class Catalogue:
    context: Context
    edges: np.ndarray
    biology: dict[str, SexBiology]
    fleets: dict[str, FleetHistory]
    surveys: list[SurveyEstimate]
    catches: list[Catch]
    lengths: list[LengthSample]

    def defaults(self) -> list[Parameter]:
        return [*self._mortality(), *self._numbers(), *self._curves(), *self._fishing(), *self._observing()]

    def _mortality(self) -> Iterator[Parameter]:
        settings = self.context.settings
        for sex in self.context.sexes:
            base = settings.sexes[sex].natural_mortality
            if base is None:
                yield Parameter(f"m_{sex}_log_ratio", None, 0.0)
            else:
                yield Parameter(f"m_{sex}", None, base, least=0.0)
        for name, extra in settings.extra_mortality.items():
            if extra.use and set(self.context.span(*extra.years)) & set(self.context.fishing_years):
                yield _free(f"extra_m_{name}", half_normal(1) if extra.form == "added" else normal(0, 1))

    def _numbers(self) -> Iterator[Parameter]:
        context = self.context
        # The surveys suggest where to start the search for the mode. They play no part in the priors.
        mean_weight = float(np.median(self.biology["male"].weight_t))
        crabs = statistics.median([e.value / (mean_weight if e.unit == "t" else 1) for e in self.surveys])
        for sex in context.sexes:
            yield _free(f"growth_scale_{sex}", lognormal(1, 0.7))
            yield _free(f"recruit_scale_{sex}", lognormal(1, 0.7))
            if context.settings.sexes[sex].initial == "first-survey":
                yield _free(f"initial_log_total_{sex}", normal(math.log(1e7), 4), start=math.log(crabs))
                continue
            bins = self.biology[sex].bins
            yield _free(
                f"initial_log_level_{sex}", normal(math.log(1e6), 4), start=math.log(2 * crabs / bins)
            )
            step = normal(0, context.settings.population.initial_step_sd)
            for edge in self.edges[1:bins]:
                yield _free(f"initial_step_{sex}_{edge:g}", step, "initial_step")
        recruits = math.log(crabs / 4)
        yield _free("mean_log_recruits", normal(math.log(1e7), 4), start=recruits)
        yield _free("sigma_r", lognormal(1, 0.5))
        for year in context.years[1:]:
            pooled = Pooled("mean_log_recruits", "sigma_r")
            yield Parameter(f"log_recruits_{year}", pooled, recruits, "log_recruits")
        if "female" in context.sexes:
            yield _free("recruit_sex_mean", normal(0, 0.5))
            yield _free("recruit_sex_sd", lognormal(0.3, 0.5))
            for year in context.years[1:]:
                yield _free(f"recruit_sex_deviation_{year}", normal(0, 1), "recruit_sex_deviation")

    def _curves(self) -> Iterator[Parameter]:
        settings = self.context.settings
        used = [name for _, name in curve_uses(settings)]
        for name in used:
            used.extend(under for under in curves_under(settings.curves[name]) if under not in used)
        width = float(self.edges[-1] - self.edges[0])
        slope = {"slope": lognormal(10 / width, 1)}
        for name, curve in settings.curves.items():
            if name not in used:
                continue
            position = {"l50": normal(float(self.edges[0]) + width / 2, 0.4 * width)}
            priors = {**(position if curve.anchor_mm is None else {"logit": normal(0, 2)}), **slope}
            if curve.first_bin_as is not None:
                priors = {"top_logit": normal(2, 3)}
            elif curve.anchor_mm is not None and curve.one_at_mm is not None:
                priors = {"logit": normal(0, 2), "top_logit": normal(2, 3)}
            if curve.form == "dome":
                priors |= {"height": lognormal(0.5, 1), "floor": lognormal(0.01, 1.5)}
            elif curve.form == "tent":
                priors = {"height": lognormal(0.5, 1), "rise": lognormal(1 / width, 1)}
                priors["fall"] = lognormal(5 / width, 1)
            elif curve.form == "flat":
                priors = {}
            for period in filter(self.context.span, curve.periods):
                stem = period_name(name, curve.periods, period, settings.first_year)
                yield from (_free(f"{stem}_{part}", prior) for part, prior in priors.items())
            if curve.last_bin_years is not None:
                yield _free(f"{name}_last_bin", lognormal(1, 0.3))

    def _fishing(self) -> Iterator[Parameter]:
        for name, fleet in self.context.settings.fleets.items():
            by_sex = self.fleets[name].by_sex
            ceiling = math.log(fleet.f_ceiling or math.inf)
            centre, sd = (0.3, 1.5) if fleet.directed else (0.005, 2)
            prior = Prior("normal", math.log(centre), sd, ceiling=ceiling)
            for sex in list(by_sex)[: 2 if fleet.female_f == "separate" else 1]:
                yield from (_free(f_name(name, fleet, sex, y), prior, "log_f") for y in by_sex[sex].estimated)
            if fleet.female_f == "ratio":
                pooled = Pooled(f"female_ratio_{name}_mean", f"female_ratio_{name}_sd")
                yield _free(pooled.mean, normal(math.log(0.05), 2))
                yield _free(pooled.sd, lognormal(1, 0.5))
                for year in by_sex["female"].estimated:
                    yield Parameter(
                        f"log_female_ratio_{name}_{year}", pooled, math.log(0.05), "log_female_ratio"
                    )

    def _observing(self) -> Iterator[Parameter]:
        settings = self.context.settings
        observed = [
            (e.survey, sex, e.year) for e in self.surveys for sex in self.biology if e.sex in (sex, "both")
        ]
        for sample in self.lengths:
            if sample.source in settings.surveys:
                observed += [(sample.source, sex, sample.year) for sex, _ in sample.proportions]
        for name in dict.fromkeys(
            q_name(settings, self.context.terminal_year, *observation) for observation in observed
        ):
            yield _free(name, lognormal(1, 0.5))
        for survey in dict.fromkeys(estimate.survey for estimate in self.surveys):
            if settings.surveys[survey].extra_sd:
                yield _free(f"extra_sd_{survey}", lognormal(0.2, 0.7))
        for name in dict.fromkeys(catch.sd_parameter for catch in self.catches if catch.sd is None):
            yield _free(name, lognormal(0.3, 0.7))
        for series in dict.fromkeys(sample.series for sample in self.lengths):
            if settings.lengths[series].likelihood == "dirichlet-multinomial":
                yield _free(f"dirichlet_weight_{series}", lognormal(1, 2))


def _report_unknown(context: Context, patterns: dict[str, re.Pattern[str]], known: set[str]) -> None:
    unknown = [
        key
        for key in context.settings.parameters
        if key not in known and not (key in patterns and any(map(patterns[key].fullmatch, known)))
    ]
    listed = "`lbamodel check --json` lists them all."
    for key in unknown[:MAX_PROBLEMS]:
        context.bad_setting(("parameters", key), "no such parameter", f"{suggest(key, known)} {listed}")
    if len(unknown) > MAX_PROBLEMS:
        context.bad_setting(
            ("parameters",), f"{len(unknown) - MAX_PROBLEMS:,} more are no parameters", listed
        )


def apply_settings(context: Context, defaults: list[Parameter], known: set[str] | None) -> list[Parameter]:
    """Apply [parameters]. An exact name outranks a pattern with *, and a later pattern an earlier one.

    An entry must match a name in `known`, which holds those that peeling or use = false took away too.
    """
    entries: dict[str, Any] = context.settings.parameters
    # Unlike a plain ".*", fnmatch's * does not backtrack. Its ? and [ are made ordinary letters.
    patterns = {
        key: re.compile(fnmatch.translate(re.sub(r"[?[]", r"[\g<0>]", key))) for key in entries if "*" in key
    }
    names = [parameter.name for parameter in defaults]
    for name in {name for name in names if names.count(name) > 1}:
        context.bad_setting(("curves",), f'two parameters are called "{name}"', "Rename a curve or a fleet.")
    if known is not None:
        _report_unknown(context, patterns, known)
    parameters = []
    for parameter in defaults:
        matches = [key for key, pattern in patterns.items() if pattern.fullmatch(parameter.name)]
        if matches or parameter.name in entries:
            key = parameter.name if parameter.name in entries else matches[-1]
            try:
                parameter = apply_setting(parameter, entries[key])
            except ValueError as error:
                context.bad_setting(("parameters", key), str(error), "")
        parameters.append(parameter)
    return parameters
