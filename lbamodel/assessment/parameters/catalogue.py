"""The list of an assessment's parameters: their names, default priors and starting values."""

import fnmatch
import math
import re
import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lbamodel.assessment.data.biology import SexBiology
from lbamodel.assessment.data.fleets import Catch, FleetHistory
from lbamodel.assessment.data.lengths import LengthSample
from lbamodel.assessment.data.surveys import SurveyEstimate
from lbamodel.assessment.parameters.prior_settings import apply_setting
from lbamodel.assessment.parameters.variations import built_in, catchability, from_settings, period_name
from lbamodel.assessment.readers.limits import MAX_PROBLEMS
from lbamodel.assessment.reading import Reading
from lbamodel.assessment.settings.length_based import Fleet
from lbamodel.assessment.validation.references import curves_in_use
from lbamodel.forms.priors import Parameter, Pooled, Prior, Role, half_normal, lognormal, normal
from lbamodel.forms.variation import Variation
from lbamodel.support.problems import suggest


def f_name(name: str, fleet: Fleet, sex: str, year: int) -> str:
    return f"log_f_{name}_{sex}_{year}" if fleet.female_f == "separate" else f"log_f_{name}_{year}"


_free = Parameter.estimated


@dataclass(frozen=True)
class Catalogue:
    reading: Reading
    edges: np.ndarray
    biology: dict[str, SexBiology]
    fleets: dict[str, FleetHistory]
    surveys: list[SurveyEstimate]
    catches: list[Catch]
    lengths: list[LengthSample]

    def defaults(self) -> list[Parameter]:
        return [*self._own, *(parameter for _, parameters in self._from_settings for parameter in parameters)]

    def variations(self) -> list[Variation]:
        names = {parameter.name for parameter in self._own}
        return [*(it for it in self._blocks if it.name in names), *(it for it, _ in self._from_settings)]

    @cached_property
    def _own(self) -> list[Parameter]:
        return [*self._mortality(), *self._numbers(), *self._curves(), *self._fishing(), *self._observing()]

    @cached_property
    def _blocks(self) -> list[Variation]:
        curves = self.reading.settings.curves
        return list(
            built_in(self.reading, {name: list(it.shape.priors(self.edges)) for name, it in curves.items()})
        )

    @cached_property
    def _from_settings(self) -> list[tuple[Variation, list[Parameter]]]:
        return list(from_settings(self.reading, self._own, self._blocks))

    def _mortality(self) -> Iterator[Parameter]:
        settings = self.reading.settings
        for sex in self.reading.sexes:
            base, sd = settings.sexes[sex].natural_mortality, settings.population.natural_mortality_sd
            if base is None:
                yield Parameter(f"m_{sex}_log_ratio", normal(0, sd) if sd else None, 0.0)
            else:
                yield Parameter(f"m_{sex}", lognormal(base, sd) if sd else None, base, least=0.0)
        for it in self._blocks:
            if it.effect != "replace":
                yield _free(
                    it.name, half_normal(1) if it.effect == "added" else normal(0, 1), Role.EXTRA_MORTALITY
                )

    def _numbers(self) -> Iterator[Parameter]:
        reading = self.reading
        # The surveys suggest where to start the search for the mode. They play no part in the priors.
        mean_weight = float(np.median(self.biology["male"].weight_t))
        crabs = statistics.median([e.value / (mean_weight if e.unit == "t" else 1) for e in self.surveys])
        for sex in reading.sexes:
            yield _free(f"growth_scale_{sex}", reading.settings.population.growth.growth_scale)
            yield _free(f"recruit_scale_{sex}", reading.settings.population.growth.recruit_scale)
            if reading.settings.sexes[sex].initial == "first-survey":
                yield _free(
                    f"initial_log_total_{sex}",
                    normal(math.log(1e7), 4),
                    Role.FIRST_YEAR,
                    start=math.log(crabs),
                )
                continue
            bins = self.biology[sex].bins
            yield _free(
                f"initial_log_level_{sex}",
                normal(math.log(1e6), 4),
                Role.FIRST_YEAR,
                start=math.log(2 * crabs / bins),
            )
            step = normal(0, reading.settings.population.initial_step_sd)
            for edge in self.edges[1:bins]:
                yield _free(f"initial_step_{sex}_{edge:g}", step, Role.FIRST_YEAR, "initial_step")
        recruits = math.log(crabs / 4)
        yield _free("mean_log_recruits", normal(math.log(1e7), 4), start=recruits)
        yield _free("sigma_r", lognormal(1, 0.5))
        for year in reading.years[1:]:
            pooled = Pooled("mean_log_recruits", "sigma_r", year)
            yield Parameter(f"log_recruits_{year}", pooled, recruits, "log_recruits", role=Role.YEARLY)
        if "female" in reading.sexes:
            yield _free("recruit_sex_mean", normal(0, 0.5))
            yield _free("recruit_sex_sd", lognormal(0.3, 0.5))
            for year in reading.years[1:]:
                name, group = f"recruit_sex_deviation_{year}", "recruit_sex_deviation"
                yield _free(name, normal(0, 1), Role.YEARLY, group, scaled_by="recruit_sex_sd")

    def _curves(self) -> Iterator[Parameter]:
        settings = self.reading.settings
        for name in curves_in_use(settings):
            curve = settings.curves[name]
            for period in filter(self.reading.span, curve.periods):
                stem = period_name(name, curve.periods, period, settings.first_year)
                for part, prior in curve.shape.priors(self.edges).items():
                    yield _free(
                        f"{stem}_{part}",
                        prior,
                        Role.OPTIONAL if part in curve.shape.optional else Role.ORDINARY,
                    )
            if curve.last_bin_years is not None:
                yield _free(f"{name}_last_bin", lognormal(1, 0.3))

    def _fishing(self) -> Iterator[Parameter]:
        for name, fleet in self.reading.settings.fleets.items():
            by_sex = self.fleets[name].by_sex
            ceiling = math.log(fleet.f_ceiling or math.inf)
            centre, sd = (0.3, 1.5) if fleet.directed else (0.005, 2)
            prior = Prior("normal", math.log(centre), sd, ceiling=ceiling)
            for sex in list(by_sex)[: 2 if fleet.female_f == "separate" else 1]:
                yield from (
                    _free(f_name(name, fleet, sex, y), prior, Role.FISHING_RATE, "log_f")
                    for y in by_sex[sex].estimated
                )
            if fleet.female_f == "ratio":
                mean, spread = f"female_ratio_{name}_mean", f"female_ratio_{name}_sd"
                yield _free(mean, normal(math.log(0.05), 2))
                yield _free(spread, lognormal(1, 0.5))
                for year in by_sex["female"].estimated:
                    group, pooled = "log_female_ratio", Pooled(mean, spread, year)
                    yield Parameter(
                        f"{group}_{name}_{year}", pooled, math.log(0.05), group, role=Role.FISHING_RATE
                    )

    def _observing(self) -> Iterator[Parameter]:
        settings = self.reading.settings
        observed = [
            (e.survey, sex, e.year) for e in self.surveys for sex in self.biology if e.sex in (sex, "both")
        ]
        for sample in self.lengths:
            if sample.source in settings.surveys:
                observed += [(sample.source, sex, sample.year) for sex, _ in sample.proportions]
        own_q = {(it.targets[0], year): it.name for it in self._blocks for year in it.years}
        for name in dict.fromkeys(
            own_q.get((catchability(s, sex), year), f"q_{s}") for s, sex, year in observed
        ):
            yield _free(name, lognormal(1, 0.5))
        for survey in dict.fromkeys(estimate.survey for estimate in self.surveys):
            if settings.surveys[survey].extra_sd:
                yield _free(f"extra_sd_{survey}", lognormal(0.2, 0.7), Role.OPTIONAL)
        for name in dict.fromkeys(catch.sd_parameter for catch in self.catches if catch.sd is None):
            yield _free(name, lognormal(0.3, 0.7))
        for series in dict.fromkeys(sample.series for sample in self.lengths):
            yield from (_free(*own) for own in settings.lengths[series].parameters(series) if own)


