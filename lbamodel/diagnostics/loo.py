"""Leave-one-out cross-validation by Pareto-smoothed importance sampling (Vehtari, Gelman and Gabry 2017)."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

# Fewer draws leave too short a tail to fit a Pareto distribution to.
MIN_DRAWS = 100


class Loo(NamedTuple):
    """By observation. `log_weights[draw, observation]` turn the draws into those of a fit without it."""

    elpd: np.ndarray
    effective_parameters: np.ndarray
    pareto_k: np.ndarray
    log_weights: np.ndarray


def pareto_limit(draws: int) -> float:
    """An observation's estimate is unreliable where its Pareto k is above this."""
    return min(1 - 1 / math.log10(draws), 0.7)


def relative_efficiency(values: np.ndarray) -> float:
    """ArviZ's r_eff of values[chain, draw, parameter]: the parameters' mean ESS for each draw."""
    from arviz_stats.base import array_stats

    chains, draws, _ = values.shape
    if chains == 1:
        return 1.0
    with np.errstate(all="ignore"):
        r_eff = float(np.mean(array_stats.ess(np.moveaxis(values, -1, 0), method="mean"))) / (chains * draws)
    return r_eff if math.isfinite(r_eff) else 1.0


def psis_loo(log_likelihood: np.ndarray, r_eff: float = 1.0, scores: np.ndarray | None = None) -> Loo:
    """From log_likelihood[draw, observation] or [chain, draw, observation], with MIN_DRAWS draws or more.

    `r_eff` sets the length of the tail that is smoothed. It is 1 for independent or well thinned draws.
    `scores[draw, observation]` are the log densities to predict by, if they are not those that were fitted.
    """
    from arviz_stats.base import array_stats

    values = log_likelihood.reshape(math.prod(log_likelihood.shape[:-1]), log_likelihood.shape[-1])
    values = np.ascontiguousarray(values, float)  # so that sums round alike, from memory or from a file
    log_weights, pareto_k = np.full(values.shape, -math.log(len(values))), np.zeros(values.shape[1])
    for i, column in enumerate(values.T):
        if np.ptp(column) < 1e-9:  # no parameter bears on it, so leaving it out changes nothing
            continue
        try:
            with np.errstate(all="ignore"):
                log_weights[:, i], pareto_k[i] = array_stats.psislw(column, r_eff)
        except ValueError:  # stuck chains have no tail to fit
            pareto_k[i] = math.inf
    scores = values if scores is None else scores
    elpd = logsumexp(log_weights + scores, axis=0)
    within_sample = logsumexp(scores, axis=0) - math.log(len(values))
    return Loo(elpd, within_sample - elpd, np.where(np.isnan(pareto_k), math.inf, pareto_k), log_weights)
