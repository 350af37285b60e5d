"""Curves in length, for selectivity, retention and molting."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lbamodel.forms.form import Form, Values
from lbamodel.forms.priors import Prior


@dataclass(frozen=True, kw_only=True)
class CurveForm(Form):
    # Whether it always lies from 0 to 1, as a retention curve must; and whether it can be a chance of molting.
    is_share: ClassVar[bool] = False
    suits_molting: ClassVar[bool] = False
    # Its parameters that may be fixed at 0.
    optional: ClassVar[tuple[str, ...]] = ()

    def priors(self, edges_mm: np.ndarray) -> dict[str, Prior]:
        """Its parameters, with default priors that suit bins with these edges."""
        raise NotImplementedError

    def built_on(self) -> str | None:
        """The name of another curve that it needs."""
        return None

    def values(self, length_mm: np.ndarray, p: Mapping[str, Values], other: Values) -> Values:
        """At the bins' midpoints, from its parameters `p` and the values of the curve that it is built on."""
        raise NotImplementedError