def _report_unknown(reading: Reading, patterns: dict[str, re.Pattern[str]], known: set[str]) -> None:
    unknown = [
        key
        for key in reading.settings.parameters
        if key not in known and not (key in patterns and any(map(patterns[key].fullmatch, known)))
    ]
    listed = "`lbamodel check --json` lists them all."
    for key in unknown[:MAX_PROBLEMS]:
        reading.bad_setting(("parameters", key), "no such parameter", f"{suggest(key, known)} {listed}")
    if len(unknown) > MAX_PROBLEMS:
        reading.bad_setting(
            ("parameters",), f"{len(unknown) - MAX_PROBLEMS:,} more are no parameters", listed
        )


def apply_settings(reading: Reading, defaults: list[Parameter], known: set[str] | None) -> list[Parameter]:
    """Apply [parameters]. An exact name outranks a pattern with *, and a later pattern an earlier one.

    An entry must match a name in `known`, which holds those that peeling or use = false took away too.
    """
    entries: dict[str, Any] = reading.settings.parameters
    # Unlike a plain ".*", fnmatch's * does not backtrack. Its ? and [ are made ordinary letters.
    patterns = {
        key: re.compile(fnmatch.translate(re.sub(r"[?[]", r"[\g<0>]", key))) for key in entries if "*" in key
    }
    names = [parameter.name for parameter in defaults]
    for name in {name for name in names if names.count(name) > 1}:
        reading.bad_setting(("curves",), f'two parameters are called "{name}"', "Rename a curve or a fleet.")
    if known is not None:
        _report_unknown(reading, patterns, known)
    parameters = []
    for parameter in defaults:
        matches = [key for key, pattern in patterns.items() if pattern.fullmatch(parameter.name)]
        if matches or parameter.name in entries:
            key = parameter.name if parameter.name in entries else matches[-1]
            try:
                parameter = apply_setting(parameter, entries[key])
            except ValueError as error:
                reading.bad_setting(("parameters", key), str(error), "")
        parameters.append(parameter)
    return parameters
