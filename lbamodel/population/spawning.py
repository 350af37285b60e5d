"""Effective spawning biomass (ESB): the mature females that the mature males can mate."""

from typing import NamedTuple

import numpy as np

from lbamodel.population.stock import Stock, tally


class Spawners(NamedTuple):
    """Each is an array over the leading axes of the numbers, usually [draw]."""

    female_t: np.ndarray  # the mated females: this is ESB
    male_t: np.ndarray  # the males needed to mate them; "total ESB" is the sum of the two
    mated_share: np.ndarray  # of the females ready to mate


def effective_spawning_biomass(
    stock: Stock, numbers: np.ndarray, females_per_male: np.ndarray | float, ready: np.ndarray | float = 1.0
) -> np.ndarray:
    """In t, from numbers[..., class, bin].

        mated_share = min(1, sum(mature males * females_per_male) / sum(mature females))

    `females_per_male` is one mating ratio, or one for each bin. Of biennial spawners only some are `ready`.
    """
    males, females = stock.mature * stock.among("male"), stock.mature * stock.among("female") * ready
    measures = (males * females_per_male, males * stock.weight_t, females, females * stock.weight_t)
    return mate(*(tally(numbers, measure) for measure in measures)).female_t


def mate(capacity: np.ndarray, male_t: np.ndarray, waiting: np.ndarray, female_t: np.ndarray) -> Spawners:
    """From totals: males of biomass male_t can mate `capacity` females, and `waiting` weigh female_t."""
    mated = np.minimum(capacity, waiting)
    mated_share = mated / np.where(waiting > 0, waiting, 1)
    needed_share = mated / np.where(capacity > 0, capacity, 1)
    return Spawners(mated_share * female_t, needed_share * male_t, mated_share)
