"""How each rule performed under each truth and assessor, with the Monte Carlo error of every figure."""

from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Literal, NotRequired, TypedDict, cast, get_args

import numpy as np

from lbamodel.assessment.sampling_note import multinomial_stands_in
from lbamodel.mse.full.loop import Run
from lbamodel.mse.full.rules import BufferRule
from lbamodel.mse.full.study import Case, Design, moved_priors
from lbamodel.mse.full.truths import TRUTHS
from lbamodel.results.posterior import Posterior
from lbamodel.studies.running import fits

_MOST_FAILED = 0.05


class LoopPerformance(TypedDict):
    """Each is a mean over replicates, or None where none has it."""

    p_overfishing: Annotated[
        float | None, "Share of years with a directed fishery and a catch above the true OFL"
    ]
    p_overfished: Annotated[float | None, "Share of years below half of the true B_MSY"]
    p_closed: Annotated[float | None, "Share of years with no directed catch"]
    p_capped: Annotated[float | None, "Share of years when the ABC could not be taken"]
    mean_retained_t: Annotated[float | None, "Mean retained catch (t)"]
    mean_total_t: Annotated[float | None, "Mean dead catch (t)"]
    catch_cv: Annotated[float | None, "CV of retained catch between years"]
    catch_change: Annotated[float | None, "Mean change in retained catch a year, over its mean"]
    mean_f: Annotated[float | None, "Mean F"]
    mean_mmb_t: Annotated[float | None, "Mean MMB (t)"]
    final_ratio: Annotated[float | None, "Final MMB over the true B_MSY"]
    mean_buffer: Annotated[float | None, "Mean buffer of the ABC below the estimated OFL"]
    ofl_log_error: Annotated[float | None, "Mean ln of the estimated OFL over the true one"]
    ofl_coverage_90: Annotated[float | None, "Share of refits whose 90% interval holds the true OFL"]


LABELS: dict[str, str] = {key: get_args(kind)[1] for key, kind in LoopPerformance.__annotations__.items()}


class RuleSummary(LoopPerformance):
    pstar: float | None
    by_record: bool  # the P* is that of the record, and not the posterior's
    buffer: float | None
    refits: int
    failed_refits: int
    failure_reasons: dict[str, int]  # how many refits failed for each
    mc_error: LoopPerformance


class CaseSummary(TypedDict):
    truth: str
    assessor: str
    replicates: int  # those that finished
    rules: dict[str, RuleSummary]


class SampledYear(fits.Standing):
    """One refit beside the sampled posterior of the same data. `chance_below` is the sampled chance of an OFL below
    the approximation's ABC, which for a P* rule should be P*."""

    truth: str
    assessor: str
    replicate: int
    year: int
    ofl_t: float
    sampled_ofl_t: float
    spread_ratio: float | None  # of the approximation's central 80% interval to the sampled one
    abc_ratio: dict[str, float | None]
    chance_below: dict[str, float]


class FullSummary(fits.Heading):
    assess: Literal["full"]
    years: int
    replicates: int
    history: Literal["real", "simulated"]
    change_from: int
    truths: dict[str, str]
    overrides: dict[str, object]
    moved_priors: dict[str, str]  # as the assessors have them, unless a scenario or an override gives its own
    fit_warning: str | None
    simulated_as: NotRequired[str]  # what stands in for a likelihood that is no distribution
    rules: dict[str, RuleSummary]  # those of the first case
    cases: list[CaseSummary]
    sampled: list[SampledYear]
    convergence: fits.StudyVerdict


def summarise(fit: Posterior, design: Design, cases: Sequence[Case], seed: int) -> FullSummary:
    summaries = [case_summary(case, design.rules) for case in cases]
    source = fit.summary["convergence"]
    usable = source["ok"] or fit.summary["approximate"]
    standings = [
        ("the fit", fits.Standing(converged=usable, failed=False, problems=source["problems"], seed=seed))
    ]
    for case in cases:
        standings += [
            (outcome.name, fits.standing(outcome)) for outcome in case.runs if outcome.result is None
        ]
        standings += [(outcome.name, fits.standing(outcome)) for outcome in case.sampled]
    summary: FullSummary = {
        **fits.heading("evaluate", fit.assessment, seed),
        "assess": "full",
        "years": design.years,
        "replicates": design.replicates,
        "history": "real" if design.keep_history else "simulated",
        "change_from": design.change_from,
        "truths": {name: TRUTHS[name].description for name in design.truths},
        "overrides": dict(design.overrides),
        "moved_priors": {name: str(new) for name, (_, new) in moved_priors(fit, design).items()},
        "fit_warning": fit.warning,
        "rules": summaries[0]["rules"],
        "cases": summaries,
        "sampled": [row for case in cases for row in _sampled(case, design.rules)],
        "convergence": fits.verdict(standings),
    }
    if note := multinomial_stands_in(fit.assessment):
        summary["simulated_as"] = note
    return summary


