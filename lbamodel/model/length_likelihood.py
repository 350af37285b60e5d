"""The three likelihoods of a length sample, on real-valued counts: rounding them would erase the tails."""

import math

import numpy as np

from lbamodel.cache import kernel
from lbamodel.model.cells import DIRICHLET_MULTINOMIAL, MULTINOMIAL, ROBUST
from lbamodel.population.growth import digamma


@kernel
def log_coefficient(counts: np.ndarray) -> float:
    """ln(n! / product of x!) for one sample."""
    total, value = 0.0, 0.0
    for x in counts:
        if x > 0:
            total += x
            value -= math.lgamma(x + 1)
    return value + math.lgamma(total + 1)


@kernel
def length_log_likelihood(
    counts: np.ndarray,
    proportions: np.ndarray,
    dirichlet_weight: np.ndarray,
    form: np.ndarray,
    cell_weight: np.ndarray,
    usual_counts: np.ndarray,
    usual_coefficient: np.ndarray,
    variance_floor: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each sample's log-likelihood, and its derivatives by the proportions and by the Dirichlet weight θ.

    With counts x, their sum n, o = x / n and predicted proportions p:

        multinomial             C + sum of x ln p,  where C = ln(n! / product of x!)
        Dirichlet-multinomial   the same with p drawn from Dirichlet(θ n p)
        robust                  sum of ln(exp(-n (o - p)² / 2v) + 0.01),  v = o (1 - o) + 0.1 / cells
        robust, given a floor   the same less ½ ln v,  v = p (1 - p) + floor

    C costs more than the rest of the model, so it is passed in for the counts that were observed.
    """
    samples, cells = counts.shape
    value, d_proportions, d_weight = np.empty(samples), np.zeros((samples, cells)), np.zeros(samples)
    for i in range(samples):
        n, changed, used, total = 0.0, 0, 0.0, 0.0
        for c in range(cells):
            changed += counts[i, c] != usual_counts[i, c]
        if form[i] != MULTINOMIAL:
            n = counts[i].sum()
        if form[i] != ROBUST:
            total = usual_coefficient[i] if changed == 0 else log_coefficient(counts[i])
        if form[i] == MULTINOMIAL:
            for c in range(cells):
                if counts[i, c] > 0:
                    total += counts[i, c] * math.log(proportions[i, c])
                    d_proportions[i, c] = counts[i, c] / proportions[i, c]
        elif form[i] == DIRICHLET_MULTINOMIAL:
            size = dirichlet_weight[i] * n
            total += math.lgamma(size) - math.lgamma(size + n)
            d_size = digamma(size) - digamma(size + n)
            for c in range(cells):
                if counts[i, c] > 0:
                    alpha = size * proportions[i, c]
                    total += math.lgamma(alpha + counts[i, c]) - math.lgamma(alpha)
                    d_alpha = digamma(alpha + counts[i, c]) - digamma(alpha)
                    d_proportions[i, c] = d_alpha * size
                    d_size += d_alpha * proportions[i, c]
            d_weight[i] = d_size * n
        else:
            for c in range(cells):
                used += cell_weight[i, c] > 0
            for c in range(cells):
                if variance_floor[i, c] > 0:
                    p = proportions[i, c]
                    miss, variance = counts[i, c] / n - p, p * (1 - p) + variance_floor[i, c]
                    pull, d_log_sd = n * miss / variance, (0.5 - p) / variance
                    bell = math.exp(-0.5 * pull * miss)
                    total += cell_weight[i, c] * math.log((bell + 0.01) / math.sqrt(variance))
                    slope = pull * (1 + miss * d_log_sd) * bell / (bell + 0.01) - d_log_sd
                    d_proportions[i, c] = cell_weight[i, c] * slope
                elif cell_weight[i, c] > 0:
                    observed = counts[i, c] / n
                    miss = observed - proportions[i, c]
                    pull = n * miss / (observed * (1 - observed) + 0.1 / used)
                    bell = math.exp(-0.5 * pull * miss)
                    total += cell_weight[i, c] * math.log(bell + 0.01)
                    d_proportions[i, c] = cell_weight[i, c] * pull * bell / (bell + 0.01)
        value[i] = total
    return value, d_proportions, d_weight


def simulate_counts(
    rng: np.random.Generator,
    proportions: np.ndarray,
    dirichlet_weight: np.ndarray,
    form: np.ndarray,
    size: np.ndarray,
) -> np.ndarray:
    """counts[..., sample, cell], with each sample size rounded to whole crabs.

    The robust likelihood is no distribution, so its samples come back as NaN.
    """
    n = np.maximum(np.rint(size), 1).astype(np.int64)
    chances = np.array(proportions, dtype=float)
    if (mixed := form == DIRICHLET_MULTINOMIAL).any():
        alpha = (dirichlet_weight * size)[..., mixed, None] * chances[..., mixed, :]
        # In logs, because a gamma variate of small shape underflows.
        with np.errstate(divide="ignore", over="ignore"):
            log_gamma = np.log(rng.gamma(alpha + 1)) - rng.exponential(size=alpha.shape) / alpha
        chances[..., mixed, :] = np.exp(log_gamma - log_gamma.max(axis=-1, keepdims=True))
    chances /= chances.sum(axis=-1, keepdims=True)
    counts = rng.multinomial(n, chances).astype(float)
    counts[..., form == ROBUST, :] = np.nan
    return counts
