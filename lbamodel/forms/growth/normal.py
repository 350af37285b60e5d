"""A normally distributed molt increment."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from lbamodel.forms.form import Values
from lbamodel.forms.growth import Limits
from lbamodel.forms.growth.integrated import Integrated
from lbamodel.forms.priors import lognormal


@dataclass(frozen=True, kw_only=True)
class Normal(Integrated):
    """A crab grows from its bin's midpoint by a normal increment.

        growth[from, to] = Φ((upper edge of `to` - L - mean) / scale) - Φ((lower edge of `to` - L - mean) / scale)

    L       the midpoint of the bin `from`, in mm
    Φ       the standard normal's distribution function: R's pnorm
    mean    the mean increment in the bin `from`, in mm
    scale   the increment's SD, in mm

    A crab that would shrink stays in its bin, and the last bin keeps all that reach it.
    """

    name = "normal"
    growth_scale = lognormal(median=4, sd=0.7)

    def matrix(
        self, edges_mm: np.ndarray, increment_mm: Values, scale: Values, limits: Limits | None
    ) -> Values:
        return self.from_increments(
            edges_mm, lambda start, room_mm: ndtr((room_mm - increment_mm[start]) / scale)
        )
