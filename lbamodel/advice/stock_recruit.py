"""Spawners and recruits, and the MSY that a stock-recruit curve implies, for every draw."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lbamodel.advice.males import retained_sexes
from lbamodel.advice.state import State
from lbamodel.advice.state_strategy import effective_spawning_biomass
from lbamodel.advice.summary import bands, describe
from lbamodel.assessment.advice_checks import paired_years
from lbamodel.assessment.years import label
from lbamodel.population.equilibrium import per_recruit
from lbamodel.population.recruitment import StockRecruit, steepness
from lbamodel.population.solve import MAX_F
from lbamodel.population.stock import Season

# The data do not determine the curve if any of these is passed.
WIDEST_INTERVAL = 3.0  # the upper end of the 95% interval of F_MSY or B_MSY over the lower
MOST_FAULTY_SHARE = 0.05  # of curves with no finite F_MSY, or under which the stock cannot replace itself
LEAST_EXPLAINED = 0.1  # of the variance of ln recruits


class Pairs(NamedTuple):
    """Male recruits in `years`, and the spawners that are their parents, each [draw, year]."""

    years: list[int]
    spawners_t: np.ndarray
    recruits: np.ndarray


def past_spawners(state: State) -> np.ndarray:
    """MMB at mating or ESB at the survey, as the settings choose, [draw, fishing year]."""
    history, ratio = state.draws.history, state.females_per_male
    if state.assessment.settings.advice.stock_recruit.spawners == "mmb" or ratio is None:
        return history.mmb_t
    return effective_spawning_biomass(state.stock, history.numbers[:, :-1], ratio)


def season_spawners(state: State, season: Season) -> np.ndarray:
    """The same measure for one season, [draw]."""
    ratio = state.females_per_male
    if state.assessment.settings.advice.stock_recruit.spawners == "mmb" or ratio is None:
        return season.mmb_t
    return effective_spawning_biomass(season.stock, season.numbers, ratio)


def spawners_and_recruits(state: State) -> Pairs:
    assessment, settings = state.assessment, state.assessment.settings.advice.stock_recruit
    years = paired_years(assessment, settings)
    parents = np.subtract(years, settings.lag + assessment.years[0])
    recruits = state.recruits(range(years[0], years[-1] + 1))[:, :, 0]
    return Pairs(years, past_spawners(state)[:, parents], recruits)


def recruits_per_male(state: State) -> np.ndarray:
    """Recruits of each sex for one male, as in the recruitment window, [draw, sex]."""
    recruits = state.mean_recruits
    return recruits / recruits[:, :1]


def equilibrium(
    state: State, bycatch: bool = True
) -> Callable[[np.ndarray | float], tuple[Season, np.ndarray]]:
    """F -> the season that one male recruit a year and its sisters settle at, and its spawners."""
    on_esb = state.assessment.settings.advice.stock_recruit.spawners == "esb"
    stock = state.base_stock if on_esb else retained_sexes(state.base_stock)
    stock = stock if bycatch else stock.without_bycatch()
    recruits = recruits_per_male(state)[:, : len(stock.sexes), None, None]

    def at(f: np.ndarray | float) -> tuple[Season, np.ndarray]:
        season = per_recruit(stock, f)
        season = replace(season, numbers=season.numbers * recruits)
        return season, season_spawners(state, season)

    return at


def f_of_most(yield_at: Callable[[np.ndarray], np.ndarray], draws: int) -> np.ndarray:
    """The F with the largest yield: infinite where yield still rises at MAX_F.

    A grid finds the highest hill, and a golden-section search its top. Both work in u = F / (1 + F).
    """

    def height(u: np.ndarray) -> np.ndarray:
        return yield_at(u / (1 - u))

    grid = np.linspace(0, MAX_F / (1 + MAX_F), 13)
    best = np.argmax([height(np.full(draws, u)) for u in grid], axis=0)
    low, high = grid[np.maximum(best - 1, 0)], grid[np.minimum(best + 1, len(grid) - 1)]
    golden = (math.sqrt(5) - 1) / 2
    left = high - golden * (high - low)
    inner, inner_height = left, height(left)
    for _ in range(20):
        other = low + high - inner
        other_height = height(other)
        # On a tie the lower F wins, so that the search leaves the flat stretch where the stock has collapsed.
        swap = (other_height > inner_height) | ((other_height == inner_height) & (other < inner))
        inner, worse = np.where(swap, other, inner), np.where(swap, inner, other)
        inner_height = np.where(swap, other_height, inner_height)
        low, high = np.where(worse < inner, worse, low), np.where(worse < inner, high, worse)
    return np.where(high == grid[-1], np.inf, inner / (1 - inner))


class Msy(NamedTuple):
    """Each is [draw]. Where `f` is infinite, the others are those at MAX_F."""

    f: np.ndarray
    mmb_t: np.ndarray
    retained_t: np.ndarray


def maximum_yield(
    curve: StockRecruit, at: Callable[[np.ndarray], tuple[Season, np.ndarray]], draws: int
) -> Msy:
    """The directed F with the most retained catch at equilibrium, while bycatch goes on."""

    def settled(f: np.ndarray) -> tuple[np.ndarray, Season]:
        season, spawners = at(f)
        return curve.equilibrium_recruits(spawners), season

    def retained_t(f: np.ndarray) -> np.ndarray:
        recruits, season = settled(f)
        return recruits * season.retained_t

    f = f_of_most(retained_t, draws)
    recruits, season = settled(np.minimum(f, MAX_F))
    return Msy(f, recruits * season.mmb_t, recruits * season.retained_t)


@dataclass(frozen=True)
class CurveFit:
    """One curve for each draw of the assessment, fitted to that draw's own spawners and recruits.

    `curve` gives mean recruits. ln recruits scatter about ln curve - sigma² / 2, with SD `sigma`.
    """

    state: State
    pairs: Pairs
    curve: StockRecruit
    sigma: np.ndarray
    autocorrelation: np.ndarray
    cannot_replace: float  # the posterior's share that was left out, as the stock could not persist
    convergence: dict[str, Any]

    @cached_property
    def msy(self) -> Msy:
        return maximum_yield(self.curve, equilibrium(self.state), len(self.sigma))

    @property
    def unbounded(self) -> float:
        return float(np.isinf(self.msy.f).mean())

    @property
    def deviations(self) -> np.ndarray:
        """ln recruits less their expected value, [draw, year]."""
        expected = np.log(self.curve.recruits(self.pairs.spawners_t.T)) - self.sigma**2 / 2
        return np.log(self.pairs.recruits) - expected.T

    @property
    def explained(self) -> float:
        """The share of the variance of ln recruits that the curve explains and a constant does not."""
        return float(np.median(1 - self.deviations.var(axis=1) / np.log(self.pairs.recruits).var(axis=1)))

    def doubts(self) -> list[str]:
        """Why the data do not determine the curve. Empty if they do."""
        doubts = []
        if self.explained < LEAST_EXPLAINED:
            doubts.append(f"it explains {max(self.explained, 0):.0%} of the variation in ln recruits")
        for name, draws in (("F_MSY", self.msy.f), ("B_MSY", self.msy.mmb_t)):
            low, high = np.quantile(draws, [0.025, 0.975], method="inverted_cdf")
            if np.isinf(high):
                doubts.append(f"the 95% interval of {name} has no upper end")
            elif high > WIDEST_INTERVAL * low:
                doubts.append(f"the 95% interval of {name} spans a factor of {high / low:.1f}")
        if self.cannot_replace > MOST_FAULTY_SHARE:
            doubts.append(f"under {self.cannot_replace:.0%} of its curves the stock cannot replace itself")
        return doubts

    def warnings(self) -> list[str]:
        name, messages = self.curve.curve.title(), []
        if doubts := self.doubts():
            messages.append(
                f"The data cannot determine the {name} curve: {'; '.join(doubts)}. "
                "Figures that rest on it are not fit for advice."
            )
        if self.unbounded:
            messages.append(
                f"F_MSY has no finite value in {self.unbounded:.1%} of draws: yield still rises at F = {MAX_F:g}."
            )
        if not self.convergence["ok"]:
            messages.append(f"NOT CONVERGED, the {name} fit: {'; '.join(self.convergence['problems'])}.")
        return messages

    def summary(self) -> dict[str, Any]:
        settings, pairs, f = self.state.assessment.settings.advice.stock_recruit, self.pairs, self.msy.f
        spawners = equilibrium(self.state, bycatch=False)(0.0)[1]
        points = np.median(pairs.spawners_t, axis=0)
        grid = np.linspace(0, 1.05 * points.max(), 40)
        low, median, high = np.quantile(f, [0.025, 0.5, 0.975], method="inverted_cdf").tolist()
        return {
            **settings.model_dump(include={"spawners", "lag"}),
            "curve": self.curve.curve,
            "years": label(pairs.years),
            "determined": not self.doubts(),
            "doubts": self.doubts(),
            "explained_variance": self.explained,
            "p_no_finite_fmsy": self.unbounded,
            "p_cannot_replace": self.cannot_replace,
            # An infinite value is None, as JSON has no other way to say it.
            "fmsy": {
                key: value if math.isfinite(value) else None
                for key, value in (("median", median), ("q025", low), ("q975", high))
            },
            "fmsy_arithmetic_mean": float(f[np.isfinite(f)].mean()) if self.unbounded < 1 else None,
            "fmsy_harmonic_mean": harmonic_mean(f) if self.unbounded < 1 else None,
            "bmsy_t": describe(self.msy.mmb_t),
            "msy_t": describe(self.msy.retained_t),
            "steepness": describe(steepness(self.curve.curve, self.curve.slope * spawners)),
            "sigma": describe(self.sigma),
            "autocorrelation": describe(self.autocorrelation) if settings.autocorrelation else None,
            "convergence": self.convergence,
            "warnings": self.warnings(),
            "points": {
                "year": pairs.years,
                "spawners_t": points.tolist(),
                "recruits": np.median(pairs.recruits, axis=0).tolist(),
            },
            "line": {"spawners_t": grid.tolist(), **bands(self.curve.recruits(grid[:, None]).T)},
        }


def harmonic_mean(f: np.ndarray) -> float:
    return float(1 / np.mean(1 / f))
