"""PSIS-LOO differences between fits, wherever they mean something.

Catches are left out. Nearly every one has an F of its own, so predicting it without it tests only a prior.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lbamodel.studies.sources import differing_series

# Each comparison, and the kinds of observation in it. Only the first gives a ranking.
PARTS = {"all": ("survey", "lengths"), "survey": ("survey",), "lengths": ("lengths",)}


def compare_loo(extracts: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """Each fit against the first. A difference above 0 favours the fit."""
    reference = next(iter(extracts))
    rows = [
        {"fit": name, "part": part, **_difference(name, reference, extracts, kinds)}
        for part, kinds in PARTS.items()
        for name in extracts
    ]
    overall = rows[: len(extracts)]
    reasons = list(dict.fromkeys(row["withheld"] for row in overall if row["withheld"]))
    best_first = [] if reasons else sorted(overall, key=lambda row: -row["difference"])
    return {
        "reference": reference,
        "ranking": [row["fit"] for row in best_first] or None,
        "withheld": reasons,
        "differences": rows,
    }


def _joined(extract: Mapping[str, Any], kinds: tuple[str, ...], key: str) -> np.ndarray:
    return np.concatenate([extract["loo"][kind][key] for kind in kinds])


def _difference(
    name: str, reference: str, extracts: Mapping[str, Any], kinds: tuple[str, ...]
) -> dict[str, Any]:
    own, other = extracts[name], extracts[reference]
    row: dict[str, Any] = dict.fromkeys(("difference", "se", "max_pareto_k"))
    if not own["no_loo"]:
        row["max_pareto_k"] = float(_joined(own, kinds, "pareto_k").max())
    if series := differing_series(other["data"], own["data"]):
        listed = "; ".join(series[:3]) + (f"; and {len(series) - 3} more" if len(series) > 3 else "")
        return {**row, "withheld": f"{name} has different data from {reference} ({listed})"}
    if reason := _unreliable(name, own, kinds) or _unreliable(reference, other, kinds):
        return {**row, "withheld": reason}
    gain = _joined(own, kinds, "elpd") - _joined(other, kinds, "elpd")
    se = float(np.sqrt(len(gain) * gain.var(ddof=1))) if len(gain) > 1 else None
    return {**row, "difference": float(gain.sum()), "se": se, "withheld": None}


def _unreliable(name: str, extract: Mapping[str, Any], kinds: tuple[str, ...]) -> str | None:
    if extract["no_loo"]:
        return f"{name} has no LOO, since {extract['no_loo']}"
    k, limit = _joined(extract, kinds, "pareto_k"), extract["pareto_limit"]
    if high := int(np.sum(k > limit)):
        return f"Pareto k is above {limit:.2g} for {high} of {len(k)} observations in {name}"
    return None
