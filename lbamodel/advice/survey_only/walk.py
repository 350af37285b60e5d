"""Sampling the random walk through a survey's estimates."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from lbamodel.advice.survey_only.walk_model import log_density
from lbamodel.engine.density import RecordedDensity
from lbamodel.engine.routine import Routine
from lbamodel.forms.form import Values
from lbamodel.sampler.convergence import Verdict


class Walk(NamedTuple):
    mmb_t: np.ndarray  # [chain, draw, year], at the survey
    process_sd: np.ndarray  # [chain, draw]
    convergence: Verdict


def sample_walk(
    years: range, mmb_t: np.ndarray, cv: np.ndarray, rng: np.random.Generator, draws: int, chains: int
) -> Walk:
    """Given its SD, the walk's posterior is normal (but for zeros). NUTS moves in that normal's standard scores.

    So there is no funnel, whether the survey is precise or not. One basis V makes both the walk's precision
    and the data's diagonal, with entries λ and 1 - λ:

        ln B = V u,   u = (b + z sqrt(p)) / p,   p = λ / SD² + 1 - λ,   b = V' (ln estimate / variance)
    """
    from lbamodel.sampler.small_models import sample_small

    positive, count = mmb_t > 0, len(mmb_t)
    precision, weighted = np.zeros((2, count))
    precision[positive] = 1 / np.log1p(cv[positive] ** 2)
    weighted[positive] = precision[positive] * np.log(mmb_t[positive])
    changes = np.diff(np.eye(count), axis=0)
    share, basis = eigh(changes.T @ changes, changes.T @ changes + np.diag(precision))
    share = np.clip(share, 0, 1)
    pull = weighted @ basis

    def on_basis(points: Values) -> tuple[Values, Values]:
        """u, and the SD that each of its elements has, from points[..., (ln SD, z)]."""
        variance = 1 / (share * np.exp(-2 * points[..., :1]) + (1 - share))
        sd = np.sqrt(variance)
        return pull * variance + points[..., 1:] * sd, sd

    def of_scores(point: Values) -> Values:
        u, sd = on_basis(point)
        return log_density(point[0], (basis * u).sum(axis=1), mmb_t, cv) + np.log(sd).sum()

    def to_values(points: np.ndarray) -> np.ndarray:
        return np.exp(np.concatenate([points[..., :1], on_basis(points)[0] @ basis.T], axis=-1))

    names = ["process_sd", *(f"the biomass of {year}" for year in years)]
    start = np.append(math.log(0.3), np.zeros(count))
    density = RecordedDensity(Routine.of(of_scores, len(start)))
    values, verdict = sample_small(density, start, names, rng, draws, chains, to_values)
    return Walk(values[..., 1:], values[..., 0], verdict)
