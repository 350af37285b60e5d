"""Sampling for the models with few parameters: the stock-recruit curve and the random walk."""

from collections.abc import Callable, Sequence

import numpy as np

from lbamodel.sampler import convergence
from lbamodel.sampler.chain import ChainPlan, run_chain
from lbamodel.sampler.mode import LogDensity, find_mode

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
    root = np.linalg.cholesky(mode.covariance)
    discarded = 0
    for tune, accept, thinning in EFFORTS:
        done = []
        for _ in range(chains):
            offset = 2 * root @ rng.standard_normal(len(root))
            while not log_density(mode.point + offset)[0] > mode.log_density - 100 * len(root):
                offset /= 2
            seed = int(rng.integers(2**63))
            plan = ChainPlan(mode.point, root, mode.point + offset, seed, tune, draws * thinning, accept)
            done.append(run_chain(log_density, plan, lambda: None))
        values = to_values(np.array([chain.points[::thinning] for chain in done]))
        divergences = sum(int(chain.statistics["diverging"].sum()) for chain in done)
        verdict = convergence.judge(values, names, None, divergences)
        verdict["divergences_before_restart"] = discarded
        discarded += divergences
        if verdict["ok"] or chains < convergence.MIN_CHAINS or chains * draws < convergence.MIN_ESS:
            break
    return values, verdict
