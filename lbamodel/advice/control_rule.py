"""The Council's sloping control rule, and the F that satisfies it."""

from collections.abc import Callable

import numpy as np

from lbamodel.population.season import fish
from lbamodel.population.solve import find_f
from lbamodel.population.stock import Stock


def rule_f(ratio: np.ndarray, f_target: np.ndarray, alpha: float, beta: float) -> np.ndarray:
    """Directed F at ratio = MMB / B_MSY: F* above 1, F* (ratio - α) / (1 - α) above β, and 0 below."""
    return np.where(ratio > beta, f_target * np.clip((ratio - alpha) / (1 - alpha), 0, 1), 0.0)


def solve_rule(
    stock: Stock, numbers: np.ndarray, f_target: np.ndarray, bmsy_t: np.ndarray, alpha: float, beta: float
) -> np.ndarray:
    """The directed F that the rule gives at the MMB which that same F leaves at mating, [draw]."""
    f_target = np.broadcast_to(f_target, stock.draws)
    return solve_for_ratio(lambda f: fish(stock, numbers, f).mmb_t / bmsy_t, f_target, alpha, beta)


def solve_for_ratio(
    ratio_after: Callable[[np.ndarray], np.ndarray], f_target: np.ndarray, alpha: float, beta: float
) -> np.ndarray:
    """The F with F = rule_f(ratio_after(F)), for any `ratio_after` that falls with F.

    The rule jumps at β, so in a narrow band no F agrees with it. There the F is the one that leaves
    exactly β.
    """

    def excess(f: np.ndarray) -> np.ndarray:
        ratio = ratio_after(f)
        # Both terms fall with F, so their minimum has one root, and no jump.
        return np.minimum(f_target * (ratio - alpha) / (1 - alpha) - f, ratio - beta)

    return find_f(excess, f_target)


def status(ratio: np.ndarray | float, f_ofl: np.ndarray | float, beta: float) -> np.ndarray:
    """ "a", "b" or "c". The band that ends exactly at β has a directed fishery, so it counts as "b"."""
    return np.where(
        np.greater(ratio, 1), "a", np.where(np.greater(ratio, beta) | np.greater(f_ofl, 0), "b", "c")
    )
