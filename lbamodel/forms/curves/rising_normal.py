"""The left half of the double normal."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lbamodel.forms.curves import CurveForm
from lbamodel.forms.curves.double_normal import DoubleNormal, side
from lbamodel.forms.form import Values
from lbamodel.forms.priors import Prior


@dataclass(frozen=True, kw_only=True)
class RisingNormal(CurveForm):
    """exp(-½ ((L - peak) / width)²) below the peak, and 1 above it

    L       the bin's midpoint, in mm
    peak    the length at which the curve reaches 1
    width   the SD of the normal, in mm
    """

    name = "rising-normal"
    is_share = True

    def priors(self, edges_mm: np.ndarray) -> dict[str, Prior]:
        both_sides = DoubleNormal().priors(edges_mm)
        return {"width": both_sides["left_width"], "peak": both_sides["peak"]}

    def values(self, length_mm: np.ndarray, p: Mapping[str, Values], other: Values) -> Values:
        return side(p["peak"] - length_mm, p["width"])
