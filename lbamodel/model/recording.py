"""An assessment's population through the years, and what it predicts, recorded on one tape."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.data.fleets import Catch
from lbamodel.assessment.data.lengths import LengthSample
from lbamodel.assessment.data.surveys import SurveyEstimate
from lbamodel.engine.steps.observe import MATING, SURVEY, Term, alive, caught, proportions, totals
from lbamodel.engine.tape import Traced
from lbamodel.engine.year import Year
from lbamodel.forms.form import Values
from lbamodel.model.calendar import steps_of
from lbamodel.model.observations import Expected, Lengths, Observations, observations_of
from lbamodel.model.parameters import Parameters, free_names
from lbamodel.model.rates import Processes


class Recording:
    """Every attribute is a traced value, recorded when it is first asked for, and has a true gradient.

    The tape's input holds the parameters named in `inputs`: by default, those that are estimated.
    """

    def __init__(self, assessment: Assessment, inputs: Sequence[str] | None = None) -> None:
        self.assessment = assessment
        self.parameters = Parameters(assessment, free_names(assessment) if inputs is None else inputs)
        self.tape, self.processes = self.parameters.tape, Processes(assessment, self.parameters)
        self.classes, self.parts, self.bins = (
            self.processes.classes,
            self.processes.parts,
            self.processes.bins,
        )
        self.fishing_years = assessment.years[:-1]

    def by_class(self, name: str) -> np.ndarray:
        """weight_t, mature or legal as [class, bin], with zeros beyond a sex's plus group."""
        of_sex = [getattr(self.assessment.biology[crabs.sex], name) for crabs in self.classes]
        return np.array([np.pad(values, (0, self.bins - len(values))) for values in of_sex])

    @cached_property
    def years(self) -> dict[int, Year]:
        """The terminal year ends at its survey."""
        numbers, years = [self.tape.rows(row) for row in self.processes.initial_numbers()], {}
        for year in self.fishing_years:
            start = Year(self.tape, self.classes, self.parts, self.bins, self.processes.rates(year), numbers)
            years[year] = last = start.run(steps_of(self.assessment, self.parts, year))
            numbers = last.numbers
        return years | {self.assessment.terminal_year: last.branch(numbers).run([SURVEY])}

    @cached_property
    def numbers(self) -> Traced:
        """Crabs at the survey, [year, class, bin]."""
        return self.tape.at([year.seen[SURVEY.name] for year in self.years.values()], self.bins)

    def at_survey(self, measure: np.ndarray) -> Traced:
        """The sum of measure[class, bin] over the crabs at each year's survey."""
        return totals(
            self.tape, self.bins, [alive(year, SURVEY, list(measure)) for year in self.years.values()]
        )

    @cached_property
    def recruits(self) -> Traced:
        """Crabs, [year after the first, sex]."""
        return self.tape.trace(np.stack(list(self.processes.recruits.values()), axis=1))

    def natural_mortality(self, years: Sequence[int | None]) -> Traced:
        """[year, sex]. None gives the base rate."""
        sexes = self.assessment.sexes
        return self.tape.trace(
            [[self.processes.natural_mortality(sex, year) for sex in sexes] for year in years]
        )

    @cached_property
    def f(self) -> Traced:
        """[fishing year, part]."""
        return self.tape.trace([self.years[year].rates.f for year in self.fishing_years])

    @cached_property
    def mmb_t(self) -> Traced:
        """At mating, [fishing year]."""
        mature_t = self._of_kind(self.by_class("mature") * self._weight_t, "male")
        return totals(
            self.tape, self.bins, [alive(self.years[y], MATING, mature_t) for y in self.fishing_years]
        )

    @cached_property
    def dead_t(self) -> Traced:
        """Dead catch, [fishing year, part]."""
        each = [
            caught(self.years[y], [p], list(self._weight_t))
            for y in self.fishing_years
            for p in range(len(self.parts))
        ]
        caught_t = totals(self.tape, self.bins, each).reshape(-1, len(self.parts))
        return caught_t * np.array([part.lethality for part in self.parts])

    @cached_property
    def sex_ratio_penalty(self) -> Values:
        """-weight (ln(mean female recruits / mean male recruits))²."""
        weight, recruits = self.assessment.settings.population.sex_ratio_weight, self.processes.recruits
        if not weight or "female" not in recruits:
            return 0.0
        return -weight * np.log(recruits["female"].mean() / recruits["male"].mean()) ** 2

    @cached_property
    def observations(self) -> dict[str, Observations]:
        return observations_of(self.assessment)

    @cached_property
    def expected(self) -> dict[str, Expected]:
        """For each observed variable."""
        assessment, at = self.assessment, self.parameters.at
        variance = [
            np.stack([at(f"extra_sd_{it.survey}", it.year, 0.0) for it in assessment.surveys]) ** 2,
            np.log1p([estimate.cv**2 for estimate in assessment.surveys]),
        ]
        catch_sd = [at(it.sd_parameter, it.year) if it.sd is None else it.sd for it in assessment.catches]
        surveys, catches = map(self._surveyed, assessment.surveys), map(self._caught, assessment.catches)
        return {
            "survey": Expected(
                np.log(totals(self.tape, self.bins, list(surveys))), np.sqrt(np.add(*variance))
            ),
            "catch": Expected(np.log(totals(self.tape, self.bins, list(catches))), np.stack(catch_sd)),
            "lengths": self._expected_lengths(),
        }

    @cached_property
    def log_likelihood(self) -> dict[str, Traced]:
        """Of each observation, with all constants."""
        return {
            name: self.tape.trace(observations.log_density(observations.values, self.expected[name]))
            for name, observations in self.observations.items()
        }

    @cached_property
    def _weight_t(self) -> np.ndarray:
        return self.by_class("weight_t")

    def _of_kind(self, measure: Values, sex: str, shell: str = "all") -> list[Values | None]:
        return [
            row if crabs.among(sex, shell) else None for row, crabs in zip(measure, self.classes, strict=True)
        ]

    def _measure(self, unit: str) -> np.ndarray:
        """What one crab adds to a total, [class, bin]."""
        return self._weight_t if unit == "t" else (self._weight_t > 0).astype(float)

    def _seen_by(self, survey: str, year: int, measure: Sequence[Values | None]) -> list[Term]:
        terms = []
        for crabs, row, counts in zip(self.classes, self.years[year].seen[SURVEY.name], measure, strict=True):
            if counts is not None:
                curve, q = self.processes.survey_selectivity(survey, crabs.sex, year)
                terms.append(Term(row, self.tape.once(np.multiply, curve, counts), q))
        return terms

    def _taken_by(self, fleet: str, part: str, year: int, measure: Sequence[Values | None]) -> list[Term]:
        kinds = ("total", "retained"), ("total", "discarded")
        parts = [p for p, it in enumerate(self.parts) if it.fleet == fleet and part in kinds[not it.retained]]
        return caught(self.years[year], parts, measure)

    def _surveyed(self, estimate: SurveyEstimate) -> list[Term]:
        measure = self._measure(estimate.unit) * (self.assessment.edges_mm[:-1] >= estimate.min_length_mm)
        return self._seen_by(estimate.survey, estimate.year, self._of_kind(measure, estimate.sex))

    def _caught(self, catch: Catch) -> list[Term]:
        return self._taken_by(
            catch.fleet, catch.part, catch.year, self._of_kind(self._measure(catch.unit), catch.sex)
        )

    def _measured(self, sample: LengthSample) -> list[tuple[int, Term]]:
        part, terms, first_cell = self.assessment.settings.lengths[sample.series].part, [], 0
        for (sex, shell), observed in sample.proportions.items():
            measure = self._of_kind(self._measure("crabs"), sex, shell)
            if part == "survey":
                terms += [(first_cell, term) for term in self._seen_by(sample.source, sample.year, measure)]
            else:
                terms += [
                    (first_cell, term) for term in self._taken_by(sample.source, part, sample.year, measure)
                ]
            first_cell += len(observed)
        return terms

    def _expected_lengths(self) -> Expected:
        lengths, samples = self.observations["lengths"], self.assessment.lengths
        assert isinstance(lengths, Lengths)
        addresses = np.full(lengths.values.shape, self.tape.number(0.0))
        for batch in lengths.batches:
            terms = [self._measured(samples[row]) for row in batch.rows]
            addresses[batch.where] = proportions(self.tape, len(batch.cells), terms).addresses
        dispersion = np.full(lengths.dispersion_shape, self.tape.number(1.0))
        for row, names, sample in zip(dispersion, lengths.parameters, samples, strict=True):
            row[: len(names)] = [
                self.tape.number(self.parameters.at(it, sample.year) if it else 1.0) for it in names
            ]
        return Expected(Traced(self.tape, addresses), Traced(self.tape, dispersion))
