"""A fit's negative log-likelihood by component, at its mode, with what each value depends on besides the fit.

The mode is the one at which `fit --mode-only` and `profile` look, so a quick fit and a sampled one give the same
table. A mean over draws would not: those of a normal approximation stray from curved ridges, and fit far worse.
"""

import hashlib
import json
from collections.abc import Iterator, Sequence
from typing import Any, Literal, TypedDict

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.labels import Labels
from lbamodel.assessment.validation.curves import curves_in_use
from lbamodel.assessment.weights import catch_weights, numbers_weights, survey_weights
from lbamodel.diagnostics.yearly_fits import positions
from lbamodel.forms.priors import Parameter, Pooled, Role
from lbamodel.model.draws import Draws
from lbamodel.results.posterior import Posterior
from lbamodel.studies.profiles.modes import search

type Term = Literal["data", "likelihood", "weights", "priors"]
# Where two values differ in several of these, the first is the one that is named.
TERMS: tuple[Term, ...] = ("data", "likelihood", "weights", "priors")
ALL_DATA, TOTAL = "total: data", "total: data and priors"

_KINDS = {
    "survey": "Index",
    "survey_numbers": "Numbers by size",
    "catch": "Catch",
    "lengths": "Sizes",
    "tags": "Tag returns",
    "increments": "Molt increments",
    "maturity": "Maturity",
}
_PRIORS = {
    "prior: recruits": "Priors: yearly recruits",
    "prior: fishing": "Priors: yearly fishing mortality",
    "prior: first year": "Priors: numbers in the first year",
    "prior: process error": "Priors: other yearly changes",
    "prior: others": "Priors: all other parameters",
}
_PENALTIES = {"sex_ratio_penalty": "Penalty: sex ratio", "smoothing_penalty": "Penalty: smoothness"}


class LikelihoodComponent(TypedDict):
    """Two fits' values of one `source` can be compared only if all their `terms` are the same."""

    source: str  # such as "survey: trawl male", "prior: recruits" or "total: data"
    label: str
    negative_log_likelihood: float
    terms: dict[str, str]  # a short hash of its data, its likelihood, its weights and its priors


class LikelihoodAtMode(TypedDict):
    mode_found: bool
    components: list[
        LikelihoodComponent
    ]  # each series and their total, then the priors and penalties and the total of all


def likelihood_at_mode(posterior: Posterior) -> LikelihoodAtMode | None:
    """None for a model that was extended in a script, unless its fit kept the mode."""
    values, found = posterior.saved_mode()
    if values is not None:
        mode = posterior.draws.at(values)
    elif posterior.summary["provenance"].get("model_additions"):
        return None
    else:  # an earlier release's fit
        again = search(posterior.assessment)
        mode, found = again.draws, again.mode.found
    return {"mode_found": found, "components": components_at(mode)}


def components_at(point: Draws) -> list[LikelihoodComponent]:
    """At a single draw."""
    data, priors = list(_of_data(point)), [*_of_priors(point), *_of_penalties(point)]
    return [*data, _sum(ALL_DATA, "All data", data), *priors, _sum(TOTAL, "Total", data + priors)]


def place_of(source: str) -> int:
    """Sorting by this merges several models' components in the order of one model's."""
    order = [*_KINDS, ALL_DATA, *_PRIORS, "penalty", TOTAL]
    return order.index(source if source in order else source.partition(":")[0])


def _hash(value: Any) -> str:
    """In single precision, since a table that was saved and read again may differ in its last digits."""
    text = json.dumps(value, sort_keys=True, default=float)
    rounded = json.loads(text, parse_float=np.float32, parse_int=np.float32)
    return hashlib.sha256(json.dumps(rounded, default=float).encode()).hexdigest()[:12]


def _component(source: str, label: str, log_density: float, terms: dict[Term, Any]) -> LikelihoodComponent:
    hashes: dict[str, str] = {term: _hash(terms.get(term)) for term in TERMS}
    return {"source": source, "label": label, "negative_log_likelihood": -float(log_density), "terms": hashes}


def _sum(source: str, label: str, parts: Sequence[LikelihoodComponent]) -> LikelihoodComponent:
    # A prior that only one model has is no difference in its data.
    absent = _hash(None)
    terms = {
        term: {part["source"]: part["terms"][term] for part in parts if part["terms"][term] != absent}
        for term in TERMS
    }
    return _component(source, label, -sum(part["negative_log_likelihood"] for part in parts), terms)


def _of_data(mode: Draws) -> Iterator[LikelihoodComponent]:
    label = Labels.of(mode.assessment.settings)
    for kind, densities in mode.log_likelihood().items():
        records = mode.model.observations[kind].records
        terms = list(_terms_of_records(mode.assessment, kind))
        for series, of_series in positions(record.series for record in records).items():
            if not (rows := [row for row in of_series if not records[row].ghost]):
                continue
            name = f"{series}s" if kind in ("tags", "increments") else label(series)
            yield _component(
                f"{kind}: {series}",
                f"{_KINDS[kind]}: {name}",
                densities[0, rows].sum(),
                {term: [terms[row][term] for row in rows] for term in terms[0]},
            )


