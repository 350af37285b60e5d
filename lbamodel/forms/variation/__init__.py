"""Variation in time, which is open to any parameter that holds for more than one year."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

from lbamodel.forms.form import Form, Values
from lbamodel.forms.priors import Parameter

# How an amount changes a parameter. Several changes in one year are made in this order.
type Effect = Literal["replace", "log-multiplier", "added"]
EFFECTS: tuple[Effect, ...] = ("replace", "log-multiplier", "added")


@dataclass(frozen=True, kw_only=True)
class VariationForm(Form):
    def parameters(self, variation: "Variation", size: float) -> Iterator[Parameter]:
        """`size` is a large change, on the scale of the amounts, for the default priors."""
        raise NotImplementedError

    def amounts(self, variation: "Variation", value: Callable[[str, int], Values]) -> list[Values]:
        """For each of the variation's years, from value(parameter, year)."""
        raise NotImplementedError


@dataclass(frozen=True)
class Variation:
    """In `years`, each of the `targets` is changed by an amount that `form` works out."""

    name: str
    targets: tuple[str, ...]
    years: tuple[int, ...]
    effect: Effect
    form: VariationForm
