"""Yield and spawners per recruit, Fx% and its harvest rates, and Clark's maximin Fx%."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lbamodel.advice.summary import describe
from lbamodel.mse import clark
from lbamodel.mse.closed_loop import recruit_variation
from lbamodel.mse.loading import load_stock
from lbamodel.mse.operating_model import OperatingModel
from lbamodel.mse.reference_points import reference_points
from lbamodel.mse.settings import Measure
from lbamodel.mse.summary import check_range, choose_draws, header, point_summary, point_warnings
from lbamodel.population.season import Season
from lbamodel.population.stock import tally
from lbamodel.support.progress import Progress

DEFAULT_PERCENTS = (35, 40, 50, 60)
_NODES = 120


@dataclass(frozen=True)
class PerRecruitAnalysis:
    summary: dict[str, Any]
    f: np.ndarray  # [node]
    curves: dict[str, np.ndarray]  # [node, draw]
    maximin: dict[tuple[Measure, str], clark.Maximin]  # by measure and "deterministic" or "stochastic"
    model: OperatingModel


def spr(
    stock: Any,
    *,
    percents: Sequence[float] = DEFAULT_PERCENTS,
    replicates: int = 200,
    seed: int = 1,
    scenario: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> PerRecruitAnalysis:
    """Per-recruit analysis of a Fit, a fit folder, a life-history file or a bundled stock.

    `replicates` is the number of recruitment series for the stochastic maximin, and of a fit's draws.
    """
    for percent in percents:
        check_range({"--percent": (percent, 1, 99.9)})
    check_range({"--replicates": (replicates, 10, 2000), "--seed": (seed, 0, 2**63)})
    progress = progress or Progress()
    with progress.stage("per-recruit", "Finding the equilibrium at each F"):
        model = choose_draws(load_stock(stock, scenario, overrides), replicates, seed)
        points, curves = reference_points(model), clark.per_recruit_curves(model, _NODES)
        fx = [_fx_row(model, measure, percent) for measure in model.measures for percent in percents]
    maximin: dict[tuple[Measure, str], clark.Maximin] = {}
    rows = []
    with progress.stage("maximin", "Finding the maximin F"):
        for measure in model.measures:
            maximin[measure, "deterministic"] = best = clark.deterministic(model, curves, measure)
            rows.append({"measure": measure, "recruitment": "deterministic", **_maximin_row(model, best)})
            best, error = _stochastic(model, measure, replicates, seed)
            maximin[measure, "stochastic"] = best
            row = {"measure": measure, "recruitment": "stochastic", **_maximin_row(model, best)}
            rows.append(row | {"spr_percent_mc_error": error})
    with progress.stage("sensitivity", "Varying M, handling mortality and the mating ratio"):
        sensitivity = [row for change in _variants(model) for row in _sensitivity_rows(*change)]
    warnings = point_warnings(model, points) + [
        f"The {kind} maximin on {measure.upper()} lies at rules.max_f: yield is still rising there."
        for (measure, kind), best in maximin.items()
        if np.median(best.f) > 0.999 * curves.f[-1]
    ]
    summary = header(model, seed) | {
        "replicates": replicates,
        "unfished_kg_per_recruit": {
            it: describe(1e3 * model.equilibrium(it).unfished_t) for it in model.measures
        },
        "reference_points": point_summary(model, points),
        "fx": fx,
        "maximin": rows,
        "sensitivity": sensitivity,
        "warnings": warnings,
    }
    by_f = {"retained_kg": 1e3 * curves.retained_t}
    for measure in model.measures:
        by_f[f"{measure}_kg"] = 1e3 * model.spawners_t(curves.census, measure)
        by_f[f"{measure}_share"] = (
            model.spawners_t(curves.census, measure) / model.equilibrium(measure).unfished_t
        )
    return PerRecruitAnalysis(summary, curves.f, by_f, maximin, model)


def harvest_rates(model: OperatingModel, f: np.ndarray) -> dict[str, np.ndarray]:
    """The share retained of legal males when the fishery opens; all retained over mature males at the survey."""
    stock, season = model.stock, model.equilibrium().at(f)
    males, at_survey = stock.among("male"), np.exp(-stock.natural_mortality * model.traits.survey_lag)
    legal, every = (
        season.caught(it)[:, stock.retained].sum(axis=1) for it in (stock.legal, np.ones(stock.legal.shape))
    )
    rates = {
        "legal_harvest_rate": legal
        / tally(season.before(stock.first_fishing(stock.retained)), males * stock.legal),
        "mature_harvest_rate": every / tally(season.numbers * at_survey, males * stock.mature),
    }
    return rates | _mated(model, season) | {"retained_kg_per_recruit": 1e3 * season.retained_t}


def _mated(model: OperatingModel, season: Season) -> dict[str, np.ndarray]:
    if "esb" not in model.measures:
        return {}
    return {"mated_share": model.mated_share(model.census(season))}


def _fx_row(model: OperatingModel, measure: Measure, percent: float) -> dict[str, Any]:
    """Where most draws have no such F, the row says so and gives none."""
    f = model.equilibrium(measure).f_at_spr(percent / 100)
    exists = float(np.mean((f > 0) & (f < model.settings.rules.max_f)))
    values = {"f": f} | harvest_rates(model, f)
    row = {"measure": measure, "spr_percent": percent, "p_exists": exists}
    return row | {name: describe(draws) if exists > 0.5 else None for name, draws in values.items()}


def _maximin_row(model: OperatingModel, best: clark.Maximin) -> dict[str, Any]:
    values = {"spr_percent": 100 * best.spr, "f": best.f, "share_of_msy": best.share_of_msy}
    values |= harvest_rates(model, np.broadcast_to(best.f, model.stock.draws))
    return {name: describe(draws) for name, draws in values.items()}


def _stochastic(
    model: OperatingModel, measure: Measure, replicates: int, seed: int
) -> tuple[clark.Maximin, float]:
    settings, (sd, autocorrelation) = model.settings, recruit_variation(model)
    sd = sd if settings.clark.sd is None else np.array(settings.clark.sd)
    if settings.clark.autocorrelation is not None:
        autocorrelation = np.array(settings.clark.autocorrelation)
    multipliers = clark.recruit_multipliers(np.random.default_rng(seed), replicates, sd, autocorrelation)
    return clark.stochastic(model, measure, multipliers)


def _variants(model: OperatingModel) -> Iterator[tuple[str, float, OperatingModel]]:
    """The stock with one quantity multiplied at a time."""
    stock, spawning = model.stock, model.settings.spawning
    yield "none", 1.0, model
    for factor in (0.75, 1.25):
        changed = replace(stock, natural_mortality=factor * stock.natural_mortality)
        yield "natural_mortality", factor, replace(model, stock=changed)
    for factor in (0.5, 2.0):
        parts = tuple(
            part._replace(lethality=min(factor * part.lethality, 1))
            if part.directed and not part.retained
            else part
            for part in stock.parts
        )
        yield "handling_mortality", factor, replace(model, stock=replace(stock, parts=parts))
    if "esb" in model.measures and (ratio := spawning.females_per_male):
        for factor in (2 / 3, 4 / 3):
            scaled = ratio.model_copy(update={"height": factor * ratio.height})
            update = {"spawning": spawning.model_copy(update={"females_per_male": scaled})}
            yield "mating_ratio", factor, replace(model, settings=model.settings.model_copy(update=update))


def _sensitivity_rows(quantity: str, factor: float, model: OperatingModel) -> Iterator[dict[str, Any]]:
    """Medians over draws, with deterministic recruitment."""
    curves = clark.per_recruit_curves(model, _NODES)
    for measure in ("esb",) if quantity == "mating_ratio" else model.measures:
        best = clark.deterministic(model, curves, measure)
        values = {"spr_percent": 100 * best.spr, "f": best.f, "share_of_msy": best.share_of_msy}
        values |= harvest_rates(model, best.f)
        medians = {name: float(np.median(draws)) for name, draws in values.items()}
        yield {"changed": quantity, "factor": factor, "measure": measure, **medians}
