"""The whole study: each truth under each assessor, as jobs for the runner."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from lbamodel.advice.tiers import TIERS
from lbamodel.assessment.assembly import assemble
from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.loading import vary
from lbamodel.assessment.readers.tables import file_name
from lbamodel.assessment.settings import process_error
from lbamodel.assessment.settings.advice import SigmaBSetting
from lbamodel.forms.priors import Role
from lbamodel.model.simulate import check_simulation
from lbamodel.mse.full import loop
from lbamodel.mse.full.future import carried_on
from lbamodel.mse.full.outside_evidence import Moves, assessor_for, contradicted_priors
from lbamodel.mse.full.rules import BufferRule
from lbamodel.mse.full.truths import TRUTHS
from lbamodel.results.posterior import Posterior
from lbamodel.studies.running.fits import thinned
from lbamodel.studies.running.jobs import Job, Outcome
from lbamodel.studies.running.runner import Runner
from lbamodel.studies.self_test.trial import BASE
from lbamodel.support.problems import InputError, Problem, check_range, suggest

_DRAWS_IN_FORCE = 200


@dataclass(frozen=True)
class Design:
    truths: Sequence[str]
    assessors: Sequence[str]
    rules: Sequence[BufferRule]
    years: int
    replicates: int
    change_from: int
    keep_history: bool
    sampled: int
    overrides: Mapping[str, Any]


class Case(NamedTuple):
    truth: str
    assessor: str
    sigma_b: SigmaBSetting
    runs: list[Outcome[loop.Run]]
    sampled: list[Outcome[loop.Sampled]]


def run_study(runner: Runner, fit: Posterior, design: Design) -> list[Case]:
    """Replicate n is the same whatever else is run, so a study can be resumed with more replicates or cases."""
    first_year = fit.assessment.terminal_year
    truths, assessors = _models(fit.assessment, design, moved_priors(fit, design))
    names, values = fit.draws.names, fit.draws.values
    shared = {
        "first_year": first_year,
        "start": dict(zip(names, np.median(values, axis=0).tolist(), strict=True)),
    }
    jobs: list[Job[Any]] = [
        Job(f"{name} on the real data", loop.fit_real_data, {"assessor": model, **shared})
        for name, model in assessors.items()
    ]
    starts = dict(zip(assessors, runner.run(jobs, "Fitting the real data, for a start"), strict=True))
    advice = fit.advice_with(
        {key.removeprefix("advice."): value for key, value in _of_advice(design).items()}
    )
    kept = thinned(len(values), _DRAWS_IN_FORCE)
    in_force = {key: advice.quantities[key][kept] for key in ("ofl_t", "f_ofl")}
    settings = [assessor.settings.advice.sigma_b for assessor in assessors.values()]
    if any(rule.uses_record(sigma_b) for rule in design.rules for sigma_b in settings):
        assert advice.by_record, "the loop takes only tiers with a control rule"
        in_force["record_t"] = advice.by_record.quantiles_t
    order = np.random.default_rng(runner.seed).permutation(len(values))

    def arguments(truth: str, assessor: str, n: int) -> dict[str, Any]:
        return {
            "truth": truths[truth],
            "assessor": assessors[assessor],
            "first_year": first_year,
            "draw": dict(zip(names, values[order[n % len(order)]].tolist(), strict=True)),
            "start": starts[assessor].result or shared["start"],
            "in_force": in_force,
            "stream": [runner.seed, n],
            "keep_history": design.keep_history,
        }

    rules, jobs, cases = [rule.name for rule in design.rules], [], list(product(truths, assessors))
    for truth, assessor in cases:
        for n in range(design.replicates):
            of_job = {"rules": rules, **arguments(truth, assessor, n)}
            jobs.append(Job(f"{truth}, {assessor}, replicate {n + 1}", loop.run_replicate, of_job))
        for n in range(design.sampled):
            # The last year first, where the chain of refits is longest; then spread by the golden ratio.
            year = first_year + design.years - 1 - int(n * 0.618034 % 1 * design.years)
            of_job = {"rule": rules[0], "year": year, **arguments(truth, assessor, n)}
            jobs.append(
                Job(f"{truth}, {assessor}, replicate {n + 1} sampled in {year}", loop.sample_year, of_job)
            )
    outcomes, each = runner.run(jobs, "Simulating and refitting"), design.replicates + design.sampled
    return [
        Case(
            truth,
            assessor,
            assessors[assessor].settings.advice.sigma_b,
            outcomes[i * each : i * each + design.replicates],
            outcomes[i * each + design.replicates : (i + 1) * each],
        )
        for i, (truth, assessor) in enumerate(cases)
    ]


def moved_priors(fit: Posterior, design: Design) -> Moves:
    """With the real past, a draw of the posterior is a fair truth for the priors as they are."""
    return {} if design.keep_history else contradicted_priors(fit.draws)


def _of_advice(design: Design) -> dict[str, Any]:
    return {
        key: value for key, value in design.overrides.items() if key.split(".")[0].strip("\"' ") == "advice"
    }


def _models(
    fitted: Assessment, design: Design, moves: Moves
) -> tuple[dict[str, Assessment], dict[str, Assessment]]:
    """The truths and the assessors, to the last year. Raises InputError for all that can be seen to be wrong."""
    first_year, scenarios = fitted.terminal_year, [*fitted.settings.scenarios, process_error.NAME]
    if fitted.removals:
        message = "the simulation with refits cannot carry known removals into future years"
        remedy = "Leave out --assess full, or give the fleet curves and fit its catch."
        raise InputError(Problem(file_name(fitted.tables, "removals"), None, message, remedy))
    for flag, chosen, known in (
        ("--truth", design.truths, TRUTHS),
        ("--assessor", design.assessors, [BASE, *scenarios]),
    ):
        if unknown := [name for name in chosen if name not in known]:
            raise InputError(
                Problem(flag, None, f'there is no "{unknown[0]:.60}"', suggest(unknown[0], known))
            )
    for key in _of_advice(design):
        if (setting := key.split(".")[-1].strip("\"' ")) in ("pstar", "buffer"):
            remedy = 'Give it as a rule, such as --rules "pstar-0.4,buffer-20".'
            raise InputError(Problem("--set", None, f"advice.{setting} has no effect in the loop", remedy))
    earliest = first_year if design.keep_history else fitted.years[0]
    check_range({"--change-from": (design.change_from, earliest, first_year + design.years - 1)})
    whole = carried_on(fitted, first_year + design.years)
    truths = {
        name: vary(whole, overrides=TRUTHS[name].overrides(fitted, design.change_from) | _of_advice(design))
        for name in design.truths
    }
    assessors = {
        name: assessor_for(whole, name if name in scenarios else None, design.overrides, moves)
        for name in design.assessors
    }
    for model in (*truths.values(), *assessors.values()):
        _check(model, first_year, whole.terminal_year)
    for truth, (name, assessor) in product(truths.values(), assessors.items()):
        _check_data(truth, assessor, name)
    return truths, assessors


def _check(assessment: Assessment, first_year: int, horizon: int) -> None:
    document, tier = assessment.document, assessment.settings.advice.tier
    if assessment.survey_numbers:
        message = "the simulation with refits cannot carry numbers by bin into future years"
        remedy = "Leave out --assess full, or fit the survey as estimates and length proportions."
        raise InputError(Problem("survey_numbers.csv", None, message, remedy))
    if not TIERS[tier].set_by_parameters:
        message = f"in Tier {tier} the model's parameters do not settle a true OFL"
        raise InputError(document.problem(("advice", "tier"), message, "Add --set advice.tier=3, or 4."))
    if assessment.terminal_year != horizon:
        raise InputError(
            document.problem(("terminal_year",), "moves on in each simulated year", "Leave it out.")
        )
    today = assemble(document.with_value(("terminal_year",), first_year, "the simulation"), assessment.tables)
    past = {parameter.name for parameter in today.parameters}
    for parameter in assessment.parameters:
        if (
            parameter.role == Role.FISHING_RATE
            and parameter.group != "log_female_ratio"
            and parameter.prior is None
            and parameter.name not in past
        ):
            message = (
                f"{parameter.name} is fixed, but the simulation must set and estimate the F of its season"
            )
            raise InputError(
                document.problem(("parameters",), message, "Fix the past years by name, with no *.")
            )


def _check_data(truth: Assessment, assessor: Assessment, name: str) -> None:
    try:
        check_simulation(truth, assessor)
    except InputError as error:
        raise InputError(
            Problem(
                f"--assessor {name}", None, f"the fit, which is the truth, {problem.message}", problem.remedy
            )
            if problem.file == "--truth"
            else Problem(
                problem.file,
                problem.row,
                problem.message,
                'Take the truth from a fit with likelihood = "multinomial".',
            )
            for problem in error.problems
        ) from None
    ends = {(sample.series, sample.year): sample.ends for sample in truth.lengths}
    if (
        len(truth.edges_mm) != len(assessor.edges_mm)
        or any(sample.ends != ends[sample.series, sample.year] for sample in assessor.lengths)
        or any(biology.bins != truth.biology[sex].bins for sex, biology in assessor.biology.items())
    ):
        message, remedy = "pools the lengths otherwise than the fit", "Keep the fit's plus groups and tails."
        raise InputError(Problem(f"--assessor {name}", None, message, remedy))
