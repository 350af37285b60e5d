"""From parameters to the rates and curves that drive the population. docs/model.md has the equations."""

from functools import cache, cached_property
from typing import Any

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.data.fleets import NEAREST_YEARS
from lbamodel.assessment.parameters.catalogue import f_name
from lbamodel.assessment.parameters.variations import catchability, last_bin_factor
from lbamodel.engine.classes import Part
from lbamodel.engine.tape import identity
from lbamodel.engine.year import Rates
from lbamodel.forms.form import Values
from lbamodel.model.calendar import classes_of, parts_of
from lbamodel.model.parameters import Parameters


class Processes:
    """Each method returns plain or traced values, and records a curve only once however many years share it."""

    def __init__(self, assessment: Assessment, parameters: Parameters) -> None:
        self.assessment, self.parameters, self.once = assessment, parameters, parameters.tape.once
        self.settings: Any = assessment.settings
        self.classes, self.parts = classes_of(assessment), parts_of(assessment)
        self.bins = len(assessment.edges_mm) - 1
        self.ones = np.ones(self.bins)
        self.curve = cache(self._curve)
        self._shapes = {name: curve.shape for name, curve in self.settings.curves.items()}
        self._shape_parameters = {
            name: list(it.priors(assessment.edges_mm)) for name, it in self._shapes.items()
        }
        self._recorded: dict[tuple[Any, ...], Values] = {}

    def rates(self, year: int) -> Rates:
        """Of a fishing year."""
        sexes, row = self.assessment.sexes, year - self.assessment.years[0]
        return Rates(
            natural_mortality=[
                self.once(self._every_bin, self.natural_mortality(c.sex, year)) for c in self.classes
            ],
            f=[self._f[part.fleet][part.sex].get(year, 0.0) for part in self.parts],
            selectivity=[self.capture_selectivity(part, year) for part in self.parts],
            lethality=[part.lethality for part in self.parts],
            molting=[self.curve(self.settings.sexes[crabs.sex].molting, year) for crabs in self.classes],
            growth={sex: self.growth(sex, year) for sex in sexes},
            maturing={},
            recruits={sex: self.recruits[sex][row] for sex in sexes},
            recruit_sizes={sex: self.recruit_sizes(sex, year + 1) for sex in sexes},
        )

    def _every_bin(self, value: Values) -> Values:
        return np.broadcast_to(value, self.bins)

    def _padded(self, values: Values) -> Values:
        """With zeros beyond a sex's plus group."""
        return np.pad(values, [(0, self.bins - length) for length in values.shape])

    def natural_mortality(self, sex: str, year: int | None) -> Values:
        """With no year, the rate outside all blocks."""
        p = self.parameters
        if f"m_{sex}" in p:
            return p.at(f"m_{sex}", year)
        ratio = self.once(np.exp, p.at(f"m_{sex}_log_ratio", year))
        return p.at(f"m_{sex}", year, self.once(np.multiply, p["m_male"], ratio))

    def growth(self, sex: str, year: int) -> Values:
        biology, scale = self.assessment.biology[sex], self.parameters.at(f"growth_scale_{sex}", year)
        period = next(i for i, (years, _) in enumerate(biology.growth) if year in years)
        if (key := ("growth", sex, period, identity(scale))) not in self._recorded:
            edges, form = self.assessment.edges_mm[: biology.bins + 1], self.settings.population.growth
            matrix = form.matrix(edges, biology.growth[period][1], scale, biology.increment_limits)
            self._recorded[key] = self._padded(matrix)
        return self._recorded[key]

    def recruit_sizes(self, sex: str, year: int) -> Values:
        settings, scale = self.settings.sexes[sex], self.parameters.at(f"recruit_scale_{sex}", year)
        if (key := ("recruits", sex, identity(scale))) not in self._recorded:
            edges, form = (
                self.assessment.edges_mm[: settings.recruit_bins + 1],
                self.settings.population.growth,
            )
            self._recorded[key] = self._padded(form.recruit_sizes(edges, settings.recruit_mean_mm, scale))
        return self._recorded[key]

    @cached_property
    def recruits(self) -> dict[str, Values]:
        """Crabs by sex, for every year but the first."""
        p, years = self.parameters, self.assessment.years[1:]
        log_males = p.vector([f"log_recruits_{year}" for year in years])
        recruits = {"male": np.exp(log_males)}
        if "female" in self.assessment.sexes:
            mean, sd = (
                np.stack([p.at(f"recruit_sex_{it}", year) for year in years]) for it in ("mean", "sd")
            )
            deviation = p.vector([f"recruit_sex_deviation_{year}" for year in years])
            recruits["female"] = np.exp(log_males + mean + sd * deviation)
        return recruits

    def initial_numbers(self) -> list[Values]:
        """By class. The share that would not molt starts as old shells."""
        numbers = []
        for crabs in self.classes:
            of_sex = self.once(self._initial_numbers, crabs.sex)
            molting = self.curve(self.settings.sexes[crabs.sex].molting, self.assessment.years[0])
            numbers.append(of_sex * (1 - molting if crabs.shell == "old" else molting))
        return numbers

    def _initial_numbers(self, sex: str) -> Values:
        if sex in self.assessment.initial_shares:
            shares = self._first_survey(sex)
            return self._padded(np.exp(self.parameters[f"initial_log_total_{sex}"]) * shares / shares.sum())
        edges = self.assessment.edges_mm[1 : self.assessment.biology[sex].bins]
        steps = [f"initial_log_level_{sex}", *(f"initial_step_{sex}_{edge:g}" for edge in edges)]
        return self._padded(np.exp(self.parameters.vector(steps).cumsum()))

    def _first_survey(self, sex: str) -> Values:
        """The earliest survey lengths over that survey's selectivity, since it misses many small crabs."""
        shares, surveys = self.assessment.initial_shares[sex], self.settings.surveys
        first = next(
            sample
            for sample in sorted(self.assessment.lengths, key=lambda sample: sample.year)
            for (its_sex, _), proportions in sample.proportions.items()
            if sample.source in surveys and its_sex == sex and proportions.any()
        )
        return shares / self.curve(surveys[first.source].selectivity.get(sex), first.year)[: len(shares)]

    def _curve(self, name: str | None, year: int) -> Values:
        """The curve's value in each bin; 1 throughout where there is no name."""
        if name is None:
            return self.ones
        shape, edges = self._shapes[name], self.assessment.edges_mm
        p = {part: self.parameters.at(f"{name}_{part}", year) for part in self._shape_parameters[name]}
        other = self.curve(shape.built_on(), year)
        if (key := ("curve", name, *map(identity, (other, *p.values())))) not in self._recorded:
            self._recorded[key] = shape.values((edges[:-1] + edges[1:]) / 2, p, other)
        values = self._recorded[key]
        if within := self.settings.curves[name].within:
            values = self.once(np.multiply, values, self.curve(within, year))
        if (factor := self.parameters.at(last_bin_factor(name), year)) is not None:
            values = self.once(_with_last_bin_times, values, factor)
        return values

    def capture_selectivity(self, part: Part, year: int) -> Values:
        fleet = self.settings.fleets[part.fleet]
        caught = self.curve(fleet.selectivity[part.sex], year)
        if part.sex in fleet.retention:
            kept = self.curve(fleet.retention[part.sex], year)
            return self.once(
                np.multiply, caught, kept if part.retained else self.once(np.subtract, 1.0, kept)
            )
        if part.retained or part.sex not in fleet.discard_selectivity:
            return caught
        discarded = self.curve(fleet.discard_selectivity[part.sex], year)
        highgrading = self.assessment.fleets[part.fleet].highgrading[year - self.assessment.years[0]]
        return (
            self.once(np.add, discarded, self.once(np.multiply, caught, highgrading))
            if highgrading
            else discarded
        )

    def survey_selectivity(self, survey: str, sex: str, year: int) -> tuple[Values, Values]:
        """The curve, and catchability."""
        q = self.parameters.at(catchability(survey, sex), year, self.parameters.at(f"q_{survey}", year))
        return self.curve(self.settings.surveys[survey].selectivity.get(sex), year), q

    @cached_property
    def _f(self) -> dict[str, dict[str, dict[int, Values]]]:
        """Fully selected F by fleet, sex and year, wherever it is above 0."""
        return {name: self._fleet_f(name) for name in self.assessment.fleets}

    def _fleet_f(self, name: str) -> dict[str, dict[int, Values]]:
        fleet, history, p = self.settings.fleets[name], self.assessment.fleets[name], self.parameters
        first, *others = history.by_sex
        f = {first: self._own_f(name, first)}
        for sex in others:
            if fleet.female_f != "ratio":
                f[sex] = f[first] if fleet.female_f == "same" else self._own_f(name, sex)
                continue
            logs = {year: p.at(f"female_ratio_{name}_mean", year) for year in history.by_sex[sex].inferred}
            logs |= {year: p[f"log_female_ratio_{name}_{year}"] for year in history.by_sex[sex].estimated}
            females = (
                np.stack([f[first][y] for y in logs]) * np.exp(np.stack([*logs.values()])) if logs else []
            )
            f[sex] = {year: females[i] for i, year in enumerate(logs)}
        return f

    def _own_f(self, name: str, sex: str) -> dict[int, Values]:
        fleet, history = self.settings.fleets[name], self.assessment.fleets[name]
        years, first = history.by_sex[sex], self.assessment.years[0]
        estimated = np.exp(
            self.parameters.vector([f_name(name, fleet, sex, year) for year in years.estimated])
        )
        f = {year: estimated[i] for i, year in enumerate(years.estimated)}
        if history.effort is None:
            recorded = [y for y in self.assessment.years[:-1] if y not in years.inferred]
            recorded = [y for y in recorded if y >= min(years.estimated, default=0)]
            for year in years.inferred:
                nearest = np.argsort(np.abs(np.subtract(recorded, year)), kind="stable")[:NEAREST_YEARS]
                f[year] = np.stack([f.get(recorded[i], 0.0) for i in nearest]).mean()
        elif years.inferred:
            effort = history.effort[np.subtract(years.estimated, first)]
            per_effort = estimated[effort > 0] / effort[effort > 0]
            mean = (
                np.exp(np.log(per_effort).mean()) if fleet.effort_mean == "geometric" else per_effort.mean()
            )
            inferred = mean * history.effort[np.subtract(years.inferred, first)]
            f |= {year: inferred[i] for i, year in enumerate(years.inferred)}
        return f


def _with_last_bin_times(values: Values, factor: Values) -> Values:
    return np.concatenate([values[:-1], values[-1:] * factor])
