"""The likelihood of the maturity data, in GMACS's form. For n crabs, of which the share o is mature, it is

    n * (o ln(o / P) + (1 - o) ln((1 - o) / (1 - P)))

GMACS passes over a sample whose predicted share P is 0 or 1.
"""

import numpy as np
from scipy.special import xlogy

from lbamodel.forms.likelihoods import log_coefficient
from lbamodel.model.draws import Draws
from lbamodel.model.observations.maturity import STRAY


def maturity_misfits(draws: Draws) -> np.ndarray:
    """[sample]: how far the model's own log-likelihood lies below that of a perfect fit."""
    if not draws.assessment.maturity:
        return np.zeros(0)
    observed, shares = draws.model.observations["maturity"], draws.expected("maturity").centre[0]
    counts = observed.values
    perfect = log_coefficient(counts) + xlogy(counts, counts / counts.sum(axis=1, keepdims=True)).sum(axis=1)
    is_counted = observed.fitted & (shares.min(axis=1) > STRAY * (1 + 1e-6))
    return np.where(is_counted, perfect - draws.log_likelihood()["maturity"][0], 0.0)
