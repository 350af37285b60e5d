"""Simulate data from known parameters, fit them, and keep what is needed to compare the two."""

from dataclasses import dataclass
from typing import NotRequired, TypedDict

import numpy as np

from lbamodel.advice.alaska.strategy import REPORTED
from lbamodel.advice.alaska.surveyed import surveyed
from lbamodel.advice.current_stock import current_stock
from lbamodel.advice.ofl import Advice, advise
from lbamodel.advice.tiers import TIERS
from lbamodel.assessment.assembly import assemble
from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.sampling_note import multinomial_stands_in
from lbamodel.forms.priors import Process, Role
from lbamodel.model.draws import Draws
from lbamodel.model.joint import JointDensity
from lbamodel.model.priors import JointPrior
from lbamodel.model.simulate import check_simulation, simulate_data
from lbamodel.sampler.convergence import Verdict
from lbamodel.studies.running import fits
from lbamodel.studies.running.jobs import Job, Outcome
from lbamodel.studies.running.runner import Runner
from lbamodel.support.problems import InputError

# Names the assessment without a scenario, unless a scenario has this name.
BASE = "base"
# Ranks are taken among this many draws, spread along the chains so that they are nearly independent.
RANK_DRAWS = 99


Truth = TypedDict("Truth", {"from": str, "scenario": str})


class Design(TypedDict):
    scenario: str
    truth: Truth
    simulated_as: NotRequired[str]  # what stands in for a likelihood that is no distribution


class Truths(TypedDict):
    values: np.ndarray
    convergence: Verdict


class Refit(TypedDict):
    """The fit of one simulated data set. `parameters` and `log_likelihood` start with the truth's."""

    convergence: Verdict
    abc_t: float | None  # the State's own model has none
    quantities: dict[str, np.ndarray]
    spread: np.ndarray  # the positions of the draws that are ranked
    names: list[str]
    parameters: np.ndarray
    log_likelihood: np.ndarray | None
    mmb_t: np.ndarray


@dataclass(frozen=True)
class Trial:
    """Row n of each true value belongs to outcome n."""

    true: dict[str, np.ndarray]
    true_mmb_t: np.ndarray  # [replicate, fishing year]
    truth_convergence: Verdict | None  # of the fit that the truths come from; None for the prior
    outcomes: list[Outcome[Refit]]


def design(fitted: Assessment, truth: Assessment, from_prior: bool) -> Design:
    fitted_as, true_as = (assessment.document.scenario or BASE for assessment in (fitted, truth))
    if true_as == fitted_as and truth.sha256 != fitted.sha256:
        true_as = "another assessment"
    stated: Design = {
        "scenario": fitted_as,
        "truth": {"from": "prior" if from_prior else "posterior", "scenario": true_as},
    }
    if note := multinomial_stands_in(truth):
        stated["simulated_as"] = note
    return stated


def run_selftest(
    runner: Runner,
    fitted: Assessment,
    truth: Assessment,
    replicates: int,
    effort: fits.Effort,
    from_prior: bool = False,
) -> Trial:
    """Replicate n is the same however many there are, so a study can be resumed longer or shorter."""
    truth = _usable_truth(truth, fitted, from_prior)
    if from_prior:
        streams = (np.random.default_rng([runner.seed, n]) for n in range(replicates))
        values, convergence = np.vstack([JointPrior(truth).draw(rng, 1) for rng in streams]), None
    else:
        # A job, so that a resumed study keeps its truths: another processor would give other draws.
        arguments = {"truth": truth, "study_seed": runner.seed, "mode_only": effort.get("mode_only", False)}
        job = Job("the truths", fit_truths, arguments)
        (outcome,) = runner.run([job], "Fitting the real data, for the truths")
        if outcome.result is None:
            remedy = "Run lbamodel fit on it to see why."
            raise InputError(truth.document.problem((), f"cannot be fitted: {outcome.error}", remedy))
        pool, convergence = outcome.result["values"], outcome.result["convergence"]
        values = pool[np.arange(replicates) % len(pool)]
    shared = {"fitted": fitted, "truth": truth, "effort": effort}
    jobs = [Job(f"replicate {n}", fit_replicate, {**shared, "values": v}) for n, v in enumerate(values, 1)]
    outcomes = runner.run(jobs, "Fitting simulated data")
    truths = Draws(truth, values)
    return Trial(quantities(advise(current_stock(truths))), truths.mmb_t, convergence, outcomes)


