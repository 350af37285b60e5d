"""TCSAM02's double normal, whose two sides lie apart."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from lbamodel.forms.curves import CurveForm
from lbamodel.forms.curves.double_normal import DoubleNormal, side
from lbamodel.forms.form import Fault, Values
from lbamodel.forms.priors import Prior, beta


@dataclass(frozen=True, kw_only=True)
class PlateauNormal(CurveForm):
    """exp(-½ ((L - peak) / left_width)²) below the peak, then 1, and exp(-½ ((L - end) / right_width)²) above the end

        end = peak + plateau * (largest_mm - peak)

    L            the bin's midpoint, in mm
    peak         the length at which the curve reaches 1
    plateau      the share of the way from there to `largest_mm` for which it stays at 1
    largest_mm   by default, the last bin's midpoint
    """

    name = "plateau-normal"
    is_share = True
    optional = ("plateau",)

    largest_mm: float | None = None

    def priors(self, edges_mm: np.ndarray) -> dict[str, Prior]:
        return DoubleNormal().priors(edges_mm) | {"plateau": beta(alpha=2, beta=4)}

    def faults(self) -> Iterator[Fault]:
        if self.largest_mm is not None and self.largest_mm <= 0:
            yield Fault(
                "largest_mm", "is not above 0", "Give the size at which the longest plateau would end."
            )

    def values(self, length_mm: np.ndarray, p: Mapping[str, Values], other: Values) -> Values:
        end_mm = p["peak"] + p["plateau"] * ((self.largest_mm or length_mm[-1]) - p["peak"])
        return side(p["peak"] - length_mm, p["left_width"]) * side(length_mm - end_mm, p["right_width"])
