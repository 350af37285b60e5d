"""A stock-recruit curve as a PyMC model, with one row for each version of the data."""

import numpy as np

from lbamodel.support.cache import use_for_pytensor

use_for_pytensor()

import pymc as pm  # noqa: E402
import pytensor  # noqa: E402
import pytensor.tensor as pt  # noqa: E402

# The mean and SD of each normal prior.
PRIORS = {
    "log_level": (0.0, 2.0),
    "log_crowding": (0.0, 1.5),
    "log_sigma": (float(np.log(0.7)), 0.7),
    "atanh_autocorrelation": (0.0, 0.5),
}


def build_stock_recruit_model() -> pm.Model:
    """Its data are shared variables, to be filled with `set_pairs`, so one compilation serves every fit.

    With spawners s and recruits r, each relative to its typical value, and c = exp(log_crowding):

        Ricker           ln r = log_level + ln s - c (s - 1) + e
        Beverton-Holt    ln r = log_level + ln s - ln((1 + c s) / (1 + c)) + e

    e is a stationary AR(1) series with SD sigma. Holding the level at the typical spawners, rather than the
    slope at the origin, keeps the parameters nearly independent.
    """
    with pm.Model() as model:
        spawners, log_spawners, log_recruits = (
            pm.Data(name, np.ones((2, 2))) for name in ("spawners", "log_spawners", "log_recruits")
        )
        ricker = pm.Data("ricker", 1.0)
        follows = pm.Data("follows", np.ones(2))
        previous = pm.Data("previous", np.zeros(2, dtype="int32"))
        mean, sd = (pytensor.shared(np.array(column)) for column in zip(*PRIORS.values(), strict=True))
        parameters = pm.Normal("parameters", mean, sd, shape=(spawners.shape[0], len(PRIORS)))
        level, log_crowding, log_sigma, atanh_rho = (parameters[:, i, None] for i in range(len(PRIORS)))
        c, rho = pt.exp(log_crowding), pt.tanh(atanh_rho) * follows
        loss = ricker * c * (spawners - 1) + (1 - ricker) * pt.log((1 + c * spawners) / (1 + c))
        curve = level + log_spawners - loss
        expected = curve + rho * (log_recruits - curve)[:, previous]
        pm.Normal("recruits", expected, pt.exp(log_sigma) * pt.sqrt(1 - rho**2), observed=log_recruits)
    return model


def set_pairs(
    model: pm.Model, spawners: np.ndarray, recruits: np.ndarray, curve: str, autocorrelation: bool
) -> None:
    """spawners and recruits are [row, year], relative to their typical values."""
    years = np.arange(spawners.shape[1])
    values = {
        "spawners": spawners,
        "log_spawners": np.log(spawners),
        "log_recruits": np.log(recruits),
        "ricker": float(curve == "ricker"),
        "follows": (years > 0) * float(autocorrelation),
        "previous": np.maximum(years - 1, 0).astype("int32"),
    }
    for name, value in values.items():
        model[name].set_value(np.array(value, order="C"))
