"""The OFL's catch as GMACS 2.20 computes it, for comparison with its results."""

import numpy as np
from scipy.special import exprel

from lbamodel.population.stock import Season


def gmacs_dead_t(season: Season, directed_f: np.ndarray) -> np.ndarray:
    """Dead catch, [draw, part], with the rate of capture in place of Z in the catch equation.

        ours:   N lethality F s (1 - exp(-Z)) / Z,  Z = the pulse's sum of lethality F s
        GMACS:  N lethality F s (1 - exp(-C)) / C,  C = the pulse's sum of F s

    GMACS's population loses the first amount all the same, so its OFL is a little below the crabs that die.
    """
    stock = season.stock
    f = stock.bycatch_f + stock.directed_share * np.reshape(directed_f, (-1, 1))
    rate = f[:, :, None] * stock.selectivity
    same_pulse = (stock.lag[:, None] == stock.lag) & (stock.part_sex[:, None] == stock.part_sex)
    captured, killed = (
        np.einsum("pq,dqb->dpb", same_pulse * share, rate) for share in (1.0, stock.lethality)
    )
    dead = season.caught * stock.lethality[:, None] * exprel(-captured) / exprel(-killed)
    return np.einsum("dpb,pb->dp", dead, stock.weight_t[stock.part_sex])
