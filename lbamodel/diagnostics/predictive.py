"""Replicated data and pointwise densities, as the groups that ArviZ expects."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from lbamodel.assessment.assessment import Assessment
from lbamodel.diagnostics.likelihood import (
    chunks,
    draw_from_priors,
    log_likelihood_at,
    log_prior,
    sex_ratio_penalty,
)
from lbamodel.model.cells import ROBUST
from lbamodel.model.draws import Draws, Predictions
from lbamodel.model.labels import OBSERVED, coordinates, dimension
from lbamodel.model.length_likelihood import simulate_counts
from lbamodel.model.processes import free_names

ROBUST_NOTE = (
    "The robust likelihood is no distribution, so it has no replicates, p-values or cross-validation."
)
_UNITS = {"survey": "t or crabs", "catch": "t or crabs", "lengths": "effective crabs"}


def _replicate(draws: Draws, predicted: Predictions, rng: np.random.Generator) -> dict[str, np.ndarray]:
    cells = draws.cells
    kept = cells.form != ROBUST
    proportions, weight = predicted.proportions[:, kept], predicted.dirichlet_weight[:, kept]
    counts = simulate_counts(rng, proportions, weight, cells.form[kept], cells.sample_size[kept])
    return {
        "survey": rng.lognormal(predicted.log_survey, predicted.survey_sd),
        "catch": rng.lognormal(predicted.log_catch, predicted.catch_sd),
        "lengths": counts.astype(np.int16 if cells.sample_size.max(initial=0) < 32_000 else np.int64),
    }


def _dataset(draws: Draws, chains: int, variables: Mapping[str, Any]) -> xr.Dataset:
    """`variables` holds (dimensions, values[draw, ...], attributes). Those with no values are left out."""
    known = coordinates(draws.assessment)
    known["length_sample"] = list(np.array(known["length_sample"])[draws.cells.form != ROBUST])
    shaped = {
        name: (("chain", "draw", *dims), values.reshape(chains, -1, *values.shape[1:]), attributes)
        for name, (dims, values, attributes) in variables.items()
        if values.size
    }
    coords = {dim: known[dim] for dims, *_ in shaped.values() for dim in dims[2:]}
    samples = {"chain": np.arange(chains), "draw": np.arange(len(draws) // chains)}
    return xr.Dataset(shaped, samples | coords, {"sample_dims": ["chain", "draw"]})


def _observations(draws: Draws, chains: int, parts: list[dict[str, np.ndarray]], units: bool) -> xr.Dataset:
    variables = {}
    for name, (dim, _) in OBSERVED.items():
        values = np.concatenate([part[name] for part in parts])
        variables[name] = (
            (dim, "length_cell")[: values.ndim - 1],
            values,
            {"units": _UNITS[name]} if units else {},
        )
    dataset = _dataset(draws, chains, variables)
    if (draws.cells.form == ROBUST).any():
        dataset.attrs["left_out"] = ROBUST_NOTE
    return dataset


def _by_parameter(draws: Draws, values: np.ndarray) -> dict[str, Any]:
    return {
        group: ((dimension(group),), values[:, [draws.names.index(name) for name in names]], {})
        for group, names in free_names(draws.assessment).items()
    }


def posterior_groups(draws: Draws, chains: int, rng: np.random.Generator) -> dict[str, xr.Dataset]:
    """posterior_predictive, log_likelihood and log_prior. Samples under the robust likelihood are left out."""
    replicates, densities = [], []
    for which in chunks(len(draws)):
        predicted = draws.predictions(which)
        replicates.append(_replicate(draws, predicted, rng))
        pointwise = log_likelihood_at(draws, predicted)
        densities.append(pointwise._asdict() | {"lengths": pointwise.lengths[:, draws.cells.form != ROBUST]})
    priors = _by_parameter(draws, log_prior(draws))
    if (penalty := sex_ratio_penalty(draws)).any():
        priors["sex_ratio_penalty"] = ((), penalty, {})
    return {
        "posterior_predictive": _observations(draws, chains, replicates, units=True),
        "log_likelihood": _observations(draws, chains, densities, units=False),
        "log_prior": _dataset(draws, chains, priors),
    }


def prior_groups(assessment: Assessment, count: int, rng: np.random.Generator) -> dict[str, xr.Dataset]:
    """prior and prior_predictive. Draws at which the model cannot be run are dropped, and counted."""
    tried = Draws(assessment, draw_from_priors(assessment, rng, count))
    with np.errstate(all="ignore"):
        predicted = tried.predictions()
        sound = np.all([np.isfinite(values).reshape(count, -1).all(axis=1) for values in predicted], axis=0)
        sound &= (predicted.proportions >= 0).all(axis=(1, 2)) & predicted.proportions.any(axis=2).all(axis=1)
        if not sound.any():
            return {}
        draws = Draws(assessment, tried.values[sound])
        replicates = _replicate(draws, Predictions(*(values[sound] for values in predicted)), rng)
    prior = _dataset(draws, 1, _by_parameter(draws, draws.values))
    prior.attrs["dropped_draws"] = count - len(draws)
    return {"prior": prior, "prior_predictive": _observations(draws, 1, [replicates], units=True)}
