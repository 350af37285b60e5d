"""The State of Alaska's stepped harvest strategy, for many versions of a stock at once."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from lbamodel.assessment.settings.state import StateStrategy, WeightAtSize, stated_weight_t
from lbamodel.population.spawning import effective_spawning_biomass
from lbamodel.population.stock import Stock, tally


class Abundance(NamedTuple):
    """What the strategy reads at the time of the survey. Each is [draw], in crabs or t."""

    esb_t: np.ndarray
    mature_females: np.ndarray
    mature_males: np.ndarray
    legal_males: np.ndarray
    mean_weight_t: np.ndarray  # of a retained crab

    def best_estimates(self) -> Self:
        """The median of each, as one version of the stock."""
        return type(self)(*(np.median(draws, keepdims=True) for draws in self))


# Those that the State reports, by their fields of `Abundance`.
REPORTED = ("mature_males", "legal_males", "mature_females", "esb_t")


def abundance(
    strategy: StateStrategy, stock: Stock, numbers: np.ndarray, females_per_male: np.ndarray | float
) -> Abundance:
    """From numbers[draw, class, bin] of a stock with both sexes."""
    weighed = with_female_weights(stock, strategy.female_grams)
    return Abundance(
        esb_t=effective_spawning_biomass(weighed, numbers, females_per_male),
        mature_females=tally(numbers, stock.mature * stock.among("female")),
        mature_males=tally(numbers, stock.mature * stock.among("male")),
        legal_males=tally(numbers, stock.legal * stock.among("male")),
        mean_weight_t=mean_weight_t(stock, numbers, strategy.mean_weight),
    )


def with_female_weights(stock: Stock, female_grams: WeightAtSize | None) -> Stock:
    """For the strategy's ESB alone. Catches and biomass keep the model's weights."""
    if female_grams is None:
        return stock
    weight_t = np.where(stock.among("female"), female_grams.weight_t(stock.edges_mm), stock.weight_t)
    return replace(stock, weight_t=weight_t)


def mean_weight_t(stock: Stock, numbers: np.ndarray, mean_weight: str) -> np.ndarray:
    """Of the "retained" males, of the "legal" ones, or as stated."""
    if (stated_t := stated_weight_t(mean_weight)) is not None:
        return np.full(len(numbers), stated_t)
    counted = stock.landed_selectivity if mean_weight == "retained" else stock.legal * stock.among("male")
    males = numbers * counted
    return np.maximum(tally(males, stock.weight_t), 1e-300) / np.maximum(males.sum(axis=(1, 2)), 1e-300)


def step_reached(strategy: StateStrategy, esb_t: np.ndarray, mature_females: np.ndarray) -> np.ndarray:
    """1 for the first step, and so on; 0 below either threshold. A step starts at its own ESB."""
    starts_t = np.array([step.esb for step in strategy.steps]) * strategy.t_per_unit
    by_esb = np.searchsorted(starts_t, esb_t, side="right")
    return np.where(mature_females >= strategy.min_mature_females, by_esb, 0)


def harvest_rate(strategy: StateStrategy, esb_t: np.ndarray, mature_females: np.ndarray) -> np.ndarray:
    """The share of mature males that may be taken, before the cap on legal males."""
    rates = np.array([0.0, *(step.rate for step in strategy.steps)])
    return rates[step_reached(strategy, esb_t, mature_females)]


def catch_at_rate(strategy: StateStrategy, seen: Abundance, rate: np.ndarray | float) -> np.ndarray:
    """In t: min(rate * mature males, max_legal_rate * legal males) * mean weight."""
    crabs = np.minimum(rate * seen.mature_males, strategy.max_legal_rate * seen.legal_males)
    return crabs * seen.mean_weight_t


def rate_if_open(strategy: StateStrategy, esb_t: np.ndarray) -> np.ndarray:
    """As if no threshold could close the fishery. Below the first step it is that step's."""
    first_step_t = strategy.steps[0].esb * strategy.t_per_unit
    return harvest_rate(strategy, np.maximum(esb_t, first_step_t), np.full_like(esb_t, np.inf))


def total_allowable_catch(strategy: StateStrategy, seen: Abundance) -> np.ndarray:
    """Retained catch in t. It is 0 below either threshold, and where it would be under min_tac."""
    tac_t = catch_at_rate(strategy, seen, harvest_rate(strategy, seen.esb_t, seen.mature_females))
    return np.where(tac_t >= strategy.min_tac * strategy.t_per_unit, tac_t, 0.0)


def bycatch_limit(strategy: StateStrategy, esb_t: np.ndarray, mature_females: np.ndarray) -> np.ndarray:
    """Crabs that the trawl fisheries may take in the year after this survey; NaN where none is set."""
    limits = [strategy.closed_bycatch_limit_crabs, *(step.bycatch_limit_crabs for step in strategy.steps)]
    return np.array(limits, dtype=float)[step_reached(strategy, esb_t, mature_females)]
