"""The candidate models, and their fits: one for each candidate and terminal year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.settings import process_error
from lbamodel.studies.retrospective.year_fits import (
    FEW_DRAWS,
    YearFit,
    fit_years,
    peeled,
    with_hindsight,
    year_jobs,
)
from lbamodel.studies.running.fits import Effort, require_control_rule
from lbamodel.studies.running.jobs import Outcome
from lbamodel.studies.running.runner import Runner
from lbamodel.studies.scenarios.sensitivity import base_name, checked_variants
from lbamodel.support.problems import InputError, Problem

# By candidate, the fits of consecutive terminal years, from the earliest.
type Fits = Mapping[str, Sequence[YearFit]]


@dataclass(frozen=True)
class Candidates:
    """`peels` has each candidate's assessments from the earliest to the whole. The base is the first."""

    peels: dict[str, list[Assessment]]
    unusable: dict[str, str]  # why, by name

    def fit(self, runner: Runner, effort: Effort) -> dict[str, list[Outcome[YearFit]]]:
        """By candidate, from the earliest peel. Every fit has its hindsight, since each stood as the full fit once."""
        fits = fit_years(runner, self.peels, effort, "Fitting each candidate and its peels")
        base = next(iter(self.peels))
        fits[base] = self._with_current_record(runner, base, fits[base], effort)
        with_peels = [(fit, self.peels[name][: i + 1]) for name in fits for i, fit in enumerate(fits[name])]
        done = {fit.name: fit for fit in with_hindsight(runner, with_peels, FEW_DRAWS)}
        return {name: [done[fit.name] for fit in fits[name]] for name in fits}

    def _with_current_record(
        self, runner: Runner, base: str, fits: list[Outcome[YearFit]], effort: Effort
    ) -> list[Outcome[YearFit]]:
        """The past assessments are no part of a job, so a kept fit's record is stale if they were edited."""
        current = self.peels[base][-1].earlier_mmb()
        stale = [
            job
            for job, fit in zip(year_jobs(base, self.peels[base], effort), fits, strict=True)
            if fit.result and fit.result["earlier_mmb"] != current
        ]
        again = {
            fit.name: fit for fit in runner.run(stale, "Fitting the base again, for its record", keep=False)
        }
        return [again.get(fit.name, fit) for fit in fits]


def candidates_of(assessment: Assessment, scenarios: Sequence[str], peels: int) -> Candidates:
    """All are checked before any is fitted. A built-in scenario that does not suit is no fault of the user's."""
    require_control_rule(assessment)
    if assessment.settings.advice.abc_rule != "pstar":
        message, remedy = (
            "a mixture of models has no one F_MSY for this rule",
            "Add --set advice.abc_rule=pstar.",
        )
        raise InputError(assessment.document.problem(("advice", "abc_rule"), message, remedy))
    base = base_name(assessment)
    found = Candidates({base: peeled(assessment, peels)}, {})
    for name in dict.fromkeys([process_error.NAME, *scenarios]):
        if name == base:
            continue
        try:
            found.peels[name] = _peels_of_scenario(assessment, name, peels)
        except InputError as error:
            if name in scenarios or name in assessment.settings.scenarios:
                raise
            found.unusable[name] = "; ".join(problem.message for problem in error.problems)
    _require_shared_surveys(found)
    return found


def _peels_of_scenario(assessment: Assessment, name: str, peels: int) -> list[Assessment]:
    variant = checked_variants(assessment, [name])[name]
    if variant.terminal_year != assessment.terminal_year:
        message = f"{name} advises on {variant.season}, and the base on {assessment.season}"
        raise InputError(Problem("--scenario", None, message, "Combine the models of one season only."))
    try:
        return peeled(variant, peels)
    except InputError as error:
        raise InputError(
            Problem(p.file, p.row, f"scenario {name}: {p.message}", p.remedy) for p in error.problems
        ) from None


def _require_shared_surveys(candidates: Candidates) -> None:
    forecast = [
        {
            (estimate.series, estimate.year, estimate.unit, estimate.value)
            for estimate in peels[-1].survey_totals
            if estimate.first_known > peels[0].terminal_year and not estimate.ghost
        }
        for peels in candidates.peels.values()
    ]
    if not forecast[0]:
        message = "no survey estimate falls in the years that are peeled, so there is nothing to forecast"
        raise InputError(Problem("--peels", None, message, "Give more peels."))
    if not set.intersection(*forecast):
        message = (
            "the candidates share no survey estimate in the years that are peeled, so they cannot be weighted"
        )
        raise InputError(
            Problem("--scenario", None, message, "Leave out the one that changes the survey data.")
        )
