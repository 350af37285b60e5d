"""A survey's biomass as a random walk in logs, as a PyMC model."""

import numpy as np

from lbamodel.support.cache import use_for_pytensor

use_for_pytensor()

import pymc as pm  # noqa: E402
import pytensor.tensor as pt  # noqa: E402

FIRST_YEAR_SD = 5.0


def build_random_walk_model() -> pm.Model:
    """Its data are shared variables, to be filled with `set_survey`, so one compilation serves every survey.

        ln B[y] = ln B[y-1] + Normal(0, process_sd),   process_sd ~ HalfNormal(1)
        estimate[y] ~ LogNormal(ln B[y], sqrt(ln(1 + cv[y]²)))

    An estimate of 0 is one that fell below the smallest ever made. Its error is logistic, with the SD of the
    least precise estimate: the long tail keeps one empty survey of a patchy stock from dragging the walk down.
    """
    with pm.Model() as model:
        first, step_mean, estimates, log_sd = (
            pm.Data(name, np.ones(2)) for name in ("first", "step_mean", "estimates", "log_sd")
        )
        observed_at, zero_at = (
            pm.Data(name, np.zeros(2, dtype="int32")) for name in ("observed_at", "zero_at")
        )
        log_limit, zero_scale = pm.Data("log_limit", 0.0), pm.Data("zero_scale", 1.0)
        process_sd = pm.HalfNormal("process_sd", 1.0)
        # The first "step" is the first year's level.
        steps = pm.Normal("steps", step_mean, first * FIRST_YEAR_SD + (1 - first) * process_sd)
        log_mmb = pt.cumsum(steps)
        pm.LogNormal("survey", log_mmb[observed_at], log_sd, observed=estimates)
        below = (log_limit - log_mmb[zero_at]) / zero_scale
        pm.Potential("empty_surveys", -pt.softplus(-below).sum())
    return model


def set_survey(model: pm.Model, mmb_t: np.ndarray, cv: np.ndarray) -> None:
    """Both are [year], with NaN where there was no survey."""
    positive, first = mmb_t > 0, np.eye(len(mmb_t))[0]
    log_sd = np.sqrt(np.log1p(cv[positive] ** 2))
    values = {
        "first": first,
        "step_mean": first * np.log(mmb_t[positive]).mean(),
        "estimates": mmb_t[positive],
        "log_sd": log_sd,
        "observed_at": np.flatnonzero(positive).astype("int32"),
        "zero_at": np.flatnonzero(mmb_t == 0).astype("int32"),
        "log_limit": np.log(mmb_t[positive].min()),
        "zero_scale": log_sd.max() * np.sqrt(3) / np.pi,
    }
    for name, value in values.items():
        model[name].set_value(np.array(value))
