"""One OFL and ABC for a stock that is assessed as several areas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple, cast

import numpy as np

from lbamodel.advice.abc import abc_summary, buffer_table, buffered_abc, true_ofl
from lbamodel.advice.determinations import (
    Determination,
    approaching_overfished,
    next_two_matings,
    overfished,
    undetermined,
)
from lbamodel.advice.record.distribution import ByRecord, sum_of_areas
from lbamodel.advice.record.summary import record_summary
from lbamodel.advice.summary import Abc, Quantities, describe
from lbamodel.advice.total import add_up
from lbamodel.results.origin import advice_keys, stated
from lbamodel.results.posterior import NO_OFL, Posterior
from lbamodel.results.readvise import Readvice, implied_pstar, readvise
from lbamodel.results.storage import FORMAT_VERSION
from lbamodel.results.summary import Area, TotalOflSummary
from lbamodel.results.survey_only import SurveyPosterior
from lbamodel.sampler.convergence import Verdict, warning
from lbamodel.support.origin import OFL_OF_AREAS, Source, differences, is_of_state_model, same_stock
from lbamodel.support.problems import InputError, Message, Problem, prefixed

MAY_OVERLAP, ABCS_ADDED = "areas-may-overlap", "abcs-of-areas-added"
TO_ALIGN_SEASONS = "Fit every area to the same last year; --terminal-year leaves out later data."
_TO_COMBINE_MODELS = "To combine models of one area, use `lbamodel compare --weights`."


@dataclass(frozen=True)
class Total:
    summary: TotalOflSummary
    quantities: Mapping[str, np.ndarray]
    by_record: ByRecord | None
    last_mmb_t: np.ndarray | None = None  # at the last mating, paired with the draws of `quantities`


class _Area(NamedTuple):
    source: str  # what the user called it
    fit: Posterior | SurveyPosterior
    advice: Readvice

    @property
    def abc(self) -> Abc:
        return cast(Abc, self.advice.summary["abc"])

    @property
    def origin(self) -> Source:
        return self.advice.summary["origin"]["sources"][0]

    def setting(self, key: str) -> str:
        """Of the ABC rule, as a user writes it."""
        if key == "sigma_b" and self.abc.get("by_record"):
            return "record"
        return f"{cast(Mapping[str, float], self.abc)[key]:g}"

    def draws(self) -> dict[str, np.ndarray]:
        quantities, summary = self.advice.quantities, self.advice.summary
        draws = {"ofl_t": quantities["ofl_t"], "true_ofl_t": true_ofl(quantities)}
        if "bmsy_t" not in summary["quantities"]:  # a survey gives one even in Tier 5
            return draws
        if isinstance(self.fit, Posterior):
            last = self.fit.draws.mmb_t[:, -1]
            return draws | {"mmb_t": quantities["mmb_t"], "bmsy_t": quantities["bmsy_t"], "last_mmb_t": last}
        saved = cast(SurveyPosterior, self.advice.survey_fit).idata["posterior"]
        last, coming = (np.ravel(np.asarray(saved["mmb"])[..., year]) for year in (-2, -1))
        draws |= {"mmb_t": coming, "bmsy_t": np.ravel(saved["bmsy"])}
        return draws | ({"last_mmb_t": last} if summary["last_mating"] else {})

    def summary(self) -> Area:
        summary = self.advice.summary
        assert summary["tier"], "a total refuses the State's own model"
        return {
            "source": self.source,
            "name": summary["name"],
            "tier": summary["tier"],
            "status": summary["status"],
            "quantities": summary["quantities"],
            "abc": self.abc,
            "approximate": summary["approximate"],
            "convergence": summary["convergence"],
            "provenance": summary["provenance"],
        }


def total_advice(
    fits: Sequence[tuple[str, Posterior | SurveyPosterior]],
    options: Mapping[str, Any],
    correlation: float = 0.0,
    catch_t: float | None = None,
    as_saved: bool = False,
) -> Total:
    """`options` are keys of [advice], and apply to every fit. sigma_b is applied once, to the total.

    `as_saved` is for a chapter, where each area's advice stands. If their ABC rules differ, their ABCs are added.
    """
    areas = [_Area(source, fit, _advice_of(source, fit, options)) for source, fit in fits]
    if problems := _mismatches(areas, "Change that under [advice], and fit again." if as_saved else None):
        raise InputError(problems)
    if (disagreements := _disagreements(areas)) and not as_saved:
        raise InputError(disagreements)
    draws = add_up([area.draws() for area in areas], correlation)
    true, last_mmb = draws.pop("true_ofl_t"), draws.pop("last_mmb_t", None)
    declared = float(np.median(draws["ofl_t"]))
    rule = _adding_abcs(areas, declared) if disagreements else areas[0].abc
    if any("ofl_at_fmsy_t" in area.advice.quantities for area in areas):
        draws["ofl_at_fmsy_t"] = true
    abc, buffers, by_record, record = buffered_abc(declared, rule["buffer"]), [], None, None
    if rule["pstar"] is not None and _has_pstar(areas):
        by_record = sum_of_areas([cast(ByRecord, area.advice.by_record) for area in areas], declared, true)
        sigma_b = by_record if rule.get("by_record") else rule["sigma_b"]
        abc = abc_summary(true, rule["pstar"], sigma_b, rule["buffer"], declared)
        buffers = buffer_table(true, sigma_b, declared)
        record = record_summary(
            by_record, true, abc, None if last_mmb is None else last_mmb / draws["bmsy_t"]
        )
    summaries = [area.advice.summary for area in areas]
    unsettled = [area for area in summaries if not area["convergence"]["ok"]]
    summary: TotalOflSummary = {
        "format_version": FORMAT_VERSION,
        "kind": "total",
        "name": " + ".join(dict.fromkeys(area["name"] for area in summaries)),
        "season": summaries[0]["season"],
        "approximate": bool(unsettled) and all(area["approximate"] for area in unsettled),
        "convergence": _worst(areas),
        "correlation": correlation,
        "status": None,
        "quantities": cast(Quantities, {key: describe(values) for key, values in draws.items()}),
        "sum_of_ofls_t": sum(area["quantities"]["ofl_t"]["median"] for area in summaries),
        "sum_of_abcs_t": sum(area.abc["abc_t"] for area in areas),
        "abc": abc,
        "buffers": buffers,
        "record": record,
        "chances": {} if last_mmb is None else {"overfished": float(np.mean(last_mmb < draws["bmsy_t"] / 2))},
        "mmb_over_bmsy": describe(draws["mmb_t"] / draws["bmsy_t"]) if "bmsy_t" in draws else None,
        "areas": [area.summary() for area in areas],
        "advice_warnings": _warnings(areas),
        "input_warnings": [
            prefixed(f"{area.source}: ", text)
            for area in areas
            for text in area.advice.summary.get("input_warnings", [])
        ],
        "options": dict(options),
        "origin": stated(OFL_OF_AREAS, [area.origin for area in areas], advice_keys(options)),
    }
    if catch_t is not None:
        summary["catch"] = implied_pstar(catch_t, true, abc, by_record)
    if disagreements:
        text = (
            "The areas set their ABCs by different rules, so the whole stock's flat buffer is the one that gives the "
            "sum of their ABCs."
        )
        summary["advice_warnings"].insert(0, Message(ABCS_ADDED, text))
    return Total(summary, draws, by_record, last_mmb)


def total_overfished(total: Total, last_season: int) -> Determination:
    if total.last_mmb_t is None:
        return undetermined("An area has no MSST, or no estimate of MMB at the last mating.")
    return overfished(total.last_mmb_t, total.quantities["bmsy_t"], last_season)


def total_approaching_overfished(fits: Sequence[Posterior | SurveyPosterior]) -> Determination:
    """Each area takes its own OFL, and their MMB and B_MSY are added up."""
    areas = []
    for fit in fits:
        if not isinstance(fit, Posterior) or "bmsy_t" not in fit.summary["quantities"]:
            return undetermined("An area has no MSST, or no projection.")
        first, second = next_two_matings(fit.advice).T
        ofl, bmsy = true_ofl(fit.advice.quantities), fit.advice.reference_t
        areas.append({"true_ofl_t": ofl, "bmsy_t": bmsy, "first": first, "second": second})
        year = fit.assessment.terminal_year
    total = add_up(areas)
    return approaching_overfished(np.column_stack([total["first"], total["second"]]), total["bmsy_t"], year)


def _advice_of(source: str, fit: Posterior | SurveyPosterior, options: Mapping[str, Any]) -> Readvice:
    try:
        return readvise(fit, options)
    except InputError as error:
        raise InputError(
            Problem(source, None, f"{problem.file}: {problem.message}", problem.remedy)
            for problem in error.problems
        ) from None


def _has_pstar(areas: Sequence[_Area]) -> bool:
    return all(area.abc["pstar"] is not None for area in areas)


def _mismatches(areas: Sequence[_Area], remedy: str | None) -> list[Problem]:
    """Why these fits cannot be added."""
    problems, first = [], areas[0]
    for area in areas:
        summary, season = area.advice.summary, first.advice.summary["season"]
        if summary["season"] != season:
            message = f"gives advice for {summary['season']}, but {first.source} for {season}"
            problems.append(Problem(area.source, None, message, TO_ALIGN_SEASONS))
        if is_of_state_model(summary):
            problems.append(Problem(area.source, None, NO_OFL, "Name a federal fit for each area."))
        elif summary["abc"] is None:
            problems.append(
                Problem(area.source, None, "has no OFL in Tier 6", remedy or "Choose another with --tier.")
            )
        elif summary["abc"].get("rule") == "harmonic-mean":
            message = "sets its ABC by the harmonic mean of F_MSY, which a total does not have"
            problems.append(Problem(area.source, None, message, remedy or "Add --abc-rule pstar."))
    for one, other in combinations(areas, 2):
        if set(differences(one.origin, other.origin)) <= {"advice", "draws"}:
            message = f"has the same data and model as {one.source}, so its crabs would count twice"
            problems.append(
                Problem(other.source, None, message, f"Name each area once. {_TO_COMBINE_MODELS}")
            )
    return problems


def _disagreements(areas: Sequence[_Area]) -> list[Problem]:
    """The total has one ABC rule, and it is not ours to choose among the areas'."""
    problems = []
    for key in ("pstar", "sigma_b", "buffer") if _has_pstar(areas) else ("buffer",):
        values = [area.setting(key) for area in areas]
        if len(set(values)) > 1:
            flag = f"--{key.replace('_', '-')}"
            listed = ", ".join(f"{value} in {area.source}" for value, area in zip(values, areas, strict=True))
            problems.append(Problem(f"advice.{key}", None, f"is {listed}", f"Give the total's with {flag}."))
    return problems