def failed_refits_warning(summary: FullSummary) -> str | None:
    """A few failures are part of any procedure. Many mean that the figures describe stale advice."""
    cases = []
    for case in summary["cases"]:
        failed, refits = (
            sum(rule[key] for rule in case["rules"].values()) for key in ("failed_refits", "refits")
        )  # type: ignore[literal-required]
        if failed > _MOST_FAILED * refits:
            cases.append(f"{failed:,} of {refits:,} under {case['truth']}, {case['assessor']}")
    if not cases:
        return None
    warning = f"MANY REFITS FAILED, and left old advice standing: {'; '.join(cases)}."
    if commonest := failure_reasons(summary).most_common(1):
        warning += f" Most often, {commonest[0][0]}."
    return warning


def failure_reasons(summary: FullSummary) -> Counter[str]:
    """Over all cases and rules."""
    rules = [rule for case in summary["cases"] for rule in case["rules"].values()]
    return sum((Counter(rule["failure_reasons"]) for rule in rules), Counter())


def is_overfishing(run: Run) -> np.ndarray:
    """In a closed season the catch is bycatch that no rule can stop, and the OFL is at least that bycatch."""
    return (run["f"] > 0) & (run["dead_t"] > run["true_ofl_t"])


def _mean(values: np.ndarray) -> np.ndarray:
    """Along the last axis, of those that are finite. NaN where none is."""
    finite = np.isfinite(values)
    return np.where(finite, values, 0).sum(axis=-1) / finite.sum(axis=-1)


def _of_replicate(run: Run) -> dict[str, np.ndarray]:
    """Each is [rule]."""
    ratio, retained_t = run["mmb_t"] / run["bmsy_t"], run["retained_t"]
    yearly = {
        "p_overfishing": is_overfishing(run),
        "p_overfished": ratio < 0.5,
        "p_closed": run["f"] == 0,
        "p_capped": run["capped"],
        "mean_retained_t": retained_t,
        "mean_total_t": run["dead_t"],
        "catch_cv": retained_t.std(axis=1, keepdims=True) / retained_t.mean(axis=1, keepdims=True),
        "catch_change": np.abs(np.diff(retained_t)) / retained_t.mean(axis=1, keepdims=True),
        "mean_f": run["f"],
        "mean_mmb_t": run["mmb_t"],
        "final_ratio": ratio[:, -1:],
        "mean_buffer": 1 - run["abc_t"] / run["ofl_t"],
        "ofl_log_error": np.log(run["ofl_t"] / run["true_ofl_t"]),
        "ofl_coverage_90": np.where(run["failed"], np.nan, np.abs(run["chance_below"] - 0.5) <= 0.45),
    }
    return {key: _mean(values) for key, values in yearly.items()}


def case_summary(case: Case, rules: Sequence[BufferRule]) -> CaseSummary:
    """The years of a replicate are not independent, so the errors are those of a mean of replicates."""
    runs = [outcome.result for outcome in case.runs if outcome.result]
    with np.errstate(all="ignore"):
        each = list(map(_of_replicate, runs))
    summaries: dict[str, RuleSummary] = {}
    for r, rule in enumerate(rules):
        figures = {
            key: [replicate[key][r] for replicate in each if np.isfinite(replicate[key][r])] for key in LABELS
        }
        means = {key: float(np.mean(values)) if values else None for key, values in figures.items()}
        errors = {
            key: float(np.std(values, ddof=1) / len(values) ** 0.5) if len(values) > 1 else None
            for key, values in figures.items()
        }
        reasons = Counter(
            str(text) for run in runs if "failure_reason" in run for text in run["failure_reason"][r] if text
        )
        summaries[rule.name] = {
            "pstar": rule.pstar,
            "by_record": rule.uses_record(case.sigma_b),
            "buffer": rule.buffer,
            **cast(LoopPerformance, means),
            "refits": sum(run["failed"][r].size for run in runs),
            "failed_refits": sum(int(run["failed"][r].sum()) for run in runs),
            "failure_reasons": dict(reasons.most_common()),
            "mc_error": cast(LoopPerformance, errors),
        }
    return {"truth": case.truth, "assessor": case.assessor, "replicates": len(runs), "rules": summaries}


def _over(value: float, other: float) -> float | None:
    return float(value / other) if other else None


def _sampled(case: Case, rules: Sequence[BufferRule]) -> list[SampledYear]:
    rows: list[SampledYear] = []
    for n, outcome in enumerate(case.sampled, 1):
        if (result := outcome.result) is None:
            continue
        quick, sampled = result["approximate_t"], result["sampled_t"]
        abc_t = {rule: rule.abc_t(quick, case.sigma_b, result.get("approximate_record_t")) for rule in rules}
        rows.append(
            {
                "truth": case.truth,
                "assessor": case.assessor,
                "replicate": n,
                "year": result["year"],
                "ofl_t": float(np.median(quick)),
                "sampled_ofl_t": float(np.median(sampled)),
                "spread_ratio": _over(
                    *(np.ptp(np.quantile(draws, [0.1, 0.9])) for draws in (quick, sampled))
                ),
                "abc_ratio": {
                    rule.name: _over(t, rule.abc_t(sampled, case.sigma_b, result.get("sampled_record_t")))
                    for rule, t in abc_t.items()
                },
                "chance_below": {rule.name: float(np.mean(sampled < t)) for rule, t in abc_t.items()},
                **fits.standing(outcome),
            }
        )
    return rows
