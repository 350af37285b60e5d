"""PSIS-LOO differences between fits, wherever they mean something.

Catches are left out. Nearly every one has an F of its own, so predicting it without it tests only a prior.
"""

from collections.abc import Mapping
from typing import NotRequired, TypedDict

import numpy as np

from lbamodel.studies.scenarios.extract import FitExtract
from lbamodel.studies.sources import differing_series

# Each comparison, and the kinds of observation in it. Only the first gives a ranking.
PARTS = {
    "all": ("survey", "survey_numbers", "lengths", "tags", "increments", "maturity"),
    "survey": ("survey", "survey_numbers"),
    "lengths": ("lengths",),
    "growth": ("tags", "increments"),
    "maturity": ("maturity",),
}


class Difference(TypedDict):
    """In ELPD, from the reference. It is None where it is `withheld`, for the reason given there."""

    fit: str
    part: str
    difference: float | None
    se: float | None
    max_pareto_k: float | None
    withheld: str | None


class Ranking(TypedDict):
    reference: str
    ranking: list[str] | None
    withheld: list[str]
    differences: list[Difference]
    scored_as: NotRequired[list[str]]  # what stands in for a likelihood that is no distribution


def compare_loo(extracts: Mapping[str, FitExtract]) -> Ranking:
    """Each fit against the first. A difference above 0 favours the fit."""
    reference = next(iter(extracts))
    kinds = {series.partition(":")[0] for series in extracts[reference]["data"]}
    parts = [part for part, of_part in PARTS.items() if kinds.intersection(of_part)]
    rows = [_difference(name, reference, extracts, part) for part in parts for name in extracts]
    overall = rows[: len(extracts)]
    reasons = list(dict.fromkeys(row["withheld"] for row in overall if row["withheld"]))
    best_first = [] if reasons else sorted(overall, key=lambda row: -(row["difference"] or 0))
    ranking: Ranking = {
        "reference": reference,
        "ranking": [row["fit"] for row in best_first] or None,
        "withheld": reasons,
        "differences": rows,
    }
    if notes := [note for extract in extracts.values() if (note := extract.get("scored_as"))]:
        ranking["scored_as"] = list(dict.fromkeys(notes))
    return ranking


def _joined(extract: FitExtract, kinds: tuple[str, ...], key: str) -> np.ndarray:
    return np.concatenate([[], *(extract["loo"][kind][key] for kind in kinds if kind in extract["loo"])])


def _difference(name: str, reference: str, extracts: Mapping[str, FitExtract], part: str) -> Difference:
    extract, other, kinds = extracts[name], extracts[reference], PARTS[part]
    row = Difference(fit=name, part=part, difference=None, se=None, max_pareto_k=None, withheld=None)
    if len(pareto_k := _joined(extract, kinds, "pareto_k")):
        row["max_pareto_k"] = float(pareto_k.max())
    if series := differing_series(other["data"], extract["data"]):
        listed = "; ".join(series[:3]) + (f"; and {len(series) - 3} more" if len(series) > 3 else "")
        return {**row, "withheld": f"{name} has different data from {reference} ({listed})"}
    if reason := _unreliable(name, extract, kinds) or _unreliable(reference, other, kinds):
        return {**row, "withheld": reason}
    gain = _joined(extract, kinds, "elpd") - _joined(other, kinds, "elpd")
    se = float(np.sqrt(len(gain) * gain.var(ddof=1))) if len(gain) > 1 else None
    return {**row, "difference": float(gain.sum()), "se": se}


def _unreliable(name: str, extract: FitExtract, kinds: tuple[str, ...]) -> str | None:
    if extract["no_loo"]:
        return f"{name} has no LOO, since {extract['no_loo']}"
    k, limit = _joined(extract, kinds, "pareto_k"), extract["pareto_limit"]
    if high := int(np.sum(k > limit)):
        return f"Pareto k is above {limit:.2g} for {high} of {len(k)} observations in {name}"
    return None
