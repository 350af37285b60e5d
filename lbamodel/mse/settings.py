"""The settings of a simulation that do not describe single crabs. They serve life histories and fits alike."""

from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import expit

from lbamodel.assessment.readers.document import Document
from lbamodel.assessment.settings.fields import NonNegative, Positive, Section, Share
from lbamodel.assessment.settings.state import MeanWeight, WeightAtSize
from lbamodel.population.solve import MAX_F, TERMINAL_MOLT_MAX_F
from lbamodel.support.problems import InputError

Pair = Annotated[list[float], Field(min_length=2, max_length=2)]
Autocorrelation = Annotated[float, Field(gt=-1, lt=1)]
LogSd = Annotated[float, Field(ge=0, le=3)]
Millions = Annotated[float, Field(ge=1e-6, le=1e7)]
type Measure = Literal["mmb", "esb"]


class ByLength(Section):
    """`height` times a logistic, a step, straight lines between points, or 1 where none is given."""

    height: float = Field(default=1.0, ge=0, le=100)
    l50_mm: float | None = None
    slope: float | None = None
    from_mm: float | None = None
    points: list[Pair] | None = Field(default=None, min_length=1)

    @model_validator(mode="before")
    @classmethod
    def _number_is_flat(cls, value: object) -> object:
        return {"height": value} if isinstance(value, int | float) else value

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.l50_mm is None) != (self.slope is None):
            raise ValueError("half a logistic is given. Give both l50_mm and slope.")
        if sum(form is not None for form in (self.l50_mm, self.from_mm, self.points)) > 1:
            raise ValueError("two forms of curve are mixed. Give l50_mm and slope, or from_mm, or points.")
        if self.points:
            _check_points(self.points, "[mm, value]", 100)
        return self

    def over(self, edges_mm: np.ndarray) -> np.ndarray:
        """A value for each bin: at its midpoint, or for a step the share of the bin that lies above it."""
        midpoints, shape = (edges_mm[:-1] + edges_mm[1:]) / 2, np.ones(len(edges_mm) - 1)
        if self.l50_mm is not None:
            shape = expit(self.slope * (midpoints - self.l50_mm))
        elif self.from_mm is not None:
            shape = np.clip((edges_mm[1:] - self.from_mm) / np.diff(edges_mm), 0, 1)
        elif self.points:
            shape = np.interp(midpoints, *np.transpose(self.points))
        return self.height * shape


def _check_points(points: list[list[float]], form: str, highest: float) -> None:
    first, second = np.transpose(points)
    if (np.diff(first) <= 0).any() or (first < 0).any() or (second < 0).any() or (second > highest).any():
        raise ValueError(
            f"the points are out of order or out of range. Give {form} pairs in rising order, "
            f"with the second of each from 0 to {highest:g}."
        )


class Recruitment(Section):
    curve: Literal["ricker", "beverton-holt"] = "beverton-holt"
    spawners: Measure = "mmb"
    steepness: float | None = Field(default=None, le=100)
    steepness_basis: Literal["unfished", "maximum"] = "unfished"
    maximum_million: Millions | None = None
    unfished_million: Millions | None = None
    lag_years: int | None = Field(default=None, ge=1, le=30)
    sd: LogSd | None = None
    autocorrelation: Autocorrelation | None = None

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        if self.maximum_million and self.unfished_million:
            raise ValueError("the scale is given twice. Keep either maximum_million or unfished_million.")
        return self


class Spawning(Section):
    females_per_male: ByLength | None = None
    repeat_mating: Share | None = None
    pooled: bool = False
    counts: Literal["females", "both sexes"] = "females"
    first_brood: Share = 1.0
    resting_females_count: bool = False


class Errors(Section):
    observation_sd: float = Field(default=0.2, ge=0, le=1)
    observation_autocorrelation: Autocorrelation = 0.0
    observation_scales_catch: bool = True
    implementation_sd: float = Field(default=0.1, ge=0, le=0.75)


class Counted(Section):
    """The males that a state strategy counts: from a size, with old-shell ones at a discount."""

    from_mm: NonNegative | None = None
    old_shell: Share = 1.0


class StateRule(Section):
    index: Literal["esb", "mature-females", "mature-males", "total-mature"]
    rates: list[Pair] = Field(min_length=1)
    sloped: bool = False
    years_above_threshold: int = Field(default=1, ge=1, le=10)
    minimum_females_million: NonNegative = 0.0
    minimum_tac_t: NonNegative = 0.0
    rate_of: Literal["numbers", "biomass"] = "numbers"
    mature: Counted = Counted()
    legal: Counted = Counted()
    legal_cap: Share = 1.0
    females_per_male: ByLength | None = None
    female_grams: WeightAtSize | None = None
    mean_weight: MeanWeight = "retained"

    @model_validator(mode="after")
    def _rates_rise(self) -> Self:
        _check_points(self.rates, "[index in t, harvest rate]", 1)
        return self


class Rules(Section):
    alpha: float = Field(default=0.1, ge=0, lt=1)
    beta: float = Field(default=0.25, ge=0, lt=1)
    spr_percent: int = Field(default=35, ge=1, le=99)
    proxy_recruits_million: Millions | None = None
    f40_biomass: Literal["own", "proxy"] = "own"
    target_share: float = Field(default=0.75, gt=0, le=1)
    gamma: float = Field(default=1.0, gt=0, le=50)
    tier5_catch_t: NonNegative | None = None
    former_ofl_rate: Share | None = None
    former_ofl_max_f: float = Field(default=MAX_F, gt=0, le=MAX_F)
    pstar: float = Field(default=0.49, gt=0, le=0.5)
    buffers: list[Annotated[float, Field(gt=0, lt=1)]] = [0.1, 0.25]
    max_f: float = Field(default=MAX_F, ge=0.1, le=TERMINAL_MOLT_MAX_F)
    state: StateRule | None = None


class Method(Section):
    maximise: Literal["retained", "directed"] = "retained"
    unfished_has_bycatch: bool = False
    start_from: Literal["scaled", "fished-down"] = "scaled"
    bmsy: Literal["msy", "proxy"] = "msy"
    judge_on: Literal["truth", "estimate"] = "truth"


class Clark(Section):
    tau: Annotated[list[Positive], Field(min_length=2, max_length=2)] = [0.1, 0.3]
    sd: LogSd | None = None
    autocorrelation: Autocorrelation | None = None

    @model_validator(mode="after")
    def _replaces_itself(self) -> Self:
        if not 1e-3 <= self.tau[0] <= self.tau[1] <= 0.95:
            raise ValueError(
                "tau is out of order or out of range. Give [low, high] from 0.001 to 0.95: at 1 the stock "
                "cannot replace itself even without fishing."
            )
        return self


class Study(Section):
    recruitment: Recruitment = Recruitment()
    spawning: Spawning = Spawning()
    errors: Errors = Errors()
    rules: Rules = Rules()
    method: Method = Method()
    clark: Clark = Clark()


def validated[S: Study](document: Document, kind: type[S]) -> S:
    """As `Document.validate`, with remedies that point to the page for these keys."""
    try:
        return document.validate(kind)
    except InputError as error:
        page = ("docs/settings.md", "docs/life-history.md")
        raise InputError(
            replace(problem, remedy=problem.remedy.replace(*page)) for problem in error.problems
        ) from None
