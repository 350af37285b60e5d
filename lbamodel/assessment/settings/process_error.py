"""The built-in scenario `process-error`. docs/process-error.md says how it was chosen.

It is frozen: its record there, and its test on other stocks, hold only for this definition.
"""

from collections.abc import Mapping
from typing import Any

NAME = "process-error"
# The SD of ln M that groundfish assessments use for an M taken from longevity, after Hamel and Cope (2022).
_SD_OF_LN_M = 0.31


def _tables(values: Mapping[str, Any], section: str) -> dict[str, dict[str, Any]]:
    """The settings have not been checked yet, and what is wrong with them is reported later."""
    tables = values.get(section)
    return (
        {name: it for name, it in tables.items() if isinstance(it, dict)} if isinstance(tables, dict) else {}
    )


def scenario_for(values: Mapping[str, Any]) -> dict[str, Any] | None:
    """The scenario's table for a length-based assessment with these settings. None for anything else."""
    if not (sexes := _tables(values, "sexes")) or not (surveys := _tables(values, "surveys")):
        return None
    given = values["parameters"] if isinstance(values.get("parameters"), dict) else {}
    stages = [*sexes, *(f"immature_{sex}" for sex, table in sexes.items() if "immature" in table)]
    mean_m = [f"m_{stage}{ending}" for stage in stages for ending in ("", "_log_ratio")]
    scenario = {
        "variation": {f"m_{stage}_drift": {"parameters": [f"m_{stage}"], "form": "ar1"} for stage in stages},
        "surveys": {name: {"extra_sd": True} for name in surveys},
        "population": {"natural_mortality_sd": _SD_OF_LN_M},
    }
    # None removes a prior or a fixed value that would outrank that SD. An empty table would remove every prior.
    outranking = {name: None for name in given if name in mean_m}
    return {**scenario, "parameters": outranking} if outranking else scenario
