"""A normal approximation of the posterior, with the hierarchical SDs at their marginal mode.

At the joint mode such an SD is misleading: it shrinks towards 0 where its effects are centred, and swells
where they are not. Integrating the effects out, by Laplace's method, puts it where the posterior's mass is.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from lbamodel.fitting.target import Target
from lbamodel.forms.priors import Pooled
from lbamodel.sampler.mode import LogDensity, Mode, find_mode


class _Hierarchy(NamedTuple):
    """Positions in the unbounded vector, where the SD is held as its logarithm."""

    sd: int
    effects: list[int]
    centred: bool


def approximate_posterior(
    target: Target, start: np.ndarray | None = None, density: LogDensity | None = None
) -> Mode:
    """`density` stands in for the target's own, for example with one parameter held still."""
    density = density or target
    point = target.start if start is None else start
    hierarchies = _hierarchies(target)
    if not hierarchies:
        return find_mode(density, point)
    sds = [hierarchy.sd for hierarchy in hierarchies]
    mode = find_mode(_holding(density, sds, point[sds]), point)
    for _ in range(8 if math.isfinite(mode.log_density) else 0):
        before = mode.point[sds]
        mode = find_mode(_marginal(density, hierarchies, mode), mode.point)
        if np.abs(mode.point[sds] - before).max() < 0.01:
            break
    return Mode(mode.point, density(mode.point)[0], mode.covariance, mode.found)


def _hierarchies(target: Target) -> list[_Hierarchy]:
    parameters: dict[str, Any] = {p.name: p for p in target.assessment.parameters}
    effects: dict[str, list[int]] = {}
    for position, name in enumerate(target.names):
        if name not in parameters:
            continue
        if isinstance(parameters[name].prior, Pooled):
            effects.setdefault(parameters[name].prior.sd, []).append(position)
        elif parameters[name].scaled_by:
            effects.setdefault(parameters[name].scaled_by, []).append(position)
    return [
        _Hierarchy(
            target.names.index(sd),
            positions,
            isinstance(parameters[target.names[positions[0]]].prior, Pooled),
        )
        for sd, positions in effects.items()
        if sd in target.names and (parameters[sd].prior.lower, parameters[sd].prior.upper) == (0, math.inf)
    ]


def _holding(density: LogDensity, positions: list[int], values: np.ndarray) -> LogDensity:
    def held(point: np.ndarray) -> tuple[float, np.ndarray]:
        logp, gradient = density(point)
        gradient[positions] -= 1e4 * (point[positions] - values)
        return logp - 0.5e4 * float(np.sum((point[positions] - values) ** 2)), gradient

    return held


def _marginal(density: LogDensity, hierarchies: list[_Hierarchy], near: Mode) -> LogDensity:
    """Add -½ ln det(the effects' precision), as a function of each SD, with the data's share of it held fixed."""
    sds = [hierarchy.sd for hierarchy in hierarchies]
    full = near.covariance
    given_sds = full - full[:, sds] @ np.linalg.solve(full[np.ix_(sds, sds)], full[sds])
    terms = []
    for sd, effects, centred in hierarchies:
        prior_variance = math.exp(2 * near.point[sd]) if centred else 1.0
        prior_share = np.clip(
            np.linalg.eigvalsh(given_sds[np.ix_(effects, effects)]) / prior_variance, 1e-6, 1 - 1e-6
        )
        terms.append((sd, prior_share, -2) if centred else (sd, 1 - prior_share, 2))

    def marginal(point: np.ndarray) -> tuple[float, np.ndarray]:
        logp, gradient = density(point)
        for sd, share, power in terms:
            moving = share * math.exp(min(power * (point[sd] - near.point[sd]), 200))
            logp -= 0.5 * float(np.log(1 - share + moving).sum())
            gradient[sd] -= 0.5 * power * (moving / (1 - share + moving)).sum()
        return logp, gradient

    return marginal
