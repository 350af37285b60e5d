"""The fits of a retrospective analysis, each cut down to what the analysis needs."""

from typing import TYPE_CHECKING, NotRequired, TypedDict

import numpy as np

from lbamodel.advice.current_stock import current_stock
from lbamodel.advice.ofl import Advice, advise
from lbamodel.advice.stock_recruit.fitting import with_curves
from lbamodel.advice.summary import by_name
from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.loading import vary
from lbamodel.model.draws import Draws
from lbamodel.model.parameters import free_names
from lbamodel.sampler.convergence import Verdict
from lbamodel.studies.retrospective.hindcast import Forecast, forecast_surveys
from lbamodel.studies.retrospective.sigma_b import log_sd
from lbamodel.studies.running.fits import Effort, interval, require_control_rule, sample, thinned
from lbamodel.studies.running.jobs import Job
from lbamodel.support.problems import InputError, Problem

if TYPE_CHECKING:
    from lbamodel.results.posterior import Posterior

FULL = "full fit"
_HINDSIGHT_DRAWS = 2000


class Ofl(TypedDict):
    interval: np.ndarray  # t
    log_sd: float


class Peel(TypedDict):
    """A peel, or the full fit. Series are [quantile, year]: MMB from the first year, and recruits from the second."""

    terminal_year: int
    convergence: Verdict
    status: str | None
    medians: dict[str, float]
    ofl: Ofl
    mmb: np.ndarray  # t
    recruitment: np.ndarray  # million males
    hindsight: NotRequired[list[Ofl]]  # the full fit's, for each peel's season
    forecasts: NotRequired[list[Forecast]]  # a peel's


def peeled(assessment: Assessment, peels: int) -> list[Assessment]:
    """From the latest back."""
    shorter: list[Assessment] = []
    for year in range(assessment.terminal_year - 1, assessment.terminal_year - 1 - peels, -1):
        try:
            shorter.append(vary(assessment, terminal_year=year))
        except InputError as error:
            message = f"the assessment cannot end in {year} ({error.problems[0].message.rstrip('.')})"
            remedy = f"Give {len(shorter)} or fewer." if shorter else "It has too few years to peel."
            raise InputError(Problem("--peels", None, message, remedy)) from None
    return shorter


def peel_jobs(assessment: Assessment, peels: int, effort: Effort) -> list[Job[Peel]]:
    """The full fit, then the peels from the latest back."""
    require_control_rule(assessment)
    shorter = peeled(assessment, peels)
    return [
        Job(FULL, fit_full, {"assessment": assessment, "peels": shorter, "effort": effort}),
        *(
            Job(
                f"peel {peel.terminal_year}",
                fit_peel,
                {"assessment": peel, "following": longer, "effort": effort},
            )
            for peel, longer in zip(shorter, [assessment, *shorter], strict=False)
        ),
    ]


def fit_full(seed: int, assessment: Assessment, peels: list[Assessment], effort: Effort) -> Peel:
    posterior = sample(assessment, seed, effort)
    hindsight, curves = [], [posterior.advice.curve_fit]
    for peel in peels:
        advice = hindsight_advice(posterior.draws, peel)
        hindsight.append(_ofl(advice.quantities["ofl_t"]))
        curves.append(advice.curve_fit)
    verdict = with_curves(posterior.summary["convergence"], *curves)
    return {**_essentials(posterior), "convergence": verdict, "hindsight": hindsight}


def fit_peel(seed: int, assessment: Assessment, following: Assessment, effort: Effort) -> Peel:
    posterior = sample(assessment, seed, effort)
    forecasts = forecast_surveys(posterior.draws, following, np.random.default_rng([seed, 1]))
    return {**_essentials(posterior), "forecasts": forecasts}


def hindsight_advice(draws: Draws, peel: Assessment, most: int = _HINDSIGHT_DRAWS) -> Advice:
    """The advice for a peel's season, under that peel's averaging windows, at the draws of a longer fit."""
    columns = [draws.names.index(name) for name in free_names(peel)]
    shortened = Draws(peel, draws.values[np.ix_(thinned(len(draws), most), columns)])
    return advise(current_stock(shortened))


def _ofl(draws: np.ndarray) -> Ofl:
    return {"interval": interval(draws), "log_sd": log_sd(draws)}


def _essentials(posterior: "Posterior") -> Peel:
    draws, summary = posterior.draws, posterior.summary
    return {
        "terminal_year": posterior.assessment.terminal_year,
        "convergence": with_curves(summary["convergence"], posterior.advice.curve_fit),
        "status": summary["status"],
        "medians": {name: quantity["median"] for name, quantity in by_name(summary["quantities"]).items()},
        "ofl": _ofl(posterior.advice.quantities["ofl_t"]),
        "mmb": interval(draws.mmb_t),
        "recruitment": interval(draws.recruits[:, :, 0] / 1e6),
    }
