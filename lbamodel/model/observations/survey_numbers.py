"""A survey's numbers by bin and shell. Each cell is independent:

    ln(seen + c) ~ Normal(ln(Q * selectivity * crabs + c), sd)

c    the survey's `added_crabs`. It lets a cell hold 0, and gives a cell of far fewer crabs than c little weight
sd   one for each survey and sex
"""

import math
from typing import NamedTuple

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.data.survey_numbers import SurveyNumbers
from lbamodel.assessment.weights import numbers_weights
from lbamodel.engine.tape import Traced
from lbamodel.forms.form import Values
from lbamodel.model.observations.observed import Expected, Observations
from lbamodel.model.recording import Recording


class ShiftedLognormal(NamedTuple):
    """ln(total + shift) ~ Normal(log_median, sd). The last axis of each is [record]."""

    log_median: np.ndarray
    sd: np.ndarray
    shift: np.ndarray

    @property
    def median(self) -> np.ndarray:
        return np.exp(self.log_median) - self.shift

    def residuals(self, totals: np.ndarray) -> np.ndarray:
        return (np.log(totals + self.shift) - self.log_median) / self.sd


class NumbersBySize(Observations):
    """A record is one sex in one year. Its first block of cells holds the new shells, or all if they are not split.

    `used` marks the cells that a record has. The others hold 0.
    """

    units = "crabs"

    def __init__(self, assessment: Assessment) -> None:
        records, edges = assessment.survey_numbers, assessment.edges_mm[:-1]
        super().__init__("numbers_record", records)
        shells = [False, True] if any("old" in record.crabs for record in records) else [False]
        self.bins = len(edges)
        self.old_shell, self.lower_mm = np.repeat(shells, self.bins), np.tile(edges, len(shells))
        self.coordinates["numbers_cell"] = [
            f"old-shell {edge:g}" if is_old else f"{edge:g}"
            for is_old, edge in zip(self.old_shell, self.lower_mm, strict=True)
        ]
        self.values = np.zeros((len(records), len(self.lower_mm)))
        self.used = np.zeros(self.values.shape, dtype=bool)
        for row, record in enumerate(records):
            for shell, crabs in record.crabs.items():
                cells = self.cells(record, shell)
                self.values[row, cells], self.used[row, cells] = crabs[record.first_bin :], True
        self.added = np.array([[record.added_crabs] for record in records]) * self.used
        self.dispersion_shape = (len(records), 1)
        weights = numbers_weights(assessment)
        self.variance_divisors = np.array([weight.variance_divisor for weight in weights])
        self.powers = np.array([weight.power for weight in weights])

    def cells(self, record: SurveyNumbers, shell: str) -> slice:
        start = self.bins if shell == "old" else 0
        return slice(start + record.first_bin, start + len(record.crabs[shell]))

    def expected(self, stock: Recording) -> Expected:
        """Its `centre` is ln(crabs seen + c)."""
        tape = stock.tape
        centre = np.full(self.values.shape, tape.number(0.0))
        # Ghosts are worked out apart, so that the fit never runs them, whatever their predictions are.
        for rows in (np.flatnonzero(self.fitted), np.flatnonzero(~self.fitted)):
            if len(rows):
                row, cell = np.nonzero(self.used[rows])
                seen = _seen(stock, [self.records[i] for i in rows.tolist()])
                centre[rows[row], cell] = tape.trace(np.log(seen + self.added[rows[row], cell])).addresses
        sd = np.stack([stock.parameters.at(record.sd_parameter, record.year) for record in self.records])
        if (self.variance_divisors != 1).any():
            sd = sd / np.sqrt(self.variance_divisors)
        return Expected(centre=Traced(tape, centre), dispersion=tape.trace(sd).reshape(-1, 1))

    def log_density(self, values: Values, expected: Expected) -> Values:
        """The sum of `lognormal_log_density` over a record's cells, which share one SD."""
        fitted = self.used & self.fitted[:, None]
        record_of, cell_count = np.nonzero(fitted)[0], fitted.sum(axis=1)

        def by_record(of_cell: Values) -> Values:
            return np.bincount(record_of, weights=of_cell, minlength=len(self.records))

        log_seen, sd = np.log(values[fitted] + self.added[fitted]), expected.dispersion[:, 0]
        squares = by_record((log_seen - expected.centre[fitted]) ** 2)
        constants = by_record(log_seen) + 0.5 * math.log(2 * math.pi) * cell_count
        density = -0.5 * squares / sd**2 - cell_count * np.log(sd) - constants
        return density * self.powers if (self.powers != 1).any() else density

    def simulate(self, rng: np.random.Generator, expected: Expected) -> np.ndarray:
        """A cell with few crabs may come out below 0, as the likelihood allows."""
        drawn = np.zeros(expected.centre.shape)
        sd = expected.dispersion[..., np.nonzero(self.used)[0], 0]
        drawn[..., self.used] = rng.lognormal(expected.centre[..., self.used], sd) - self.added[self.used]
        return drawn

    def crabs(self, expected: Expected) -> np.ndarray:
        """Q * selectivity * crabs, which is each cell's median."""
        return (np.exp(expected.centre) - self.added) * self.used

    def residuals(self, expected: Expected) -> np.ndarray:
        """Standard normal if the model is right, and NaN in the cells that a record lacks."""
        log_seen = np.log(np.where(self.used, self.values + self.added, np.nan))
        return (log_seen - expected.centre) / expected.dispersion

    def totals(self, expected: Expected) -> ShiftedLognormal:
        """The sum of each record's cells, as the lognormal with its mean and variance (Fenton 1960)."""
        medians, variance = np.exp(expected.centre) * self.used, expected.dispersion[..., 0] ** 2
        summed = medians.sum(axis=-1)
        of_sum = np.log1p(np.expm1(variance) * (medians**2).sum(axis=-1) / summed**2)
        log_median = np.log(summed) + (variance - of_sum) / 2
        return ShiftedLognormal(log_median, np.sqrt(of_sum), self.added.sum(axis=1))


def _seen(stock: Recording, records: list[SurveyNumbers]) -> Values:
    """Q * selectivity * crabs, for the cells of one record after another."""
    crabs: list[Values] = []
    chances, cell_of, cell_count = [], [], 0
    for record in records:
        numbers = stock.numbers_met_by(record.survey, record.year, record.timing)
        selectivity, q = stock.processes.survey_selectivity(record.survey, record.sex, record.year)
        chance = stock.tape.once(np.multiply, selectivity, q)
        for shell, observed in record.crabs.items():
            bins = np.arange(record.first_bin, len(observed))
            for crab_class, row in zip(stock.classes, numbers, strict=True):
                if crab_class.among(record.sex, shell):
                    crabs.append(stock.tape.at(row, stock.bins)[bins])
                    chances.append(chance[bins])
                    cell_of.append(cell_count + np.arange(len(bins)))
            cell_count += len(bins)
    seen = np.concatenate(crabs) * np.concatenate(chances)
    return seen if len(seen) == cell_count else np.bincount(np.concatenate(cell_of), weights=seen)
