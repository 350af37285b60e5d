"""How well a self-test's fits recovered their truths: bias, coverage, overfishing and ranks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NotRequired, TypedDict

import numpy as np
from scipy import stats

from lbamodel.advice.abc import pstar_abc
from lbamodel.studies.running import fits
from lbamodel.studies.self_test.trial import Design, Refit, Trial

LEVELS = (50, 80, 95)
PSTARS = (0.1, 0.25, 0.4, 0.49)
# The chance that a sound sampler fails the test of all ranks together.
FALSE_ALARM = 0.01


class Share(TypedDict):
    """How often, with the exact (Clopper-Pearson) 95% interval."""

    count: int
    share: float
    low: float
    high: float


class Overfishing(Share):
    pstar: float


class Recovery(TypedDict):
    """Errors are those of the posterior median, as shares of the mean truth: one truth may be near 0."""

    mean_truth: float
    bias: float
    bias_se: float | None
    rms_error: float
    posterior_sd: float
    coverage: dict[str, Share]


class Scores(TypedDict):
    recovery: dict[str, Recovery]
    overfishing: list[Overfishing]
    overfishing_at_abc: Share | None


class RankTest(TypedDict):
    uniform: bool
    p_value: float
    not_uniform: list[str]
    p_values: dict[str, float]


class TrialScores(Scores):
    replicates: dict[str, int]
    least_ofl_ess: float | None
    ranks: RankTest | None
    converged_only: Scores | None
    convergence: fits.StudyVerdict


class SelftestSummary(fits.Heading, Design, TrialScores):
    approximate: NotRequired[bool]  # each fit is a normal approximation, so none counts as converged


@dataclass(frozen=True)
class Replicate:
    """A finished fit beside its truth. `true` holds the quantities that both have, and that the fit estimates."""

    name: str
    result: Refit
    true: dict[str, float]
    true_mmb_t: np.ndarray

    def draws(self, quantity: str) -> np.ndarray:
        return self.result["quantities"][quantity]


def finished(trial: Trial) -> list[Replicate]:
    results = [outcome.result for outcome in trial.outcomes if outcome.result]
    names = [
        name
        for name in trial.true
        if any(np.ptp(result["quantities"].get(name, 0)) > 0 for result in results) or name == "ofl_t"
    ]
    if np.array_equal(trial.true.get("bmsy_t", []), trial.true.get("b35_t", [])):
        names = [name for name in names if name != "bmsy_t"]
    return [
        Replicate(
            outcome.name,
            outcome.result,
            {name: float(trial.true[name][n]) for name in names},
            trial.true_mmb_t[n],
        )
        for n, outcome in enumerate(trial.outcomes)
        if outcome.result
    ]


def summarise(trial: Trial) -> TrialScores:
    """Every finished fit counts, since those that mix badly are no random sample; the converged also stand alone."""
    standings = [(outcome.name, fits.standing(outcome)) for outcome in trial.outcomes]
    if (source := trial.truth_convergence) is not None:
        standings.insert(0, ("the fit that gave the truths", fits.standing_of(source, seed=0)))
    verdict = fits.verdict(standings)
    replicates = finished(trial)
    converged = [replicate for replicate in replicates if replicate.result["convergence"]["ok"]]
    sampled = [] if verdict.get("approximate") else replicates
    return {
        "replicates": {"run": len(trial.outcomes), "fitted": len(replicates), "converged": len(converged)},
        **scores(replicates),
        "least_ofl_ess": min(
            (
                replicate.result["convergence"]["ofl_ess_bulk"] or 0.0
                for replicate in sampled
                if "ofl_t" in replicate.true
            ),
            default=None,
        ),
        "ranks": uniformity(ranks(replicates)) if replicates and source is None else None,
        "converged_only": scores(converged) if len(converged) < len(sampled) else None,
        "convergence": verdict,
    }


def share(events: Sequence[bool] | np.ndarray) -> Share:
    count, trials = int(np.sum(events)), len(events)
    low, high = stats.binomtest(count, trials).proportion_ci()
    return {"count": count, "share": count / trials, "low": float(low), "high": float(high)}


def scores(replicates: list[Replicate]) -> Scores:
    found: Scores = {"recovery": {}, "overfishing": [], "overfishing_at_abc": None}
    if not replicates:
        return found
    true = {name: np.array([replicate.true[name] for replicate in replicates]) for name in replicates[0].true}
    for name, values in true.items():
        found["recovery"][name] = recovery([replicate.draws(name) for replicate in replicates], values)
    if "ofl_t" in true:  # the State's own model has none
        for pstar in PSTARS:
            abc_t = np.array([pstar_abc(replicate.draws("ofl_t"), pstar) for replicate in replicates])
            found["overfishing"].append({"pstar": pstar, **share(abc_t > true["ofl_t"])})
        abc_t = np.array([replicate.result["abc_t"] for replicate in replicates])
        found["overfishing_at_abc"] = share(abc_t > true["ofl_t"])
    return found


def recovery(draws: list[np.ndarray], true: np.ndarray) -> Recovery:
    scale = np.abs(true).mean() or np.nan
    errors = (np.array([np.median(values) for values in draws]) - true) / scale
    coverage = {}
    for level in LEVELS:
        low, high = np.transpose(
            [np.quantile(values, [0.5 - level / 200, 0.5 + level / 200]) for values in draws]
        )
        coverage[str(level)] = share((low <= true) & (true <= high))
    return {
        "mean_truth": float(true.mean()),
        "bias": float(errors.mean()),
        "bias_se": float(stats.sem(errors)) if len(errors) > 1 else None,
        "rms_error": float(np.sqrt(np.mean(errors**2))),
        "posterior_sd": float(np.sqrt(np.mean([values.var() for values in draws])) / scale),
        "coverage": coverage,
    }


def rank(true: float, draws: np.ndarray, rng: np.random.Generator) -> float:
    """The truth's place among the draws, from 0 to 1. It is spread at random over its step, and over any ties."""
    return float((np.sum(draws < true) + rng.uniform(0, np.sum(draws == true) + 1)) / (len(draws) + 1))


