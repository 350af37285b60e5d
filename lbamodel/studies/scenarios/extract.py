"""A fit cut down to what a comparison needs, small enough to travel from a worker."""

from typing import Any, NotRequired, TypedDict

import numpy as np

from lbamodel.advice.abc import true_ofl
from lbamodel.advice.alaska.summary import StateSummary
from lbamodel.advice.alaska.tac import state_summary
from lbamodel.advice.current_stock import CurrentStock
from lbamodel.advice.ofl import Advice
from lbamodel.advice.stock_recruit.fitting import with_curves
from lbamodel.advice.summary import Abc, Quantities, Statistics, describe
from lbamodel.assessment.sampling_note import multinomial_stands_in
from lbamodel.assessment.settings.years import label
from lbamodel.diagnostics.loo import MIN_DRAWS, pareto_limit
from lbamodel.diagnostics.pointwise import Pointwise
from lbamodel.model.draws import Draws
from lbamodel.model.survey_totals import expected_totals
from lbamodel.results.posterior import Posterior
from lbamodel.sampler.convergence import Verdict
from lbamodel.studies.running.fits import thinned
from lbamodel.studies.scenarios.likelihood import LikelihoodAtMode, likelihood_at_mode
from lbamodel.studies.scenarios.overlays import Overlays, overlays_of
from lbamodel.studies.sources import by_source, data_fingerprints

_MOST_DRAWS = 4000
_RESIDUAL_DRAWS = 200


class Misfit(TypedDict, total=False):
    """Two measures that mean the same under any likelihood and any weights."""

    survey_rmse: float  # of ln(observed / fitted)
    lengths_misplaced: float  # the mean share of a length sample that the fit puts in the wrong cells


class FitEstimates(Misfit, total=False):
    """What a table of models gives of each. A study of an earlier release has only the misfit."""

    estimated_parameters: int
    natural_mortality: dict[str, Statistics]  # by sex: the base rate of mature crabs, per year
    likelihood: LikelihoodAtMode | None


class ReferenceBasis(TypedDict, total=False):
    """What B35% rests on."""

    spawners_from_mm: float | None  # None where all mature males count
    mean_recruits_million: Statistics  # males
    recruitment_years: str  # those that the mean is over


class FitExtract(TypedDict):
    """All that does not depend on [advice]."""

    overlays: Overlays
    data: dict[str, str]  # a fingerprint of each series
    robust: dict[str, bool]  # the series with a robust likelihood, and whether it has the running subtotal
    log_likelihood: dict[str, float]
    estimates: FitEstimates
    no_loo: str | None  # why there is none
    scored_as: NotRequired[str | None]  # what stands in for a likelihood that is no distribution
    pareto_limit: float
    loo: dict[str, dict[str, np.ndarray]]


class BriefAdvice(ReferenceBasis, total=False):
    """The State's own model has a state_strategy in place of the keys from tier to abc."""

    season: str
    tier: int
    status: str | None
    quantities: Quantities
    mmb_over_bmsy: Statistics | None
    abc: Abc
    state_strategy: StateSummary | None


class AdviceExtract(TypedDict):
    advice: BriefAdvice
    advice_warnings: list[str]
    convergence: Verdict
    ofl_draws: NotRequired[np.ndarray]  # the State's own model has neither
    true_ofl_draws: NotRequired[np.ndarray]
    record: NotRequired[dict[str, Any]]  # a `ByRecord`, where the ABC rests on it


class Extract(FitExtract, AdviceExtract):
    pass


