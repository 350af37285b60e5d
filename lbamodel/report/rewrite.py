"""Writing the report of a saved fit again, without ever harming the fit."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lbamodel.advice.determinations import overfishing
from lbamodel.assessment.problems import InputError, Problem
from lbamodel.assessment.survey_only import KIND
from lbamodel.folders import page_files, write_summary
from lbamodel.inference.posterior import Posterior
from lbamodel.inference.storage import read_posterior, read_summary
from lbamodel.inference.survey_only import SurveyPosterior
from lbamodel.report.fit_report import write_fit_report
from lbamodel.report.tiers_survey_only import write_survey_report


def rewrite_report(folder: Path) -> Posterior | SurveyPosterior:
    """Replace the page with its figures and tables, once all are written.

    Whether overfishing occurred depends on past_specifications.csv. If that changes, summary.json is updated too.
    """
    saved = read_summary(folder)
    fit: Posterior | SurveyPosterior
    if saved.get("kind") == KIND:
        fit = SurveyPosterior.read(folder)
        fresh = fit.with_options({}).summary
        overfishing_now = fresh["determinations"]["overfishing"]
    else:
        fit = read_posterior(folder, Posterior)
        fresh, dead_t = fit.advice.summary(), fit.draws.history.dead_t[:, -1].sum(axis=1)
        overfishing_now = overfishing(fit.assessment.tables, fit.assessment.terminal_year - 1, dead_t)
    if not all(_same(fresh[key], saved.get(key)) for key in ("tier", "quantities", "abc")):
        remedy = "Undo the edit, and try other advice with `lbamodel ofl`; or fit the edited inputs anew."
        message = "[advice] no longer gives the advice in summary.json"
        raise InputError(Problem(str(folder / "inputs" / "assessment.toml"), None, message, remedy))
    changed = "determinations" in saved and not _same(overfishing_now, saved["determinations"]["overfishing"])
    if changed:
        saved["determinations"]["overfishing"] = fit.summary["determinations"]["overfishing"] = (
            overfishing_now
        )
    with page_files(folder) as draft:
        if isinstance(fit, Posterior):
            write_fit_report(fit, draft)
        else:
            write_survey_report(fit, draft)
        if changed:
            write_summary(saved, draft)
    return fit


def _same(first: Any, second: Any) -> bool:
    """Up to the rounding that differs between machines, and the keys that only one release writes."""
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return all(_same(first[key], second[key]) for key in first.keys() & second.keys())
    if isinstance(first, float) and isinstance(second, int | float):
        return math.isclose(first, second, rel_tol=1e-6, abs_tol=1e-9)
    return bool(first == second)
