"""The stock-recruit curve of a simulated stock, and the reference points that follow from it."""

from typing import NamedTuple

import numpy as np

from lbamodel.mse.operating_model import OperatingModel
from lbamodel.population.recruitment import StockRecruit, compensation, steepness, steepness_limits


class ReferencePoints(NamedTuple):
    """Each is [draw]. Biomass is in the measure that recruitment depends on; recruits are males."""

    curve: StockRecruit
    steepness: np.ndarray
    f_msy: np.ndarray
    b_msy_t: np.ndarray
    msy_t: np.ndarray  # retained
    f_proxy: np.ndarray  # F35%, unless rules.spr_percent is another
    b_proxy_t: np.ndarray
    f40: np.ndarray
    b40_t: np.ndarray


def reference_points(model: OperatingModel) -> ReferencePoints:
    equilibrium, rules, recruitment = model.equilibrium(), model.settings.rules, model.settings.recruitment
    share = rules.spr_percent / 100
    f_proxy = equilibrium.f_at_spr(share)
    curve = _curve(model, equilibrium.unfished_t, f_proxy)
    if not curve.equilibrium_recruits(equilibrium.spawners_t(0.0)).all():
        message = (
            "the stock cannot replace itself even with no directed fishery, since bycatch takes too much"
        )
        raise model.refuse("recruitment.steepness", message, "Raise the steepness, or lower the bycatch.")
    recruits: np.ndarray | StockRecruit = model.past.recruits[:, :, 0].mean(axis=1) if model.past else curve
    if rules.proxy_recruits_million:
        recruits = 1e6 * rules.proxy_recruits_million / model.recruit_shares.sum(axis=1)
    if not (b_proxy_t := equilibrium.biomass_at_spr(share, recruits)).all():
        message = f"the stock cannot replace itself at F{rules.spr_percent}%, so B{rules.spr_percent}% is 0"
        remedy = "Raise the steepness or rules.spr_percent, or give rules.proxy_recruits_million."
        raise model.refuse("recruitment.steepness", message, remedy)
    msy = equilibrium.msy(curve)
    return ReferencePoints(
        curve=curve,
        steepness=steepness(curve.curve, curve.slope * equilibrium.unfished_t, recruitment.steepness_basis),
        f_msy=np.minimum(msy.f, rules.max_f),
        b_msy_t=msy.spawners_t,
        msy_t=msy.retained_t,
        f_proxy=f_proxy,
        b_proxy_t=b_proxy_t,
        f40=equilibrium.f_at_spr(0.4),
        b40_t=equilibrium.biomass_at_spr(0.4, recruits),
    )


def check_steepness(model: OperatingModel) -> None:
    recruitment = model.settings.recruitment
    low, high = steepness_limits(recruitment.curve, recruitment.steepness_basis)
    if recruitment.steepness is not None and not low < recruitment.steepness < high:
        if recruitment.steepness <= low:
            message = f"at {recruitment.steepness:g} the stock cannot replace itself even without fishing"
        else:
            message = f"no {recruitment.curve} curve has a steepness of {recruitment.steepness:g}"
        remedy = f"Make it more than {low:g}" + (f" and less than {high:g}." if high < np.inf else ".")
        raise model.refuse("recruitment.steepness", message, remedy)


def _curve(model: OperatingModel, unfished: np.ndarray, f_proxy: np.ndarray) -> StockRecruit:
    """Male recruits against spawners. Without a scale it gives a fit's mean recruitment at the proxy F."""
    settings = model.settings.recruitment
    if settings.steepness is None:
        strength = _slope_for_msy_at(model, f_proxy) * unfished
    else:
        strength = compensation(settings.curve, settings.steepness, settings.steepness_basis)
    males = 1e6 / model.recruit_shares.sum(axis=1)
    if settings.maximum_million:
        return StockRecruit.from_maximum(settings.curve, strength, unfished, males * settings.maximum_million)
    if settings.unfished_million:
        return StockRecruit.from_unfished(
            settings.curve, strength, unfished, males * settings.unfished_million
        )
    assert model.past
    unit = StockRecruit.from_unfished(settings.curve, strength, unfished, 1.0)
    scale = unit.equilibrium_recruits(model.equilibrium().spawners_t(f_proxy))
    if not scale.all():
        percent = model.settings.rules.spr_percent
        message = f"the stock cannot replace itself at F{percent}%, so no such curve gives the fit's recruits"
        remedy = "Raise the steepness, or give recruitment.unfished_million."
        raise model.refuse("recruitment.steepness", message, remedy)
    return unit._replace(density=unit.density * scale / model.past.recruits[:, :, 0].mean(axis=1))


def _slope_for_msy_at(model: OperatingModel, f: np.ndarray) -> np.ndarray:
    """The slope at the origin which makes f the F_MSY.

    At the peak, d ln R / d ln SPR = -d ln YPR / d ln SPR = e. With x = slope * SPR, the left side is
    1 / (x - 1) for Beverton-Holt and 1 / ln(x) - 1 for Ricker.
    """
    below, above = (model.equilibrium().at(f * factor) for factor in (0.999, 1.001))
    with np.errstate(all="ignore"):
        spawners_lost = np.log(model.spawners_t(model.census(below)) / model.spawners_t(model.census(above)))
        e = np.log(model.yield_t(above) / model.yield_t(below)) / spawners_lost
        x = np.exp(1 / (1 + e)) if model.settings.recruitment.curve == "ricker" else 1 + 1 / e
    if not (possible := np.isfinite(x) & (x > 1) & (e > -1)).all():
        message = f"in {np.mean(~possible):.1%} of draws no curve has its F_MSY at the proxy F"
        raise model.refuse("recruitment.steepness", message, "Give one: --set recruitment.steepness=0.7.")
    return x / model.equilibrium().spawners_t(f)
