"""What one crab counts for, by class and bin. Bins beyond a sex's plus group hold 0."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.data.biology import SexBiology
from lbamodel.engine.classes import CrabClass, sex_and_maturity


class Measures:
    """`spawning` is 0 for the small males that the currency of the advice leaves out of MMB, and otherwise 1."""

    def __init__(self, assessment: Assessment, classes: Sequence[CrabClass]) -> None:
        self.assessment, self.classes = assessment, classes
        self.crabs = self._by_class(lambda biology, _: np.ones(biology.bins))
        self.legal = self._by_class(lambda biology, _: biology.legal)
        self.mature = self._by_class(lambda biology, crabs: biology.mature * (crabs.maturity != "immature"))
        advice, males = assessment.settings.advice, np.array([[crabs.sex == "male"] for crabs in classes])
        too_small = assessment.edges_mm[:-1] < (advice.spawning_mm if advice.currency == "size" else 0)
        self.spawning = 1.0 - (males & too_small)
        self.weight_t = cache(self._weight_t)

    def _by_class(self, of: Callable[[SexBiology, CrabClass], np.ndarray]) -> np.ndarray:
        rows = np.zeros((len(self.classes), len(self.assessment.edges_mm) - 1))
        for row, crabs in zip(rows, self.classes, strict=True):
            biology = self.assessment.biology[crabs.sex]
            row[: biology.bins] = of(biology, crabs)
        return rows

    def _weight_t(self, year: int) -> np.ndarray:
        return self._by_class(
            lambda biology, crabs: biology.weight_in(year - self.assessment.years[0], crabs.maturity)
        )

    def in_unit(self, unit: str, year: int) -> np.ndarray:
        return self.weight_t(year) if unit == "t" else self.crabs

    def of_kind(self, measure: np.ndarray, kind: str, shell: str = "all") -> list[np.ndarray | None]:
        """The measure of a kind of crab, with None for each class that has none of them."""
        sex, maturity = sex_and_maturity(kind)
        if maturity != "all":
            measure = measure * (self.mature if maturity == "mature" else 1 - self.mature)
        return [
            row if crabs.among(sex, shell) and row.any() else None
            for row, crabs in zip(measure, self.classes, strict=True)
        ]
