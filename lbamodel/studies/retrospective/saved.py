"""The retrospective analysis: the same model, fitted with fewer and fewer years."""

import json
import math
from pathlib import Path

from lbamodel.support.folders import UNFINISHED
from lbamodel.support.problems import InputError, Problem


def read_sigma_b(folder: str | Path) -> float:
    """The extra SD of ln OFL that a retrospective study estimated."""
    folder = Path(folder)
    path = folder / "summary.json"
    remedy = "Name a folder that `lbamodel retro` wrote."
    if folder.resolve().name.startswith(UNFINISHED) or not path.is_file():
        fault = "is not a finished retrospective" if folder.exists() else "does not exist"
        raise InputError(Problem(str(folder), None, fault, remedy))
    try:
        summary = json.loads(path.read_bytes())
        kind, version, sigma_b = summary["study"], summary["format_version"], summary["sigma_b"]
        estimate, reason = sigma_b["estimate"], sigma_b.get("withheld")
    except (OSError, ValueError, KeyError, TypeError):
        kind = None
    if kind != "retro":
        raise InputError(Problem(str(path), None, "is damaged, or not a retrospective's summary", remedy))
    if version != 1:
        remedy = "This release reads format 1. Upgrade lbamodel."
        raise InputError(Problem(str(path), None, f"has format {version!r}", remedy))
    if reason:
        remedy = "Repeat the retrospective with that put right, or give a value with --sigma-b."
        raise InputError(Problem(str(folder), None, f"has no estimate of sigma_b: {reason}", remedy))
    if type(estimate) not in (int, float) or not 0 <= estimate < math.inf:
        raise InputError(Problem(str(path), None, f"is damaged: sigma_b is {estimate!r}", remedy))
    return float(estimate)
