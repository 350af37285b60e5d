"""The model's yearly effects, each set with the SD that it shares, as the sampler needs to know them."""

import math
from functools import partial

import numpy as np

from lbamodel.fitting.target import Target
from lbamodel.forms.priors import Pooled, Prior, Serial
from lbamodel.model.priors import JointPrior
from lbamodel.sampler.coordinates import Hierarchy
from lbamodel.sampler.laplace import marginal_mode
from lbamodel.sampler.mode import Mode


def approximate_posterior(target: Target, start: np.ndarray | None = None) -> Mode:
    return marginal_mode(target, target.start if start is None else start, hierarchies_of(target))


def hierarchies_of(target: Target) -> list[Hierarchy]:
    joint, position = JointPrior(target.assessment), {name: i for i, name in enumerate(target.names)}
    members: dict[tuple[tuple[str, ...], bool], list[int]] = {}
    for i, it in enumerate(joint.parameters):
        shared = [it.prior.sd if isinstance(it.prior, Pooled) else it.scaled_by]
        shared += [f"{it.prior.variation}_correlation"] if isinstance(it.prior, Serial) else []
        if it.name in position and (upper := tuple(name for name in shared if name and name in position)):
            members.setdefault((upper, isinstance(it.prior, Pooled)), []).append(i)

    def prior(own: list[int], point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, where = target.to_values(point[None]), [position[joint.names[i]] for i in own]
        centre, scale, persistence = (it[0, own] for it in joint.moments(values))
        steps, slopes = np.eye(len(own)) - np.diag(persistence[1:], -1), target.effect_slopes(point)[where]
        root = steps * slopes / scale[:, None]
        return point[where] - (values[0, own] - np.linalg.solve(steps, centre)) / slopes, root.T @ root

    def held_as_logarithm(name: str) -> bool:
        own = joint.parameters[joint.names.index(name)].prior
        return isinstance(own, Prior) and (own.lower, own.upper) == (0, math.inf)

    return [
        Hierarchy(
            [position[joint.names[i]] for i in own],
            [*map(position.__getitem__, upper)],
            partial(prior, own) if centred else None,
        )
        for (upper, centred), own in members.items()
        if centred or held_as_logarithm(upper[0])
    ]