def _terms_of_records(assessment: Assessment, kind: str) -> Iterator[dict[Term, Any]]:
    """An estimated error is a weight too: it decides how much its series counts."""
    settings, stated = assessment.settings, _stated_values(assessment)

    def terms(data: list[Any], likelihood: Any, weights: list[Any]) -> dict[Term, Any]:
        return {"data": data, "likelihood": likelihood, "weights": weights}

    if kind == "survey":
        for estimate, weight in zip(assessment.surveys, survey_weights(assessment), strict=True):
            errors = [estimate.cv, weight.value, stated.get(f"extra_sd_{estimate.survey}", 0.0)]
            yield terms([estimate.year, estimate.value, estimate.unit], "lognormal", errors)
    elif kind == "survey_numbers":
        for record, weight in zip(assessment.survey_numbers, numbers_weights(assessment), strict=True):
            crabs = {shell: values.tolist() for shell, values in record.crabs.items()}
            errors = [stated[record.sd_parameter], weight.value]
            yield terms([record.year, crabs], ["lognormal", record.added_crabs], errors)
    elif kind == "catch":
        for catch, weight in zip(assessment.catches, catch_weights(assessment), strict=True):
            errors = [catch.sd or stated[catch.sd_parameter], weight.value]
            yield terms([catch.year, catch.value, catch.unit], "lognormal", errors)
    elif kind == "lengths":
        for sample in assessment.lengths:
            series = settings.lengths[sample.series]
            shares = {" ".join(block): values.tolist() for block, values in sample.proportions.items()}
            tails = [[int(end) for end in ends] for ends in sample.ends.values()]
            dispersions = [stated.get(named[0]) for named in series.parameters(sample.series) if named]
            yield terms(
                [sample.year, shares],
                [repr(series.distribution), series.stray_share, tails],
                [sample.sample_size, dispersions],
            )
    elif kind == "tags":
        for group in assessment.tags:
            returns = [group.year, group.release_bin, group.years_out, group.crabs.tolist()]
            yield terms(returns, "multinomial", [settings.tags.weight])
    elif kind == "maturity":
        for share in assessment.maturity:
            data = [share.year, share.lower_mm, share.upper_mm, share.share_mature]
            yield terms(data, "binomial", [share.crabs * settings.maturity_data.weight])
    else:
        for crab in assessment.increments:
            yield terms([crab.size_mm, crab.value], settings.increments.likelihood, [crab.cv])


def _stated_values(assessment: Assessment) -> dict[str, float | str]:
    """Each parameter's value if it is fixed, and otherwise a word for how it is found."""
    return {
        parameter.name: "estimated" if parameter.prior else parameter.same_as or parameter.start
        for parameter in assessment.parameters
    }


def _prior_source(parameter: Parameter) -> str:
    if parameter.role == Role.YEARLY and parameter.variation is None:
        return "prior: recruits"
    by_role = {
        Role.FISHING_RATE: "prior: fishing",
        Role.FIRST_YEAR: "prior: first year",
        Role.YEARLY: "prior: process error",
    }
    return by_role.get(parameter.role, "prior: others")


def _of_priors(mode: Draws) -> Iterator[LikelihoodComponent]:
    parameters, stated = mode.model.prior.parameters, _stated_values(mode.assessment)

    def prior_of(parameter: Parameter) -> list[Any]:
        if not isinstance(prior := parameter.prior, Pooled):
            return [repr(prior)]
        return [repr(prior), *(stated.get(name) for name in (prior.mean, prior.sd, prior.correlation))]

    densities, members = mode.log_prior()[0], positions(map(_prior_source, parameters))
    for source, label in _PRIORS.items():
        if source in members:
            priors = {parameters[i].name: prior_of(parameters[i]) for i in members[source]}
            yield _component(source, label, densities[members[source]].sum(), {"priors": priors})


def _of_penalties(mode: Draws) -> Iterator[LikelihoodComponent]:
    assessment, settings = mode.assessment, mode.assessment.settings
    shapes = {name: settings.curves[name].shape for name in curves_in_use(settings)}
    by_bin = {name: repr(shape) for name, shape in shapes.items() if shape.free_values(assessment.edges_mm)}
    population = settings.population
    weights: dict[str, list[Any]] = {
        "sex_ratio_penalty": [population.sex_ratio_weight],
        "smoothing_penalty": [population.recruit_step_weight, len(assessment.years), by_bin],
    }
    # Only where they are set, so that the terms of a saved study still match.
    if population.log_sex_ratio_weight:
        weights["sex_ratio_penalty"].append(population.log_sex_ratio_weight)
    if population.recruit_step_weight and population.recruit_sexes == "shared":
        weights["smoothing_penalty"].append(population.recruit_sexes)
    for name, values in mode.penalties().items():
        yield _component(f"penalty: {name}", _PENALTIES[name], values[0], {"priors": weights[name]})
