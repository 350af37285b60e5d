"""A parameter and its prior."""

import enum
import math
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple, Self

# How far ln F may pass its ceiling before the prior falls by half a log unit.
CEILING_SOFTNESS = 0.05


@dataclass(frozen=True)
class Prior:
    """A density cut off at lower and upper. Make one with `normal(mean=0, sd=1)` or its like, below.

    family      a        b
    normal      mean     SD            It may have a soft ceiling
    lognormal   median   SD of ln
    beta        alpha    beta
    gamma       shape    rate
    uniform                            It has only its bounds
    """

    family: str
    _: KW_ONLY
    a: float = 0.0
    b: float = 0.0
    lower: float = -math.inf
    upper: float = math.inf
    ceiling: float = math.inf

    @property
    def typical(self) -> float:
        """A central value, strictly inside the bounds."""
        middle = (self.lower + self.upper) / 2
        if self.family == "beta":
            centre = self.a / (self.a + self.b)
        elif self.family == "gamma":
            centre = self.a / self.b
        elif self.family == "uniform":
            centre = middle
        else:
            centre = min(self.a, self.ceiling)
        if self.lower < centre < self.upper:
            return centre
        if math.isfinite(middle):
            return middle
        return self.lower + self.b / 3 if centre <= self.lower else self.upper - self.b / 3

    def __str__(self) -> str:
        if self.family == "uniform":
            return f"Uniform({self.lower:g}, {self.upper:g})"
        if (self.family, self.a, self.lower, self.upper) == ("normal", 0, 0, math.inf):
            return f"HalfNormal({self.b:g})"
        centre = f"median {self.a:.4g}" if self.family == "lognormal" else f"{self.a:.4g}"
        text = f"{self.family.title().replace('normal', 'Normal')}({centre}, {self.b:.3g})"
        if self.lower > (-math.inf if self.family == "normal" else 0):
            text += f", above {self.lower:g}"
        if self.upper < (1 if self.family == "beta" else math.inf):
            text += f", below {self.upper:g}"
        if self.ceiling < math.inf:
            text += f", soft ceiling {self.ceiling:.3g}"
        return text


@dataclass(frozen=True)
class Pooled:
    """A normal prior whose mean and SD are the parameters of these names, as they stand in `year`.

    With a `correlation`, that share of the deviation of the parameter `after` is added to the mean.
    """

    mean: str
    sd: str
    year: int
    correlation: str = field(default="", kw_only=True)
    after: str = field(default="", kw_only=True)

    def __str__(self) -> str:
        text = f"Normal({self.mean}, {self.sd})"
        return f"{text}, with {self.correlation}" if self.correlation else text


@dataclass(frozen=True)
class PooledOverSexes(Pooled):
    """Of ln male recruits, where it is the ln of the two sexes' mean that has this prior."""

    def __str__(self) -> str:
        return f"{super().__str__()}, on the mean of both sexes"


@dataclass(frozen=True)
class Serial(Pooled):
    """The prior of one year of a process error. `mean` names the year before it, or is empty in the first."""

    variation: str

    def __str__(self) -> str:
        return f"process error, with SD {self.sd}"


class FixedDeviation(NamedTuple):
    """A yearly effect that is `amount` more than the parameter `mean`, as that stands in `year`."""

    mean: str
    year: int
    amount: float

    def __str__(self) -> str:
        return f"{self.mean} {'-' if self.amount < 0 else '+'} {abs(self.amount):g}"


class Role(enum.Enum):
    """What a parameter is to the model, where that changes how it is treated."""

    ORDINARY = enum.auto()
    EXTRA_MORTALITY = enum.auto()  # may well be 0, and is sampled on a scale that suits that
    OPTIONAL = enum.auto()  # an amount that may be fixed at 0
    FISHING_RATE = enum.auto()  # a year's ln F or ln ratio, which that year's catch determines
    FIRST_YEAR = enum.auto()
    YEARLY = enum.auto()  # any other value that belongs to a single year


class Process(enum.Enum):
    """The part of the model that a parameter belongs to. Code asks this, and never reads the parameter's name."""

    MORTALITY = enum.auto()
    NUMBERS = enum.auto()  # the first year, recruitment and the spread of growth
    CURVE = enum.auto()  # selectivity, retention, molting, maturing or the mean increment
    FISHING = enum.auto()
    CATCHABILITY = enum.auto()
    OBSERVATION_ERROR = enum.auto()


@dataclass(frozen=True)
class Parameter:
    """`prior` is None where the parameter is fixed, at `start`. `group` is the model variable that holds it.

    A standard normal deviation names in `scaled_by` the SD that multiplies it. One that is `same_as` another
    has no prior, and takes that one's value. Nor has one with a fixed `deviation`, which moves with its mean.
    """

    name: str
    prior: Prior | Pooled | None
    start: float
    group: str = "parameter"
    least: float = -math.inf
    role: Role = Role.ORDINARY
    scaled_by: str | None = None
    most: float = math.inf
    same_as: str | None = None
    deviation: FixedDeviation | None = None
    process: Process | None = None
    variation: str | None = None  # the table under [variation] that it belongs to
    curve_part: tuple[str, str] | None = None  # a curve in one period, and its form's name for this parameter
    mortality_of: str | None = None  # the stage whose base M it sets, as a rate or as a ln ratio

    @classmethod
    def estimated(
        cls,
        name: str,
        prior: Prior,
        role: Role = Role.ORDINARY,
        group: str = "parameter",
        start: float | None = None,
        scaled_by: str | None = None,
    ) -> Self:
        if start is None:
            start = prior.typical
        return cls(name, prior, start, group=group, least=prior.lower, role=role, scaled_by=scaled_by)

    @property
    def spread(self) -> float:
        """A large change in a parameter that may be negative: half its prior's SD, or else 1."""
        return self.prior.b / 2 if isinstance(self.prior, Prior) and self.prior.family == "normal" else 1.0

    @property
    def can_vary(self) -> bool:
        """Whether it holds for many years, and so could differ between them."""
        return self.role not in (Role.FISHING_RATE, Role.FIRST_YEAR, Role.YEARLY)


def normal(*, mean: float, sd: float) -> Prior:
    return Prior("normal", a=mean, b=sd)


def half_normal(*, sd: float) -> Prior:
    return Prior("normal", a=0.0, b=sd, lower=0.0)


def lognormal(*, median: float, sd: float) -> Prior:
    """`sd` is that of ln x."""
    return Prior("lognormal", a=median, b=sd, lower=0.0)


def uniform(*, lower: float, upper: float) -> Prior:
    return Prior("uniform", lower=lower, upper=upper)


def beta(*, alpha: float, beta: float) -> Prior:
    return Prior("beta", a=alpha, b=beta, lower=0.0, upper=1.0)


def gamma(*, shape: float, rate: float) -> Prior:
    return Prior("gamma", a=shape, b=rate, lower=0.0)
