"""The simulated stock: one posterior draw, with its future recruits and changes, fished and surveyed year by year."""

import copy
import math
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import brentq

from lbamodel.advice.current_stock import current_stock
from lbamodel.assessment.data.growth_data import Increment, TagReturns
from lbamodel.assessment.data.maturity_data import MaturitySample
from lbamodel.model.observations import Expected, Lengths, Observations
from lbamodel.mse.full.future import RECENT, first_known, needs_open_season
from lbamodel.mse.full.models import CLOSED, Models

# A directed F below this closes the season.
_LEAST_F = 1e-6


@dataclass
class Data:
    """The values of each observed variable, as the truth's whole model lays them out, and the closed seasons.

    Those of closed seasons, and of years still to come, only hold a place.
    """

    values: dict[str, np.ndarray]
    closed: list[int]


class Catch(NamedTuple):
    """What a season took and left."""

    f: float
    dead_t: float
    retained_t: float
    mmb_t: float
    capped: bool


class TrueStock:
    """Its random numbers follow from `seed`, the year and the series, so every rule meets the same ones."""

    def __init__(
        self,
        models: Models,
        first_year: int,
        known: Mapping[str, float],
        seed: Sequence[int],
        keep_history: bool,
    ) -> None:
        self._models, self._model, self._seed = models, models.whole, list(seed)
        drawn = {name: np.array(value) for name, value in known.items()}
        self.values = self._model.prior.draw(np.random.default_rng([*seed, 0]), 1, drawn)[0]
        today = models.at(first_year).draws(self.values_at(first_year))
        stock, recent_f = current_stock(today).stock, today.f[0, -RECENT:].mean(axis=0)
        self._log_shares, self._max_f = np.log(np.maximum(stock.directed_share[0], 1e-9)), stock.max_f
        for year in range(first_year, self._model.assessment.terminal_year):
            for i, part in self._model.fishing_rates(year, directed=False).items():
                self.values[i] = math.log(max(recent_f[part], 1e-12))
            self.values[self._model.directed_rates([year])] = CLOSED
        observed = self._model.recording.observations
        self.data = Data({name: observations.values.copy() for name, observations in observed.items()}, [])
        if not keep_history:
            self._observe(range(first_year + 1), first_year)

    def branch(self) -> Self:
        """The same stock, to be fished in another way from here on."""
        other = copy.copy(self)
        other.values, other.data = self.values.copy(), copy.deepcopy(self.data)
        return other

    def values_at(self, year: int) -> np.ndarray:
        """The parameters of the model that ends in this year."""
        return self.values[self._model.positions_of(self._models.at(year).names)]

    def fish(self, year: int, dead_t: float) -> Catch:
        """Take this dead catch, bycatch included, and collect the data that the next assessment will add."""
        recording, row = self._model.recording, year - self._model.assessment.years[0]
        rates = self._model.fishing_rates(year, directed=True)
        results = [recording.dead_t[row], recording.mmb_t[row]]

        def season(log_f: float) -> list[np.ndarray]:
            self.values[list(rates)] = log_f + self._log_shares[list(rates.values())]
            return [result[0] for result in self._model.draws(self.values).evaluate(results)]

        def excess(log_f: float) -> float:
            return float(season(log_f)[0].sum()) - dead_t

        low, high = math.log(_LEAST_F), math.log(self._max_f)
        if excess(low) >= 0:
            log_f = CLOSED
            self.data.closed.append(year)
        else:
            log_f = high if excess(high) <= 0 else brentq(excess, low, high, xtol=1e-10)
        by_part, mmb_t = season(log_f)
        retained_t = by_part[[part.retained for part in recording.parts]].sum()
        self._observe([year + 1])
        return Catch(math.exp(log_f), float(by_part.sum()), float(retained_t), float(mmb_t), log_f == high)

    def _observe(self, known_in: Sequence[int], growth_in: int | None = None) -> None:
        """Draw the records that these terminal years are the first to have. Growth and maturity data are all past."""
        assessment, draws = self._model.assessment, self._model.draws(self.values)
        for name, observations in self._model.recording.observations.items():
            rows = [
                row
                for row, record in enumerate(observations.records)
                if (
                    growth_in
                    if isinstance(record, Increment | TagReturns | MaturitySample)
                    else first_known(assessment, record)
                )
                in known_in
                and not (record.year in self.data.closed and needs_open_season(assessment, record))
            ]
            if rows:
                expected = Expected(*(values[0] for values in draws.expected(name)))
                if not all(np.isfinite(values[rows]).all() for values in expected):
                    raise ArithmeticError(
                        f"the true stock gives no {name} that can be observed in {known_in[-1]}"
                    )
                seed = [*self._seed, known_in[-1], zlib.crc32(name.encode())]
                self.data.values[name][rows] = _simulated(observations, expected, rows, seed)


def _simulated(
    observations: Observations, expected: Expected, rows: list[int], seed: list[int]
) -> np.ndarray:
    """A length sample uses up more or fewer random numbers as its proportions differ, so each has its own."""
    if not isinstance(observations, Lengths):
        return observations.simulate(np.random.default_rng(seed), expected)[rows]
    one, counts = copy.copy(observations), []
    for row in rows:
        one.batches = [
            batch._replace(rows=np.array([row])) for batch in observations.batches if row in batch.rows
        ]
        counts.append(one.simulate(np.random.default_rng([*seed, row]), expected)[row])
    return np.array(counts)
