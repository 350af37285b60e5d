"""Gamma distributions integrated over the bins, as in GMACS."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import gammainc

from lbamodel.forms.form import Values
from lbamodel.forms.growth import GrowthForm, Limits

_TAIL_BINS = 40


@dataclass(frozen=True, kw_only=True)
class Integrated(GrowthForm):
    """A crab grows from its bin's midpoint by a gamma increment.

        growth[from, to] = G(upper edge of `to` - L) - G(lower edge of `to` - L)

    L       the midpoint of the bin `from`, in mm
    G       the distribution function of a gamma: R's pgamma(x, shape = mean / scale, scale = scale)
    mean    the mean increment in the bin `from`, in mm
    scale   the increment's variance over its mean, in mm

    The last bin keeps all that reach it. Recruits' lengths are a gamma too, with a mean and scale of their own,
    cut off at the edges of their bins and normalised.

    With `most_bins_grown`, no crab ends further than that above its bin. The chance of growing further is
    "rescaled" away, or is "piled" into the furthest bin, as `further_growth` says.
    """

    name = "integrated"

    recruit_form: Literal["gamma", "from-first-bin"] = "gamma"
    most_bins_grown: Annotated[int, Field(ge=1)] | None = None
    further_growth: Literal["rescaled", "piled"] = "rescaled"

    def matrix(
        self, edges_mm: np.ndarray, increment_mm: Values, scale: Values, limits: Limits | None
    ) -> Values:
        rate = 1 / scale
        shape = increment_mm * rate
        return self.from_increments(edges_mm, lambda start, room_mm: gammainc(shape[start], room_mm * rate))

    def from_increments(
        self, edges_mm: np.ndarray, chance_below: Callable[[np.ndarray, np.ndarray], Values]
    ) -> Values:
        """The matrix, from the chance that a crab of some bin grows by less than some mm. Both ends take the tails."""
        bins, edge = len(edges_mm) - 1, self.edges_in_reach(len(edges_mm) - 1)
        start = np.broadcast_to(np.arange(bins)[:, None], edge.shape)
        inner = (edge == np.arange(bins + 1)) & (start < edge) & (edge < bins)
        middles_mm = (edges_mm[:-1] + edges_mm[1:]) / 2
        chances = chance_below(start[inner], edges_mm[edge[inner]] - middles_mm[start[inner]])
        # Traced values cannot be assigned into a matrix, so at_edge[bin, edge] says where each is in `below`.
        below = np.concatenate([[0.0, 1.0], chances])
        at_edge = np.zeros(edge.shape, dtype=int)  # no crab ends below its own bin
        at_edge[inner] = 2 + np.arange(inner.sum())
        at_edge[:, -1] = 1  # and all end below the last edge
        at_edge = at_edge[start, edge]
        shares = np.maximum(below[at_edge[:, 1:]] - below[at_edge[:, :-1]], 0.0)
        return shares if (edge[:, -1] == bins).all() else self.rescaled(shares)

    def edges_in_reach(self, bins: int) -> np.ndarray:
        """[bin, edge]: the edge that stands for each. A bin out of reach has the same one at both ends."""
        start, edge = np.arange(bins)[:, None], np.arange(bins + 1)
        top = self._furthest_bins(bins)[:, None] + 1
        in_place_of_top = bins if self.further_growth == "piled" else top
        return np.where(edge >= top, in_place_of_top, np.maximum(edge, start))

    def _furthest_bins(self, bins: int) -> np.ndarray:
        return np.minimum(np.arange(bins) + min(self.most_bins_grown or bins, bins), bins - 1)

    def rescaled(self, shares: Values) -> Values:
        """So that each row sums to 1. Crabs that would all grow too far go to the furthest bin."""
        bins = shares.shape[0]
        shares = shares + 1e-100 * np.eye(bins)[self._furthest_bins(bins)]
        return shares / shares.sum(axis=-1)[:, None]

    def recruit_sizes(self, edges_mm: np.ndarray, mean_mm: Values, scale: Values) -> Values:
        if self.recruit_form == "from-first-bin":
            return _above_first_edge(edges_mm, mean_mm, scale)
        below = gammainc(mean_mm / scale, edges_mm / scale)
        shares = np.maximum(below[1:] - below[:-1], 0.0)
        return shares / shares.sum()


def _above_first_edge(edges_mm: np.ndarray, mean_mm: Values, scale: Values) -> Values:
    """x^(mean / scale² - 1) exp(-x / scale), x mm above the first edge. The last bin takes the tail."""
    beyond = edges_mm[-1] + (edges_mm[-1] - edges_mm[-2]) * np.arange(1, _TAIL_BINS)
    edges = np.concatenate([edges_mm, beyond]) - edges_mm[0]
    x, last = (edges[:-1] + edges[1:]) / 2, len(edges_mm) - 2
    density = np.exp((mean_mm / scale**2 - 1) * np.log(x / x[0]) - (x - x[0]) / scale)
    return np.concatenate([density[:last], density[last:].sum().reshape(1)]) / density.sum()
