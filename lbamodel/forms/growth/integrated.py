"""Gamma distributions integrated over the bins, as in GMACS."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc

from lbamodel.forms.form import Values
from lbamodel.forms.growth import GrowthForm, Limits


@dataclass(frozen=True, kw_only=True)
class Integrated(GrowthForm):
    """A crab grows from its bin's midpoint by a gamma increment."""

    name = "integrated"

    def matrix(
        self, edges_mm: np.ndarray, increment_mm: Values, scale: Values, limits: Limits | None
    ) -> Values:
        bins, rate = len(edges_mm) - 1, 1 / scale
        start, end = np.triu_indices(bins - 1)
        room_mm = edges_mm[end + 1] - (edges_mm[start] + edges_mm[start + 1]) / 2
        below = np.concatenate([[0.0, 1.0], gammainc((increment_mm * rate)[start], room_mm * rate)])
        at_edge = np.zeros((bins, bins + 1), dtype=int)
        at_edge[start, end + 1], at_edge[:, -1] = 2 + np.arange(len(start)), 1
        return np.maximum(below[at_edge[:, 1:]] - below[at_edge[:, :-1]], 0.0)

    def recruit_sizes(self, edges_mm: np.ndarray, mean_mm: Values, scale: Values) -> Values:
        below = gammainc(mean_mm / scale, edges_mm / scale)
        shares = np.maximum(below[1:] - below[:-1], 0.0)
        return shares / shares.sum()
