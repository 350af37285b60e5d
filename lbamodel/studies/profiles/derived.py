"""One point of the profile of a derived quantity: the best fit among all parameter values that give it a value."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from lbamodel.assessment.assessment import Assessment
from lbamodel.engine.density import Sum
from lbamodel.fitting.hierarchies import hierarchies_of
from lbamodel.fitting.target import Target
from lbamodel.model.draws import Draws
from lbamodel.sampler.constrained import constrained_mode
from lbamodel.sampler.laplace import Volume, centring
from lbamodel.sampler.mode import LogDensity
from lbamodel.studies.profiles.grid import GRID_SDS, rounded_apart
from lbamodel.studies.profiles.modes import NO_MODE, OTHER_PRIORS, HeldFit, Search, result_at
from lbamodel.studies.profiles.quantities import QUANTITIES, Quantity
from lbamodel.studies.running.jobs import Job
from lbamodel.studies.sources import by_source
from lbamodel.support.number_format import number
from lbamodel.support.problems import InputError, Problem

# A search has reached its value if it is off by less than this share.
_REACHED = 1e-3
# Values that are all this many times off are in another unit.
_FAR = 10


@dataclass(frozen=True)
class _AtValue:
    """The `Constraint` that a quantity has a value, on the sampler's vectors."""

    quantity: Quantity
    value: float
    target: Target
    draws: Draws

    def pieces(self, points: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self.quantity.pieces(self.draws.at(self.target.to_values(points)), self.value)

    def combined(self, pieces: np.ndarray) -> float:
        return self.quantity.combined(pieces)


def values_around(found: Search, quantity: Quantity) -> list[float]:
    """Those that it takes along the line on which the normal approximation changes it most readily."""
    target, mode, draws = found.target, found.mode, found.draws

    def at(steps: np.ndarray) -> np.ndarray:
        return quantity.of(draws.at(target.to_values(mode.point + steps)))

    root = np.linalg.cholesky(mode.covariance)
    nearby = at(1e-3 * np.vstack([np.zeros(len(root)), root.T]))
    slopes = nearby[1:] - nearby[0]
    along = at(np.outer(GRID_SDS, root @ slopes / np.linalg.norm(slopes))) if slopes.any() else nearby[:1]
    along = np.unique(along[along > 0])
    if len(along) < 3:
        message = f"{quantity.label} is {number(nearby[0])} {quantity.unit} all around the mode"
        raise InputError(Problem("--parameter", None, message, "Profile another quantity, such as MMB."))
    return rounded_apart(along)


def check_values(found: Search, quantity: Quantity, values: Sequence[float]) -> None:
    at_mode = float(quantity.of(found.draws)[0])
    remedy = (
        f"Give values in {quantity.unit}, around the {number(at_mode)} at the mode, or leave out --values."
    )
    if values[0] <= 0:
        raise InputError(Problem("--values", None, f"{values[0]:g} is not above 0", remedy))
    if at_mode > 0 and not any(at_mode / _FAR < value < at_mode * _FAR for value in values):
        raise InputError(
            Problem("--values", None, f"are all far from what the model gives for {quantity.label}", remedy)
        )


def derived_jobs(found: Search, quantity: Quantity, values: Sequence[float]) -> list[Job[HeldFit]]:
    """Each starts from the mode that `fit` starts from."""
    shared: dict[str, Any] = {
        "assessment": found.target.assessment,
        "name": quantity.label,
        "centre": found.mode.point,
        "covariance": found.mode.covariance,
        "is_mode": found.mode.found,
    }
    return [
        Job(f"{quantity.label} = {value:.10g}", fit_at_value, shared | {"value": value}) for value in values
    ]


def searched_density(target: Target, centre: np.ndarray, covariance: np.ndarray) -> LogDensity:
    """The one that the search for the mode climbed, in which the SDs of yearly effects do not collapse."""
    hierarchies = hierarchies_of(target)
    if not hierarchies:
        return target
    return Sum(centring(target, hierarchies), Volume(centre, covariance, hierarchies))


def fit_at_value(
    seed: int,
    assessment: Assessment,
    name: str,
    value: float,
    centre: np.ndarray,
    covariance: np.ndarray,
    is_mode: bool,
) -> HeldFit:
    """Each component's log density. The priors take all that is not data, so the sum is what was maximised."""
    quantity, target = QUANTITIES[name.upper()], Target(assessment)
    draws = Draws(assessment, target.to_values(centre))
    with threadpool_limits(1):
        density = searched_density(target, centre, covariance)
        point, is_settled = centre, False
        if is_mode:
            at_value = _AtValue(quantity, value, target, draws)
            point, is_settled = constrained_mode(density, at_value, centre, covariance)
    draws = draws.at(target.to_values(point))
    reached, problem = float(quantity.of(draws)[0]), None
    if not is_mode:
        problem = NO_MODE
    elif not math.isclose(reached, value, rel_tol=_REACHED):
        problem = f"the search did not reach that value, and ended at {number(reached)} {quantity.unit}"
    elif not is_settled:
        problem = NO_MODE
    data = by_source(draws)
    return {
        **result_at(draws, problem),
        "components": {**data, OTHER_PRIORS: density(point)[0] - sum(data.values())},
        "log_marginal": None,
        "reached": reached,
    }
