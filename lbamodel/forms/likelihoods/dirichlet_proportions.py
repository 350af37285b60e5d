"""GMACS's Dirichlet likelihood. An empty bin has no density under it, so its samples are checked as multinomial."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from lbamodel.forms.form import Values
from lbamodel.forms.likelihoods import Block, LengthLikelihood

# Added to each observed proportion, as in GMACS; and to each concentration, which may be 0.
_FLOOR = 1e-10


@dataclass(frozen=True, kw_only=True)
class Dirichlet(LengthLikelihood):
    """The observed proportions are Dirichlet(n p).

        log density = ln Γ(n) + sum over cells of ((n p - 1) ln o - ln Γ(n p))

    o   the observed proportion
    n   the sample size
    p   the predicted proportion
    """

    name = "dirichlet"
    is_distribution = False

    def log_density(self, counts: Values, p: Values, dispersion: Values, blocks: Sequence[Block]) -> Values:
        n = counts.sum(axis=-1)[:, None]
        alpha = n * p + _FLOOR
        cells = (alpha - 1) * np.log(counts / n + _FLOOR) - gammaln(alpha)
        return gammaln(alpha.sum(axis=-1)) + cells.sum(axis=-1)
