"""The model run at many parameter vectors, without PyMC: populations, curves and predicted observations."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.cache import compile_lock
from lbamodel.model.cells import LengthCells
from lbamodel.model.kernels import Run, run_forward
from lbamodel.model.labels import output_positions
from lbamodel.model.processes import free_names, parts_of
from lbamodel.model.structure import wire


@dataclass(frozen=True)
class History:
    """Every array starts with a draw axis. `year` includes the terminal year, and `fishing year` does not."""

    numbers: np.ndarray  # [year, sex, shell, bin], crabs at the survey
    recruits: np.ndarray  # [year after the first, sex], crabs
    natural_mortality: np.ndarray  # [fishing year, sex]
    base_mortality: np.ndarray  # [sex]
    f: np.ndarray  # [fishing year, part]
    mmb_t: np.ndarray  # [fishing year], at mating
    dead_t: np.ndarray  # [fishing year, part]
    curves: np.ndarray  # [curve, bin], numbered as in the Structure
    growth: np.ndarray  # [sex, bin, bin], in the last fishing year
    recruit_sizes: np.ndarray  # [sex, bin]


class Predictions(NamedTuple):
    """What each observed variable's distribution is given, [draw, ...], in the assessment's order."""

    log_survey: np.ndarray
    survey_sd: np.ndarray
    log_catch: np.ndarray
    catch_sd: np.ndarray
    proportions: np.ndarray  # [draw, length sample, cell]
    dirichlet_weight: np.ndarray


class Draws:
    """`values[draw, parameter]` holds the estimated parameters in the order of `names`, on their own scales."""

    def __init__(self, assessment: Assessment, values: np.ndarray) -> None:
        self.assessment = assessment
        self.values = np.array(np.atleast_2d(values), dtype=float, order="C")
        self.names = [name for group in free_names(assessment).values() for name in group]
        if self.values.shape[1] != len(self.names):
            raise ValueError(f"The model has {len(self.names)} free parameters, not {self.values.shape[1]}.")
        self.parts = parts_of(assessment)
        self.wiring = wire(assessment)

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def cells(self) -> LengthCells:
        return LengthCells(self.assessment)

    def parameter(self, name: str) -> np.ndarray:
        """Its draws, whether it is estimated or fixed."""
        if name in self.names:
            return self.values[:, self.names.index(name)]
        return np.full(len(self), {p.name: p.start for p in self.assessment.parameters}[name])

    def by_sex(self, name: str) -> np.ndarray:
        """weight_t, mature or legal as [sex, bin], with zeros beyond a sex's plus group."""
        bins = len(self.assessment.edges_mm) - 1
        return np.array(
            [np.pad(getattr(b, name), (0, bins - b.bins)) for b in self.assessment.biology.values()]
        )

    def _runs(self, which: Any = slice(None)) -> Iterator[Run]:
        with compile_lock():
            run_forward(self.values[0], self.wiring.structure)
        return (run_forward(values, self.wiring.structure) for values in self.values[which])

    @cached_property
    def history(self) -> History:
        s = self.wiring.structure
        (years, parts), (sexes, bins) = s.f.shape, s.initial.shape
        surveyed = 2 * (years + 1) * sexes
        dead_weight = self.by_sex("weight_t")[s.part_sex] * s.lethality[:, None]
        growth_rows = s.growth_row[-1][:, None] + np.arange(bins)
        arrays: dict[str, np.ndarray] = {}
        for draw, run in enumerate(self._runs()):
            caught = run.crabs[surveyed : surveyed + years * parts].reshape(years, parts, bins)
            one = {
                "numbers": run.crabs[:surveyed].reshape(years + 1, sexes, 2, bins),
                "recruits": run.values[s.recruits],
                "natural_mortality": run.values[s.natural_mortality],
                "base_mortality": run.values[self.wiring.base_mortality],
                "f": run.values[s.f],
                "mmb_t": run.totals[-years:],
                "dead_t": np.einsum("ypb,pb->yp", caught, dead_weight),
                "curves": run.curves,
                "growth": run.gamma[growth_rows],
                "recruit_sizes": run.gamma[s.recruit_row],
            }
            for name, value in one.items():
                if draw == 0:
                    arrays[name] = np.empty((len(self), *value.shape))
                arrays[name][draw] = value
        return History(**arrays)

    def predictions(self, which: Any = slice(None)) -> Predictions:
        """For the draws that `which` picks. The proportions are large, so take a few hundred at a time."""
        structure, count = self.wiring.structure, len(self.values[which])
        proportions = np.empty((count, *structure.sizes[2:]))
        vectors = []
        for draw, run in enumerate(self._runs(which)):
            proportions[draw] = run.proportions
            vectors.append(np.concatenate([np.log(run.totals), run.values[structure.passed]]))
        stacked, where = np.array(vectors), output_positions(self.assessment)
        named = {name: stacked[:, where[name]] for name in Predictions._fields if name in where}
        return Predictions(proportions=proportions, **named)

    def named_curves(self, which: Any = slice(None)) -> dict[str, dict[int, np.ndarray]]:
        """Each curve of the settings as [draw, bin], by the first year in which it takes that shape."""
        values = np.array([run.values for run in self._runs(which)])
        return {
            name: {
                year: values[:, registers[i]]
                for i, year in enumerate(self.assessment.years)
                if i == 0 or (registers[i] != registers[i - 1]).any()
            }
            for name, registers in self.wiring.curves.items()
        }
