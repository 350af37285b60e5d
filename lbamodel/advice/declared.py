"""One catch for the coming season, taken whichever draw is the truth.

A rule gives each draw a catch of its own, as if the manager knew the stock. Risks are stated at their median.
"""

from typing import Literal, NamedTuple

import numpy as np

from lbamodel.advice.summary import AtDeclaredOfl, describe
from lbamodel.population.catch import f_for_catch
from lbamodel.population.season import fish
from lbamodel.population.stock import Stock

type Measure = Literal["retained", "total"]


class Declared(NamedTuple):
    catch_t: float
    f: np.ndarray  # [draw]: the directed F that takes it
    capped: np.ndarray  # [draw]: the stock cannot supply it


def declare(stock: Stock, numbers: np.ndarray, own_f: np.ndarray, measure: Measure) -> Declared:
    """The median of the catches at own_f[draw]. A fishery that is closed in most draws is closed in all."""
    season = fish(stock, numbers, own_f)
    catch_t = float(np.median(season.retained_t if measure == "retained" else season.dead_t.sum(axis=1)))
    if np.median(own_f) == 0:
        return Declared(catch_t, np.zeros(stock.draws), np.zeros(stock.draws, dtype=bool))
    return Declared(catch_t, *f_for_catch(stock, numbers, catch_t, measure))


def declare_retained(stock: Stock, numbers: np.ndarray, catch_t: float) -> Declared:
    """A retained catch that is already decided."""
    if catch_t == 0:
        return Declared(0.0, np.zeros(stock.draws), np.zeros(stock.draws, dtype=bool))
    return Declared(catch_t, *f_for_catch(stock, numbers, catch_t))


def at_declared_ofl(catch_t: float, mmb_t: np.ndarray, bmsy_t: np.ndarray) -> AtDeclaredOfl:
    return {
        "catch_t": catch_t,
        "mmb_t": describe(mmb_t),
        "mmb_over_bmsy": describe(mmb_t / bmsy_t),
        "p_below_bmsy": float(np.mean(mmb_t < bmsy_t)),
        "p_below_msst": float(np.mean(mmb_t < bmsy_t / 2)),
    }
