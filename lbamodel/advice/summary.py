"""What the summary says of any tier, from its draws."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from lbamodel.advice.abc import abc_summary, buffer_table, buffered_abc, true_ofl
from lbamodel.advice.control_rule import status
from lbamodel.assessment.settings.advice import RuleSettings
from lbamodel.support.problems import InputError

BAND_QUANTILES = {"q025": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "q975": 0.975}


def describe(draws: np.ndarray) -> dict[str, float]:
    low, median, high = np.quantile(draws, [0.025, 0.5, 0.975]).tolist()
    if np.ptp(draws) == 0:
        return {"median": median, "mean": median, "sd": 0.0, "q025": median, "q975": median}
    sd = float(np.std(draws, ddof=1))
    return {"median": median, "mean": float(np.mean(draws)), "sd": sd, "q025": low, "q975": high}


def bands(draws: np.ndarray) -> dict[str, list[float]]:
    """What a fan chart needs of draws[draw, x]."""
    quantiles = np.quantile(draws, list(BAND_QUANTILES.values()), axis=0)
    return dict(zip(BAND_QUANTILES, quantiles.tolist(), strict=True))


def tier_abc(settings: RuleSettings, tier: int, quantities: Mapping[str, np.ndarray]) -> dict[str, Any]:
    declared = float(np.median(quantities["ofl_t"]))
    if tier == 5:
        return buffered_abc(declared, settings.buffer)
    return abc_summary(true_ofl(quantities), settings.pstar, settings.sigma_b, settings.buffer, declared)


def abc_warnings(settings: RuleSettings, tier: int) -> list[str]:
    if tier != 5 or settings.buffer:
        return []
    return ["Tier 5 has no P* or sigma_b, and advice.buffer is 0, so the ABC equals the OFL. Set a buffer."]


def at_declared_ofl(catch_t: float, mmb_t: np.ndarray, bmsy_t: np.ndarray) -> dict[str, Any]:
    """The stock at the next mating, if that one catch is taken."""
    return {
        "catch_t": catch_t,
        "mmb_t": describe(mmb_t),
        "mmb_over_bmsy": describe(mmb_t / bmsy_t),
        "p_below_bmsy": float(np.mean(mmb_t < bmsy_t)),
        "p_below_msst": float(np.mean(mmb_t < bmsy_t / 2)),
    }


def summarise(
    settings: RuleSettings, tier: int, quantities: Mapping[str, np.ndarray], last_mmb_t: np.ndarray | None
) -> dict[str, Any]:
    """Without an OFL there is no ABC, and without B_MSY no status: those keys are then None or empty."""
    summary: dict[str, Any] = {
        "status": None,
        "quantities": {name: describe(draws) for name, draws in quantities.items()},
        "abc": None,
        "buffers": [],
        "chances": {},
        "mmb_over_bmsy": None,
    }
    if (ofl := quantities.get("ofl_t")) is not None:
        summary["abc"] = tier_abc(settings, tier, quantities)
        if tier < 5:
            summary["buffers"] = buffer_table(true_ofl(quantities), settings.sigma_b, float(np.median(ofl)))
    if (bmsy := quantities.get("bmsy_t")) is not None:
        ratio, f_ofl = quantities["mmb_t"] / bmsy, quantities["f_ofl"]
        statuses = status(ratio, f_ofl, settings.beta)
        summary["status"] = str(status(np.median(ratio), np.median(f_ofl), settings.beta))
        summary["chances"] = {f"status_{letter}": float(np.mean(statuses == letter)) for letter in "abc"}
        summary["mmb_over_bmsy"] = describe(ratio)
        if last_mmb_t is not None:
            summary["chances"]["overfished"] = float(np.mean(last_mmb_t < bmsy / 2))
    return summary


def tier_row(tier: int, method: str, work: Callable[[], Mapping[str, Any]]) -> dict[str, Any]:
    """One line of a table of tiers: from the summary that `work` returns, or the reason why there is none."""
    try:
        summary = work()
    except InputError as error:
        summary = {"basis": method, "advice_warnings": not_available(error)}
    quantities, abc = summary.get("quantities", {}), summary.get("abc") or {}
    return {
        "tier": tier,
        "basis": summary["basis"],
        "status": summary.get("status"),
        **{key: quantities.get(key) for key in ("ofl_t", "f_ofl", "mmb_t", "bmsy_t")},
        **{key: abc.get(key) for key in ("max_abc_t", "abc_t")},
        "notes": summary["advice_warnings"],
    }


def not_available(error: InputError) -> list[str]:
    return [
        f"Not available: {problem.message.rstrip('.')}. {problem.remedy}".strip()
        for problem in error.problems
    ]
