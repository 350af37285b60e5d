"""What the studies' fits have in common: how they are run, and how one that falls short is named."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.studies.running.jobs import Outcome, releases
from lbamodel.support.problems import InputError, Problem

if TYPE_CHECKING:
    from lbamodel.results.posterior import Posterior

FORMAT_VERSION = 1


def effort(draws: int | None, chains: int) -> dict[str, Any]:
    """Options of `sample_posterior`, checked once here so that a bad one does not fail every job."""
    for flag, value, least, most in (("--draws", draws, 10, 100_000), ("--chains", chains, 1, 64)):
        if value is not None and not least <= value <= most:
            raise InputError(Problem(flag, None, f"{value} is out of range", f"Give {least} to {most}."))
    return {"draws": draws, "chains": chains}


def require_control_rule(assessment: Assessment, name: str = "the assessment") -> None:
    """Only in Tiers 1 to 4 does the OFL follow from the fitted stock."""
    if (tier := assessment.settings.advice.tier) >= 5:
        message = f"{name} is in Tier {tier}, where no OFL rests on the fit"
        raise InputError(assessment.document.problem(("advice", "tier"), message, "Study it in Tier 3 or 4."))


def sample(assessment: Assessment, seed: int, effort: Mapping[str, Any]) -> "Posterior":
    """On one core: the study's other fits have the rest."""
    from lbamodel.fitting.sampling import sample_posterior

    return sample_posterior(assessment, seed=seed, cores=1, **effort)


def thinned(count: int, most: int) -> np.ndarray:
    """The positions of at most `most` evenly spaced draws."""
    return np.linspace(0, count - 1, min(count, most)).astype(int)


def interval(draws: np.ndarray) -> np.ndarray:
    """The 2.5%, 50% and 97.5% quantiles, along a new first axis."""
    return np.quantile(draws, [0.025, 0.5, 0.975], axis=0)


def standing(outcome: Outcome) -> dict[str, Any]:
    """Whether a job's fit can be used, and if not, why."""
    if outcome.result is None:
        return {"converged": False, "failed": True, "problems": [outcome.error], "seed": outcome.seed}
    verdict = outcome.result["convergence"]
    return {
        "converged": verdict["ok"],
        "failed": False,
        "problems": verdict["problems"],
        "seed": outcome.seed,
    }


def verdict(fits: Iterable[tuple[str, Mapping[str, Any]]]) -> dict[str, Any]:
    """A study's "convergence", from each fit's name and `standing`."""
    short = [(name, fit) for name, fit in fits if not fit["converged"]]
    return {
        "ok": not short,
        "failed": [name for name, fit in short if fit["failed"]],
        "not_converged": [name for name, fit in short if not fit["failed"]],
        "problems": [f"{name}: {'; '.join(fit['problems'])}" for name, fit in short],
    }


def warning(summary: Mapping[str, Any]) -> str | None:
    """The sentence that every output of a study carries if any of its fits fell short."""
    parts = [
        f"{heading}: {', '.join(names)}."
        for heading, key in (("FAILED", "failed"), ("NOT CONVERGED", "not_converged"))
        if (names := summary["convergence"][key])
    ]
    return " ".join([*parts, "Do not use what rests on them for advice."]) if parts else None


def heading(study: str, assessment: Assessment, seed: int, **options: Any) -> dict[str, Any]:
    """The keys that the summary of every study of one assessment starts with."""
    return {
        "format_version": FORMAT_VERSION,
        "study": study,
        "name": assessment.name,
        "season": assessment.season,
        "provenance": {"seed": seed, **options, "inputs_sha256": assessment.sha256, "versions": releases()},
    }
