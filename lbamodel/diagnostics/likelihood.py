"""The model's densities, one observation or parameter at a time, without PyMC."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.priors import Pooled, Prior
from lbamodel.cache import compile_lock
from lbamodel.model.draws import Draws, Predictions
from lbamodel.model.length_likelihood import length_log_likelihood, log_coefficient
from lbamodel.model.prior_table import draw_priors, log_density, prior_table
from lbamodel.model.processes import free_names

# Predicted proportions are large, so they are worked through this many draws at a time.
_CHUNK = 200


class LogLikelihood(NamedTuple):
    """[draw, observation], in the order of the assessment's surveys, catches and lengths."""

    survey: np.ndarray
    catch: np.ndarray
    lengths: np.ndarray


def chunks(count: int) -> Iterator[slice]:
    return (slice(start, start + _CHUNK) for start in range(0, count, _CHUNK))


def _normal(x: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
    return -0.5 * ((x - mean) / sd) ** 2 - np.log(sd * math.sqrt(2 * math.pi))


def log_likelihood_at(draws: Draws, predicted: Predictions) -> LogLikelihood:
    """For predictions that `draws` has already made."""
    assessment, cells = draws.assessment, draws.cells
    surveys = np.log([estimate.value for estimate in assessment.surveys])
    catches = np.log([catch.value for catch in assessment.catches])
    lengths = np.empty(predicted.dirichlet_weight.shape)
    with compile_lock():
        coefficients = np.array([log_coefficient(counts) for counts in cells.counts], dtype=float)
        fixed = (cells.form, cells.weight, cells.counts, coefficients, cells.variance_floor)
        weights = np.ascontiguousarray(predicted.dirichlet_weight)
        length_log_likelihood(cells.counts, predicted.proportions[0], weights[0], *fixed)
    for draw, proportions in enumerate(predicted.proportions):
        lengths[draw] = length_log_likelihood(cells.counts, proportions, weights[draw], *fixed)[0]
    return LogLikelihood(
        _normal(surveys, predicted.log_survey, predicted.survey_sd) - surveys,
        _normal(catches, predicted.log_catch, predicted.catch_sd) - catches,
        lengths,
    )


def log_likelihood(draws: Draws) -> LogLikelihood:
    """With all constants, so that each draw's values add up to the `pm.Model`'s observed log density."""
    parts = [log_likelihood_at(draws, draws.predictions(which)) for which in chunks(len(draws))]
    return LogLikelihood(*map(np.concatenate, zip(*parts, strict=True)))


def _priors(assessment: Assessment) -> tuple[list[str], dict[str, Prior], dict[str, Pooled]]:
    names = [name for group in free_names(assessment).values() for name in group]
    priors = {parameter.name: parameter.prior for parameter in assessment.parameters}
    plain = {name: prior for name, prior in priors.items() if isinstance(prior, Prior)}
    return names, plain, {name: prior for name, prior in priors.items() if isinstance(prior, Pooled)}


def log_prior(draws: Draws) -> np.ndarray:
    """[draw, parameter], on the parameters' own scales. The sex-ratio penalty is not part of it."""
    names, plain, pooled = _priors(draws.assessment)
    table, where = prior_table(list(plain.values())), [names.index(name) for name in plain]
    density = np.empty(draws.values.shape)
    if plain:
        with compile_lock():
            log_density(draws.values[0, where], table)
        density[:, where] = [log_density(values[where], table)[0] for values in draws.values]
    for name, prior in pooled.items():
        values = (draws.parameter(each) for each in (name, prior.mean, prior.sd))
        density[:, names.index(name)] = _normal(*values)
    return density


def sex_ratio_penalty(draws: Draws) -> np.ndarray:
    """The model's one Potential, -weight (ln mean female recruits / mean male recruits)², [draw]."""
    weight = draws.assessment.settings.population.sex_ratio_weight
    if not weight or len(draws.assessment.sexes) < 2:
        return np.zeros(len(draws))
    males, females = draws.history.recruits.mean(axis=1).T
    return -weight * np.log(females / males) ** 2


def draw_from_priors(assessment: Assessment, rng: np.random.Generator, count: int = 1) -> np.ndarray:
    """values[draw, parameter] for `Draws`. Like PyMC's prior draws, they ignore the sex-ratio penalty."""
    names, plain, pooled = _priors(assessment)
    values = {parameter.name: np.full(count, parameter.start) for parameter in assessment.parameters}
    if plain:
        values.update(
            zip(plain, draw_priors(rng, prior_table(list(plain.values())), (count,)).T, strict=True)
        )
    for name, prior in pooled.items():
        values[name] = rng.normal(values[prior.mean], values[prior.sd])
    return np.stack([values[name] for name in names], axis=1)
