"""An assessment's scenarios, each fitted once. Those that differ in [advice] alone share a fit."""

from collections.abc import Mapping, Sequence
from typing import TypedDict

from lbamodel.advice.current_stock import current_stock
from lbamodel.advice.ofl import advise
from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.loading import vary
from lbamodel.results.origin import source_of
from lbamodel.results.posterior import Posterior
from lbamodel.studies.bridge.plan import draws_identity
from lbamodel.studies.running import fits
from lbamodel.studies.running.jobs import Job, Outcome
from lbamodel.studies.running.runner import Runner
from lbamodel.studies.scenarios.comparison import Comparison, Details, compare, require_comparable
from lbamodel.studies.scenarios.description import describe_model
from lbamodel.studies.scenarios.extract import AdviceExtract, Extract, FitExtract, extract_advice, extract_fit
from lbamodel.studies.scenarios.pooling import check_seasons, read_weights
from lbamodel.studies.shared_fits import draws_job, fit_with_draws_of, posterior_of
from lbamodel.support.problems import InputError, Problem


class SharedFit(TypedDict):
    fit: FitExtract
    advice: list[AdviceExtract | str]  # for each scenario, or else why it has none


def run_sensitivity(
    assessment: Assessment,
    chosen: Sequence[str],
    weights: str | None,
    effort: fits.Effort,
    runner: Runner,
) -> Comparison:
    """The base, and the scenarios named in `chosen`, or else all."""
    variants = checked_variants(assessment, chosen, weights)
    shares = None if weights is None else read_weights(weights, list(variants))
    if shares:
        check_seasons({name: variant.season for name, variant in variants.items()}, shares)
    groups = _sharing_a_fit(variants)
    jobs = [
        Job(names[0], fit_scenarios, {"variants": [variants[name] for name in names], "effort": effort})
        for names in groups
    ]
    heading = fits.heading("sensitivity", assessment, runner.seed, effort)
    return _compared(heading, variants, groups, runner.run(jobs, "Fitting the scenarios"), shares)


def sensitivity_of_fit(
    base: Posterior,
    scenarios: Mapping[str, Assessment],
    known: Sequence[Posterior],
    effort: fits.Effort,
    runner: Runner,
) -> Comparison:
    """Neither the base nor a scenario that is among the `known` fits is fitted again. The rest take the base's seed."""
    variants = {base_name(base.assessment): base.assessment, **scenarios}
    groups, seed = _sharing_a_fit(variants), base.summary["provenance"]["seed"]
    in_hand = {names[0]: fit_with_draws_of(variants[names[0]], [base, *known]) for names in groups}
    jobs = [
        draws_job(name, variants[name], seed, effort["mode_only"]) for name in in_hand if not in_hand[name]
    ]
    drawn = {outcome.name: outcome for outcome in runner.run(jobs, "Fitting the scenarios")}
    fitted: list[Outcome[SharedFit]] = []
    for names in groups:
        first, posterior = names[0], in_hand[names[0]]
        if not posterior and (shared := drawn[first].result):
            posterior = posterior_of(variants[first], shared)
        if posterior:
            result = _under_each_advice(posterior, [variants[name] for name in names])
            fitted.append(Outcome(first, posterior.summary["provenance"]["seed"], result))
        else:
            fitted.append(Outcome(first, seed, error=drawn[first].error))
    comparison = _compared(fits.heading_on(base, "sensitivity", seed, effort), variants, groups, fitted, None)
    # Another processor would not repeat the base's saved figures to the last digit.
    row = comparison.summary["fits"][0]
    row["quantities"], row["abc"] = base.summary["quantities"], base.summary["abc"] or row["abc"]
    return comparison


def _sharing_a_fit(variants: Mapping[str, Assessment]) -> list[list[str]]:
    groups: dict[str, list[str]] = {}
    for name, variant in variants.items():
        groups.setdefault(draws_identity(variant), []).append(name)
    return list(groups.values())


def _compared(
    heading: fits.Heading,
    variants: Mapping[str, Assessment],
    groups: Sequence[Sequence[str]],
    fitted: Sequence[Outcome[SharedFit]],
    shares: Mapping[str, float] | None,
) -> Comparison:
    """The first variant is the base. Each group of their names has one of the `fitted`."""
    base, *scenarios = variants
    assessment = variants[base]
    outcomes: dict[str, Outcome[Extract]] = {}
    details: dict[str, Details] = {}
    for names, outcome in zip(groups, fitted, strict=True):
        for number, name in enumerate(names):
            outcomes[name] = _own_outcome(name, number, outcome)
            reference = None if variants[name] is assessment else assessment
            details[name] = {
                "description": str(
                    assessment.document.values.get("scenarios", {}).get(name, {}).get("description", "")
                ),
                "in_words": describe_model(reference, variants[name], source_of(variants[name], "direct")),
                "draws_from": outcome.name,
                "inputs_sha256": variants[name].sha256,
            }
    comparison = compare(heading, [outcomes[name] for name in variants], details, shares)
    if heading["provenance"].get("mode_only"):  # even if every fit failed
        comparison.summary["approximate"] = True
    comparison.summary["notes"] += [
        f"{name} changes nothing: its settings are those of {base}."
        for name in scenarios
        if variants[name].sha256 == assessment.sha256
    ]
    return comparison


def _own_outcome(name: str, number: int, shared: Outcome[SharedFit]) -> Outcome[Extract]:
    if shared.result is None:
        return Outcome(name, shared.seed, error=shared.error)
    if isinstance(advice := shared.result["advice"][number], str):
        return Outcome(name, shared.seed, error=advice)
    return Outcome(name, shared.seed, {**shared.result["fit"], **advice})


def fit_scenarios(seed: int, variants: list[Assessment], effort: fits.Effort) -> SharedFit:
    """The variants share the first one's model."""
    return _under_each_advice(fits.sample(variants[0], seed, effort), variants)


def _under_each_advice(posterior: Posterior, variants: Sequence[Assessment]) -> SharedFit:
    verdict = posterior.summary["convergence"]
    advice: list[AdviceExtract | str] = []
    for variant in variants:
        if variant is posterior.assessment:
            advice.append(extract_advice(posterior.advice, verdict))
            continue
        try:
            advice.append(extract_advice(advise(current_stock(posterior.draws, variant)), verdict))
        except InputError as error:  # a tier that the draws cannot support must not take the others with it
            advice.append(str(error))
    return {"fit": extract_fit(posterior), "advice": advice}


def base_name(assessment: Assessment) -> str:
    """One that no scenario has."""
    base = "base"
    while base in assessment.settings.scenarios:
        base = f"({base})"
    return base


def checked_variants(
    assessment: Assessment, chosen: Sequence[str], weights: str | None = None
) -> dict[str, Assessment]:
    """Every scenario is checked before any is fitted."""
    names = list(dict.fromkeys(chosen or assessment.settings.scenarios))
    if not names:
        remedy = "Add a table such as [scenarios.high-m], with the settings that it changes."
        raise InputError(Problem(assessment.document.name, None, "has no scenarios", remedy))
    variants, problems = {base_name(assessment): assessment}, []
    for name in names:
        try:
            variants[name] = vary(assessment, scenario=name)
        except InputError as error:
            problems += [
                Problem(p.file, p.row, f"scenario {name}: {p.message}", p.remedy) for p in error.problems
            ]
    if problems:
        raise InputError(problems)
    for name, variant in variants.items():
        require_comparable(variant, name, assessment, weights)
    return variants
