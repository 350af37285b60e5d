"""What the studies' fits have in common: how they are run, and how one that falls short is named."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NotRequired, TypedDict

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.studies.running.jobs import Outcome, releases
from lbamodel.support.problems import InputError, check_range

if TYPE_CHECKING:
    from lbamodel.results.posterior import Posterior

FORMAT_VERSION = 1


class Effort(TypedDict, total=False):
    """Options of `sample_posterior`."""

    draws: int | None
    chains: int
    mode_only: bool


class Provenance(Effort):
    seed: int
    inputs_sha256: str
    versions: dict[str, str]


class Heading(TypedDict):
    """The keys that a study's summary starts with. A comparison of saved fits has no one season or seed."""

    format_version: int
    study: str
    name: str
    season: NotRequired[str]
    size_measure: NotRequired[str]
    provenance: NotRequired[Provenance]


class Standing(TypedDict):
    """Whether a job's fit can be used, and if not, why."""

    converged: bool
    failed: bool
    problems: list[str]
    seed: int


class StudyVerdict(TypedDict):
    """A study's "convergence". `failed` and `not_converged` hold the names of fits."""

    ok: bool
    failed: list[str]
    not_converged: list[str]
    problems: list[str]


def effort(draws: int | None, chains: int) -> Effort:
    """Checked once here, so that a bad one does not fail every job."""
    check_range({"--draws": (draws, 10, 100_000), "--chains": (chains, 1, 64)})
    return {"draws": draws, "chains": chains}


def require_control_rule(assessment: Assessment, name: str = "the assessment") -> None:
    """Only in Tiers 1 to 4 does the OFL follow from the fitted stock."""
    from lbamodel.advice.tiers import TIERS

    if not TIERS[tier := assessment.settings.advice.tier].has_bmsy:
        message = f"{name} is in Tier {tier}, where the OFL does not depend on the fit"
        raise InputError(assessment.document.problem(("advice", "tier"), message, "Study it in Tier 3 or 4."))


def sample(assessment: Assessment, seed: int, effort: Effort) -> "Posterior":
    """On one core: the study's other fits have the rest."""
    from lbamodel.fitting.sampling import sample_posterior

    return sample_posterior(assessment, seed=seed, cores=1, **effort)


def thinned(count: int, most: int) -> np.ndarray:
    """The positions of at most `most` evenly spaced draws."""
    return np.linspace(0, count - 1, min(count, most)).astype(int)


def interval(draws: np.ndarray) -> np.ndarray:
    """The 2.5%, 50% and 97.5% quantiles, along a new first axis."""
    return np.quantile(draws, [0.025, 0.5, 0.975], axis=0)


def standing(outcome: Outcome[Mapping[str, Any]]) -> Standing:
    """A job's result must have a "convergence", with "ok" and "problems"."""
    if outcome.result is None:
        return {"converged": False, "failed": True, "problems": [str(outcome.error)], "seed": outcome.seed}
    verdict = outcome.result["convergence"]
    return {
        "converged": verdict["ok"],
        "failed": False,
        "problems": verdict["problems"],
        "seed": outcome.seed,
    }


def verdict(fits: Iterable[tuple[str, Standing]]) -> StudyVerdict:
    """From each fit's name and `standing`."""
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
    # A profile is made of modes by design, and gives no advice.
    if summary.get("approximate") and summary.get("study") != "profile":
        parts.insert(0, "APPROXIMATE: the fits are normal approximations at their modes.")
    return " ".join([*parts, "Do not use results based on them for advice."]) if parts else None


def heading(study: str, assessment: Assessment, seed: int, effort: Effort | None = None) -> Heading:
    options: Effort = effort or {}
    return {
        "format_version": FORMAT_VERSION,
        "study": study,
        "name": assessment.name,
        "season": assessment.season,
        "size_measure": assessment.settings.population.size_measure,
        "provenance": {"seed": seed, **options, "inputs_sha256": assessment.sha256, "versions": releases()},
    }
