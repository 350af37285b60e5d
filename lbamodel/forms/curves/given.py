"""A curve whose values the user gives."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lbamodel.forms.curves import CurveForm
from lbamodel.forms.form import Values
from lbamodel.forms.priors import Prior


@dataclass(frozen=True, kw_only=True)
class Given(CurveForm):
    """It is built on a `column` of by_length.csv or of by_length_and_year.csv."""

    name = "given"
    is_share = suits_molting = True

    column: str

    def priors(self, edges_mm: np.ndarray) -> dict[str, Prior]:
        return {}

    def values(self, length_mm: np.ndarray, p: Mapping[str, Values], other: Values) -> Values:
        return other
