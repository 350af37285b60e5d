"""Priors of any family as rows of one table, so that changing a prior changes no compiled code."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from lbamodel.engine.prior_rows import (
    BEND,
    BETA,
    CEILING,
    COLUMNS,
    FAMILIES,
    FAMILY,
    GAMMA,
    LOGNORMAL,
    LOWER,
    SOFTNESS,
    UNIFORM,
    UPPER,
    A,
    B,
    bounded_at,
    prior_at,
)
from lbamodel.forms.priors import CEILING_SOFTNESS, Parameter, Prior, Role, normal
from lbamodel.support.cache import kernel

# As a share of the prior's SD.
_BEND = 0.01


def prior_table(priors: Sequence[Prior]) -> np.ndarray:
    rows = []
    for prior in priors:
        a = math.log(prior.a) if prior.family == "lognormal" else prior.a
        row = [
            FAMILIES.index(prior.family),
            a,
            prior.b,
            prior.lower,
            prior.upper,
            prior.ceiling,
            CEILING_SOFTNESS,
        ]
        rows.append([*row, _log_constant(row), 0.0])
    return np.array(rows, dtype=float).reshape(-1, COLUMNS)


def parameter_table(parameters: Sequence[Parameter]) -> np.ndarray:
    """The `prior_table` of estimated parameters, each on the scale that suits it. A yearly effect's is Normal(0, 1).

    An extra mortality may well be 0, and it trades against other parameters in a straight line. On a log scale
    that line is a long curved tail where chains stick, so its scale bends only next to the bound.
    """
    standard = normal(mean=0, sd=1)
    priors = [parameter.prior if isinstance(parameter.prior, Prior) else standard for parameter in parameters]
    table = prior_table(priors)
    for row, parameter, prior in zip(table, parameters, priors, strict=True):
        if parameter.role == Role.EXTRA_MORTALITY and prior.family == "normal":
            row[BEND] = _BEND * prior.b
    return table


def _cdf(row: Any, x: float) -> float:
    family, a, b = row[FAMILY], row[A], row[B]
    if family == UNIFORM:
        return (x - row[LOWER]) / (row[UPPER] - row[LOWER])
    if family in (BETA, GAMMA):
        return special.betainc(a, b, x) if family == BETA else special.gammainc(a, b * x)
    if family == LOGNORMAL:
        x = math.log(x) if x > 0 else -math.inf
    return special.ndtr((x - a) / b)


def _quantile(row: Any, p: np.ndarray) -> np.ndarray:
    family, a, b = row[FAMILY], row[A], row[B]
    if family == UNIFORM:
        return row[LOWER] + p * (row[UPPER] - row[LOWER])
    if family in (BETA, GAMMA):
        return special.betaincinv(a, b, p) if family == BETA else special.gammaincinv(a, p) / b
    return np.exp(a + b * special.ndtri(p)) if family == LOGNORMAL else a + b * special.ndtri(p)


def _above_ceiling(row: Any) -> tuple[float, float, float]:
    """Above the ceiling the density is a product of two normals: its mass there, its mean and its SD."""
    a, b, ceiling, softness = row[A], row[B], row[CEILING], row[SOFTNESS]
    variance = b * b + softness * softness
    mean, sd = (a * softness**2 + ceiling * b * b) / variance, b * softness / math.sqrt(variance)
    return (
        sd / b * math.exp(-0.5 * (a - ceiling) ** 2 / variance) * special.ndtr((mean - ceiling) / sd),
        mean,
        sd,
    )


def _log_constant(row: Any) -> float:
    family, a, b = row[FAMILY], row[A], row[B]
    if family == UNIFORM:
        return -math.log(row[UPPER] - row[LOWER])
    mass = _cdf(row, min(row[UPPER], row[CEILING])) - _cdf(row, row[LOWER])
    if row[CEILING] < math.inf:
        mass += _above_ceiling(row)[0]
    if family in (BETA, GAMMA):
        constant = -special.betaln(a, b) if family == BETA else a * math.log(b) - math.lgamma(a)
    else:
        constant = -math.log(b * math.sqrt(2 * math.pi))
    return constant - math.log(max(mass, 1e-300))


def draw_priors(rng: np.random.Generator, table: np.ndarray, size: tuple[int, ...] = ()) -> np.ndarray:
    """values[*size, row]."""
    columns = []
    for row in table:
        low, high = _cdf(row, row[LOWER]), _cdf(row, min(row[UPPER], row[CEILING]))
        values = _quantile(row, rng.uniform(low, high, size))
        if row[CEILING] < math.inf:
            mass, mean, sd = _above_ceiling(row)
            tail = mean - sd * special.ndtri(rng.uniform(0, special.ndtr((mean - row[CEILING]) / sd), size))
            values = np.where(rng.uniform(0, high + mass, size) < mass, tail, values)
        columns.append(values)
    return np.stack(columns, axis=-1)


@kernel
def log_density(values: np.ndarray, table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each value's log prior density, and its derivative."""
    density, slope = np.empty(len(values)), np.zeros(len(values))
    for i in range(len(values)):
        density[i], slope[i] = prior_at(values[i], table[i])
    return density, slope


@kernel
def constrain(free: np.ndarray, table: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The four results of `bounded_at`, for each value."""
    n = len(free)
    value, slope, log_slope, d_log_slope = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    for i in range(n):
        value[i], slope[i], log_slope[i], d_log_slope[i] = bounded_at(free[i], table[i])
    return value, slope, log_slope, d_log_slope


@kernel
def unconstrain(values: np.ndarray, table: np.ndarray) -> tuple[np.ndarray]:
    free = np.empty(len(values))
    for i in range(len(values)):
        x, lower, upper, bend = values[i], table[i, LOWER], table[i, UPPER], table[i, BEND]
        if lower > -math.inf and upper == math.inf and bend > 0:
            free[i] = x - lower + bend * math.log(-math.expm1((lower - x) / bend))
        elif lower > -math.inf:
            free[i] = math.log(x - lower) - (math.log(upper - x) if upper < math.inf else 0.0)
        else:
            free[i] = math.log(upper - x) if upper < math.inf else x
    return (free,)
