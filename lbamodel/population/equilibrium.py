"""The stock that constant recruitment and a constant F settle at, per recruit."""

import numpy as np

from lbamodel.cache import kernel
from lbamodel.population.solve import MAX_F, find_f
from lbamodel.population.stock import Season, Stock, fates


def per_recruit(stock: Stock, directed_f: np.ndarray | float) -> Season:
    """The equilibrium season for one recruit of each sex a year.

    With survival s, molting m and growth P, numbers solve n = (n s m) P + n s (1 - m) + U.
    """
    chances = fates(stock, directed_f)
    draws, sexes, bins = stock.molt_probability.shape
    numbers = np.zeros((draws, sexes, 2, bins))
    numbers[:, :, 0] = stock.recruit_sizes
    molt, growth = (np.require(array, float, ["C", "W"]) for array in (stock.molt_probability, stock.growth))
    (_settle if stock.stages == 1 else _settle_stages)(chances.survival, molt, growth, numbers)
    return Season(stock, numbers, chances)


def unfished_mmb_per_recruit(stock: Stock) -> np.ndarray:
    """In t, with neither a directed fishery nor bycatch."""
    return per_recruit(stock.without_bycatch(), 0.0).mmb_t


def f_at_spr(stock: Stock, share: float) -> np.ndarray:
    """The directed F that leaves `share` of unfished MMB per recruit, with bycatch going on.

    It is 0 where bycatch alone leaves less, and MAX_F where no F leaves so little.
    """
    target = share * unfished_mmb_per_recruit(stock)
    # The reciprocal of MMB is nearly straight in F, so the search needs few steps.
    return find_f(lambda f: 1 - target / per_recruit(stock, f).mmb_t, np.full(stock.draws, MAX_F))


def _settle_stages(survival: np.ndarray, molt: np.ndarray, growth: np.ndarray, numbers: np.ndarray) -> None:
    """A full solve, since biennial spawners return to an earlier stage."""
    identity, skipping = np.eye(survival.shape[-1]), survival * (1 - molt)
    moves = (survival * molt)[..., None] * growth + skipping[..., None] * identity
    total = np.linalg.solve(identity - moves.swapaxes(-1, -2), numbers[:, :, 0, :, None])[..., 0]
    numbers[:, :, 1] = total * skipping
    numbers[:, :, 0] = total - numbers[:, :, 1]


@kernel
def _settle(survival: np.ndarray, molt: np.ndarray, growth: np.ndarray, numbers: np.ndarray) -> None:
    """Forward substitution: crabs never shrink, so the linear system is triangular."""
    draws, sexes, bins = survival.shape
    for d in range(draws):
        moves = growth[d % len(growth)]
        for s in range(sexes):
            for b in range(bins):
                molting, skipping = survival[d, s, b] * molt[d, s, b], survival[d, s, b] * (1 - molt[d, s, b])
                total = numbers[d, s, 0, b] / (1 - skipping - molting * moves[s, b, b])
                numbers[d, s, 1, b] = total * skipping
                for end in range(b, bins):
                    numbers[d, s, 0, end] += total * molting * moves[s, b, end]
