"""A fit as an operating model: its posterior draws, with settings taken from its advice."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from lbamodel.advice.current_stock import CurrentStock
from lbamodel.advice.large_males import large_males
from lbamodel.assessment.advice_years import finished_seasons
from lbamodel.assessment.loading import require_federal
from lbamodel.assessment.readers.document import Document
from lbamodel.assessment.settings.years import label
from lbamodel.mse.operating_model import OperatingModel, Past, Traits
from lbamodel.mse.settings import Study, validated
from lbamodel.results.origin import source_of_fit
from lbamodel.results.posterior import Posterior
from lbamodel.results.storage import read_posterior
from lbamodel.support.problems import InputError, Problem


def from_fit(source: object, edited: Callable[[Document], Document]) -> OperatingModel:
    """`edited` applies the user's changes to the settings."""
    fit = read_posterior(source, Posterior, groups=("posterior",)) if isinstance(source, Path) else source
    if not isinstance(fit, Posterior):
        remedy = "Give a length-based fit, its folder, a life-history file or a bundled name."
        raise InputError(Problem("stock", None, f"a {type(fit).__name__} cannot be simulated", remedy))
    require_federal(fit.assessment, "a simulation of the federal control rules")
    state = fit.state
    document = edited(Document("the fit's settings", "", _defaults(state)))
    settings, stock = validated(document, Study), state.base_stock
    if stock.arriving is not None:
        message = (
            "its recruits arrive before that year's mating or fishing, which the simulations cannot follow"
        )
        remedy = "Use `lbamodel project`, or fit with population.recruit_season after both."
        raise InputError(Problem("stock", None, message, remedy))
    window = state.assessment.window("recruitment_years")
    if len(window) < 3 and settings.recruitment.sd is None:
        remedy = "Give it, as with --set recruitment.sd=0.7."
        raise InputError(
            document.problem(("recruitment", "sd"), f"{label(window)} is too short to tell", remedy)
        )
    traits = Traits(stock.among("female"), np.ones(stock.weight_t.shape), 0.0)
    fitted = state.assessment.settings
    has_large_size = fitted.advice.spawning_mm is not None or fitted.sexes["male"].legal_mm is not None
    return OperatingModel(
        name=state.assessment.name,
        stock=stock,
        traits=traits,
        settings=settings,
        document=document,
        assumed=_assumptions(settings, label(window)),
        past=Past(state.numbers, state.draws.mmb_t, state.recruits(window)),
        fit_warning=fit.warning,
        fit=source_of_fit(fit),
        converged=fit.summary["convergence"]["ok"] or fit.summary["approximate"],
        large_males=large_males(state) if has_large_size else None,
    )


def _defaults(state: CurrentStock) -> dict[str, Any]:
    assessment, advice = state.assessment, state.assessment.settings.advice
    rules: dict[str, Any] = {key: getattr(advice, key) for key in ("alpha", "beta", "gamma", "pstar")}
    rules["max_f"] = state.stock.max_f
    rules["buffers"] = sorted({0.1, 0.25, advice.buffer} - {0})
    # A peeled fit may end before the years of its Tier 5 catch.
    with contextlib.suppress(InputError):
        years = finished_seasons(assessment, ("catch_years",), advice.catch_years)
        dead_t = state.draws.dead_t[:, np.subtract(years, assessment.years[0])]
        retained_t = dead_t[:, :, [part.retained for part in state.stock.parts]].sum(axis=2)
        rules["tier5_catch_t"] = float(np.median(retained_t.mean(axis=1)))
    if strategy := advice.state_strategy:
        rules["state"] = {
            "index": "esb",
            "rates": [[step.esb * strategy.t_per_unit, step.rate] for step in strategy.steps],
            "minimum_females_million": strategy.min_mature_females / 1e6,
            "minimum_tac_t": strategy.in_season(assessment.terminal_year).min_tac * strategy.t_per_unit,
            "legal_cap": strategy.max_legal_rate,
            **strategy.model_dump(include={"female_grams", "mean_weight"}, exclude_defaults=True),
        }
    values = {
        "recruitment": {"curve": advice.stock_recruit.curve, "lag_years": advice.stock_recruit.lag},
        "rules": rules,
    }
    if (ratio := state.females_per_male) is not None:
        midpoints = (assessment.edges_mm[:-1] + assessment.edges_mm[1:]) / 2
        by_length = {"points": np.column_stack([midpoints, ratio]).tolist()}
        values["spawning"] = {"females_per_male": by_length if np.ptp(ratio) else float(ratio[0])}
    return values


def _assumptions(settings: Study, years: str) -> dict[str, str]:
    recruitment, proxy = settings.recruitment, f"F{settings.rules.spr_percent}%"
    cases = {
        "recruitment.steepness": (
            recruitment.steepness is None,
            f"Each draw's curve is set so that F_MSY equals {proxy}, as Tier 3 assumes. Tiers 2 and 3 "
            "then agree, so that assumption is not tested. Give other values to test it.",
        ),
        "recruitment.unfished_million": (
            not (recruitment.unfished_million or recruitment.maximum_million),
            f"At {proxy} each draw's curve gives its mean recruitment of {years}.",
        ),
        "recruitment.sd": (
            recruitment.sd is None,
            f"That of each draw's ln recruits over {years}, about their mean.",
        ),
        "errors": (
            True,
            "The errors are settings, not estimates. The manager knows each draw's true reference points.",
        ),
        "rules.tier5_catch_t": (settings.rules.tier5_catch_t is None, "Half of MSY stands in."),
    }
    return {key: words for key, (applies, words) in cases.items() if applies}