def _adding_abcs(areas: Sequence[_Area], declared_t: float) -> Abc:
    """The rule whose flat buffer gives the sum of the areas' ABCs. Its maximum ABC is at the least of their P*s."""
    sum_t = sum(area.abc["abc_t"] for area in areas)
    strictest = min((area.abc for area in areas), key=lambda abc: abc["pstar"] or 0)
    buffer = max(1 - sum_t / declared_t, 0.0) if declared_t else 0.0
    return {**strictest, "sigma_b": 0.0, "by_record": False, "buffer": buffer}


def _warnings(areas: Sequence[_Area]) -> list[str]:
    warnings: list[str] = [
        Message(
            MAY_OVERLAP,
            f"{one.source} and {other.source} share their name or many observations. If they are two models of "
            f"one area, its crabs count twice. {_TO_COMBINE_MODELS}",
        )
        for one, other in combinations(areas, 2)
        if same_stock(one.origin, other.origin) or same_stock(other.origin, one.origin)
    ]
    if not _has_pstar(areas):
        text = "A Tier 5 OFL has no distribution, so the total has no P*. Its ABC is the OFL less the buffer."
        warnings.append(Message("total-without-pstar", text))
    return warnings + [
        prefixed(f"{area.source}: ", text)
        for area in areas
        for text in area.advice.summary["advice_warnings"]
    ]