def _usable_truth(truth: Assessment, fitted: Assessment, from_prior: bool) -> Assessment:
    """With the fit's [advice], so that the true OFL follows the same rule and windows as its estimate."""
    tier = fitted.settings.advice.tier
    if not (TIERS[tier].set_by_parameters or fitted.settings.advice.is_state_model):
        message = f"in Tier {tier} the model's parameters do not determine a true OFL"
        raise InputError(fitted.document.problem(("advice", "tier"), message, "Add --set advice.tier=3."))
    for weight in ("sex_ratio_weight", "log_sex_ratio_weight"):
        if from_prior and getattr(truth.settings.population, weight):
            message, remedy = (
                "this penalty is no prior that can be drawn from",
                "Set it to 0, or leave out --from-prior.",
            )
            raise InputError(truth.document.problem(("population", weight), message, remedy))
    if from_prior and "smoothing_penalty" in JointDensity(truth).penalties:
        message = "a smoothing penalty is no prior that can be drawn from"
        remedy = (
            "Set each curve's smoothing and population.recruit_step_weight to 0, or leave out --from-prior."
        )
        raise InputError(truth.document.problem((), message, remedy))
    check_simulation(truth, fitted)
    advice = fitted.document.values.get("advice")
    return assemble(truth.document.with_value(("advice",), advice, "--truth"), truth.tables)


def quantities(advice: Advice) -> dict[str, np.ndarray]:
    """The draws of what a self-test reports: the advice, and each catchability and mortality, fixed or not."""
    draws = advice.state.draws
    # A process error's yearly amounts are only ranked: they are many, and lie too near 0 for a relative error.
    names = [
        p.name
        for p in draws.assessment.parameters
        if p.process in (Process.CATCHABILITY, Process.MORTALITY) and p.role != Role.YEARLY and not p.same_as
    ]
    if advice.state.assessment.settings.advice.is_state_model:
        seen = surveyed(advice.state)
        of_advice = {name: getattr(seen, name) for name in REPORTED}
    else:
        of_advice = {"last_mmb_t": draws.mmb_t[:, -1], **advice.quantities}
    return of_advice | {name: draws.parameter(name) for name in names}


def fit_truths(seed: int, truth: Assessment, study_seed: int, mode_only: bool) -> Truths:
    """The draws of `lbamodel fit` at the study's own seed, shuffled."""
    posterior = fits.sample(truth, study_seed, {"mode_only": mode_only})
    order = np.random.default_rng(study_seed).permutation(len(posterior.draws))
    return {"values": posterior.draws.values[order], "convergence": posterior.summary["convergence"]}


def fit_replicate(
    seed: int, fitted: Assessment, truth: Assessment, values: np.ndarray, effort: fits.Effort
) -> Refit:
    rng = np.random.default_rng(seed)
    true = Draws(truth, values)
    simulated = simulate_data(true, fitted, rng)
    posterior = fits.sample(simulated, int(rng.integers(2**32)), effort)
    count = len(posterior.draws)
    spread = np.linspace(0, count - 1, min(RANK_DRAWS, count)).round().astype(int)
    # The truth goes first, so that its fit to the simulated data can be ranked among the draws'.
    at_truth = [true.parameter(name)[0] if name in true.names else np.nan for name in posterior.draws.names]
    ranked = np.vstack([at_truth, posterior.draws.values[spread]])
    comparable = np.isfinite(at_truth).all()
    return {
        "convergence": posterior.summary["convergence"],
        "abc_t": posterior.advice.abc["abc_t"] if posterior.summary["abc"] else None,
        "quantities": quantities(posterior.advice),
        "spread": spread,
        "names": posterior.draws.names,
        "parameters": ranked,
        "log_likelihood": _total_log_likelihood(Draws(simulated, ranked)) if comparable else None,
        "mmb_t": np.median(posterior.draws.mmb_t, axis=0),
    }


def _total_log_likelihood(draws: Draws) -> np.ndarray:
    return np.sum([part.sum(axis=1) for part in draws.log_likelihood().values()], axis=0)
