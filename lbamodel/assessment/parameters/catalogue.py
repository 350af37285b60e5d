"""The list of an assessment's parameters: their names, default priors and starting values."""

import math
import statistics
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lbamodel.assessment.data.biology import SexBiology
from lbamodel.assessment.data.fleets import Catch, FleetHistory
from lbamodel.assessment.data.lengths import LengthSample
from lbamodel.assessment.data.removals import KnownFleets
from lbamodel.assessment.data.seasons import Seasons
from lbamodel.assessment.data.survey_numbers import SurveyNumbers
from lbamodel.assessment.data.surveys import SurveyEstimate
from lbamodel.assessment.parameters.variations import built_in, catchability, from_settings, period_name
from lbamodel.assessment.reading import Reading
from lbamodel.assessment.settings.length_based import Fleet, Settings
from lbamodel.assessment.validation.curves import curve_bins, curves_in_use, increment_curves, share_curves
from lbamodel.engine.classes import sex_and_maturity
from lbamodel.forms.priors import (
    Parameter,
    Pooled,
    PooledOverSexes,
    Prior,
    Process,
    Role,
    beta,
    half_normal,
    lognormal,
    normal,
)
from lbamodel.forms.variation import Variation


def f_name(name: str, fleet: Fleet, sex: str, year: int) -> str:
    return f"log_f_{name}_{sex}_{year}" if fleet.female_f == "separate" else f"log_f_{name}_{year}"


def f_prior(directed: bool) -> Prior:
    """Of a year's ln F."""
    return normal(mean=math.log(0.3), sd=1.5) if directed else normal(mean=math.log(0.005), sd=2)


def size_mortality_name(settings: Settings, stage: str, from_mm: float) -> str:
    name = f"m_{stage}_from_{from_mm:g}"
    return f"{name}_log_ratio" if settings.mortality_follows(stage) else name


def _pooled_by(parameters: Iterable[Parameter]) -> set[str]:
    """The names of the means, SDs and correlations in their priors."""
    priors = [parameter.prior for parameter in parameters if isinstance(parameter.prior, Pooled)]
    return {name for prior in priors for name in (prior.mean, prior.sd, prior.correlation)}


_free = Parameter.estimated
# A relative index's catchability may be of any size.
_ANY_CATCHABILITY = lognormal(median=1e-5, sd=10)
_ANY_INCREMENT = lognormal(median=15, sd=0.5)  # mm


