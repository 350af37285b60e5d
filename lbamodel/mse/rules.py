"""The built-in control rules. Each turns an `Estimate` into a retained catch in t."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from lbamodel.advice.control_rule import ByDraw, Limit
from lbamodel.mse.estimate import Estimate, sloping_rule
from lbamodel.mse.operating_model import OperatingModel
from lbamodel.mse.reference_points import ReferencePoints
from lbamodel.mse.survey_rules import StateHarvest, former_ofl

STATE_RULES = ("state", "state-tier2")
_SIMULATED = "on the simulated stock (not the State's TAC)"

type RuleFunction = Callable[[Estimate], ByDraw]


class HarvestRule(NamedTuple):
    description: str
    function: RuleFunction


def built_in_rules(model: OperatingModel, points: ReferencePoints) -> dict[str, HarvestRule]:
    """Every rule that the stock's settings allow, in the order of the published tables."""
    settings = model.settings.rules
    x, target, m = settings.spr_percent, settings.target_share, model.stock.male_mortality
    tier5_t = points.msy_t / 2 if settings.tier5_catch_t is None else settings.tier5_catch_t
    tier5 = "half of MSY" if settings.tier5_catch_t is None else f"{tier5_t:,.0f} t"
    b40_t = points.b40_t if settings.f40_biomass == "own" else points.b_proxy_t
    f40_percent = 40 if settings.f40_biomass == "own" else x

    def rule(description: str, limit: Callable[[Estimate], Limit]) -> HarvestRule:
        return HarvestRule(description, lambda estimate: estimate._outlook.retained_within(limit(estimate)))

    def sloped(
        description: str, f: ByDraw, bmsy_t: ByDraw = points.b_proxy_t, share: float = 1.0
    ) -> HarvestRule:
        return rule(
            description, lambda estimate: sloping_rule(model, f, bmsy_t).limit(estimate._outlook, share)
        )

    def fixed(description: str, limit: Limit) -> HarvestRule:
        return rule(description, lambda _: limit)

    rules = {
        "tier2-fmsy": sloped("Sloping rule with F_MSY and B_MSY", points.f_msy, points.b_msy_t),
        "tier2-target": sloped(f"Tier 2 at {target:.0%} of F_MSY", target * points.f_msy, points.b_msy_t),
        f"tier3-f{x}": sloped(f"Sloping rule with F{x}% and B{x}%", points.f_proxy),
        "tier3-target": sloped(f"Tier 3 at {target:.0%} of F{x}%", target * points.f_proxy),
        "tier3-f40": sloped(f"Sloping rule with F40% and B{f40_percent}%", points.f40, b40_t),
        "tier4": sloped(f"Sloping rule with {settings.gamma:g} M and B{x}%", settings.gamma * m),
        "tier5": fixed(f"A constant catch of {tier5}", Limit(retained_t=tier5_t)),
        "tier5-target": fixed(f"{target:.0%} of the Tier 5 catch", Limit(retained_t=target * tier5_t)),
    }
    if settings.state:
        state, capped_state = (StateHarvest(model, settings.state) for _ in range(2))
        tier2 = sloping_rule(model, points.f_msy, points.b_msy_t)
        rules["state"] = HarvestRule(f"The state harvest strategy {_SIMULATED}", state)
        rules["state-tier2"] = rule(
            f"The lesser of Tier 2 and the state strategy {_SIMULATED}",
            lambda estimate: Limit(tier2.f(estimate._outlook), capped_state(estimate)),
        )
    if rate := settings.former_ofl_rate:
        rules["former-ofl"] = rule(
            f"{rate:.0%} of the mature biomass of both sexes", lambda estimate: former_ofl(estimate, rate)
        )
    # The OFL rises with abundance, so its quantile is the OFL at that quantile of abundance.
    errors = model.settings.errors
    low = np.exp(errors.observation_sd * ndtri(settings.pstar))
    rules |= {
        "flat-fmsy": fixed("F_MSY at any biomass", Limit(points.f_msy)),
        f"flat-f{x}": fixed(f"F{x}% at any biomass", Limit(points.f_proxy)),
        "f-equals-m": sloped(f"Sloping rule with M and B{x}%", m),
        "no-fishing": fixed("No directed fishery; bycatch goes on", Limit(0.0)),
        "pstar": sloped(
            f"The Tier 3 OFL's quantile at P* = {settings.pstar:g}",
            points.f_proxy,
            points.b_proxy_t / low,
            low if errors.observation_scales_catch else 1.0,
        ),
    }
    for buffer in settings.buffers:
        percent = f"{100 * buffer:g}"
        rules[f"buffer-{percent}"] = sloped(
            f"The Tier 3 OFL less {percent}%", points.f_proxy, share=1 - buffer
        )
    return rules
