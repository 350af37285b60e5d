"""From parameters to the rates and curves that drive the population. docs/model.md has the equations."""

from functools import cached_property
from typing import Any

import numpy as np

from lbamodel.assessment.advice_years import window_mean
from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.parameters.catalogue import size_mortality_name
from lbamodel.assessment.parameters.variations import catchability
from lbamodel.engine.classes import CrabClass, Part
from lbamodel.engine.tape import identity
from lbamodel.engine.year import Rates
from lbamodel.forms.form import Values
from lbamodel.model.calendar import classes_of, parts_of
from lbamodel.model.curves import Curves
from lbamodel.model.fishing import fleet_f
from lbamodel.model.parameters import Parameters, log_males_over_mean


class Processes:
    """Each method returns plain or traced values.

    `once(np.add, a, b)` is a + b, recorded only once however many years share it.
    """

    def __init__(self, assessment: Assessment, parameters: Parameters) -> None:
        self.assessment, self.parameters, self.once = assessment, parameters, parameters.tape.once
        self.settings: Any = assessment.settings
        self.classes, self.parts = classes_of(assessment), parts_of(assessment)
        self.bins = len(assessment.edges_mm) - 1
        self.stages = assessment.settings.stages
        self.middles_mm = (assessment.edges_mm[:-1] + assessment.edges_mm[1:]) / 2
        self.curves = Curves(assessment, parameters)
        self.curve = self.curves.by_bin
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
                sex: self.curve(settings.immature.maturing, year)
                for sex, settings in self.settings.sexes.items()
                if settings.immature
            },
            recruits={sex: self.recruits[sex][row] for sex in sexes},
            recruit_sizes={sex: self.recruit_sizes(sex, year + 1) for sex in sexes},
        )

    def lethality(self, part: Part, year: int) -> float:
        """The share of the crabs caught that die."""
        if part.retained:
            return 1.0
        handling = self.assessment.fleets[part.fleet].handling_mortality
        return window_mean(self.assessment, ("fleets", part.fleet, "handling_mortality"), handling, [year])

    def molting(self, crabs: CrabClass, year: int) -> Values:
        """The chance of molting in each bin. It is 1 for a sex with no curve, and 0 after a terminal molt."""
        if crabs.maturity == "mature":
            return np.zeros(self.bins)
        return self.curve(self.settings.sexes[crabs.sex].molting, year)

    def _padded(self, values: Values, first_bin: int = 0) -> Values:
        """With zeros beyond a sex's plus group, and below the bin in which the values start."""
        return np.pad(values, [(first_bin, self.bins - first_bin - length) for length in values.shape])

    def natural_mortality(self, stage: str, year: int | None) -> Values:
        """Of its smallest crabs. With no year, the rate outside all blocks."""
        return self.parameters.varied(f"m_{stage}", year, self._base_mortality(stage, year))

    def _base_mortality(self, stage: str, year: int | None, ratio_varies: bool = True) -> Values:
        """M itself, or exp(ln ratio) times the M of the stage that it follows, before that one varies in time."""
        follows, name = self.settings.mortality_follows(stage), f"m_{stage}_log_ratio"
        if follows is None:
            return self.parameters[f"m_{stage}"]
        log_ratio = self.parameters.at(name, year) if ratio_varies else self.parameters[name]
        followed = self._base_mortality(follows, year, ratio_varies=False)
        return self.once(np.multiply, followed, self.once(np.exp, log_ratio))

    def mortality_by_bin(self, stage: str, year: int | None) -> Values:
        """M changes at each size in `mortality_from_mm`."""
        rates, sizes = [self.natural_mortality(stage, year)], self.stages[stage].mortality_from_mm
        for from_mm in sizes:
            base = self.parameters.at(size_mortality_name(self.settings, stage, from_mm), year)
            if self.settings.mortality_follows(stage):  # then that parameter is a ln ratio
                base = self.once(np.multiply, self._base_mortality(stage, year), self.once(np.exp, base))
            rates.append(self.parameters.varied(f"m_{stage}", year, base))
        return np.stack(rates)[np.searchsorted(sizes, self.middles_mm)]

    def growth_source(self, sex: str, year: int) -> np.ndarray | str:
        return next(source for years, source in self.assessment.biology[sex].growth if year in years)

    def growth(self, sex: str, year: int) -> Values:
        """P[from bin, to bin]: a given matrix, or one of forms/growth/ about the mean increments."""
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
        return self.curves.at_sizes(str(self.growth_source(sex, year)), year, size_mm)

    def recruit_sizes(self, sex: str, year: int) -> Values:
        """U[bin]: the share of the recruits that enter each bin."""
        settings, form = self.settings.sexes[sex], self.settings.population.growth
        mean = self.parameters.at(f"recruit_mean_{sex}", year, settings.recruit_mean_mm)
        scale = self.parameters.at(f"recruit_scale_{sex}", year)
        if (key := ("recruits", sex, identity(mean), identity(scale))) not in self._recorded:
            first = self.assessment.biology[sex].first_bin
            edges = self.assessment.edges_mm[first : first + settings.recruit_bins + 1]
            self._recorded[key] = self._padded(form.recruit_sizes(edges, mean, scale), first)
        return self._recorded[key]

    @cached_property
    def recruits(self) -> dict[str, Values]:
        """Crabs by sex, for every year but the first.

        Unless the sexes are independent, ln females = ln males + mean + sd * deviation.
        """
        parameters, years = self.parameters, self.assessment.years[1:]
        log_males = parameters.vector([f"log_recruits_{year}" for year in years])
        recruits = {"male": np.exp(log_males)}
        if self._independent_females:
            recruits["female"] = np.exp(parameters.vector([f"log_recruits_female_{year}" for year in years]))
        elif "female" in self.assessment.sexes:
            recruits["female"] = np.exp(log_males + parameters.log_sex_ratios(years))
        return recruits

    @property
    def _independent_females(self) -> bool:
        return "female" in self.assessment.sexes and self.settings.population.recruit_sexes == "independent"

    def initial_recruits(self) -> dict[str, Values]:
        """Those of the equilibrium before the first year."""
        log_males = self.parameters["mean_log_recruits"] + self.parameters["initial_log_offset"]
        if self.settings.population.recruit_sexes == "shared" and "female" in self.assessment.sexes:
            log_males = log_males + log_males_over_mean(self.parameters["recruit_sex_mean"])
        recruits = {"male": np.exp(log_males)}
        if self._independent_females:
            log_females = self.parameters["mean_log_recruits_female"] + self.parameters["initial_log_offset"]
            recruits["female"] = np.exp(log_females)
        elif "female" in self.assessment.sexes:
            recruits["female"] = np.exp(log_males + self.parameters["recruit_sex_mean"])
        return recruits

    def initial_numbers(self, crabs: CrabClass) -> Values:
        """The share that would not molt starts as old shells, and so do half of those past a terminal molt.

        Crabs that start as surveyed keep the survey's shell conditions, if it has them.
        """
        numbers = self.once(self._initial_numbers, crabs.sex, crabs.stage)
        surveyed = self.assessment.first_survey.get(crabs.sex)
        if crabs.shell == "all":
            return numbers
        if surveyed and crabs.shell in surveyed.shares:
            in_bin = np.sum(list(surveyed.shares.values()), axis=0)
            return numbers * self._padded(surveyed.shares[crabs.shell] / np.where(in_bin > 0, in_bin, 1))
        new = 0.5 if crabs.maturity == "mature" else self.molting(crabs, self.assessment.years[0])
        return numbers * (1 - new if crabs.shell == "old" else new)

    def _initial_numbers(self, sex: str, stage: str) -> Values:
        if self.settings.sexes[sex].initial == "empty":
            return np.zeros(self.bins)
        if sex in self.assessment.initial_shares or sex in self.assessment.first_survey:
            shares = self._first_survey(sex)
            return self._padded(np.exp(self.parameters[f"initial_log_total_{sex}"]) * shares / shares.sum())
        biology = self.assessment.biology[sex]
        edges = self.assessment.edges_mm[biology.first_bin + 1 : biology.bins]
        steps = [f"initial_log_level_{stage}", *(f"initial_step_{stage}_{edge:g}" for edge in edges)]
        return self._padded(np.exp(self.parameters.vector(steps).cumsum()), biology.first_bin)

    def _first_survey(self, sex: str) -> Values:
        """The earliest survey lengths over that survey's selectivity, since it misses many small crabs."""
        if surveyed := self.assessment.first_survey.get(sex):
            shares = np.sum(list(surveyed.shares.values()), axis=0)
            return self._over_selectivity(shares, surveyed.survey, sex, self.assessment.years[0])
        shares, surveys = self.assessment.initial_shares[sex], self.settings.surveys
        first = next(
            sample
            for sample in sorted(self.assessment.lengths, key=lambda sample: sample.year)
            for (its_sex, _), proportions in sample.proportions.items()
            if sample.source in surveys and not sample.ghost and its_sex == sex and proportions.any()
        )
        return self._over_selectivity(shares, first.source, sex, first.year)

    def _over_selectivity(self, shares: np.ndarray, survey: str, sex: str, year: int) -> Values:
        """A bin in which the survey found no crabs stays empty, even if its selectivity is 0."""
        selectivity = self.survey_selectivity(survey, sex, year)[0][: len(shares)]
        return shares / np.where(shares > 0, selectivity, 1.0)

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
        if not curves:
            return np.zeros(self.bins)
        return curves[0] if len(curves) == 1 else self.once(np.add, *curves)

    def parts_taking(self, fleet: str, kind: str) -> list[int]:
        """The positions of a fleet's parts that are "retained" or "discarded", or of all for the "total"."""
        return [
            position
            for position, part in enumerate(self.parts)
            if part.fleet == fleet and kind in ("total", "retained" if part.retained else "discarded")
        ]

    def capture_selectivity(self, part: Part, year: int) -> Values:
        """With a retention curve r, s r is retained and s (1 - r) discarded. With a discard curve d, s and d + h s."""
        fleet = self.settings.fleets[part.fleet]
        if fleet.removals:  # it fishes by no rate; implied_rates.py has the curve that follows from its catch
            return np.zeros(self.bins)
        caught = self.curve(fleet.selectivity[part.sex], year)
        if part.sex in fleet.retention:
            kept = self.curve(fleet.retention[part.sex], year)
            share = kept if part.retained else self.once(np.subtract, 1.0, kept)
            return self.once(np.multiply, caught, share)
        if part.retained or part.sex not in fleet.discard_selectivity:
            return caught
        discarded = self.curve(fleet.discard_selectivity[part.sex], year)
        by_year = self.assessment.fleets[part.fleet].highgrading
        highgrading = window_mean(self.assessment, ("fleets", part.fleet, "highgrading"), by_year, [year])
        if not highgrading:
            return discarded
        return self.once(np.add, discarded, self.once(np.multiply, caught, highgrading))

    def survey_selectivity(self, survey: str, sex: str, year: int) -> tuple[Values, Values]:
        """The curve, and catchability."""
        settings = self.settings.surveys[survey]
        q = self.parameters.at(catchability(survey, sex), year, self.parameters.at(f"q_{survey}", year, 1.0))
        if settings.fleet:
            return self.fleet_selectivity(settings.fleet, settings.part, sex, year), q
        return self.curve(settings.selectivity.get(sex), year), q

    @cached_property
    def _f(self) -> dict[str, dict[str, dict[int, Values]]]:
        return {
            name: {sex: {} for sex in fleet.removals} or fleet_f(self.assessment, self.parameters, name)
            for name, fleet in self.settings.fleets.items()
        }
