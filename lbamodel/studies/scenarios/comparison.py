"""Fits side by side, whether they are one assessment's scenarios or folders saved earlier."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NotRequired, TypedDict

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.results.origin import source_of_fit, stated
from lbamodel.results.posterior import Posterior
from lbamodel.results.storage import length_based, read_summary
from lbamodel.studies.running.fits import (
    FORMAT_VERSION,
    Heading,
    Standing,
    StudyVerdict,
    require_control_rule,
    standing,
    verdict,
)
from lbamodel.studies.running.jobs import Outcome
from lbamodel.studies.scenarios.description import describe_model
from lbamodel.studies.scenarios.extract import BriefAdvice, Extract, FitEstimates, extract_advice, extract_fit
from lbamodel.studies.scenarios.pooling import Pooled, check_seasons, pool, read_weights
from lbamodel.studies.scenarios.ranking import Ranking, compare_loo
from lbamodel.support.origin import Source, differences, is_of_state_model
from lbamodel.support.problems import InputError, Problem
from lbamodel.support.progress import Progress

type Saved = Posterior | str | Path


class Details(TypedDict):
    description: str  # the scenario's as it was written, or a saved fit's stock
    in_words: NotRequired[str]  # the scenario's description, or else its changes from the first fit
    # The scenario that was fitted, if this one differs from it in [advice] alone.
    draws_from: NotRequired[str]
    inputs_sha256: str


class Figures(BriefAdvice, FitEstimates, total=False):
    """A fit that failed has none."""

    ofl_change: float | None  # from the reference, as a share of it
    log_likelihood: dict[str, float]  # the mean over the draws, by series


class FitRow(Details, Standing, Figures):
    fit: str


class ComparisonSummary(Heading):
    approximate: bool  # some fit is a normal approximation
    convergence: StudyVerdict
    fits: list[FitRow]
    loo: Ranking | None
    pooled: Pooled | None
    notes: list[str]


@dataclass(frozen=True)
class Comparison:
    """`extracts` lacks the fits that failed. `pooled` holds the draws of the pooled OFL, if there are any."""

    summary: ComparisonSummary
    extracts: dict[str, Extract]
    pooled: np.ndarray | None


def require_comparable(assessment: Assessment, name: str, first: Assessment, weights: str | None) -> None:
    """Either every model gives an OFL that follows from its fit, or every one is the State's own."""
    is_state_model = assessment.settings.advice.is_state_model
    if is_state_model != first.settings.advice.is_state_model:
        which = "is the State's own model, and the first is federal"
        if not is_state_model:
            which = "is federal, and the first is the State's own model"
        remedy = "Compare models of one kind. To give a federal fit the State's TAC, use --tac-from."
        raise InputError(Problem(name, None, f"{which}, so their advice is not of the same thing", remedy))
    if not is_state_model:
        require_control_rule(assessment, name)
    elif weights is not None:
        raise InputError(
            Problem("--weights", None, "the State's own model has no OFL to pool", "Leave it out.")
        )


def compare(
    heading: Heading,
    outcomes: Sequence[Outcome[Extract]],
    details: Mapping[str, Details],
    weights: Mapping[str, float] | None,
) -> Comparison:
    """The first outcome is the reference. `details` adds keys to each fit's row."""
    extracts = {outcome.name: outcome.result for outcome in outcomes if outcome.result}
    rows: list[FitRow] = [
        {"fit": o.name, **details[o.name], **standing(o), **_figures(o.result, outcomes[0].result)}
        for o in outcomes
    ]
    convergence = verdict((row["fit"], row) for row in rows)
    summary: ComparisonSummary = {
        **heading,
        "approximate": bool(convergence["approximate"]),
        "convergence": convergence,
        "fits": rows,
        "loo": None,
        "pooled": None,
        "notes": [],
    }
    if len(extracts) > 1:
        summary["loo"] = compare_loo(extracts)
    if 0 < len(convergence["approximate"]) < len(extracts):
        summary["notes"].append(
            f"Some fits were sampled, and some are normal approximations ({', '.join(convergence['approximate'])}), "
            "so part of any difference between them comes from the method."
        )
    if len({extract["advice"]["season"] for extract in extracts.values()}) > 1:
        limits = "TACs" if is_of_state_model(heading) else "OFLs"
        summary["notes"].append(
            f"The fits are for different seasons, so their {limits} are not of the same thing."
        )
    if len({extract["advice"].get("spawners_from_mm") for extract in extracts.values()}) > 1:
        summary["notes"].append(
            "The fits count different males as spawners (advice.currency), so their MMB and B_MSY cannot be compared."
        )
    for name, extract in extracts.items():
        summary["notes"] += [f"{name}: {message}" for message in extract["advice_warnings"]]
    draws = None
    if missing := [name for name, weight in (weights or {}).items() if weight and name not in extracts]:
        summary["notes"].append(
            f"No OFL is pooled, because these have weight and failed: {', '.join(missing)}."
        )
    elif weights:
        summary["pooled"], draws = pool(extracts, weights)
    return Comparison(summary, extracts, draws)


