"""An assessment's population through the years, and what it predicts, recorded on one tape."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.engine.equilibrium import equilibrium
from lbamodel.engine.steps.observe import MATING, SURVEY, alive, caught, totals
from lbamodel.engine.tape import Traced
from lbamodel.engine.year import Step, Year
from lbamodel.forms.form import Values
from lbamodel.model.calendar import steps_of
from lbamodel.model.measures import Measures
from lbamodel.model.observations import Expected, Observations, observations_of
from lbamodel.model.parameters import Parameters, free_names
from lbamodel.model.predictions import Predictions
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
        self.fishing_years, self.measures = assessment.years[:-1], Measures(assessment, self.classes)

    @cached_property
    def steps(self) -> dict[int, Sequence[Step]]:
        """The terminal year ends as it opens."""
        steps = {year: steps_of(self.assessment, self.parts, year) for year in self.fishing_years}
        return {**steps, self.assessment.terminal_year: [SURVEY]}

    @cached_property
    def years(self) -> dict[int, Year]:
        first = Year(
            self.tape, self.classes, self.parts, self.bins, self.processes.rates(self.fishing_years[0]), []
        )
        numbers, years = self._first_numbers(first), {}
        for year, steps in self.steps.items():
            rates = self.processes.rates(year) if year in self.fishing_years else None
            years[year] = first.branch(numbers, rates).run(steps)
            numbers = years[year].numbers
        return years

    def _first_numbers(self, first: Year) -> list[int]:
        settled = [sex for sex, it in self.assessment.settings.sexes.items() if it.initial == "equilibrium"]
        if settled:
            unfished = first.rates._replace(
                f=[0.0] * len(self.parts), recruits=self.processes.initial_recruits()
            )
            numbers = equilibrium(first.branch([], unfished), self.steps[self.fishing_years[0]])
        return [
            numbers[c] if crabs.sex in settled else self.tape.rows(self.processes.initial_numbers(crabs))
            for c, crabs in enumerate(self.classes)
        ]

    @cached_property
    def numbers(self) -> Traced:
        """Crabs as each year opens, [year, class, bin]."""
        return self.tape.at([year.seen[SURVEY.name] for year in self.years.values()], self.bins)

    def at_survey(self, measure: np.ndarray) -> Traced:
        """The sum of measure[class, bin] over the crabs as each year opens."""
        return totals(
            self.tape, self.bins, [alive(year, SURVEY, list(measure)) for year in self.years.values()]
        )

    @cached_property
    def recruits(self) -> Traced:
        """Crabs, [year after the first, sex]."""
        return self.tape.trace(np.stack(list(self.processes.recruits.values()), axis=1))

    def natural_mortality(self, years: Sequence[int | None], stages: Sequence[str] | None = None) -> Traced:
        """Of the smallest crabs, [year, stage]: by default, of each sex's mature crabs. None gives the base rate."""
        stages = stages or self.assessment.sexes
        return self.tape.trace(
            [[self.processes.natural_mortality(it, year) for it in stages] for year in years]
        )

    @cached_property
    def f(self) -> Traced:
        """[fishing year, part]."""
        return self.tape.trace([self.years[year].rates.f for year in self.fishing_years])

    @cached_property
    def mmb_t(self) -> Traced:
        """At mating, [fishing year]."""
        measures = self.measures
        each = [
            alive(
                self.years[year],
                MATING,
                measures.of_kind(measures.mature * measures.spawning * measures.weight_t(year), "male"),
            )
            for year in self.fishing_years
        ]
        return totals(self.tape, self.bins, each)

    @cached_property
    def dead_t(self) -> Traced:
        """Dead catch, [fishing year, part]."""
        each = [
            caught(self.years[year], [p], list(self.measures.weight_t(year)))
            for year in self.fishing_years
            for p in range(len(self.parts))
        ]
        caught_t = totals(self.tape, self.bins, each).reshape(-1, len(self.parts))
        return caught_t * np.array([self.years[year].rates.lethality for year in self.fishing_years])

    @cached_property
    def penalties(self) -> dict[str, Values]:
        """What is added to the log prior, by name. Those that the settings leave at 0 are absent."""
        population, recruits, penalties = self.assessment.settings.population, self.processes.recruits, {}
        if population.sex_ratio_weight and "female" in recruits:
            log_ratio = np.log(recruits["female"].mean() / recruits["male"].mean())
            penalties["sex_ratio_penalty"] = -population.sex_ratio_weight * log_ratio**2
        smoothing: list[Values] = [
            it for it in self.processes.curves.penalties() if isinstance(it, Traced) or it
        ]
        if population.recruit_step_weight:
            logs = np.log(recruits["male"])
            smoothing.append(-0.5 * population.recruit_step_weight * ((logs[1:] - logs[:-1]) ** 2).sum())
        return penalties | ({"smoothing_penalty": np.stack(smoothing).sum()} if smoothing else {})

    @cached_property
    def observations(self) -> dict[str, Observations]:
        return observations_of(self.assessment)

    @cached_property
    def expected(self) -> dict[str, Expected]:
        """For each observed variable."""
        predictions = Predictions(self.processes, self.measures, self.years, self.steps)
        return {name: getattr(predictions, name)(observed) for name, observed in self.observations.items()}

    @cached_property
    def log_likelihood(self) -> dict[str, Traced]:
        """Of each observation, with all constants."""
        return {
            name: self.tape.trace(observations.log_density(observations.values, self.expected[name]))
            for name, observations in self.observations.items()
        }
