"""An assessment's model as plain arrays, which is all that the compiled kernels know of a stock."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.fleets import sexes_taken
from lbamodel.model.cells import LengthCells
from lbamodel.model.kernels import Structure
from lbamodel.model.processes import Processes, parts_of
from lbamodel.population.growth import growth_rows, recruit_rows
from lbamodel.population.year import pulses


class Wiring(NamedTuple):
    """`structure`, and the registers of values that only reports and advice need."""

    structure: Structure
    base_mortality: np.ndarray  # [sex]
    curves: dict[str, np.ndarray]  # [year, bin] for each curve in use


def wire(assessment: Assessment) -> Wiring:
    return _Builder(assessment).build()


class _Builder:
    def __init__(self, assessment: Assessment) -> None:
        self.assessment, self.processes = assessment, Processes(assessment)
        self.sexes, self.parts = assessment.sexes, parts_of(assessment)
        self.bins = len(assessment.edges_mm) - 1
        self.fishing_years = assessment.years[:-1]
        self.curve_numbers: dict[tuple[int, ...], int] = {}

    def registers(self, values: Any) -> np.ndarray:
        return self.processes.tape.trace(values).registers

    def curve_number(self, values: Any) -> int:
        return self.curve_numbers.setdefault(tuple(self.registers(values).tolist()), len(self.curve_numbers))

    def build(self) -> Wiring:
        assessment, processes, sexes, years = self.assessment, self.processes, self.sexes, self.fishing_years
        settings: Any = assessment.settings
        f = {name: processes.fishing_mortality(name) for name in assessment.fleets}
        recruits = processes.recruits()
        pulse, pulse_lag = pulses(np.array([assessment.fleets[part.fleet].lag for part in self.parts]).T)
        cells = LengthCells(assessment)
        arrays = {
            "natural_mortality": self.registers(
                [[processes.natural_mortality(s, y) for s in sexes] for y in years]
            ),
            "f": self.registers([f[part.fleet][part.sex] for part in self.parts]).T,
            "recruits": self.registers([recruits[sex] for sex in sexes]).T,
            "initial": self.registers([processes.initial_numbers(sex) for sex in sexes]),
            "molt_curve": [
                [self.curve_number(processes.curve(settings.sexes[s].molting, y)) for s in sexes]
                for y in years
            ],
            "part_curve": [
                [self.curve_number(processes.capture_selectivity(part, y)) for part in self.parts]
                for y in years
            ],
            "part_sex": [sexes.index(part.sex) for part in self.parts],
            "pulse": pulse,
            **self.gamma(),
            "total_terms": self.total_terms(),
            "cell_terms": self.cell_terms(cells),
            "sizes": [len(assessment.surveys), len(assessment.catches), len(assessment.lengths), cells.count],
            "passed": self.registers([*self.errors(), self.sex_ratio_penalty(recruits)]),
            "curves": list(self.curve_numbers),
        }
        base_mortality = self.registers([processes.base_mortality(sex) for sex in sexes])
        named = {}
        for name in settings.curves:
            try:
                named[name] = self.registers([processes.curve(name, year) for year in assessment.years])
            except KeyError:  # nothing uses it, so it has no parameters
                continue
        tape = processes.tape
        gamma_rows = arrays.pop("gamma_rows")
        structure = Structure(
            steps=np.array(tape.steps, dtype=np.int64),
            operands=np.array(tape.operands, dtype=np.uint32),
            constants=np.array(tape.values),
            edges=np.array(assessment.edges_mm, dtype=float),
            gamma_rows=np.array(gamma_rows, dtype=float, order="C"),
            lethality=np.array([part.lethality for part in self.parts], dtype=float),
            pulse_lag=pulse_lag,
            mating_lag=np.array(assessment.mating_lag, dtype=float),
            **{name: np.array(array, dtype=np.int64, order="C") for name, array in arrays.items()},
        )
        return Wiring(structure, base_mortality, named)

    def gamma(self) -> dict[str, Any]:
        """One stack of rows: a full matrix for each growth period, then each sex's recruit sizes."""
        assessment, value = self.assessment, self.processes.value
        settings: Any = assessment.settings
        blocks: list[np.ndarray] = []
        scales: list[Any] = []
        growth_row = np.zeros((len(self.fishing_years), len(self.sexes)), dtype=np.int64)
        for s, (sex, biology) in enumerate(assessment.biology.items()):
            for years, increment in biology.growth:
                rows = growth_rows(
                    assessment.edges_mm, increment, biology.increment_min, biology.increment_max
                )
                growth_row[np.isin(self.fishing_years, years), s] = len(scales)
                blocks.append(np.pad(np.array(rows), ((0, 0), (0, self.bins - biology.bins))))
                scales += [value[f"growth_scale_{sex}"]] * self.bins
        recruit_row = [len(scales) + s for s in range(len(self.sexes))]
        for sex in self.sexes:
            mean_mm, bins = settings.sexes[sex].recruit_mean_mm, settings.sexes[sex].recruit_bins
            blocks.append(
                np.array(recruit_rows(assessment.edges_mm, mean_mm, bins, settings.population.growth_form))
            )
            scales.append(value[f"recruit_scale_{sex}"])
        return {
            "gamma_rows": np.hstack(blocks),
            "gamma_scale": self.registers(scales),
            "growth_row": growth_row,
            "recruit_row": recruit_row,
        }

    # Row numbers in the kernels' table of crabs: at the survey, then caught, then alive at mating.

    def survey_rows(self, year: int, sex: str, shell: str = "all") -> list[int]:
        first = 2 * (self.assessment.years.index(year) * len(self.sexes) + self.sexes.index(sex))
        return {"new": [first], "old": [first + 1], "all": [first, first + 1]}[shell]

    def catch_rows(self, year: int, fleet: str, part: str, sex: str) -> list[int]:
        first = 2 * len(self.assessment.years) * len(self.sexes) + self.fishing_years.index(year) * len(
            self.parts
        )
        return [
            first + p
            for p, it in enumerate(self.parts)
            if (it.fleet, it.sex) == (fleet, sex)
            and part in ("total", "retained" if it.retained else "discarded")
        ]

    def mating_row(self, year: int) -> int:
        first = 2 * len(self.assessment.years) * len(self.sexes) + len(self.fishing_years) * len(self.parts)
        return first + self.fishing_years.index(year)

    def measure(self, sex: str, unit: str, smallest_mm: float = 0) -> np.ndarray:
        """What one crab of each bin adds to a total."""
        weight = self.assessment.biology[sex].weight_t
        amount = np.pad(weight if unit == "t" else np.ones_like(weight), (0, self.bins - len(weight)))
        return amount * (self.assessment.edges_mm[:-1] >= smallest_mm)

    def total_terms(self) -> Sequence[tuple[int, int, int]]:
        """(row, curve, total): survey estimates, then catches, then each year's MMB."""
        assessment, processes = self.assessment, self.processes
        terms = []
        for total, estimate in enumerate(assessment.surveys):
            for sex in self.sexes if estimate.sex == "both" else [estimate.sex]:
                seen = processes.survey_selectivity(estimate.survey, sex, estimate.year)
                measure = self.measure(sex, estimate.unit, estimate.min_length_mm)
                curve = self.curve_number(processes.once(np.multiply, seen, measure))
                terms += [(row, curve, total) for row in self.survey_rows(estimate.year, sex)]
        for total, catch in enumerate(assessment.catches, len(assessment.surveys)):
            for sex in sexes_taken(assessment.settings.fleets[catch.fleet], catch.part, catch.sex):
                curve = self.curve_number(self.measure(sex, catch.unit))
                terms += [
                    (row, curve, total) for row in self.catch_rows(catch.year, catch.fleet, catch.part, sex)
                ]
        males = assessment.biology["male"]
        mature = self.curve_number(np.pad(males.mature * males.weight_t, (0, self.bins - males.bins)))
        first = len(assessment.surveys) + len(assessment.catches)
        return terms + [
            (self.mating_row(year), mature, i) for i, year in enumerate(self.fishing_years, first)
        ]

    def cell_terms(self, cells: LengthCells) -> Sequence[tuple[int, int, int, int, int]]:
        """(row, curve, sample, first cell, cells)."""
        terms = []
        for i, sample in enumerate(self.assessment.lengths):
            part = self.assessment.settings.lengths[sample.series].part
            for sex, shell in sample.proportions:
                if part == "survey":
                    rows = self.survey_rows(sample.year, sex, shell)
                    curve = self.processes.survey_selectivity(sample.source, sex, sample.year)
                else:
                    rows, curve = self.catch_rows(sample.year, sample.source, part, sex), self.processes.ones
                block = cells.block(sex, shell)
                terms += [
                    (row, self.curve_number(curve), i, block.start, block.stop - block.start) for row in rows
                ]
        return terms

    def errors(self) -> list[Any]:
        """The SD of each ln survey estimate and ln catch, then each length sample's Dirichlet weight."""
        assessment, value = self.assessment, self.processes.value
        errors: list[Any] = []
        for estimate in assessment.surveys:
            variance, extra = np.log1p(estimate.cv**2), value.get(f"extra_sd_{estimate.survey}")
            errors.append(np.sqrt(variance if extra is None else variance + extra * extra))
        errors += [
            value[catch.sd_parameter] if catch.sd is None else catch.sd for catch in assessment.catches
        ]
        return errors + [value.get(f"dirichlet_weight_{sample.series}", 1.0) for sample in assessment.lengths]

    def sex_ratio_penalty(self, recruits: dict[str, Any]) -> Any:
        weight = self.assessment.settings.population.sex_ratio_weight
        if not weight or "female" not in recruits:
            return 0.0
        log_ratio = np.log(recruits["female"].mean() / recruits["male"].mean())
        return -weight * log_ratio * log_ratio
