"""The assessment as the State's program has it: its objective, and what follows from any values of its parameters."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.loading import vary
from lbamodel.diagnostics.state_bridge.quirks import Quirk, WithQuirks
from lbamodel.engine.density import RecordedDensity
from lbamodel.engine.replay import Evaluator
from lbamodel.engine.routine import Routine
from lbamodel.forms.form import Values
from lbamodel.model.observations.survey_numbers import NumbersBySize
from lbamodel.model.parameters import free_names
from lbamodel.population.spawning import mate
from lbamodel.sampler.mode import find_mode
from lbamodel.state_lba.inputs import THOUSAND
from lbamodel.state_lba.periods import molting_parameters, molting_periods, mortality_groups
from lbamodel.state_lba.run import Run
from lbamodel.state_lba.settings_text import LEAST_SQUARES
from lbamodel.state_lba.tables import FLEET


class Population(NamedTuple):
    numbers: np.ndarray  # crabs at the survey, [year, class, bin]
    objectives: dict[str, float]  # by sex, as is the next
    residual_sds: dict[str, float]
    mature: dict[str, np.ndarray]  # crabs by sex, [year]
    esb_t: np.ndarray  # [year]


def recruits_name(sex: str, year: int) -> str:
    return f"log_recruits_{year}" if sex == "male" else f"log_recruits_female_{year}"


def state_estimates(run: Run) -> dict[str, float]:
    """Under the names, and on the scales, of the assessment's parameters."""
    values = {}
    for sex, estimates in run.estimates.items():
        values[f"growth_scale_{sex}"] = estimates.growth_scale
        values[f"recruit_scale_{sex}"] = estimates.recruit_scale
        values[f"initial_log_total_{sex}"] = math.log(THOUSAND * estimates.first_total)
        for year, recruits in zip(run.years[1:], estimates.recruits, strict=True):
            values[recruits_name(sex, year)] = math.log(THOUSAND * recruits)
        for group in mortality_groups(run.inputs[sex]):
            values[group.parameter] = float(estimates.natural_mortality[run.years.index(group.years[0])])
    for period in molting_periods(run.inputs["male"]):
        curve = molting_parameters(*run.estimates["male"].molting[period.curve])
        values |= {f"{period.stem}_{part}": value for part, value in curve.items()}
    return values


class StateModel:
    """With some or all of the State's quirks. Vectors of values are in the order of `names`."""

    def __init__(self, run: Run, imported: Assessment, quirks: Collection[Quirk] = tuple(Quirk)) -> None:
        overrides = {}
        if run.unobserved_years and Quirk.COPIED_HARVEST_RATES not in quirks:
            overrides = {f"fleets.{FLEET}.unobserved_discards.harvest_rate": None}
        self.run, self.assessment = run, vary(imported, scenario=LEAST_SQUARES, overrides=overrides)
        self.model, self.names = WithQuirks(self.assessment, quirks), free_names(self.assessment)
        self._evaluate = Evaluator(self.model.tape)
        self._squares = {sex: self._squared_residuals(sex) for sex in run.inputs}

    def _squared_residuals(self, sex: str) -> tuple[Values, np.ndarray]:
        """Of each cell that the likelihood fits, and the SD that the State gives it."""
        cells = self.model.observations["survey_numbers"]
        assert isinstance(cells, NumbersBySize)
        of_sex = cells.used & np.array([[record.sex == sex] for record in cells.records])
        misses = (
            np.log((cells.values + cells.added)[of_sex])
            - self.model.expected["survey_numbers"].centre[of_sex]
        )
        years = np.array([record.year for record in cells.records])[np.nonzero(of_sex)[0]]
        return misses**2, self.run.inputs[sex].mortality.sd[years - self.run.years[0]]

    def _objective(self, sex: str) -> Values:
        squares, sd = self._squares[sex]
        return (squares / (2 * sd**2)).sum()

    def evaluate(self, results: list[Values], values: np.ndarray) -> list[np.ndarray]:
        return [result[0] for result in self._evaluate(results, [values[None]])]

    def at(self, values: np.ndarray) -> Population:
        model, sexes, measures = self.model, self.assessment.sexes, self.model.measures
        (numbers,) = self.evaluate([model.numbers], values)
        objectives = self.evaluate([self._objective(sex) for sex in sexes], values)
        squares = self.evaluate([self._squares[sex][0] for sex in sexes], values)
        mature = {
            sex: numbers * measures.mature * [[crabs.sex == sex] for crabs in model.classes] for sex in sexes
        }
        mates = np.nan_to_num(self.assessment.tables["by_length"]["females_per_male"].to_numpy(float))
        weight_t = measures.weight_t(self.run.years[-1])
        tallies = (
            mature["male"] * mates,
            mature["male"] * weight_t,
            mature["female"],
            mature["female"] * weight_t,
        )
        return Population(
            numbers,
            dict(zip(sexes, map(float, objectives), strict=True)),
            {sex: math.sqrt(of_sex.mean()) for sex, of_sex in zip(sexes, squares, strict=True)},
            {sex: crabs.sum(axis=(1, 2)) for sex, crabs in mature.items()},
            mate(*(crabs.sum(axis=(1, 2)) for crabs in tallies)).female_t,
        )

    def minimum_from(self, start: np.ndarray) -> np.ndarray:
        """The values at which the two objectives are least, with no bounds and no priors."""
        total = self._objective("male") + self._objective("female")
        density = RecordedDensity(Routine(self.model.tape, -total))
        # The search steps in shares of each parameter's size.
        scale = np.abs(start) / 10

        def by_steps(steps: np.ndarray) -> tuple[float, np.ndarray]:
            value, gradient = density(start + scale * steps)
            return value, scale * gradient

        return start + scale * find_mode(by_steps, np.zeros(len(start))).point
