"""A gamma-distributed size after the molt, as for snow and Tanner crab."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc

from lbamodel.forms.form import Values
from lbamodel.forms.growth import Limits
from lbamodel.forms.growth.integrated import Integrated


@dataclass(frozen=True, kw_only=True)
class GammaSize(Integrated):
    """The size after the molt is a gamma, cut off below the starting bin and above the last.

        growth[from, to] is in proportion to G(upper edge of `to`) - G(lower edge of `to`)

    G       the distribution function of a gamma: R's pgamma(x, shape = (L + mean) / scale, scale = scale)
    L       the midpoint of the bin `from`, in mm
    mean    the mean increment in that bin, in mm
    scale   the new size's variance over its mean, in mm
    """

    name = "gamma-size"

    def matrix(
        self, edges_mm: np.ndarray, increment_mm: Values, scale: Values, limits: Limits | None
    ) -> Values:
        bins, rate = len(edges_mm) - 1, 1 / scale
        start, edge = np.triu_indices(bins, m=bins + 1)
        shape = ((edges_mm[:-1] + edges_mm[1:]) / 2 + increment_mm) * rate
        below = gammainc(shape[start], edges_mm[edge] * rate)
        # Traced values cannot be assigned into a matrix, so at_edge[bin, edge] says where each is in `below`.
        at_edge = np.zeros((bins, bins + 1), dtype=int)
        at_edge[start, edge] = np.arange(len(start))
        at_edge = np.take_along_axis(at_edge, self.edges_in_reach(bins), axis=1)
        return self.rescaled(np.maximum(below[at_edge[:, 1:]] - below[at_edge[:, :-1]], 0.0))
