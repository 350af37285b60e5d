"""Control rules side by side on one simulated stock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lbamodel.mse.closed_loop import Simulator, benchmark_of, draw_noise, starting_state
from lbamodel.mse.loading import load_stock
from lbamodel.mse.operating_model import OperatingModel
from lbamodel.mse.reference_points import reference_points
from lbamodel.mse.rules import Rule, RuleFunction, built_in_rules
from lbamodel.mse.statistics import Statistic, performance
from lbamodel.mse.summary import check_range, choose_draws, header, point_summary, point_warnings
from lbamodel.support.problems import InputError, Problem, suggest
from lbamodel.support.progress import Progress

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


@dataclass(frozen=True)
class Evaluation:
    summary: dict[str, Any]
    statistics: dict[str, dict[str, Statistic]]  # by rule
    yearly: dict[str, dict[str, np.ndarray]]  # by rule and quantity: [quantile, year]
    model: OperatingModel


def evaluate(
    stock: Any,
    *,
    start: float | None = None,
    years: int = 30,
    replicates: int = 1000,
    rules: Sequence[str] | None = None,
    own_rules: Mapping[str, RuleFunction] | None = None,
    alpha: float | None = None,
    beta: float | None = None,
    seed: int = 1,
    scenario: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Evaluation:
    """Simulate control rules on a Fit, a fit folder, a life-history file or a bundled stock.

    `start` is the first biomass over B_MSY. Without it a fit starts from its last survey, and a life history
    from 0.5. `rules` names the built-in rules to run (all by default); `own_rules` adds functions that take
    an `Estimate` and return the retained catch in t.
    """
    check_range(
        {"--years": (years, 1, 1000), "--replicates": (replicates, 1, 20_000), "--seed": (seed, 0, 2**63)}
        | ({} if start is None else {"--start": (start, 0.001, 10)})
    )
    if years * replicates > 5_000_000:
        remedy = "Keep years times replicates to 5 million, and pool runs with several seeds."
        raise InputError(Problem("--replicates", None, "the run would not fit in memory", remedy))
    progress = progress or Progress()
    with progress.stage("reference", "Finding the reference points"):
        model = load_stock(stock, scenario, overrides, alpha=alpha, beta=beta)
        model = choose_draws(model, replicates, seed)
        start = 0.5 if start is None and model.past is None else start
        points = reference_points(model)
        chosen = _choose(built_in_rules(model, points), rules, own_rules or {})
        state, noise = starting_state(model, points, start), draw_noise(model, years, replicates, seed)
        simulator = Simulator(model, points, state, noise)
    began = state.spawners_t[-1] / benchmark_of(model, points)[1]
    began_rebuilt, method = began >= 1 - 1e-12, model.settings.method
    statistics, yearly, rows = {}, {}, {}
    with progress.stage("simulation", f"Simulating {len(chosen)} rules", len(chosen)):
        for name, rule in chosen.items():
            run = simulator.run(name, rule.function)
            statistics[name] = truth = performance(run, run.ratio, began_rebuilt)
            if method.judge_on == "estimate":
                statistics[name] = performance(run, run.ratio * noise.observation, began_rebuilt)
            yearly[name] = {
                quantity: np.quantile(getattr(run, quantity), QUANTILES, axis=1)
                for quantity in ("ratio", "retained_t", "f")
            }
            rows[name] = {
                "description": rule.description,
                **{key: _finite(it.value) for key, it in statistics[name].items()},
                "mc_error": {key: _finite(it.mc_error) for key, it in statistics[name].items()},
                "on_true_biomass": {key: _finite(truth[key].value) for key in _JUDGED},
            }
            progress.update(len(rows))
    warnings = point_warnings(model, points)
    if model.settings.errors.observation_sd and not model.settings.errors.observation_scales_catch:
        warnings.append(
            "Here the observation error moves a rule's F but not the abundance that it is applied to, so the "
            "rules look safer than they are. Judge them with --set errors.observation_scales_catch=true."
        )
    summary = header(model, seed) | {
        "start": start,
        "start_ratio": float(np.median(began)),
        "years": years,
        "replicates": replicates,
        "reference_points": point_summary(model, points),
        "rules": rows,
        "warnings": warnings,
    }
    return Evaluation(summary, statistics, yearly, model)


_JUDGED = ("rebuilding_years", "p_rebuilt", "p_below_bmsy", "p_overfished", "p_below_quarter", "final_ratio")


def _finite(value: float) -> float | None:
    return value if np.isfinite(value) else None


def _choose(
    built_in: dict[str, Rule], names: Sequence[str] | None, own: Mapping[str, RuleFunction]
) -> dict[str, Rule]:
    names = [names] if isinstance(names, str) else list(built_in if names is None else names)
    found = [
        Problem("--rules", None, f'this stock has no rule "{name}"', suggest(name, built_in))
        for name in names
        if name not in built_in
    ]
    found += [
        Problem(f"rule {name}", None, "is a built-in rule's name", "Rename it.")
        for name in own
        if name in built_in
    ]
    if not names and not own:
        found.append(Problem("--rules", None, "names no rule", suggest("", built_in)))
    if found:
        raise InputError(found)
    return {name: built_in[name] for name in names} | {
        name: Rule((function.__doc__ or "Your rule").strip().partition("\n")[0], function)
        for name, function in own.items()
    }
