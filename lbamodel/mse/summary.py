"""What the per-recruit analysis and the evaluation of rules have in common."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lbamodel.advice.summary import describe
from lbamodel.mse.closed_loop import recruit_variation
from lbamodel.mse.operating_model import OperatingModel
from lbamodel.mse.reference_points import ReferencePoints
from lbamodel.mse.settings import Study
from lbamodel.support.problems import InputError, Problem


def check_range(arguments: Mapping[str, tuple[float, float, float]]) -> None:
    """Each flag has its value, and the least and the most that it may be."""
    found = [
        Problem(flag, None, f"{value} is out of range", f"Make it from {low:,} to {high:,}.")
        for flag, (value, low, high) in arguments.items()
        if not low <= value <= high
    ]
    if found:
        raise InputError(found)


def choose_draws(model: OperatingModel, count: int, seed: int) -> OperatingModel:
    """Posterior draws in a random order. None comes twice until all have come once."""
    if model.past is None:
        return model
    order = np.random.default_rng([seed, 1]).permutation(model.stock.draws)
    return model.take(np.resize(order, count))


def header(model: OperatingModel, seed: int) -> dict[str, Any]:
    return {
        "format_version": 1,
        "stock": model.name,
        "from_posterior": model.past is not None,
        "fit_warning": model.fit_warning,
        "seed": seed,
        "settings": model.settings.model_dump(include=set(Study.model_fields), exclude_none=True),
        "assumed": model.assumed,
    }


def point_summary(model: OperatingModel, points: ReferencePoints) -> dict[str, dict[str, float]]:
    x, (sd, autocorrelation) = model.settings.rules.spr_percent, recruit_variation(model)
    values = {
        "fmsy": points.f_msy,
        "bmsy_t": points.b_msy_t,
        "msy_t": points.msy_t,
        f"f{x}": points.f_proxy,
        f"b{x}_t": points.b_proxy_t,
        "f40": points.f40,
        "b40_t": points.b40_t,
        "steepness": points.steepness,
        "recruitment_sd": sd,
        "recruitment_autocorrelation": autocorrelation,
    }
    return {name: describe(draws) for name, draws in values.items()}


def point_warnings(model: OperatingModel, points: ReferencePoints) -> list[str]:
    rules = model.settings.rules
    x, limit = rules.spr_percent, f"rules.max_f = {rules.max_f:g}"
    cases = {
        f"yield still rises at {limit}, so F_MSY is set to that": points.f_msy == rules.max_f,
        f"no F up to {limit} leaves as little as {x}%, so F{x}% is set to that": points.f_proxy
        == rules.max_f,
        f"bycatch alone leaves less than {x}% of spawners per recruit, so F{x}% is 0": points.f_proxy == 0,
    }
    proxy = [f"B{x}% stands for B_MSY in the start and the statistics (method.bmsy)."]
    return (
        model.cautions
        + proxy * (model.settings.method.bmsy == "proxy")
        + [
            f"In {where.mean():.1%} of draws {words}." if model.past else f"For this stock {words}."
            for words, where in cases.items()
            if where.any()
        ]
    )
