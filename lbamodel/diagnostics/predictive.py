"""Replicated data and pointwise densities, as the groups that ArviZ expects."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from lbamodel.assessment.assessment import Assessment
from lbamodel.model.draws import Draws
from lbamodel.model.labels import coordinates, dimension
from lbamodel.model.parameters import free_groups
from lbamodel.model.priors import JointPrior

ROBUST_NOTE = (
    "The robust likelihood is no distribution, so it has no replicates, p-values or cross-validation."
)
# Predicted proportions are large, so they are worked through this many draws at a time.
_CHUNK = 200

# Dimensions, values[draw, ...] and attributes.
type _Variable = tuple[tuple[str, ...], np.ndarray, dict[str, str]]


def _replicates(draws: Draws, rng: np.random.Generator) -> dict[str, np.ndarray]:
    parts: dict[str, list[np.ndarray]] = {name: [] for name in draws.model.observations}
    whole = np.int16 if draws.lengths.sample_size.max(initial=0) < 32_000 else np.int64
    for start in range(0, len(draws), _CHUNK):
        for name, observed in draws.model.observations.items():
            values = observed.simulate(rng, draws.expected(name, slice(start, start + _CHUNK)))
            values = values[:, observed.has_distribution]
            parts[name].append(values.astype(whole) if observed is draws.lengths else values)
    return {name: np.concatenate(chunks) for name, chunks in parts.items()}


def _dataset(draws: Draws, chains: int, variables: Mapping[str, _Variable]) -> xr.Dataset:
    """Variables with no values are left out."""
    known = coordinates(draws.assessment)
    known["length_sample"] = list(np.array(known["length_sample"])[draws.lengths.has_distribution])
    shaped = {
        name: (("chain", "draw", *dims), values.reshape(chains, -1, *values.shape[1:]), attributes)
        for name, (dims, values, attributes) in variables.items()
        if values.size
    }
    coords = {dim: known[dim] for dims, *_ in shaped.values() for dim in dims[2:]}
    samples = {"chain": np.arange(chains), "draw": np.arange(len(draws) // chains)}
    return xr.Dataset(shaped, samples | coords, {"sample_dims": ["chain", "draw"]})


def _observations(draws: Draws, chains: int, values: dict[str, np.ndarray], units: bool) -> xr.Dataset:
    variables = {
        name: (
            tuple(it.coordinates)[: values[name].ndim - 1],
            values[name],
            {"units": it.units} if units else {},
        )
        for name, it in draws.model.observations.items()
    }
    dataset = _dataset(draws, chains, variables)
    if not draws.lengths.has_distribution.all():
        dataset.attrs["left_out"] = ROBUST_NOTE
    return dataset


def _by_parameter(draws: Draws, values: np.ndarray) -> dict[str, _Variable]:
    return {
        group: ((dimension(group),), values[:, [draws.names.index(name) for name in names]], {})
        for group, names in free_groups(draws.assessment).items()
    }


def posterior_groups(draws: Draws, chains: int, rng: np.random.Generator) -> dict[str, xr.Dataset]:
    """posterior_predictive, log_likelihood and log_prior. Samples under the robust likelihood are left out."""
    observed = draws.model.observations
    densities = {name: it[:, observed[name].has_distribution] for name, it in draws.log_likelihood().items()}
    priors = _by_parameter(draws, draws.log_prior())
    priors |= {name: ((), penalty, {}) for name, penalty in draws.penalties().items()}
    return {
        "posterior_predictive": _observations(draws, chains, _replicates(draws, rng), units=True),
        "log_likelihood": _observations(draws, chains, densities, units=False),
        "log_prior": _dataset(draws, chains, priors),
    }


def prior_groups(assessment: Assessment, count: int, rng: np.random.Generator) -> dict[str, xr.Dataset]:
    """prior and prior_predictive. Draws at which the model cannot be run are dropped, and counted."""
    tried = Draws(assessment, JointPrior(assessment).draw(rng, count))
    expected = {name: tried.expected(name) for name in tried.model.observations}
    finite = [
        np.isfinite(values).reshape(count, -1).all(axis=1) for each in expected.values() for values in each
    ]
    proportions = expected["lengths"].centre
    sound = np.all(finite, axis=0) & (proportions >= 0).all(axis=(1, 2)) & proportions.any(axis=2).all(axis=1)
    if not sound.any():
        return {}
    draws = Draws(assessment, tried.values[sound])
    with np.errstate(all="ignore"):
        replicates = _replicates(draws, rng)
    prior = _dataset(draws, 1, _by_parameter(draws, draws.values))
    prior.attrs["dropped_draws"] = count - len(draws)
    return {"prior": prior, "prior_predictive": _observations(draws, 1, replicates, units=True)}
