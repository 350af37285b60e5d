"""Run every check on a posterior, and keep the outcome with it."""

import xarray as xr

from lbamodel.diagnostics.likelihood import log_likelihood
from lbamodel.inference.posterior import Posterior
from lbamodel.model.labels import OBSERVED


def add_checks(posterior: Posterior) -> None:
    """Add the pointwise log-likelihood to `idata`."""
    ofl, observed = posterior.idata["posterior"]["ofl"], posterior.idata["observed_data"]
    variables = {
        name: (("chain", "draw", OBSERVED[name][0]), values.reshape(*ofl.shape, -1))
        for name, values in log_likelihood(posterior.draws)._asdict().items()
    }
    coords = {**ofl.coords, **{dim: observed[dim] for dim, _ in OBSERVED.values()}}
    posterior.idata["log_likelihood"] = xr.Dataset(variables, coords)
