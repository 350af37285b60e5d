"""GMACS's double normal: a dome whose two sides have their own widths."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from lbamodel.forms.curves import CurveForm
from lbamodel.forms.form import Values
from lbamodel.forms.priors import Prior, lognormal, normal

# Per mm. A steep logistic passes from one side to the other, so that the curve is smooth in its peak.
_JOIN_SLOPE = 5.0


@dataclass(frozen=True, kw_only=True)
class DoubleNormal(CurveForm):
    """exp(-½ ((L - peak) / width)²)

    L       the bin's midpoint, in mm
    peak    the length at which the curve is 1
    width   `left_width` below the peak and `right_width` above it, in mm
    """

    name = "double-normal"
    is_share = True

    def priors(self, edges_mm: np.ndarray) -> dict[str, Prior]:
        first, width = float(edges_mm[0]), float(edges_mm[-1] - edges_mm[0])
        either_side = lognormal(median=width / 4, sd=1)
        return {
            "left_width": either_side,
            "peak": normal(mean=first + width / 2, sd=0.4 * width),
            "right_width": either_side,
        }

    def values(self, length_mm: np.ndarray, p: Mapping[str, Values], other: Values) -> Values:
        return side(p["peak"] - length_mm, p["left_width"]) * side(length_mm - p["peak"], p["right_width"])


def side(away_mm: Values, width_mm: Values) -> Values:
    """Half of a normal curve where `away_mm` is above 0, and 1 where it is below."""
    join = expit(_JOIN_SLOPE * away_mm)
    return join * np.exp(-0.5 * (away_mm / width_mm) ** 2) + (1 - join)