def extract_fit(posterior: Posterior) -> FitExtract:
    assessment, draws = posterior.assessment, posterior.draws
    fewer = Draws(assessment, draws.values[thinned(len(draws), _MOST_DRAWS)])
    ghosts = {sample.series for sample in assessment.lengths if sample.ghost}
    # The robust likelihood has no constant, and its scale depends on whether it has the running subtotal.
    robust = {
        f"lengths: {name}": getattr(settings.distribution, "running_subtotal", False)
        for name, settings in assessment.settings.lengths.items()
        if not settings.distribution.is_distribution and name not in ghosts
    }
    no_loo = None
    if posterior.summary["approximate"]:
        no_loo = "it is a normal approximation, and LOO needs a sampled posterior"
    elif not posterior.summary["convergence"]["ok"] or len(fewer) < MIN_DRAWS:
        no_loo = "it is not a converged posterior"
    pointwise, kinds = Pointwise(fewer), [kind for kind in fewer.model.observations if kind != "catch"]
    loo = {} if no_loo else {kind: pointwise.loo(kind) for kind in kinds}
    return {
        "overlays": overlays_of(
            draws, posterior.state if assessment.settings.advice.is_state_model else None
        ),
        "data": data_fingerprints(assessment),
        "robust": robust,
        "log_likelihood": by_source(fewer),
        "estimates": fit_estimates(posterior),
        "no_loo": no_loo,
        "scored_as": multinomial_stands_in(assessment),
        "pareto_limit": pareto_limit(len(fewer)),
        "loo": {kind: {"elpd": each.elpd, "pareto_k": each.pareto_k} for kind, each in loo.items()},
    }


def extract_advice(advice: Advice, verdict: Verdict) -> AdviceExtract:
    """`verdict` is the "convergence" of the fit that the advice rests on."""
    summary = advice.summary()
    extract: AdviceExtract = {
        "advice": {"season": summary["season"], **reference_basis(advice.state)},
        "advice_warnings": summary["advice_warnings"],
        "convergence": with_curves(verdict, advice.curve_fit),
    }
    if advice.state.assessment.settings.advice.is_state_model:
        extract["advice"]["state_strategy"] = state_summary(advice, None)
        return extract
    assert summary["abc"], "the studies refuse a tier that has no OFL"
    extract["advice"] = {
        "season": summary["season"],
        "tier": advice.tier,
        "status": summary["status"],
        "quantities": summary["quantities"],
        "mmb_over_bmsy": summary["mmb_over_bmsy"],
        "abc": summary["abc"],
        **extract["advice"],
    }
    extract["ofl_draws"], extract["true_ofl_draws"] = advice.quantities["ofl_t"], true_ofl(advice.quantities)
    if summary["abc"].get("by_record") and advice.by_record:
        extract["record"] = advice.by_record.as_data()
    return extract


def fit_estimates(posterior: Posterior) -> FitEstimates:
    draws = posterior.draws
    return {
        **_misfit(draws),
        "estimated_parameters": len(draws.names),
        "natural_mortality": dict(
            zip(draws.assessment.sexes, map(describe, draws.base_mortality.T), strict=True)
        ),
        "likelihood": likelihood_at_mode(posterior),
    }


def reference_basis(state: CurrentStock) -> ReferenceBasis:
    settings = state.assessment.settings.advice
    return {
        "spawners_from_mm": settings.spawning_mm if settings.currency == "size" else None,
        "mean_recruits_million": describe(state.mean_recruits[:, 0] / 1e6),
        "recruitment_years": label(state.assessment.window("recruitment_years")),
    }


def _misfit(draws: Draws) -> Misfit:
    which = thinned(len(draws), _RESIDUAL_DRAWS)
    totals, expected = draws.assessment.survey_totals, expected_totals(draws, which)
    fitted = np.maximum(np.exp(expected.log_median.mean(axis=0)) - expected.shift, 1e-300)
    residuals = np.log([total.value for total in totals] / fitted)[[not total.ghost for total in totals]]
    misplaced = []
    if draws.assessment.lengths:
        proportions = draws.expected("lengths", which).centre.mean(axis=0)
        misplaced += _misplaced(draws.lengths.values, proportions, draws.lengths.fitted)
    if draws.assessment.survey_numbers:
        cells = draws.survey_numbers
        crabs = cells.crabs(draws.expected("survey_numbers", which)).mean(axis=0)
        misplaced += _misplaced(cells.values, crabs, cells.fitted & (cells.values.sum(axis=1) > 0))
    return {
        "survey_rmse": float(np.sqrt(np.mean(residuals**2))),
        "lengths_misplaced": float(np.mean(misplaced)),
    }


def _misplaced(observed: np.ndarray, expected: np.ndarray, rows: np.ndarray) -> list[float]:
    """Of each of these rows, the share of its crabs that the fit puts in the wrong cells."""
    seen, due = (values[rows] / values[rows].sum(axis=1, keepdims=True) for values in (observed, expected))
    return list(np.abs(seen - due).sum(axis=1) / 2)
