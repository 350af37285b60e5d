"""From parameters to the rates and curves that drive the population. docs/model.md has the equations."""

from functools import cache, cached_property
from typing import Any

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.data.fleets import NEAREST_YEARS
from lbamodel.assessment.parameters.catalogue import f_name, size_mortality_name
from lbamodel.assessment.parameters.variations import catchability, last_bin_factor
from lbamodel.assessment.validation.curves import curves_in_use
from lbamodel.engine.classes import CrabClass, Part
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
        self.ones, self.stages = np.ones(self.bins), assessment.settings.stages
        self.middles_mm = (assessment.edges_mm[:-1] + assessment.edges_mm[1:]) / 2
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
            natural_mortality=[self.mortality_by_bin(crabs.stage, year) for crabs in self.classes],
            f=[self._f[part.fleet][part.sex].get(year, 0.0) for part in self.parts],
            selectivity=[self.capture_selectivity(part, year) for part in self.parts],
            lethality=[self.lethality(part, year) for part in self.parts],
            molting=[self.molting(crabs, year) for crabs in self.classes],
            growth={sex: self.growth(sex, year) for sex in sexes},
            maturing={
                sex: self.curve(it.immature.maturing, year)
                for sex, it in self.settings.sexes.items()
                if it.immature
            },
            recruits={sex: self.recruits[sex][row] for sex in sexes},
            recruit_sizes={sex: self.recruit_sizes(sex, year + 1) for sex in sexes},
        )

    def lethality(self, part: Part, year: int) -> float:
        handling = self.assessment.fleets[part.fleet].handling_mortality
        return 1.0 if part.retained else float(handling[year - self.assessment.years[0]])

    def molting(self, crabs: CrabClass, year: int) -> Values:
        if crabs.maturity == "mature":
            return np.zeros(self.bins)
        return self.curve(self.settings.sexes[crabs.sex].molting, year)

    def _padded(self, values: Values) -> Values:
        """With zeros beyond a sex's plus group."""
        return np.pad(values, [(0, self.bins - length) for length in values.shape])

    def natural_mortality(self, stage: str, year: int | None) -> Values:
        """Of its smallest crabs. With no year, the rate outside all blocks."""
        p, follows = self.parameters, self.settings.mortality_follows(stage)
        if follows is None:
            return p.at(f"m_{stage}", year)
        ratio = self.once(np.exp, p.at(f"m_{stage}_log_ratio", year))
        return p.varied(f"m_{stage}", year, self.once(np.multiply, self._base_mortality(follows), ratio))

    def _base_mortality(self, stage: str) -> Values:
        p, follows = self.parameters, self.settings.mortality_follows(stage)
        if follows is None:
            return p[f"m_{stage}"]
        return self.once(
            np.multiply, self._base_mortality(follows), self.once(np.exp, p[f"m_{stage}_log_ratio"])
        )

    def mortality_by_bin(self, stage: str, year: int | None) -> Values:
        p, rates, sizes = (
            self.parameters,
            [self.natural_mortality(stage, year)],
            self.stages[stage].mortality_from_mm,
        )
        for from_mm in sizes:
            base = p.at(size_mortality_name(self.settings, stage, from_mm), year)
            if self.settings.mortality_follows(stage):
                base = self.once(np.multiply, self._base_mortality(stage), self.once(np.exp, base))
            rates.append(p.varied(f"m_{stage}", year, base))
        return np.stack(rates)[np.searchsorted(sizes, self.middles_mm)]

    def growth_source(self, sex: str, year: int) -> np.ndarray | str:
        return next(source for years, source in self.assessment.biology[sex].growth if year in years)

    def growth(self, sex: str, year: int) -> Values:
        biology, source = self.assessment.biology[sex], self.growth_source(sex, year)
        given = self.curve(source, year)[: biology.bins] if isinstance(source, str) else source
        if len(given.shape) == 2:
            return self._padded(given)
        scale = self.parameters.at(f"growth_scale_{sex}", year)
        if (key := ("growth", sex, identity(given), identity(scale))) not in self._recorded:
            edges, form = self.assessment.edges_mm[: biology.bins + 1], self.settings.population.growth
            self._recorded[key] = self._padded(form.matrix(edges, given, scale, biology.increment_limits))
        return self._recorded[key]

    def increments(self, sex: str, year: int, size_mm: np.ndarray) -> Values:
        """The mean increments of crabs of these sizes, where growth follows a curve."""
        name = str(self.growth_source(sex, year))
        return self._shapes[name].values(size_mm, self._curve_parameters(name, year), None)

    def recruit_sizes(self, sex: str, year: int) -> Values:
        settings, at = self.settings.sexes[sex], self.parameters.at
        mean, scale = (
            at(f"recruit_mean_{sex}", year, settings.recruit_mean_mm),
            at(f"recruit_scale_{sex}", year),
        )
        if (key := ("recruits", sex, identity(mean), identity(scale))) not in self._recorded:
            edges, form = (
                self.assessment.edges_mm[: settings.recruit_bins + 1],
                self.settings.population.growth,
            )
            self._recorded[key] = self._padded(form.recruit_sizes(edges, mean, scale))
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

    def initial_recruits(self) -> dict[str, Values]:
        """Those of the equilibrium before the first year."""
        p = self.parameters
        log_males = p["mean_log_recruits"] + p["initial_log_offset"]
        return {
            sex: np.exp(log_males + (p["recruit_sex_mean"] if sex == "female" else 0.0))
            for sex in self.assessment.sexes
        }

    def initial_numbers(self, crabs: CrabClass) -> Values:
        """The share that would not molt starts as old shells, and so do half of those past a terminal molt."""
        numbers = self.once(self._initial_numbers, crabs.sex, crabs.stage)
        if crabs.shell == "all":
            return numbers
        new = 0.5 if crabs.maturity == "mature" else self.molting(crabs, self.assessment.years[0])
        return numbers * (1 - new if crabs.shell == "old" else new)

    def _initial_numbers(self, sex: str, stage: str) -> Values:
        if self.settings.sexes[sex].initial == "empty":
            return np.zeros(self.bins)
        if sex in self.assessment.initial_shares:
            shares = self._first_survey(sex)
            return self._padded(np.exp(self.parameters[f"initial_log_total_{sex}"]) * shares / shares.sum())
        edges = self.assessment.edges_mm[1 : self.assessment.biology[sex].bins]
        steps = [f"initial_log_level_{stage}", *(f"initial_step_{stage}_{edge:g}" for edge in edges)]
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
        return shares / self.survey_selectivity(first.source, sex, first.year)[0][: len(shares)]

    def _curve(self, name: str | None, year: int) -> Values:
        """The curve's value in each bin; 1 throughout where there is no name."""
        if name is None:
            return self.ones
        shape, p, given = self._shapes[name], self._curve_parameters(name, year), self.assessment.given_curves
        other = (
            given[name][year - self.assessment.years[0]]
            if name in given
            else self.curve(shape.built_on(), year)
        )
        if (key := ("curve", name, *map(identity, (other, *p.values())))) not in self._recorded:
            values, one_at_mm = shape.values(self.middles_mm, p, other), self.settings.curves[name].one_at_mm
            if one_at_mm is not None and "one_at_mm" not in shape.options():
                values = (
                    values / values[np.searchsorted(self.assessment.edges_mm[1:-1], one_at_mm, side="right")]
                )
            self._recorded[key] = values
        values = self._recorded[key]
        if within := self.settings.curves[name].within:
            values = self.once(np.multiply, values, self.curve(within, year))
        if (factor := self.parameters.at(last_bin_factor(name), year)) is not None:
            values = self.once(_with_last_bin_times, values, factor)
        return values

    def _curve_parameters(self, name: str, year: int) -> dict[str, Values]:
        return {part: self.parameters.at(f"{name}_{part}", year) for part in self._shape_parameters[name]}

    def curve_penalties(self) -> list[Values]:
        """One for each shape that each curve takes."""
        penalties = {}
        for name in curves_in_use(self.settings):
            for year in (
                self.assessment.years if self._shapes[name].free_values(self.assessment.edges_mm) else ()
            ):
                p = self._curve_parameters(name, year)
                if (key := (name, *map(identity, p.values()))) not in penalties:
                    penalties[key] = self._shapes[name].penalty(p)
        return list(penalties.values())

    def fleet_selectivity(self, fleet: str, part: str, sex: str, year: int) -> Values:
        """Of what it retains or discards of one sex, or of the "total"."""
        settings = self.settings.fleets[fleet]
        if part == "total" and sex in settings.retention:
            return self.curve(settings.selectivity[sex], year)
        curves = [
            self.capture_selectivity(self.parts[p], year)
            for p in self.parts_taking(fleet, part)
            if self.parts[p].sex == sex
        ]
        return self.once(np.add, *curves) if len(curves) > 1 else (*curves, np.zeros(self.bins))[0]

    def parts_taking(self, fleet: str, part: str) -> list[int]:
        kinds = ("total", "retained"), ("total", "discarded")
        return [p for p, it in enumerate(self.parts) if it.fleet == fleet and part in kinds[not it.retained]]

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
        settings = self.settings.surveys[survey]
        q = self.parameters.at(catchability(survey, sex), year, self.parameters.at(f"q_{survey}", year))
        if settings.fleet:
            return self.fleet_selectivity(settings.fleet, settings.part, sex, year), q
        return self.curve(settings.selectivity.get(sex), year), q

    @cached_property
    def _f(self) -> dict[str, dict[str, dict[int, Values]]]:
        """Fully selected F by fleet, sex and year, wherever it is above 0."""
        return {name: self._fleet_f(name) for name in self.assessment.fleets}

    def _fleet_f(self, name: str) -> dict[str, dict[int, Values]]:
        fleet, history, p = self.settings.fleets[name], self.assessment.fleets[name], self.parameters
        first, *others = history.by_sex
        f = {first: self._own_f(name, first)}
        for sex in others:
            if fleet.female_f in ("same", "separate"):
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