def ranks(replicates: list[Replicate]) -> dict[str, np.ndarray]:
    """Of each quantity, each parameter, and the log-likelihood, which shows a fit that ignores its data."""
    rng = np.random.default_rng(0)
    found: dict[str, list[float]] = {}
    for replicate in replicates:
        result = replicate.result
        columns = {
            name: np.append(true, replicate.draws(name)[result["spread"]])
            for name, true in replicate.true.items()
        }
        if result["log_likelihood"] is not None:
            columns["log_likelihood"] = result["log_likelihood"]
        for name, column in zip(result["names"], result["parameters"].T, strict=True):
            columns.setdefault(name, column)
        for name, column in columns.items():
            if not np.isnan(column[0]):
                found.setdefault(name, []).append(rank(column[0], column[1:], rng))
    return {name: np.array(values) for name, values in found.items()}


def uniformity(ranks_by_name: Mapping[str, np.ndarray]) -> RankTest:
    """Two Kolmogorov-Smirnov tests each: of the ranks, for bias, and of their distance from ½, for width.

    `p_values` holds the lesser of the two, doubled. `p_value` is the least of those times their number.
    """
    p_values = {
        name: min(
            1.0, 2 * min(float(stats.kstest(u, "uniform").pvalue) for u in (values, abs(2 * values - 1)))
        )
        for name, values in ranks_by_name.items()
    }
    overall = min(1.0, len(p_values) * min(p_values.values()))
    return {
        "uniform": overall > FALSE_ALARM,
        "p_value": overall,
        "not_uniform": [name for name, p in p_values.items() if len(p_values) * p <= FALSE_ALARM],
        "p_values": p_values,
    }
