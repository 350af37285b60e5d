"""Replicated data and pointwise densities, as the groups that ArviZ expects."""

from collections.abc import Mapping
from functools import partial
from itertools import compress

import numpy as np
import xarray as xr

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.sampling_note import multinomial_stands_in
from lbamodel.diagnostics.loo import relative_efficiency
from lbamodel.model.draws import Draws
from lbamodel.model.labels import coordinates, dimension
from lbamodel.model.observations import Expected
from lbamodel.model.parameters import free_groups
from lbamodel.model.priors import JointPrior
from lbamodel.results.datasets import with_named_priors, with_named_scalars
from lbamodel.support.threads import meanwhile

_LEFT_OUT = "Samples whose likelihood is no distribution are left out. The summary's checks have their LOO."
# Predicted proportions are large, so they are worked through this many draws at a time.
_CHUNK = 50

# Dimensions, values[draw, ...] and attributes.
type _Variable = tuple[tuple[str, ...], np.ndarray, dict[str, str]]


def _expected(draws: Draws, which: slice | np.ndarray) -> dict[str, Expected]:
    """Of every observed variable, from one run of the model."""
    recorded = draws.model.expected
    each = iter(draws.evaluate([field for pair in recorded.values() for field in pair], which))
    return {name: Expected(next(each), next(each)) for name in recorded}


class Replicates:
    """Data simulated from some `rows` of the draws, once all the `pieces` of that work have been done.

    Each has its own random numbers, so they can run in any thread and in any order.
    """

    def __init__(self, draws: Draws, rows: np.ndarray, rng: np.random.Generator) -> None:
        self._draws, self._rows = draws, rows
        largest_sample = max((sample.sample_size for sample in draws.assessment.lengths), default=0)
        whole = np.int16 if largest_sample < 32_000 else np.int64
        self._values = {
            name: np.empty((len(rows), *observed.values.shape), whole if name == "lengths" else float)
            for name, observed in draws.model.observations.items()
        }
        chunks = [slice(start, start + _CHUNK) for start in range(0, len(rows), _CHUNK)]
        self.pieces = [
            partial(self._fill, chunk, stream)
            for chunk, stream in zip(chunks, rng.spawn(len(chunks)), strict=True)
        ]
        _expected(draws, rows[:1])  # The threads then find the tape recorded.

    def _fill(self, chunk: slice, rng: np.random.Generator) -> None:
        with np.errstate(all="ignore"):
            for name, expected in _expected(self._draws, self._rows[chunk]).items():
                self._values[name][chunk] = self._draws.model.observations[name].simulate(rng, expected)

    def group(self, chains: int) -> xr.Dataset:
        return _observations(self._draws, chains, self._values, are_data=True)


def _dataset(
    draws: Draws, chains: int, variables: Mapping[str, _Variable], ghosts: bool = True
) -> xr.Dataset:
    """Variables with no values are left out."""
    known = coordinates(draws.assessment)
    for observed in draws.model.observations.values():
        records, labels = next(iter(observed.coordinates.items()))
        known[records] = labels if ghosts else list(compress(labels, observed.has_pointwise_density))
    shaped = {
        name: (("chain", "draw", *dims), values.reshape(chains, -1, *values.shape[1:]), attributes)
        for name, (dims, values, attributes) in variables.items()
        if values.size
    }
    coords = {dim: known[dim] for dims, *_ in shaped.values() for dim in dims[2:]}
    samples = {
        "chain": np.arange(chains),
        "draw": np.arange(len(next(iter(variables.values()))[1]) // chains),
    }
    return xr.Dataset(shaped, samples | coords, {"sample_dims": ["chain", "draw"]})


def _observations(draws: Draws, chains: int, values: dict[str, np.ndarray], are_data: bool) -> xr.Dataset:
    """Replicates `are_data`. Pointwise densities are not: they have no unit, and a ghost has none."""
    variables = {
        name: (
            tuple(observed.coordinates)[: values[name].ndim - 1],
            values[name],
            {"units": observed.units} if are_data else {},
        )
        for name, observed in draws.model.observations.items()
    }
    dataset = _dataset(draws, chains, variables, ghosts=are_data)
    if note := multinomial_stands_in(draws.assessment):
        dataset.attrs |= {"simulated_as": note} if are_data else {"left_out": _LEFT_OUT}
    return dataset


def _by_parameter(draws: Draws, values: np.ndarray) -> dict[str, _Variable]:
    return {
        group: ((dimension(group),), values[:, [draws.names.index(name) for name in names]], {})
        for group, names in free_groups(draws.assessment).items()
    }


def in_single_precision(group: xr.Dataset) -> xr.Dataset:
    """It halves the largest arrays of a fit, and seven digits are far more than the draws can settle."""
    return group.map(
        lambda values: values.astype(np.float32) if values.dtype == float else values, keep_attrs=True
    )


def density_groups(draws: Draws, chains: int) -> dict[str, xr.Dataset]:
    """log_likelihood and log_prior."""
    observed = draws.model.observations
    densities = {
        name: values[:, observed[name].has_pointwise_density]
        for name, values in draws.log_likelihood().items()
    }
    priors = _by_parameter(draws, draws.log_prior())
    priors |= {name: ((), penalty, {}) for name, penalty in draws.penalties().items()}
    groups = {
        "log_likelihood": _observations(draws, chains, densities, are_data=False),
        "log_prior": _dataset(draws, chains, priors),
    }
    groups = {name: in_single_precision(group) for name, group in groups.items()}
    groups["log_prior"] = with_named_priors(groups["log_prior"], draws.assessment)
    groups["log_likelihood"].attrs["r_eff"] = relative_efficiency(
        draws.values.reshape(chains, -1, len(draws.names))
    )
    return groups


def prior_groups(assessment: Assessment, count: int, rng: np.random.Generator) -> dict[str, xr.Dataset]:
    """prior and prior_predictive. Draws at which the model cannot be run are dropped, and counted."""
    tried = Draws(assessment, JointPrior(assessment).draw(rng, count))
    sound = np.concatenate(
        [_can_run(tried, slice(start, start + _CHUNK)) for start in range(0, count, _CHUNK)]
    )
    if not sound.any():
        return {}
    replicates = Replicates(tried, np.flatnonzero(sound), rng)
    with meanwhile(*replicates.pieces):
        prior = with_named_scalars(_dataset(tried, 1, _by_parameter(tried, tried.values[sound])))
        prior.attrs["dropped_draws"] = count - int(sound.sum())
    return {"prior": prior, "prior_predictive": replicates.group(chains=1)}


def _can_run(draws: Draws, which: slice) -> np.ndarray:
    expected = _expected(draws, which)
    sound = [
        np.isfinite(values).reshape(len(values), -1).all(axis=1)
        for each in expected.values()
        for values in each
    ]
    if "lengths" in expected:
        proportions = expected["lengths"].centre
        sound += [(proportions >= 0).all(axis=(1, 2)), proportions.any(axis=2).all(axis=1)]
    return np.all(sound, axis=0)
