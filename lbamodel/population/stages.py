"""Molting that depends on maturity: a terminal molt, or biennial spawning.

A stock with stages lays them end to end on its bin axis: immature, mature new-shell, mature old-shell. The
yearly move between stages is then one more transition matrix, and the same dynamics serve every crab.
"""

import numpy as np

STAGES = 3
IMMATURE, MATURE_NEW, MATURE_OLD = range(STAGES)


def stage_moves(growth: np.ndarray, maturing: np.ndarray, biennial: bool) -> np.ndarray:
    """moves[from, to] over stages and lengths, from growth[from, to] over lengths alone.

    Immature crabs molt every year, and mature with the chance maturing[length reached]. A year later they are
    old-shell. After a terminal molt they stay so; biennial spawners molt, and mate, the year after.
    """
    bins = len(growth)
    moves = np.zeros((STAGES, bins, STAGES, bins))
    moves[IMMATURE, :, IMMATURE] = growth * (1 - maturing)
    moves[IMMATURE, :, MATURE_NEW] = growth * maturing
    moves[MATURE_NEW, :, MATURE_OLD] = np.eye(bins)
    if biennial:
        moves[MATURE_OLD, :, MATURE_NEW] = growth
    else:
        moves[MATURE_OLD, :, MATURE_OLD] = np.eye(bins)
    return moves.reshape(STAGES * bins, STAGES * bins)