@dataclass(frozen=True)
class Catalogue:
    reading: Reading
    edges: np.ndarray
    biology: dict[str, SexBiology]
    seasons: Seasons
    fleets: dict[str, FleetHistory]
    surveys: list[SurveyEstimate]
    catches: list[Catch]
    known: KnownFleets
    lengths: list[LengthSample]
    numbers: list[SurveyNumbers]

    def defaults(self) -> list[Parameter]:
        return [*self._own, *(parameter for _, parameters in self._from_settings for parameter in parameters)]

    def variations(self) -> list[Variation]:
        names = {parameter.name for parameter in self._own}
        return [
            *(block for block in self._blocks if block.name in names),
            *(variation for variation, _ in self._from_settings),
        ]

    @cached_property
    def _own(self) -> list[Parameter]:
        by_process = {
            Process.MORTALITY: self._mortality(),
            Process.NUMBERS: self._numbers(),
            Process.CURVE: self._curves(),
            Process.FISHING: self._fishing(),
            Process.CATCHABILITY: self._catchabilities(),
            Process.OBSERVATION_ERROR: self._observation_errors(),
        }
        return [
            replace(parameter, process=process) for process in by_process for parameter in by_process[process]
        ]

    @cached_property
    def _blocks(self) -> list[Variation]:
        curves = self.reading.settings.curves
        return list(
            built_in(
                self.reading, {name: list(curve.shape.priors(self.edges)) for name, curve in curves.items()}
            )
        )

    @cached_property
    def _from_settings(self) -> list[tuple[Variation, list[Parameter]]]:
        return list(from_settings(self.reading, self._own, self._blocks))

    def _mortality(self) -> Iterator[Parameter]:
        settings = self.reading.settings
        for stage, of_stage in settings.stages.items():
            base, sd = of_stage.natural_mortality, settings.population.natural_mortality_sd
            if base is None:
                yield Parameter(
                    f"m_{stage}_log_ratio", normal(mean=0, sd=sd) if sd else None, 0.0, mortality_of=stage
                )
            else:
                yield Parameter(
                    f"m_{stage}",
                    lognormal(median=base, sd=sd) if sd else None,
                    base,
                    least=0.0,
                    mortality_of=stage,
                )
            for from_mm in of_stage.mortality_from_mm:
                yield _free(
                    size_mortality_name(settings, stage, from_mm),
                    lognormal(median=base, sd=1) if base else normal(mean=0, sd=1),
                )
        stated = settings.sexes["male"].natural_mortality or 1.0
        priors = {
            "added": half_normal(sd=1),
            "log-multiplier": normal(mean=0, sd=1),
            "replace": lognormal(median=stated, sd=1),
        }
        for block in self._blocks:
            if block.is_extra_mortality:
                yield _free(block.name, priors[block.effect], Role.EXTRA_MORTALITY)

    def _in_crabs(self, value: float, measure: str) -> float:
        return value / (float(np.median(self.biology["male"].weight_t)) if measure == "t" else 1)

    @cached_property
    def _rough_crabs(self) -> float:
        """Where the search for the mode starts, by the surveys or else the catches. It is in no prior."""
        if counted := [
            self._in_crabs(estimate.value, estimate.unit)
            for estimate in (*self.surveys, *(record.total(self.edges) for record in self.numbers))
            if estimate.value > 0 and not (estimate.is_relative or estimate.ghost)
        ]:
            return statistics.median(counted)
        caught = [self._in_crabs(catch.value, catch.unit) for catch in self.catches]
        return 8 * max([*caught, *(removal.crabs.sum() for removal in self.known.removals)])

    def _seen(self, sex: str, year: int, bins: int | None = None) -> float | None:
        """The crabs that a survey's numbers show in a sex's first `bins`, or in all. It too is only for a start."""
        for record in self.numbers:
            if (record.sex, record.year) == (sex, year) and not record.ghost:
                return max(float(record.by_bin[record.first_bin :][:bins].sum()), record.added_crabs)
        return None

    def _first_year(self, sex: Any) -> Iterator[Parameter]:
        settings, bins = self.reading.settings, self.biology[sex].bins
        crabs = self._seen(sex, settings.first_year) or self._rough_crabs
        first = self.biology[sex].first_bin
        if settings.sexes[sex].initial in ("first-survey", "as-surveyed"):
            yield _free(
                f"initial_log_total_{sex}",
                normal(mean=math.log(1e7), sd=4),
                Role.FIRST_YEAR,
                start=math.log(crabs),
            )
        elif settings.sexes[sex].initial == "by-bin":
            level, step = (
                normal(mean=math.log(1e6), sd=4),
                normal(mean=0, sd=settings.population.initial_step_sd),
            )
            for stage in (stage for stage in (sex, f"immature_{sex}") if stage in settings.stages):
                yield _free(
                    f"initial_log_level_{stage}", level, Role.FIRST_YEAR, start=math.log(2 * crabs / bins)
                )
                for edge in self.edges[first + 1 : bins]:
                    yield _free(f"initial_step_{stage}_{edge:g}", step, Role.FIRST_YEAR, "initial_step")

    @cached_property
    def _names_recruit_mean(self) -> bool:
        """It is a parameter only where the settings speak of it, so that a pattern such as "*_male" passes it by."""
        settings = self.reading.settings
        named = [*settings.parameters, *(setting.same_as or "" for setting in settings.parameters.values())]
        named += [name for table in settings.variation.values() for name in table.parameters]
        return any(name.startswith("recruit_mean") for name in named)

    def _numbers(self) -> Iterator[Parameter]:
        reading, population = self.reading, self.reading.settings.population
        for sex in reading.sexes:
            scale = _free(f"growth_scale_{sex}", population.growth.growth_scale)
            yield (
                replace(scale, prior=None)
                if all(growth.matrix for growth in reading.settings.sexes[sex].growth)
                else scale
            )
            yield _free(f"recruit_scale_{sex}", population.growth.recruit_scale)
            if self._names_recruit_mean and not population.growth.needs_limits:
                yield Parameter(
                    f"recruit_mean_{sex}", None, reading.settings.sexes[sex].recruit_mean_mm, least=0.0
                )
            yield from self._first_year(sex)
        if any(sex.initial == "equilibrium" for sex in reading.settings.sexes.values()):
            yield Parameter("initial_log_offset", None, 0.0, role=Role.FIRST_YEAR)
        if population.recruit_autocorrelation:
            yield replace(_free("recruit_correlation", beta(alpha=2, beta=2), Role.OPTIONAL), most=1.0)
        yield from self._recruits(suffix="")
        if "female" in reading.sexes and population.recruit_sexes == "independent":
            yield from self._recruits(suffix="_female")
        elif "female" in reading.sexes:
            yield _free("recruit_sex_mean", normal(mean=0, sd=0.5))
            yield _free("recruit_sex_sd", lognormal(median=0.3, sd=0.5))
            for year in reading.years[1:]:
                name, group = f"recruit_sex_deviation_{year}", "recruit_sex_deviation"
                yield _free(name, normal(mean=0, sd=1), Role.YEARLY, group, scaled_by="recruit_sex_sd")

    def _recruits(self, suffix: str) -> Iterator[Parameter]:
        """Each year's ln recruits of one sex, with their mean and SD. The males' names have no suffix."""
        years, start = self.reading.years, math.log(self._rough_crabs / 4)
        stem, mean, sd = f"log_recruits{suffix}", f"mean_log_recruits{suffix}", f"sigma_r{suffix}"
        yield _free(mean, normal(mean=math.log(1e7), sd=4), start=start)
        yield _free(sd, lognormal(median=1, sd=0.5))
        population = self.reading.settings.population
        sex: Any = "female" if suffix else "male"
        is_shared = population.recruit_sexes == "shared" and "female" in self.reading.sexes
        for year in years[1:]:
            pooled = PooledOverSexes(mean, sd, year) if is_shared else Pooled(mean, sd, year)
            if population.recruit_autocorrelation and year > years[1]:
                pooled = replace(pooled, correlation="recruit_correlation", after=f"{stem}_{year - 1}")
            # From too few crabs, a search can end where known removals have emptied the largest bins.
            seen = self._seen(sex, year, math.ceil(self.reading.settings.sexes[sex].recruit_bins / 2))
            yield Parameter(
                f"{stem}_{year}", pooled, math.log(seen) if seen else start, "log_recruits", role=Role.YEARLY
            )

    def without_idle_pooling(self, parameters: list[Parameter]) -> list[Parameter]:
        """Once [parameters] gives each year's recruits a prior, nothing informs the mean and SD that they shared.

        Linked sexes keep them, since fits that were saved have them.
        """
        settings = self.reading.settings
        starts_settled = any(sex.initial == "equilibrium" for sex in settings.sexes.values())
        if settings.population.recruit_sexes != "independent" or starts_settled:
            return parameters
        idle = _pooled_by(p for p in self._own if p.group == "log_recruits") - _pooled_by(parameters)
        idle -= {parameter.same_as for parameter in parameters if parameter.same_as}
        idle -= {parameter.deviation.mean for parameter in parameters if parameter.deviation}
        idle -= {target for variation in self.variations() for target in variation.targets}
        for name in sorted(idle & settings.parameters.keys()):
            message = "has no effect, as every year's recruits have a prior or a value"
            self.reading.warn_of_setting(("parameters", name), message, "Remove it.")
        return [parameter for parameter in parameters if parameter.name not in idle]

    def _curves(self) -> Iterator[Parameter]:
        settings, bins = self.reading.settings, curve_bins(self.reading)
        shares, increments = share_curves(settings), increment_curves(settings)
        for name in curves_in_use(settings):
            curve = settings.curves[name]
            for period in filter(self.reading.span, curve.periods):
                stem = period_name(name, curve.periods, period, settings.first_year)
                values = curve.shape.free_values(self.edges)
                for part, prior in curve.shape.priors(self.edges).items():
                    role = Role.OPTIONAL if part in (*curve.shape.optional, *values) else Role.ORDINARY
                    parameter = _free(f"{stem}_{part}", prior, role)
                    if part in values and name in increments:
                        parameter = _free(parameter.name, _ANY_INCREMENT, role)
                    elif part in values and name in shares:
                        parameter = replace(parameter, most=math.nextafter(1, 2))
                    if part in values[bins[name] :]:
                        parameter = replace(parameter, prior=None, same_as=f"{stem}_{values[bins[name] - 1]}")
                    yield replace(parameter, curve_part=(stem, part))
            if curve.last_bin_years is not None:
                yield _free(f"{name}_last_bin", lognormal(median=1, sd=0.3))

    def _fishing(self) -> Iterator[Parameter]:
        for name, fleet in self.reading.settings.fleets.items():
            by_sex = self.fleets[name].by_sex
            prior = replace(f_prior(fleet.directed), ceiling=math.log(fleet.f_ceiling or math.inf))
            for sex in list(by_sex)[: 2 if fleet.female_f == "separate" else 1]:
                years = by_sex[sex].estimated
                if not (fleet.pooled_f and years):
                    yield from (
                        _free(f_name(name, fleet, sex, y), prior, Role.FISHING_RATE, "log_f") for y in years
                    )
                    continue
                # Many Fs under one fixed prior add up to a strong prior on the stock's size. Their own mean frees it.
                stem = f"{name}_{sex}" if fleet.female_f == "separate" else name
                yield _free(f"mean_log_f_{stem}", normal(mean=prior.a, sd=5))
                yield Parameter(f"sd_log_f_{stem}", None, prior.b, least=0.0)
                for year in years:
                    pooled = Pooled(f"mean_log_f_{stem}", f"sd_log_f_{stem}", year)
                    yield Parameter(
                        f_name(name, fleet, sex, year),
                        pooled,
                        prior.a,
                        "pooled_log_f",
                        role=Role.FISHING_RATE,
                    )
            mean, spread = f"female_ratio_{name}_mean", f"female_ratio_{name}_sd"
            if fleet.female_f in ("ratio", "constant"):
                yield _free(mean, normal(mean=math.log(0.05), sd=2))
            if fleet.female_f == "ratio":
                yield _free(spread, lognormal(median=1, sd=0.5))
                for year in by_sex["female"].estimated:
                    group, pooled = "log_female_ratio", Pooled(mean, spread, year)
                    yield Parameter(
                        f"{group}_{name}_{year}", pooled, math.log(0.05), group, role=Role.FISHING_RATE
                    )

    def _catchabilities(self) -> Iterator[Parameter]:
        settings = self.reading.settings
        observed = [
            (e.survey, sex, e.year) for e in self.surveys for sex in self.biology if e.sex in (sex, "both")
        ]
        observed += [(record.survey, record.sex, record.year) for record in self.numbers]
        for sample in self.lengths:
            if sample.source in settings.surveys:
                sexes = [sex_and_maturity(kind)[0] for kind, _ in sample.proportions]
                observed += [
                    (sample.source, sex, sample.year)
                    for sampled in sexes
                    for sex in self.biology
                    if sampled in (sex, "both")
                ]
        own_q = {(block.targets[0], year): block.name for block in self._blocks for year in block.years}
        for name, survey in {
            own_q.get((catchability(s, sex), year), f"q_{s}"): s for s, sex, year in observed
        }.items():
            if index := [
                self._in_crabs(estimate.value, estimate.measure)
                for estimate in self.surveys
                if estimate.survey == survey and estimate.is_relative
            ]:
                yield _free(name, _ANY_CATCHABILITY, start=2 * statistics.median(index) / self._rough_crabs)
            else:
                yield _free(name, lognormal(median=1, sd=0.5))

    def _observation_errors(self) -> Iterator[Parameter]:
        settings = self.reading.settings
        for survey in dict.fromkeys(estimate.survey for estimate in self.surveys):
            if settings.surveys[survey].extra_sd:
                yield _free(f"extra_sd_{survey}", lognormal(median=0.2, sd=0.7), Role.OPTIONAL)
        for name in dict.fromkeys(record.sd_parameter for record in self.numbers):
            yield _free(name, lognormal(median=0.3, sd=0.7))
        for name in dict.fromkeys(catch.sd_parameter for catch in self.catches if catch.sd is None):
            yield _free(name, lognormal(median=0.3, sd=0.7))
        for series in dict.fromkeys(sample.series for sample in self.lengths):
            yield from (
                _free(*dispersion) for dispersion in settings.lengths[series].parameters(series) if dispersion
            )
