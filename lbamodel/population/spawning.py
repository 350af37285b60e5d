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
    spawning_interval_years: float = 1.0,
) -> Spawners:
    """From mature males[..., bin], mature females[..., bin] and weight_t[sex, bin], males first.

        mated_share = min(1, sum(males * females_per_male) / sum(females ready))

    `females_per_male` is one mating ratio, or one for each male bin. Females that spawn every other year
    have an interval of 2, so half are ready. Leave it at 1 if `females` holds only those that are ready.
    """
    ready = females / spawning_interval_years
    capacity = males @ np.broadcast_to(females_per_male, males.shape[-1]).astype(float)
    waiting = ready.sum(axis=-1)
    mated = np.minimum(capacity, waiting)
    mated_share = mated / np.where(waiting > 0, waiting, 1)
    needed_share = mated / np.where(capacity > 0, capacity, 1)
    return Spawners(mated_share * (ready @ weight_t[1]), needed_share * (males @ weight_t[0]), mated_share)
