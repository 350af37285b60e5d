"""The steps of a fit, put together."""

from pathlib import Path
from typing import Any

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.loading import require_length_based
from lbamodel.assessment.survey_only.assessment import KIND, SurveyAssessment
from lbamodel.results.posterior import Posterior
from lbamodel.results.storage import read_posterior, read_summary, write_draws
from lbamodel.results.survey_only import SurveyPosterior
from lbamodel.support.folders import choose_folder, whole_folder, write_summary
from lbamodel.support.processes import available_cores
from lbamodel.support.progress import Progress


class Fit(Posterior):
    """A fitted assessment. `idata` is an ArviZ DataTree, and `summary` is the content of summary.json."""

    def save(self, folder: str | Path, *, overwrite: bool = False) -> Path:
        """Write the fit's folder, report included. It appears whole or not at all."""
        return write_fit(self, choose_folder(Path(folder), "", overwrite), overwrite)


class SurveyFit(SurveyPosterior):
    """The fit of a survey-only assessment. It has the `idata`, `summary` and `save` of a Fit."""

    def save(self, folder: str | Path, *, overwrite: bool = False) -> Path:
        return write_fit(self, choose_folder(Path(folder), "", overwrite), overwrite)


def write_fit(fit: Fit | SurveyFit, folder: Path, overwrite: bool) -> Path:
    """If the folder cannot take the fit after all, it is kept under another name, which the error gives."""
    with whole_folder(folder, overwrite) as draft:
        write_draws(fit, draft)
        if isinstance(fit, Fit):
            from lbamodel.reporting.fit.report import write_fit_report

            write_fit_report(fit, draft)
        else:
            from lbamodel.reporting.fit.survey_only import write_survey_report

            write_survey_report(fit, draft)
        write_summary(fit.summary, draft)
    return folder


def fit(
    assessment: Assessment | SurveyAssessment,
    *,
    seed: int = 1,
    draws: int | None = None,
    chains: int = 4,
    cores: int | None = None,
    mode_only: bool = False,
    model: Any = None,
) -> Fit | SurveyFit:
    """Sample the posterior, work out the advice and check the model. Look at summary["convergence"]["ok"].

    `draws` is for each chain. `mode_only` puts a normal approximation in the place of sampling a
    length-based model. `model` is one from `build_model(assessment)` that has been added to in PyMC.
    """
    return run_fit(
        assessment,
        Progress(),
        seed=seed,
        draws=draws,
        chains=chains,
        cores=cores,
        mode_only=mode_only,
        model=model,
    )


def run_fit(assessment: Assessment | SurveyAssessment, progress: Progress, **options: Any) -> Fit | SurveyFit:
    if options.get("model") is not None:
        require_length_based(assessment)
    if isinstance(assessment, SurveyAssessment):
        with progress.stage("advice", "Smoothing the survey and working out the advice"):
            return SurveyFit.sample(assessment, options["seed"], options["draws"], options["chains"])

    from lbamodel.diagnostics.checks import add_checks
    from lbamodel.fitting.sampling import sample_posterior
    from lbamodel.results.all_tiers import consequences, other_tiers, resting_on
    from lbamodel.support.second_core import on_second_core

    posterior = sample_posterior(assessment, progress=progress, **options)
    advice, summary = posterior.advice, posterior.summary
    summary.update(resting_on(posterior, advice.curve_fit))

    def more_advice() -> dict[str, Any]:
        # An approximate fit is meant to be quick, so it gets only what needs no further sampling.
        others = {} if summary["approximate"] else other_tiers(advice, options["seed"])
        return consequences(advice, summary["abc"]) | others

    with on_second_core(more_advice, options["cores"] or available_cores()) as finished:
        with progress.stage("checks", "Checking the model against the data"):
            add_checks(posterior)
        with progress.stage("tiers", "Working out the other tiers and the projections"):
            summary.update(finished())
    result = Fit(posterior.assessment, posterior.idata, posterior.summary)
    vars(result).update(vars(posterior))
    return result


def open_fit(folder: str | Path) -> Fit | SurveyFit:
    """Read a saved fit. Raises InputError if it is damaged or unfinished."""
    if read_summary(Path(folder)).get("kind") == KIND:
        return SurveyFit.read(Path(folder))
    return read_posterior(Path(folder), Fit)
