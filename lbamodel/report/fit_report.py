"""The report of one fit: its sections in order, and writing it again into a saved fit."""

import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lbamodel.assessment.problems import InputError, Problem
from lbamodel.diagnostics.checks import Checks, add_checks
from lbamodel.folders import UNFINISHED
from lbamodel.inference.posterior import Posterior
from lbamodel.inference.storage import read_posterior
from lbamodel.report import fit_checks, fit_comparisons, fit_data, fit_history, fit_lengths, fit_parameters
from lbamodel.report.fit_advice import add_headline, add_ofl
from lbamodel.report.fit_biology import add_biology
from lbamodel.report.page import Page
from lbamodel.report.safe_tables import add_safe_tables


def write_fit_report(posterior: Posterior, folder: Path) -> None:
    """Write report.html, figures/ and tables/. An approximate fit is meant to be quick, and gets few figures."""
    assessment, summary, checks = posterior.assessment, posterior.summary, add_checks(posterior)
    full = not summary["approximate"]
    subtitle = f"Advice for {summary['season']}, from a length-based analysis of {assessment.years[0]}-{assessment.years[-1]}"
    page = Page(folder, assessment.name, subtitle, posterior.warning)
    page.section("Summary")
    add_headline(page, summary)
    fit_checks.add_findings(page, checks)
    if "ofl_t" in summary["quantities"]:
        page.section("OFL and ABC")
        add_ofl(page, summary, posterior.advice.quantities["ofl_t"])
        page.csv("ofl_draws", _advice_draws(posterior))
    add_safe_tables(page, posterior)
    page.section("Stock and fishery")
    fit_history.add_mmb(page, posterior)
    fit_comparisons.add_earlier_assessments(page, posterior)
    if full:
        fit_comparisons.add_catch_and_limits(page, posterior)
        fit_history.add_history(page, posterior)
        add_biology(page, posterior)
    _add_fits(page, checks, full)
    page.section("Checks")
    fit_checks.add_check_tables(page, checks)
    if full:
        fit_checks.add_pit(page, checks)
        fit_checks.add_loo(page, checks)
    page.section("Parameters and priors")
    parameters = fit_parameters.parameter_table(posterior)
    fit_parameters.add_parameters(page, parameters)
    if full:
        fit_parameters.add_priors(page, posterior, checks)
        page.section("Sampling")
        fit_parameters.add_sampler(page, posterior, parameters)
    else:
        page.text(
            "A fit without --mode-only adds the other figures, cross-validation and the checks of the priors."
        )
    provenance = summary["provenance"]
    page.text(
        f"Fitted by lbamodel {provenance['versions']['lbamodel']} with seed {provenance['seed']}: "
        f"{len(posterior.draws):,} draws. The inputs' SHA-256 begins {provenance['inputs_sha256'][:12]}."
    )
    page.write()


def _advice_draws(posterior: Posterior) -> pd.DataFrame:
    chain, draw = np.divmod(np.arange(len(posterior.draws)), posterior.idata["posterior"].sizes["draw"])
    quantities = {key: posterior.advice.quantities[key] for key in posterior.summary["quantities"]}
    return pd.DataFrame({"chain": chain, "draw": draw, **quantities})


def _add_fits(page: Page, checks: Checks, full: bool) -> None:
    def tracks(*quantities: str) -> list[Any]:
        return [track for track in checks.tracks if track.quantity in quantities]

    page.section("Fits to surveys and catches")
    page.csv("fits", fit_data.tracks_table(checks.tracks))
    if checks.lengths:
        page.csv("length_fits", fit_lengths.lengths_table(checks.lengths, checks.draws.cells))
    fit_data.add_tracks(page, "surveys", "Fits to the surveys.", tracks("estimate"))
    if not full:
        return
    fit_data.add_survey_residuals(page, tracks("estimate"))
    fit_data.add_tracks(page, "catches", "Fits to the catches, before handling mortality.", tracks("catch"))
    fit_data.add_data_chart(page, checks.assessment)
    if not checks.lengths:
        return
    page.section("Fits to lengths")
    fit_data.add_tracks(
        page, "mean_length", "Mean length, with each bin at its midpoint.", tracks("mean length")
    )
    fit_data.add_tracks(page, "plus_group", "The share of crabs in the last bin.", tracks("plus-group share"))
    fit_data.add_tracks(
        page, "shell_and_sex", "Shell condition and sex ratio.", tracks("old-shell share", "female share")
    )
    for fit in checks.lengths:
        fit_lengths.add_length_fit(page, fit, checks.draws.cells)
        fit_lengths.add_bubbles(page, fit, checks.draws.cells)


def rewrite_report(folder: Path) -> Posterior:
    """Replace the page, figures and tables of a saved fit, once all are written. Nothing else in it is touched."""
    posterior = read_posterior(folder, Posterior)
    advice = posterior.advice.summary()
    if not all(_same(advice[key], posterior.summary.get(key)) for key in ("tier", "quantities", "abc")):
        remedy = "Undo the edit, and try other advice with `lbamodel ofl`; or fit the edited inputs anew."
        message = "[advice] no longer gives the advice in summary.json"
        raise InputError(Problem(str(folder / "inputs" / "assessment.toml"), None, message, remedy))
    try:
        with tempfile.TemporaryDirectory(prefix=UNFINISHED, dir=folder) as name:
            write_fit_report(posterior, draft := Path(name))
            old, new = Page.files_of(folder), Page.files_of(draft)
            for file in [*new, "report.html"]:
                (folder / file).parent.mkdir(exist_ok=True)
                (draft / file).replace(folder / file)
            for file in old - new:
                (folder / file).unlink(missing_ok=True)
    except OSError as error:
        remedy = "The fit is unharmed. Check the free space and the permissions, and run this again."
        raise InputError(
            Problem(str(folder), None, f"cannot be written ({error.strerror})", remedy)
        ) from None
    return posterior


def _same(first: Any, second: Any) -> bool:
    """Up to the rounding that differs between machines."""
    if isinstance(first, dict) and isinstance(second, dict):
        return all(_same(first[key], second[key]) for key in first.keys() & second.keys())
    if isinstance(first, float) and isinstance(second, int | float):
        return math.isclose(first, second, rel_tol=1e-6, abs_tol=1e-9)
    return first == second
