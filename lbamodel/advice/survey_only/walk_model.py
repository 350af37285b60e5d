"""A survey's biomass as a random walk in logs, in arithmetic that a tape can record."""

import math

import numpy as np
from scipy.special import expit

from lbamodel.forms.densities import lognormal_log_density, normal_log_density
from lbamodel.forms.form import Values

FIRST_YEAR_SD = 5.0


def log_density(log_process_sd: Values, log_mmb: Values, estimates_t: np.ndarray, cv: np.ndarray) -> Values:
    """The log posterior. The last three are [year], and the estimates are NaN where there was no survey.

        ln B[y] = ln B[y-1] + Normal(0, process_sd),   process_sd ~ HalfNormal(1)
        estimate[y] ~ LogNormal(ln B[y], sqrt(ln(1 + cv[y]²)))

    An estimate of 0 is one that fell below the smallest ever made. Its error is logistic, with the SD of the
    least precise estimate: the long tail keeps one empty survey of a patchy stock from dragging the walk down.
    """
    positive, process_sd = estimates_t > 0, np.exp(log_process_sd)
    observed_t, log_sd = estimates_t[positive], np.sqrt(np.log1p(cv[positive] ** 2))
    # The last term turns the SD's density into that of its logarithm.
    total = math.log(2) + normal_log_density(process_sd, mean=0, sd=1) + log_process_sd
    total += normal_log_density(log_mmb[0], mean=np.log(observed_t).mean(), sd=FIRST_YEAR_SD)
    total += normal_log_density(log_mmb[1:], mean=log_mmb[:-1], sd=process_sd).sum()
    total += lognormal_log_density(observed_t, log_median=log_mmb[positive], sd=log_sd).sum()
    if (empty := estimates_t == 0).any():
        scale = log_sd.max() * math.sqrt(3) / math.pi
        total += np.log(expit((math.log(observed_t.min()) - log_mmb[empty]) / scale)).sum()
    return total
