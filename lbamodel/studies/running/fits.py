"""What the studies' fits have in common: how they are run, and how one that falls short is named."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NotRequired, TypedDict

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.loading import require_federal
from lbamodel.results.origin import source_of, stated
from lbamodel.results.provenance import check_sampling
from lbamodel.studies.running.jobs import Outcome, releases
from lbamodel.support.origin import Method, Origin, command_of
from lbamodel.support.problems import APPROXIMATE, InputError, Message, code_of
from lbamodel.support.progress import Progress
from lbamodel.support.summaries import WithCodes

if TYPE_CHECKING:
    from lbamodel.results.posterior import Posterior

FORMAT_VERSION = 1
_SEARCHES_IN_A_SAMPLED_FIT = 10


class Effort(TypedDict, total=False):
    """Options of `sample_posterior`."""

    draws: int | None
    chains: int
    mode_only: bool


class StudyProvenance(Effort):
    seed: int
    inputs_sha256: str
    versions: dict[str, str]


class Heading(WithCodes):
    """The keys that a study's summary starts with. A comparison of saved fits has no one season or seed."""

    format_version: int
    study: str
    name: str
    origin: Origin
    season: NotRequired[str]
    size_measure: NotRequired[str]
    provenance: NotRequired[StudyProvenance]
    base_method: NotRequired[Method]  # where the base is a saved fit, and was not fitted for the study


class Standing(TypedDict):
    """Whether a job's fit can be used, and if not, why."""

    converged: bool
    failed: bool
    problems: list[str]
    seed: int
    approximate: NotRequired[bool]  # only where it is a normal approximation, which is never converged


class StudyVerdict(TypedDict):
    """A study's "convergence". `failed`, `not_converged` and `approximate` hold the names of fits.

    An approximation is not ok. It is in `not_converged` and `problems` only if it has some further fault.
    """

    ok: bool
    failed: list[str]
    not_converged: list[str]
    approximate: NotRequired[list[str]]
    problems: list[str]


def effort(draws: int | None, chains: int, mode_only: bool = False) -> Effort:
    """Checked once here, so that a bad one does not fail every job."""
    check_sampling(draws=draws, chains=chains)
    return {"draws": draws, "chains": chains, "mode_only": mode_only}


def note_nothing_is_sampled(command: str, progress: Progress | None) -> None:
    """Every study takes --mode-only, so that a script can give it to them all."""
    if progress:
        progress.note(f"--mode-only changes nothing here, since `lbamodel {command}` samples nothing.")


def require_control_rule(assessment: Assessment, name: str = "the assessment") -> None:
    """Only in Tiers 1 to 4 does the OFL follow from the fitted stock."""
    from lbamodel.advice.tiers import TIERS

    require_federal(assessment, "this study")
    if not TIERS[tier := assessment.settings.advice.tier].has_bmsy:
        message = f"{name} is in Tier {tier}, where the OFL does not depend on the fit"
        raise InputError(assessment.document.problem(("advice", "tier"), message, "Study it in Tier 3 or 4."))


def sample(assessment: Assessment, seed: int, effort: Effort) -> "Posterior":
    """On one core: the study's other fits have the rest."""
    from lbamodel.fitting.sampling import sample_posterior

    return sample_posterior(assessment, seed=seed, cores=1, **effort)


def cost_of(mode_only: bool) -> float:
    """A fit's `Job.cost`."""
    return 1 if mode_only else _SEARCHES_IN_A_SAMPLED_FIT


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
    return standing_of(outcome.result["convergence"], outcome.seed)


def standing_of(verdict: Mapping[str, Any], seed: int) -> Standing:
    """Of a fit that finished, from its "convergence"."""
    found = Standing(converged=verdict["ok"], failed=False, problems=verdict["problems"], seed=seed)
    if "mode_found" in verdict:
        found["approximate"] = True
    return found


def verdict(fits: Iterable[tuple[str, Standing]]) -> StudyVerdict:
    """From each fit's name and `standing`."""
    found = StudyVerdict(ok=True, failed=[], not_converged=[], approximate=[], problems=[])
    for name, fit in fits:
        faults = [problem for problem in fit["problems"] if code_of(problem) != APPROXIMATE]
        if fit.get("approximate"):
            found["approximate"].append(name)
        if faults if fit.get("approximate") else not fit["converged"]:
            found["failed" if fit["failed"] else "not_converged"].append(name)
            code = "fit-failed" if fit["failed"] else "fit-not-converged"
            found["problems"].append(Message(code, f"{name}: {'; '.join(faults)}"))
    found["ok"] = not (found["problems"] or found["approximate"])
    return found


def all_approximate(summary: Mapping[str, Any]) -> bool:
    """A profile is made of modes by design, and gives no advice."""
    if command_of(summary) == "compare":
        return len(summary["convergence"].get("approximate", ())) == len(summary["fits"])
    if summary.get("base_method") == "sampled":
        return False
    return bool(summary.get("approximate")) and command_of(summary) != "profile"


def unconverged(summary: Mapping[str, Any]) -> list[str]:
    """The sampled fits that did not converge. An approximation has no chains, so it is never among them."""
    found = summary["convergence"]
    if all_approximate(summary):
        return []
    return [name for name in found["not_converged"] if name not in found.get("approximate", ())]


def warning(summary: Mapping[str, Any]) -> str | None:
    """The sentence that every output of a study carries if any of its fits is approximate or fell short."""
    found, parts = summary["convergence"], []
    if all_approximate(summary):
        parts.append("APPROXIMATE: the fits are normal approximations near their modes.")
    elif names := found.get("approximate"):
        parts.append(f"APPROXIMATE, where the other fits were sampled: {', '.join(names)}.")
    sampled = unconverged(summary)
    named = {
        "FAILED": found["failed"],
        "NOT CONVERGED": sampled,
        "Faulty even as approximations": [name for name in found["not_converged"] if name not in sampled],
    }
    parts += [f"{heading}: {', '.join(names)}." for heading, names in named.items() if names]
    return " ".join([*parts, "Do not use results based on them for advice."]) if parts else None


def heading(study: str, assessment: Assessment, seed: int, effort: Effort | None = None) -> Heading:
    options: Effort = effort or {}
    method: Method = "approximate" if options.get("mode_only") else "sampled" if options else "modes"
    return {
        "format_version": FORMAT_VERSION,
        "study": study,
        "name": assessment.name,
        "season": assessment.season,
        "size_measure": assessment.settings.population.size_measure,
        "origin": stated(study, [source_of(assessment, method)]),
        "provenance": {"seed": seed, **options, "inputs_sha256": assessment.sha256, "versions": releases()},
    }


def heading_on(fit: "Posterior", study: str, seed: int, effort: Effort) -> Heading:
    """Of a study that takes its base from this fit, and so is out of date once that has other draws."""
    found = heading(study, fit.assessment, seed, effort)
    found["origin"]["sources"][0]["draws_sha256"] = fit.summary["provenance"]["draws_sha256"]
    found["base_method"] = "approximate" if fit.summary["approximate"] else "sampled"
    return found
