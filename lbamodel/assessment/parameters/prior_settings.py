"""The prior or fixed value that [parameters] gives a parameter."""

import math
from dataclasses import replace

from lbamodel.assessment.settings.length_based import ParameterSetting
from lbamodel.forms.priors import FixedDeviation, Parameter, Pooled, Prior, Role, Serial

_ARGUMENTS = {
    "normal": ("mean", "sd"),
    "lognormal": ("median", "sd"),
    "half-normal": ("sd",),
    "uniform": ("lower", "upper"),
    "beta": ("alpha", "beta"),
    "gamma": ("alpha", "beta"),
}


def apply_setting(parameter: Parameter, setting: ParameterSetting) -> Parameter:
    """The parameter as the user asks for it. Raises ValueError with a message and a remedy."""
    given = {key for key, value in setting if value is not None}
    if setting.same_as is not None:
        if given != {"same_as"} or not parameter.can_vary:
            raise ValueError(
                "cannot take same_as. Use it alone, and only for a parameter that holds for many years."
            )
        return replace(parameter, prior=None, same_as=setting.same_as)
    if setting.deviation is not None:
        pooled = parameter.prior
        if given != {"deviation"} or not isinstance(pooled, Pooled) or isinstance(pooled, Serial):
            raise ValueError(
                "cannot take deviation. Use it alone, and only for a year's recruits, pooled F or ratio of Fs."
            )
        return replace(
            parameter, prior=None, deviation=FixedDeviation(pooled.mean, pooled.year, setting.deviation)
        )
    if setting.fixed is not None:
        if given != {"fixed"}:
            raise ValueError("is both fixed and given a prior or start. Keep one or the other.")
        may_be_zero = parameter.role in (Role.EXTRA_MORTALITY, Role.OPTIONAL)
        if setting.fixed < parameter.least or (setting.fixed == parameter.least and not may_be_zero):
            raise ValueError(f"cannot be {setting.fixed:g}. Fix it above {parameter.least:g}.")
        if setting.fixed >= parameter.most:
            raise ValueError(f"cannot be {setting.fixed:g}. Fix it below {parameter.most:g}.")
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
    upper = min(parameter.most, 1.0 if family == "beta" else math.inf)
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
    return Prior(family.removeprefix("half-"), a=a, b=b, lower=lower, upper=upper, ceiling=ceiling)
