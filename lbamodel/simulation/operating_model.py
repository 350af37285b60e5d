"""The simulated stock: its crabs, its settings, and how its spawners are counted."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from lbamodel.assessment.document import Document
from lbamodel.assessment.problems import InputError
from lbamodel.population.equilibrium import per_recruit
from lbamodel.population.spawning import mate
from lbamodel.population.stock import Season, Stock
from lbamodel.simulation.settings import ByLength, Measure, Study

# The rows of OperatingModel.tallies, and the columns of a census.
# Each mating has the four totals that `mate` takes.
MMB_T, MATURE_FEMALES_T, MATING, REPEAT_MATING, COLUMNS = 0, 1, slice(2, 6), slice(6, 10), 10


class Traits(NamedTuple):
    """What a simulation needs to know of each bin beyond its dynamics."""

    old_shell: np.ndarray  # [shell, bin]: males that did not molt this year
    ready: np.ndarray  # [bin]: the share of mature females that spawn this year
    survey_selectivity: np.ndarray  # [sex, bin]
    survey_lag: float


class Past(NamedTuple):
    """What a fit knows of the stock, by draw."""

    numbers: np.ndarray  # [draw, sex, shell, bin], at the last survey
    mmb_t: np.ndarray  # [draw, year], up to the last mating
    recruits: np.ndarray  # [draw, year, sex], over the recruitment window


@dataclass(frozen=True)
class OperatingModel:
    """One draw for a life history; a fit's posterior draws for a fit."""

    name: str
    stock: Stock
    traits: Traits
    settings: Study
    document: Document
    assumed: dict[str, str] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)
    past: Past | None = None
    fit_warning: str | None = None  # if the fit is approximate or has not converged
    converged: bool = True

    def take(self, draws: np.ndarray) -> Self:
        past = self.past and Past(*(array[draws] for array in self.past))
        return replace(self, stock=self.stock.take(draws), past=past)

    def refuse(self, key: str, message: str, remedy: str) -> InputError:
        return InputError(self.document.problem(tuple(key.split(".")), message, remedy))

    def by_bin(self, curve: ByLength) -> np.ndarray:
        return np.tile(curve.over(self.stock.edges_mm), self.stock.stages)

    @property
    def measures(self) -> tuple[Measure, ...]:
        """The measures of spawners that this stock has."""
        mates = self.settings.spawning.females_per_male and len(self.stock.sexes) == 2
        return ("mmb", "esb") if mates else ("mmb",)

    @cached_property
    def recruit_shares(self) -> np.ndarray:
        """Recruits of each sex for one male recruit, [draw, sex]."""
        if self.past is None:
            return np.ones(self.stock.natural_mortality.shape)
        mean = self.past.recruits.mean(axis=1)
        return mean / mean[:, :1]

    @cached_property
    def first_brood(self) -> np.ndarray:
        """The share of the mature females in each bin that matured at their last molt, when unfished."""
        stock, season = self.stock, per_recruit(self.stock, 0.0)
        females, mature = season.numbers[:, 1].sum(axis=1), stock.mature[1, 0]
        molting = females * season.fates.survival[:, 1] * stock.molt_probability[:, 1]
        maturing = stock.growth[:, 1] * np.maximum(mature - mature[:, None], 0)
        fresh = (molting[:, None] @ maturing)[:, 0] + stock.recruit_sizes[:, 1] * mature
        return np.minimum(fresh.sum(axis=0) / np.maximum(females.sum(axis=0) * mature, 1e-300), 1)

    @cached_property
    def tallies(self) -> np.ndarray:
        """What one crab at mating adds to each column of a census, [column, sex, shell, bin]."""
        stock, traits, spawning = self.stock, self.traits, self.settings.spawning
        tallies = np.zeros((COLUMNS, *stock.mature.shape))
        tallies[MMB_T, 0] = stock.mature[0] * stock.weight_t[0]
        if len(stock.sexes) == 2:
            tallies[MATURE_FEMALES_T, 1] = stock.mature[1] * stock.weight_t[1]
        if "esb" not in self.measures:
            return tallies
        ratio = self.by_bin(spawning.females_per_male or ByLength())
        ready = stock.mature[1] * (1 if spawning.resting_females_count else traits.ready)
        first, repeat = ready * self.first_brood, ready * (1 - self.first_brood)
        matings = [(MATING, stock.mature[0], first + repeat, spawning.first_brood * first + repeat)]
        if spawning.repeat_mating is not None:
            matings = [
                (MATING, stock.mature[0], first, spawning.first_brood * first),
                (REPEAT_MATING, stock.mature[0] * traits.old_shell, repeat, repeat),
            ]
        for columns, males, females, broods in matings:
            capacity, male_t, waiting, female_t = tallies[columns]
            capacity[0], male_t[0] = males * ratio, males * stock.weight_t[0]
            waiting[1], female_t[1] = females, broods * stock.weight_t[1]
        return tallies

    def census(self, season: Season) -> np.ndarray:
        """Totals at mating, [column, draw]. Each is linear in the numbers, as ESB is not."""
        alive = season.numbers * season.fates.at_mating[:, :, None]
        census = self.tallies.reshape(COLUMNS, -1) @ alive.reshape(len(alive), -1).T
        if self.settings.spawning.repeat_mating is not None:
            census[REPEAT_MATING] = self.repeat_mating(season.numbers)
        return census

    def repeat_mating(self, numbers: np.ndarray) -> np.ndarray:
        """Those columns of a census. This mating comes before any fishing."""
        survival = np.exp(-self.stock.natural_mortality * (self.settings.spawning.repeat_mating or 0))
        alive = numbers * survival[:, :, None, None]
        return self.tallies[REPEAT_MATING].reshape(4, -1) @ alive.reshape(len(alive), -1).T

    def _matings(self) -> list[slice]:
        return [MATING] if self.settings.spawning.repeat_mating is None else [MATING, REPEAT_MATING]

    def spawners_t(self, census: np.ndarray, measure: Measure | None = None) -> np.ndarray:
        """MMB or ESB from census[column, ...]: by default, the one that recruitment depends on."""
        if (measure or self.settings.recruitment.spawners) == "mmb":
            return census[MMB_T]
        males_count = self.settings.spawning.counts == "both sexes"
        matings = [mate(*census[columns]) for columns in self._matings()]
        return np.sum([it.female_t + it.male_t if males_count else it.female_t for it in matings], axis=0)

    def mated_share(self, census: np.ndarray) -> np.ndarray:
        """Of the females ready to mate."""
        capacity, _, waiting, _ = np.stack([census[columns] for columns in self._matings()], axis=1)
        return np.minimum(capacity, waiting).sum(axis=0) / waiting.sum(axis=0)

    def yield_t(self, season: Season) -> np.ndarray:
        """The catch that MSY maximises: retained, or all that the directed fishery kills."""
        if self.settings.method.maximise == "retained":
            return season.retained_t
        return season.dead_t @ np.array([part.directed for part in self.stock.parts], dtype=float)

    def equilibrium(self, directed_f: np.ndarray | float, bycatch: bool = True) -> Season:
        """Per male recruit, with the females that come with it."""
        season = per_recruit(self.stock if bycatch else self.stock.without_bycatch(), directed_f)
        return replace(season, numbers=season.numbers * self.recruit_shares[:, :, None, None])

    def spawners_per_recruit(
        self, directed_f: np.ndarray | float, measure: Measure | None = None
    ) -> np.ndarray:
        return self.spawners_t(self.census(self.equilibrium(directed_f)), measure)

    def unfished_per_recruit(self, measure: Measure | None = None) -> np.ndarray:
        """Spawners per male recruit with no directed fishery and, unless the settings keep it, no bycatch."""
        season = self.equilibrium(0.0, bycatch=self.settings.method.unfished_has_bycatch)
        return self.spawners_t(self.census(season), measure)

    def f_grid(self, nodes: int) -> np.ndarray:
        """From 0 to max_f, evenly spaced in F / (1 + F), in which catch and spawners are nearly straight."""
        top = self.settings.rules.max_f
        u = np.linspace(0, top / (1 + top), nodes)
        return np.append(u[:-1] / (1 - u[:-1]), top)
