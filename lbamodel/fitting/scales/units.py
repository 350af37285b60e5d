"""Larger units for the sizes in mm that the data say little about.

The curvature at the mode is trusted only up to an SD of about 3, which suits logs and logits. An L50 or a peak may
have an SD of 30 mm, and chains would cross it in steps a tenth as long as they should be.
"""

import numpy as np

from lbamodel.engine.tape import Traced
from lbamodel.forms.priors import Prior
from lbamodel.model.priors import JointPrior
from lbamodel.sampler.mode import Mode
from lbamodel.sampler.scale import Mapped, Scale, replaced

# An SD at the mode that is above this may have been cut short.
_LOOSE_SD = 2.9


class UnitScale(Scale):
    """size = its value at the mode + unit * (coordinate - that value), where the unit is half its prior's SD."""

    def __init__(self, prior: JointPrior, mode: Mode) -> None:
        units = {
            i: stated.b / 2
            for i, parameter in enumerate(prior.parameters)
            if parameter.curve_part and isinstance(stated := parameter.prior, Prior)
            if (stated.family, stated.lower, stated.upper) == ("normal", -np.inf, np.inf)
            if min(stated.b, mode.covariance[i, i] ** 0.5) > _LOOSE_SD
        }
        self.positions, self._units = np.array(list(units), dtype=int), np.array(list(units.values()))
        self._mode = mode.point[self.positions]

    def forward(self, point: Traced) -> Mapped:
        sizes = self._mode + self._units * (point[self.positions] - self._mode)
        return Mapped(replaced(point, self.positions, sizes), float(np.log(self._units).sum()))

    def inverse(self, point: np.ndarray) -> np.ndarray:
        return replaced(
            point, self.positions, self._mode + (point[self.positions] - self._mode) / self._units
        )
