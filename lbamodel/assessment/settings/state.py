"""The State of Alaska's part of [advice]: its harvest strategy, and the TAC that it sets."""

import math
import re
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, field_validator

from lbamodel.assessment.readers.units import parse_unit
from lbamodel.assessment.settings.fields import GrownSection, NonNegative, Positive, Section, Share

# The keys of [advice] that only an OFL or an ABC rests on.
FEDERAL_KEYS = (
    *("tier", "pstar", "sigma_b", "buffer", "abc_rule", "alpha", "beta", "gamma"),
    *("bmsy_years", "catch_years", "survey_only", "state_tac"),
)
_LIGHTEST_CRAB_KG, _HEAVIEST_CRAB_KG = 0.05, 10


def _weight_unit(text: str) -> str:
    if parse_unit(text)[0] != "t":
        raise ValueError(f'"{text}" is not a weight. Write "t" or "million lb".')
    return text


def stated_weight_t(mean_weight: str) -> float | None:
    """The weight in such a text as "6.6 lb". None where the stock itself gives the mean weight."""
    if mean_weight in ("retained", "legal"):
        return None
    if not (match := re.fullmatch(r"(\d*\.?\d+) ?(kg|lb)s?", mean_weight)):
        raise ValueError(
            f'"{mean_weight:.60}" is not allowed. Write "retained", "legal", or a weight such as "6.6 lb" or "3 kg".'
        )
    weight_t = float(match[1]) * parse_unit(match[2])[1]
    if not _LIGHTEST_CRAB_KG <= 1000 * weight_t <= _HEAVIEST_CRAB_KG:
        raise ValueError(
            f'"{mean_weight:.60}" is no weight of one crab. Give the mean of those that are landed.'
        )
    return weight_t


def _mean_weight(text: str) -> str:
    stated_weight_t(text := text.strip().lower())
    return text


WeightUnit = Annotated[str, AfterValidator(_weight_unit)]
MeanWeight = Annotated[str, AfterValidator(_mean_weight)]


class WeightAtSize(Section):
    """A crab of L mm weighs a * L^b grams."""

    a: Positive
    b: float = Field(ge=1, le=5)

    def weight_t(self, edges_mm: np.ndarray) -> np.ndarray:
        """At the middle of each bin."""
        return self.a * ((edges_mm[:-1] + edges_mm[1:]) / 2) ** self.b / 1e6


class HarvestStep(Section):
    """From this effective spawning biomass up, `rate` of the mature males may be taken."""

    esb: NonNegative
    rate: Share
    bycatch_limit_crabs: NonNegative | None = None


class StateStrategy(GrownSection):
    """`unit` is that of each step's `esb` and of `min_tac`. The fishery is closed below the first step.

    A threshold of ESB means something only with the weights that it was set with, which are `female_grams`.
    """

    added_keys = ("state_model", "female_grams", "mean_weight")

    unit: WeightUnit
    steps: list[HarvestStep] = Field(min_length=1)
    min_mature_females: NonNegative = 0.0
    min_tac: NonNegative = 0.0
    min_tac_last_year: int | None = Field(default=None, ge=1900, le=2200)
    max_legal_rate: Share = 1.0
    closed_bycatch_limit_crabs: NonNegative | None = None
    state_model: bool = False
    female_grams: WeightAtSize | None = None
    mean_weight: MeanWeight = "retained"

    @field_validator("steps")
    @classmethod
    def _rising(cls, steps: list[HarvestStep]) -> list[HarvestStep]:
        if any(lower.esb >= upper.esb for lower, upper in pairwise(steps)):
            raise ValueError("the steps are out of order. Give each a larger esb than the one before.")
        return steps

    @property
    def t_per_unit(self) -> float:
        return parse_unit(self.unit)[1]

    def in_season(self, year: int) -> Self:
        """The strategy in force in the season that starts in `year`."""
        repealed = self.min_tac_last_year is not None and year > self.min_tac_last_year
        return self.model_copy(update={"min_tac": 0.0}) if repealed else self


class StateFit(Section):
    """What --tac-from records of the State's fit, so that nothing depends on where its folder is."""

    name: str
    draws_sha256: str
    year: int
    tac_t: NonNegative
    p_closed: Share
    converged: bool


class StateTac(Section):
    """The State's TAC for the season that starts in `year`, as retained catch."""

    year: int = Field(ge=1900, le=2200)
    tac: NonNegative
    unit: WeightUnit
    fit: StateFit | None = None

    @property
    def tac_t(self) -> float:
        return self.tac * parse_unit(self.unit)[1]

    @property
    def source(self) -> StateFit | None:
        """A TAC that has since been changed by hand no longer comes from the fit on record."""
        if self.fit and self.fit.year == self.year and math.isclose(self.fit.tac_t, self.tac_t):
            return self.fit
        return None
