"""Sampling the random walk through a survey's estimates."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigh

from lbamodel.sampler.convergence import Verdict
from lbamodel.support.cache import compiling_graph


class Walk(NamedTuple):
    mmb_t: np.ndarray  # [chain, draw, year], at the survey
    process_sd: np.ndarray  # [chain, draw]
    convergence: Verdict


@functools.cache
def _compiled() -> tuple[Any, Any]:
    from lbamodel.advice.survey_only.walk_model import build_random_walk_model, pm, pt

    model = build_random_walk_model()
    logp = pm.pytensorf.rewrite_pregrad(model.logp())
    with compiling_graph():
        outputs = [logp, *pt.grad(logp, model.value_vars)]  # type: ignore[misc]
        function = pm.compile(model.value_vars, outputs, mode="NUMBA", trust_input=True)
        function(np.array(0.0), np.zeros(2))
    return model, function


def sample_walk(
    years: range, mmb_t: np.ndarray, cv: np.ndarray, rng: np.random.Generator, draws: int, chains: int
) -> Walk:
    """Given its SD, the walk's posterior is normal (but for zeros). NUTS moves in that normal's standard scores.

    So there is no funnel, whether the survey is precise or not. One basis V makes both the walk's precision
    and the data's diagonal, with entries λ and 1 - λ:

        ln B = V u,   u = (b + z sqrt(p)) / p,   p = λ / SD² + 1 - λ,   b = V' (ln estimate / variance)
    """
    from lbamodel.advice.survey_only.walk_model import set_survey
    from lbamodel.sampler.small_models import sample_small

    model, function = _compiled()
    set_survey(model, mmb_t, cv)
    positive, count = mmb_t > 0, len(mmb_t)
    precision, weighted = np.zeros((2, count))
    precision[positive] = 1 / np.log1p(cv[positive] ** 2)
    weighted[positive] = precision[positive] * np.log(mmb_t[positive])
    changes = np.diff(np.eye(count), axis=0)
    share, basis = eigh(changes.T @ changes, changes.T @ changes + np.diag(precision))
    share = np.clip(share, 0, 1)
    pull, to_steps = weighted @ basis, np.diff(basis, axis=0, prepend=0)

    def log_density(point: np.ndarray) -> tuple[float, np.ndarray]:
        if abs(point[0]) > 30:
            return -math.inf, np.zeros(len(point))
        from_walk = share * math.exp(-2 * point[0])
        variance = 1 / (from_walk + 1 - share)
        sd, mean = np.sqrt(variance), pull * variance
        offset = point[1:] * sd
        logp, by_log_sd, by_steps = function(np.array(point[0]), to_steps @ (mean + offset))
        by_u, gradient = by_steps @ to_steps, np.empty(len(point))
        gradient[0] = by_log_sd + (from_walk * variance) @ (by_u * (2 * mean + offset) + 1)
        gradient[1:] = by_u * sd
        logp = float(logp + np.log(sd).sum())
        return (logp, gradient) if math.isfinite(logp + gradient[0]) else (-math.inf, np.zeros(len(point)))

    def to_values(points: np.ndarray) -> np.ndarray:
        variance = 1 / (share * np.exp(-2 * points[..., :1]) + 1 - share)
        log_mmb = (pull * variance + points[..., 1:] * np.sqrt(variance)) @ basis.T
        return np.exp(np.concatenate([points[..., :1], log_mmb], axis=-1))

    names = ["process_sd", *(f"the biomass of {year}" for year in years)]
    start = np.append(math.log(0.3), np.zeros(count))
    values, verdict = sample_small(log_density, start, names, rng, draws, chains, to_values)
    return Walk(values[..., 1:], values[..., 0], verdict)
