"""A logistic that falls with length, as the chance of molting does."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lbamodel.forms.curves import CurveForm
from lbamodel.forms.curves.logistic import Logistic
from lbamodel.forms.form import Values
from lbamodel.forms.priors import Prior


@dataclass(frozen=True, kw_only=True)
class FallingLogistic(CurveForm):
    """1 / (1 + exp(slope (L - l50)))."""

    name = "falling-logistic"
    is_share = suits_molting = True

    anchor_mm: float | None = None

    def priors(self, edges_mm: np.ndarray) -> dict[str, Prior]:
        return Logistic(anchor_mm=self.anchor_mm).priors(edges_mm)

    def values(self, length_mm: np.ndarray, p: Mapping[str, Values], other: Values) -> Values:
        return Logistic(anchor_mm=self.anchor_mm).values(length_mm, {**p, "slope": -p["slope"]}, other)
