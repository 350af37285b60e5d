"""Many versions of a stock at once (posterior draws, or replicates), and a year in the life of each."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from lbamodel.cache import kernel
from lbamodel.population.year import molt_and_grow, pulses, survive


class Part(NamedTuple):
    """What one fleet retains or discards of one sex. `lethality` is the share of it that dies."""

    fleet: str
    sex: str
    retained: bool
    directed: bool
    lethality: float


@dataclass(frozen=True)
class Stock:
    """Biology and fisheries that stay the same from year to year. Males come first.

    Numbers are arrays of crabs at the survey: numbers[draw, sex, shell, bin], new shell first.
    A part's F is bycatch_f + directed_share * the directed F. Where maturity changes how crabs molt, the bin
    axis runs through the lengths once for each of `stages` (see stages.py).
    """

    sexes: tuple[str, ...]
    parts: tuple[Part, ...]
    edges_mm: np.ndarray  # [bin + 1]
    weight_t: np.ndarray  # [sex, bin]
    mature: np.ndarray  # [sex, shell, bin]
    legal: np.ndarray  # [sex, bin]
    lag: np.ndarray  # [part], in years after the survey
    mating_lag: float
    natural_mortality: np.ndarray  # [draw, sex]
    molt_probability: np.ndarray  # [draw, sex, bin]
    growth: np.ndarray  # [draw, sex, bin, bin], or one draw that all share
    recruit_sizes: np.ndarray  # [draw, sex, bin]
    selectivity: np.ndarray  # [draw, part, bin], of capture, before handling mortality
    bycatch_f: np.ndarray  # [draw, part]
    directed_share: np.ndarray  # [draw, part]
    stages: int = 1

    @property
    def draws(self) -> int:
        return len(self.natural_mortality)

    @property
    def part_sex(self) -> np.ndarray:
        return np.array([self.sexes.index(part.sex) for part in self.parts], dtype=np.int64)

    @property
    def lethality(self) -> np.ndarray:
        return np.array([part.lethality for part in self.parts], dtype=float)

    def take(self, draws: np.ndarray) -> Self:
        """The stock at the given draws, which may repeat."""
        growth = self.growth if len(self.growth) == 1 else self.growth[draws]
        return replace(self, growth=growth, **{name: getattr(self, name)[draws] for name in _BY_DRAW})

    def without_bycatch(self) -> Self:
        return replace(self, bycatch_f=np.zeros_like(self.bycatch_f))


_BY_DRAW = (
    "natural_mortality",
    "molt_probability",
    "recruit_sizes",
    "selectivity",
    "bycatch_f",
    "directed_share",
)


class Fates(NamedTuple):
    """For one crab alive at the survey, the chance of each fate."""

    survival: np.ndarray  # [draw, sex, bin]
    at_mating: np.ndarray  # [draw, sex, bin]
    caught: np.ndarray  # [draw, part, bin], before handling mortality


@dataclass(frozen=True)
class Season:
    """A year's mortality applied to numbers[draw, sex, shell, bin]."""

    stock: Stock
    numbers: np.ndarray
    fates: Fates

    @property
    def mature_at_mating(self) -> np.ndarray:
        """Crabs, [draw, sex, bin]."""
        return np.einsum("dshb,shb->dsb", self.numbers, self.stock.mature) * self.fates.at_mating

    @property
    def mmb_t(self) -> np.ndarray:
        """Mature male biomass at mating, [draw]."""
        mature = np.einsum("dhb,hb->db", self.numbers[:, 0], self.stock.mature[0] * self.stock.weight_t[0])
        return np.einsum("db,db->d", mature, self.fates.at_mating[:, 0])

    @property
    def caught(self) -> np.ndarray:
        """Crabs caught, before handling mortality, [draw, part, bin]."""
        return (self.numbers[:, :, 0] + self.numbers[:, :, 1])[:, self.stock.part_sex] * self.fates.caught

    @property
    def dead_t(self) -> np.ndarray:
        """Dead catch, [draw, part]."""
        stock = self.stock
        return np.einsum("dpb,pb->dp", self.caught, stock.weight_t[stock.part_sex] * stock.lethality[:, None])

    @property
    def retained_t(self) -> np.ndarray:
        """Retained catch, [draw]."""
        return self.dead_t @ np.array([part.retained for part in self.stock.parts], dtype=float)

    def next_numbers(self, recruits: np.ndarray) -> np.ndarray:
        """Numbers at the next survey, once survivors have molted and recruits[draw, sex] have arrived."""
        stock = self.stock
        survivors = (self.numbers[:, :, 0] + self.numbers[:, :, 1]) * self.fates.survival
        numbers = np.empty(self.numbers.shape)
        numbers[:, :, 0] = recruits[:, :, None] * stock.recruit_sizes
        _molt_all(survivors, _dense(stock.molt_probability), _dense(stock.growth), numbers)
        return numbers


def fates(stock: Stock, directed_f: np.ndarray | float) -> Fates:
    f = stock.bycatch_f + stock.directed_share * np.reshape(directed_f, (-1, 1))
    capture_rate = _dense(f[:, :, None] * stock.selectivity)
    pulse, pulse_lag = pulses(stock.lag[None])
    draws, sexes, bins = stock.molt_probability.shape
    survival, at_mating = np.empty((2, draws, sexes, bins))
    exposure, exposure_slope = np.empty((2, draws, pulse_lag.shape[1], sexes, bins))
    survive(
        _dense(stock.natural_mortality),
        capture_rate,
        stock.lethality,
        stock.part_sex,
        pulse.repeat(draws, axis=0),
        pulse_lag.repeat(draws, axis=0),
        np.full(draws, float(stock.mating_lag)),
        survival,
        at_mating,
        exposure,
        exposure_slope,
    )
    return Fates(survival, at_mating, capture_rate * exposure[:, pulse[0], stock.part_sex])


def fish(stock: Stock, numbers: np.ndarray, directed_f: np.ndarray | float) -> Season:
    return Season(stock, numbers, fates(stock, directed_f))


def _dense(array: np.ndarray) -> np.ndarray:
    """One array type for the kernels, so that each is compiled once."""
    return np.require(array, float, ["C", "W"])


@kernel
def _molt_all(survivors: np.ndarray, molt: np.ndarray, growth: np.ndarray, numbers: np.ndarray) -> None:
    for d in range(survivors.shape[0]):
        matrices = growth[d % len(growth)]
        for s in range(survivors.shape[1]):
            molt_and_grow(survivors[d, s], molt[d, s], matrices[s], numbers[d, s, 0], numbers[d, s, 1])