def _figures(extract: Extract | None, reference: Extract | None) -> Figures:
    if extract is None:
        return {}
    figures: Figures = {**extract["advice"]}
    if "quantities" in figures:
        figures["ofl_change"] = _ofl_change(extract, reference)
    return {**figures, **extract["estimates"], "log_likelihood": extract["log_likelihood"]}


def _ofl_change(extract: Extract, reference: Extract | None) -> float | None:
    if not reference or reference["advice"]["season"] != extract["advice"]["season"]:
        return None
    ofl, first = (each["advice"]["quantities"]["ofl_t"]["median"] for each in (extract, reference))
    return ofl / first - 1 if first else None


def compare_fits(
    fits: Sequence[Saved] | Mapping[str, Saved], weights: str | None, progress: Progress
) -> Comparison:
    """Saved fits are read one at a time, since each may be large."""
    if isinstance(fits, str) or not isinstance(fits, Collection) or len(fits) < 2:
        raise InputError(Problem("FIT", None, "there is only one", "Name two or more folders of fits."))
    named = dict(fits) if isinstance(fits, Mapping) else _named(fits)
    summaries = {
        name: read_summary(Path(fit)) if isinstance(fit, str | Path) else length_based(fit).summary
        for name, fit in named.items()
    }
    shares = None if weights is None else read_weights(weights, list(named))
    if shares:
        check_seasons({name: summary["season"] for name, summary in summaries.items()}, shares)
    outcomes: list[Outcome[Extract]] = []
    sources: list[Source] = []
    assessments: list[Assessment] = []
    with progress.stage("reading", "Reading the fits", len(named)):
        for name, fit in named.items():
            progress.update(len(outcomes))
            posterior = length_based(fit)
            sources.append(source_of_fit(posterior))
            assessments.append(posterior.assessment)
            require_comparable(posterior.assessment, name, assessments[0], weights)
            advice = extract_advice(posterior.advice, posterior.summary["convergence"])
            extract: Extract = {**extract_fit(posterior), **advice}
            outcomes.append(Outcome(name, posterior.summary["provenance"]["seed"], extract))
    details: dict[str, Details] = {
        name: {
            "description": summary["name"],
            "in_words": describe_model(None if source is sources[0] else assessments[0], assessment, source),
            "inputs_sha256": summary["provenance"]["inputs_sha256"],
        }
        for (name, summary), assessment, source in zip(summaries.items(), assessments, sources, strict=True)
    }
    titles = list(dict.fromkeys(summary["name"] for summary in summaries.values()))
    heading = Heading(
        format_version=FORMAT_VERSION,
        study="compare",
        name="; ".join(titles),
        origin=stated("compare", sources),
    )
    heading["size_measure"] = posterior.assessment.settings.population.size_measure
    strangers = _other_stocks(dict(zip(named, sources, strict=True)), shares)
    comparison = compare(heading, outcomes, details, shares)
    if strangers:
        comparison.summary["notes"].insert(
            0, f"These are fits of another stock than the first: {', '.join(strangers)}."
        )
    return comparison


def _other_stocks(sources: Mapping[str, Source], weights: Mapping[str, float] | None) -> list[str]:
    """The fits that are not of the first's stock. Raises InputError if the OFLs of two stocks are to be pooled."""

    def unlike_the_first(names: Sequence[str]) -> list[str]:
        return [name for name in names if "stock" in differences(sources[names[0]], sources[name])]

    if pooled := unlike_the_first([name for name, weight in (weights or {}).items() if weight]):
        message = f"would pool the OFLs of different stocks ({', '.join(pooled)} is of another)"
        remedy = "Pool models of one stock. To add up areas, use `lbamodel ofl`."
        raise InputError(Problem("--weights", None, message, remedy))
    return unlike_the_first(list(sources))


def _named(fits: Sequence[Saved]) -> dict[str, Saved]:
    """By the shortest ends of the folders' paths that tell them apart. A fit in memory is named by its place."""
    paths = [
        Path(fit).resolve() if isinstance(fit, str | Path) else Path(f"fit {number}")
        for number, fit in enumerate(fits, 1)
    ]
    for fit, path in zip(fits, paths, strict=True):
        if paths.count(path) > 1:
            raise InputError(Problem(str(fit), None, "is named twice", "Name each fit once."))
    depth = 1
    while len({path.parts[-depth:] for path in paths}) < len(paths):
        depth += 1
    return {Path(*path.parts[-depth:]).as_posix(): fit for path, fit in zip(paths, fits, strict=True)}