def _worst(areas: Sequence[_Area]) -> Verdict:
    verdicts: list[Any] = [area.advice.summary["convergence"] for area in areas]

    def known(key: str) -> list[Any]:
        return [verdict[key] for verdict in verdicts if verdict.get(key) is not None]

    return {
        "ok": all(verdict["ok"] for verdict in verdicts),
        "max_rhat": max(known("max_rhat"), default=None),
        "min_ess_bulk": min(known("min_ess_bulk"), default=None),
        "ofl_ess_bulk": min(known("ofl_ess_bulk"), default=None),
        "divergences": sum(known("divergences")) if known("divergences") else None,
        "problems": [
            prefixed(f"in {area.source}, ", problem)
            for area, verdict in zip(areas, verdicts, strict=True)
            for problem in verdict["problems"]
        ],
    }


def total_warning(summary: Mapping[str, Any]) -> str | None:
    """Each area that is approximate or has not converged, under its own heading."""
    warnings = []
    for approximate in (False, True):
        problems = [
            f"in {area['source']}, {problem}"
            for area in summary["areas"]
            if area["approximate"] == approximate
            for problem in area["convergence"]["problems"]
        ]
        verdict = {"ok": not problems, "problems": problems}
        warnings.append(warning({"convergence": verdict, "approximate": approximate}))
    return " ".join(filter(None, warnings)) or None


def assumptions(summary: TotalOflSummary) -> str:
    """What the total's distribution rests on, in words."""
    correlation, sigma_b = summary["correlation"], summary["abc"]["sigma_b"] if summary["abc"] else 0
    between = (
        f"have a correlation of {correlation:g}" if correlation else "are independent (see --correlation)"
    )
    outside = ""
    if sigma_b > 0 and not (summary["abc"] and summary["abc"].get("by_record")):
        outside = " sigma_b is applied once, to the total, as an error that the areas share."
    if summary.get("record"):
        outside += " By the record, the areas share their whole error."
    return f"The total's posterior assumes that the errors in the areas' OFLs {between}.{outside}"
