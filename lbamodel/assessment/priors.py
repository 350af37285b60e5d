"""A parameter, and the prior or fixed value that the settings give it."""

import math
from dataclasses import dataclass, replace

from lbamodel.assessment.settings import ParameterSetting

# How far ln F may pass its ceiling before the prior falls by half a log unit.
CEILING_SOFTNESS = 0.05

_ARGUMENTS = {
    "normal": ("mean", "sd"),
    "lognormal": ("median", "sd"),
    "half-normal": ("sd",),
    "uniform": ("lower", "upper"),
    "beta": ("alpha", "beta"),
    "gamma": ("alpha", "beta"),
}


@dataclass(frozen=True)
class Prior:
    """A density cut off at lower and upper.

    (a, b) is (mean, sd) of a normal, (median, sd of ln) of a lognormal, (alpha, beta) of a beta and
    (shape, rate) of a gamma. A normal may have a soft ceiling.
    """

    family: str
    a: float = 0.0
    b: float = 0.0
    lower: float = -math.inf
    upper: float = math.inf
    ceiling: float = math.inf

    @property
    def typical(self) -> float:
        """A central value, strictly inside the bounds."""
        middle = (self.lower + self.upper) / 2
        if self.family in ("beta", "gamma"):
            centre = self.a / (self.a + self.b if self.family == "beta" else self.b)
        else:
            centre = middle if self.family == "uniform" else min(self.a, self.ceiling)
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
        return text + (f", soft ceiling {self.ceiling:.3g}" if self.ceiling < math.inf else "")


@dataclass(frozen=True)
class Pooled:
    """A normal prior whose mean and SD are the parameters of these names."""

    mean: str
    sd: str

    def __str__(self) -> str:
        return f"Normal({self.mean}, {self.sd})"


@dataclass(frozen=True)
class Parameter:
    """`prior` is None where the parameter is fixed, at `start`. `group` is the model variable that holds it."""

    name: str
    prior: Prior | Pooled | None
    start: float
    group: str = "parameter"
    least: float = -math.inf


def normal(mean: float, sd: float) -> Prior:
    return Prior("normal", mean, sd)


def lognormal(median: float, sd: float) -> Prior:
    return Prior("lognormal", median, sd, lower=0.0)


def half_normal(sd: float) -> Prior:
    return Prior("normal", 0.0, sd, lower=0.0)


def apply_setting(parameter: Parameter, setting: ParameterSetting) -> Parameter:
    """The parameter as the user asks for it. Raises ValueError with a message and a remedy."""
    given = {key for key, value in setting if value is not None}
    if setting.fixed is not None:
        if given != {"fixed"}:
            raise ValueError("is both fixed and given a prior or start. Keep one or the other.")
        may_be_zero = parameter.name.startswith("extra_") or parameter.name.endswith("_floor")
        if setting.fixed < parameter.least or (setting.fixed == parameter.least and not may_be_zero):
            raise ValueError(f"cannot be {setting.fixed:g}. Fix it above {parameter.least:g}.")
        return replace(parameter, prior=None, start=setting.fixed)
    prior = parameter.prior
    if setting.prior is not None:
        prior = _read_prior(setting, given, parameter)
    elif given != {"start"} or prior is None:
        raise ValueError('names no prior. Give fixed = VALUE, or a prior such as prior = "normal".')
    start = parameter.start if setting.start is None else setting.start
    if isinstance(prior, Pooled):
        return replace(parameter, start=start)
    if setting.start is None and (parameter.group == "parameter" or not prior.lower < start < prior.upper):
        start = prior.typical
    if not prior.lower < start < prior.upper:
        raise ValueError(f"starts at {start:g}. Start it between {prior.lower:g} and {prior.upper:g}.")
    # The vector variables hold unbounded normals only.
    stays = prior.family == "normal" and prior.upper == -prior.lower == math.inf
    group = parameter.group if stays and not isinstance(parameter.prior, Pooled) else "parameter"
    return replace(parameter, prior=prior, start=start, group=group)


def _read_prior(setting: ParameterSetting, given: set[str], parameter: Parameter) -> Prior:
    family = str(setting.prior)
    needed = ("sources",) if setting.sources and family == "normal" else _ARGUMENTS[family]
    if (
        given - {"prior", "lower", "upper", "start"} != set(needed) - {"lower", "upper"}
        or set(needed) - given
    ):
        raise ValueError(f"has the wrong keys for a {family} prior. Give {' and '.join(needed)}.")
    if setting.sources:
        precision = sum(source.sd**-2 for source in setting.sources)
        a, b = sum(source.mean / source.sd**2 for source in setting.sources) / precision, precision**-0.5
    else:
        a, b = setting.mean or setting.median or setting.alpha or 0.0, setting.sd or setting.beta or 0.0
    lower = max(parameter.least, -math.inf if family in ("normal", "uniform") else 0.0)
    upper = 1.0 if family == "beta" else math.inf
    lower = lower if setting.lower is None else max(lower, setting.lower)
    upper = upper if setting.upper is None else min(upper, setting.upper)
    if lower >= upper:
        raise ValueError(f"has no room between {lower:g} and {upper:g}. Put lower below upper.")
    ceiling = math.inf
    if isinstance(parameter.prior, Prior) and parameter.prior.ceiling < math.inf:
        if family != "normal" or upper != math.inf or lower != -math.inf:
            raise ValueError(
                "is under the fleet's f_ceiling. Give an unbounded normal, or remove the ceiling."
            )
        ceiling = parameter.prior.ceiling
    return Prior(family.removeprefix("half-"), a, b, lower, upper, ceiling)
