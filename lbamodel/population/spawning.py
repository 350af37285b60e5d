"""Effective spawning biomass (ESB): the mature females that the mature males can mate."""

from typing import NamedTuple

import numpy as np


class Spawners(NamedTuple):
    """Each is an array over the leading axes of the numbers, usually [draw]."""

    female_t: np.ndarray  # the mated females: this is ESB
    male_t: np.ndarray  # the males needed to mate them; "total ESB" is the sum of the two
    mated_share: np.ndarray  # of the females ready to mate


def effective_spawners(
    males: np.ndarray,
    females: np.ndarray,
    weight_t: np.ndarray,
    females_per_male: np.ndarray | float,
) -> Spawners:
    """From mature males[..., bin], mature females[..., bin] and weight_t[sex, bin], males first.

        mated_share = min(1, sum(males * females_per_male) / sum(females))

    `females_per_male` is one mating ratio, or one for each male bin. Of biennial spawners, give only
    the females that are ready this year.
    """
    capacity = males @ np.broadcast_to(females_per_male, males.shape[-1]).astype(float)
    return mate(capacity, males @ weight_t[0], females.sum(axis=-1), females @ weight_t[1])


def mate(capacity: np.ndarray, male_t: np.ndarray, waiting: np.ndarray, female_t: np.ndarray) -> Spawners:
    """From totals: males of biomass male_t can mate `capacity` females, and `waiting` weigh female_t."""
    mated = np.minimum(capacity, waiting)
    mated_share = mated / np.where(waiting > 0, waiting, 1)
    needed_share = mated / np.where(capacity > 0, capacity, 1)
    return Spawners(mated_share * female_t, needed_share * male_t, mated_share)
