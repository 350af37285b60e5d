"""Sampling for the models with few parameters: the stock-recruit curve and the random walk."""

from collections.abc import Callable, Sequence

import numpy as np

from lbamodel.sampler import convergence
from lbamodel.sampler.chain import plan_chain, run_chains
from lbamodel.sampler.coordinates import Coordinates
from lbamodel.sampler.mode import LogDensity, find_mode
from lbamodel.support.threads import allowed_cores

# Tuning steps, target acceptance and thinning. The next is tried where one falls short of the standard.
EFFORTS = ((150, 0.85, 1), (300, 0.92, 2), (500, 0.99, 3))


def sample_small(
    log_density: LogDensity,
    start: np.ndarray,
    names: Sequence[str],
    rng: np.random.Generator,
    draws: int,
    chains: int = convergence.MIN_CHAINS,
    to_values: Callable[[np.ndarray], np.ndarray] = np.asarray,
) -> tuple[np.ndarray, convergence.Verdict]:
    """Values[chain, draw, parameter] by NUTS, from chains that start apart, and the verdict on them."""
    mode = find_mode(log_density, start)
    near = Coordinates(mode.point, mode.covariance)
    discarded = 0
    for tune, accept, thinning in EFFORTS:
        plans = [
            plan_chain(log_density, mode, near, rng, tune, draws * thinning, accept) for _ in range(chains)
        ]
        done = run_chains(log_density, plans, allowed_cores())
        values = to_values(np.array([chain.points[::thinning] for chain in done]))
        divergences = sum(int(chain.statistics["diverging"].sum()) for chain in done)
        verdict = convergence.judge(values, names, None, divergences)
        verdict["divergences_before_restart"] = discarded
        discarded += divergences
        if verdict["ok"] or chains < convergence.MIN_CHAINS or chains * draws < convergence.MIN_ESS:
            break
    return values, verdict
