"""A share that rises from 0 to 1, with a value of its own in each bin between."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from lbamodel.forms.curves import CurveForm
from lbamodel.forms.form import Fault, Values
from lbamodel.forms.priors import Prior, uniform


@dataclass(frozen=True, kw_only=True)
class Ogive(CurveForm):
    """0 in the bins whose midpoints are under `zero_below_mm`, and 1 in those from `one_from_mm`.

    Each bin between has a parameter, named by its lower edge. With `smoothing`, the log prior gains

        -½ * smoothing * sum over those bins of (logit[bin + 1] - 2 logit[bin] + logit[bin - 1])²

    That is 0 for a logistic curve over equal bins, so it draws the curve towards a logistic and not a flat line.
    """

    name = "ogive"
    is_share = True

    zero_below_mm: float | None = None
    one_from_mm: float | None = None
    smoothing: float = 0.0

    def _is_free(self, middles_mm: np.ndarray) -> np.ndarray:
        one_from_mm = math.inf if self.one_from_mm is None else self.one_from_mm
        return (middles_mm >= (self.zero_below_mm or 0)) & (middles_mm < one_from_mm)

    def free_values(self, edges_mm: np.ndarray) -> list[str]:
        return [f"{edge:g}" for edge in edges_mm[:-1][self._is_free((edges_mm[:-1] + edges_mm[1:]) / 2)]]

    def priors(self, edges_mm: np.ndarray) -> dict[str, Prior]:
        return dict.fromkeys(self.free_values(edges_mm), uniform(lower=0, upper=1))

    def faults(self) -> Iterator[Fault]:
        if self.one_from_mm is not None and self.one_from_mm <= (self.zero_below_mm or 0):
            yield Fault("one_from_mm", f"is {self.one_from_mm:g}", "Give a size above zero_below_mm.")
        if self.smoothing < 0:
            yield Fault("smoothing", f"is {self.smoothing:g}", "Give 0 or more.")

    def values(self, length_mm: np.ndarray, p: Mapping[str, Values], other: Values) -> Values:
        zeros = int((length_mm < (self.zero_below_mm or 0)).sum())
        return np.stack([*np.zeros(zeros), *p.values(), *np.ones(len(length_mm) - zeros - len(p))])

    def penalty(self, p: Mapping[str, Values]) -> Values:
        if not self.smoothing or len(p) < 3:
            return 0.0
        shares = np.stack(list(p.values()))
        logits = np.log(shares + 1e-12) - np.log(1 - shares + 1e-12)  # a trial value may round to 0 or 1
        return -0.5 * self.smoothing * ((logits[2:] - 2 * logits[1:-1] + logits[:-2]) ** 2).sum()
