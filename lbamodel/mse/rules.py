"""The built-in control rules. Each turns an `Estimate` into a retained catch in t."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from lbamodel.mse.estimate import Estimate
from lbamodel.mse.operating_model import OperatingModel
from lbamodel.mse.reference_points import ReferencePoints
from lbamodel.mse.survey_rules import StateHarvest, former_ofl_t

type RuleFunction = Callable[[Estimate], np.ndarray | float]


class Rule(NamedTuple):
    description: str
    function: RuleFunction


def built_in_rules(model: OperatingModel, points: ReferencePoints) -> dict[str, Rule]:
    """Every rule that the stock's settings allow, in the order of the published tables."""
    settings = model.settings.rules
    x, target, m = settings.spr_percent, settings.target_share, model.stock.male_mortality
    tier5_t = points.msy_t / 2 if settings.tier5_catch_t is None else settings.tier5_catch_t
    tier5 = "half of MSY" if settings.tier5_catch_t is None else f"{tier5_t:,.0f} t"
    b40_t = points.b40_t if settings.f40_biomass == "own" else points.b_proxy_t
    tier2 = _sloped(points.f_msy, points.b_msy_t)
    rules = {
        "tier2-fmsy": Rule("Sloping rule with F_MSY and B_MSY", tier2),
        "tier2-target": Rule(
            f"Tier 2 at {target:.0%} of F_MSY", _sloped(target * points.f_msy, points.b_msy_t)
        ),
        f"tier3-f{x}": Rule(f"Sloping rule with F{x}% and B{x}%", _sloped(points.f_proxy, points.b_proxy_t)),
        "tier3-target": Rule(
            f"Tier 3 at {target:.0%} of F{x}%", _sloped(target * points.f_proxy, points.b_proxy_t)
        ),
        "tier3-f40": Rule(
            f"Sloping rule with F40% and B{40 if settings.f40_biomass == 'own' else x}%",
            _sloped(points.f40, b40_t),
        ),
        "tier4": Rule(
            f"Sloping rule with {settings.gamma:g} M and B{x}%", _sloped(settings.gamma * m, points.b_proxy_t)
        ),
        "tier5": Rule(f"A constant catch of {tier5}", lambda estimate: tier5_t),
        "tier5-target": Rule(f"{target:.0%} of the Tier 5 catch", lambda estimate: target * tier5_t),
    }
    if settings.state:
        state, capped_state = (StateHarvest(model, settings.state) for _ in range(2))
        rules["state"] = Rule("The state harvest strategy", state)
        rules["state-tier2"] = Rule(
            "The lesser of the state strategy and Tier 2",
            lambda estimate: np.minimum(capped_state(estimate), tier2(estimate)),
        )
    if rate := settings.former_ofl_rate:
        rules["former-ofl"] = Rule(
            f"{rate:.0%} of the mature biomass of both sexes", lambda estimate: former_ofl_t(estimate, rate)
        )
    rules |= {
        "flat-fmsy": Rule("F_MSY at any biomass", lambda estimate: estimate.catch_t(points.f_msy)),
        f"flat-f{x}": Rule(f"F{x}% at any biomass", lambda estimate: estimate.catch_t(points.f_proxy)),
        "f-equals-m": Rule(f"Sloping rule with M and B{x}%", _sloped(m, points.b_proxy_t)),
        "no-fishing": Rule("No directed fishery; bycatch goes on", lambda estimate: 0.0),
        "pstar": Rule(f"The Tier 3 OFL's quantile at P* = {settings.pstar:g}", _pstar(model, points)),
    }
    for buffer in settings.buffers:
        rules[f"buffer-{100 * buffer:g}"] = Rule(f"The Tier 3 OFL less {100 * buffer:g}%", _buffered(buffer))
    return rules


def _sloped(f_target: np.ndarray, bmsy_t: np.ndarray) -> RuleFunction:
    return lambda estimate: estimate.catch_t(estimate.sloped_f(f_target, bmsy_t))


def _pstar(model: OperatingModel, points: ReferencePoints) -> RuleFunction:
    """The OFL rises with abundance, so its quantile is the OFL at that quantile of abundance."""
    errors = model.settings.errors
    low = np.exp(errors.observation_sd * ndtri(model.settings.rules.pstar))
    scale = low if errors.observation_scales_catch else 1.0
    return lambda estimate: _below_ofl(
        estimate, estimate.sloped_f(points.f_proxy, points.b_proxy_t / low), scale
    )


def _buffered(buffer: float) -> RuleFunction:
    return lambda estimate: _below_ofl(
        estimate, estimate.sloped_f(estimate.f_proxy, estimate.b_proxy_t), 1 - buffer
    )


def _below_ofl(estimate: Estimate, f_ofl: np.ndarray, share: float) -> np.ndarray:
    """The retained part of a total catch that is `share` of what f_ofl kills, bycatch included."""
    outlook = estimate._outlook
    abc_t = share * outlook.tables.at(outlook.dead_t, f_ofl)
    return estimate.catch_t(np.minimum(outlook.tables.root(abc_t[:, None] - outlook.dead_t), f_ofl))
