"""Residuals of counts that are standard normal if the model is right (Dunn and Smyth 1996)."""

import numpy as np
from scipy.special import ndtri

from lbamodel.support.cache import compile_lock, kernel


@kernel
def _tails(
    count: np.ndarray, size: np.ndarray, chance: np.ndarray, clumping: np.ndarray, uniform: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The beta-binomial chances of a smaller and a larger count. `uniform` splits the count's own between them.

    Each tail is summed outwards from the count, so it stays exact however small it is.
    """
    smaller, larger = np.empty(len(count)), np.empty(len(count))
    for i in range(len(count)):
        n, p, c = size[i], min(max(chance[i], 1e-30), 1 - 1e-15), clumping[i]
        below, term, k = 0.0, 1.0, count[i]
        while k > 0 and 1e-18 * (1 + below) < term < 1e100:
            k -= 1
            term *= (k + 1) * (1 - p + (n - k - 1) * c) / ((n - k) * (p + k * c))
            below += term
        above, term, k = 0.0, 1.0, count[i]
        while k < n and 1e-18 * (1 + above) < term < 1e100:
            term *= (n - k) * (p + k * c) / ((k + 1) * (1 - p + (n - k - 1) * c))
            above += term
            k += 1
        smaller[i] = (below + uniform[i]) / (below + 1 + above)
        larger[i] = (above + 1 - uniform[i]) / (below + 1 + above)
    return smaller, larger


def count_residuals(
    rng: np.random.Generator, count: np.ndarray, size: np.ndarray, chance: np.ndarray, clumping: np.ndarray
) -> np.ndarray:
    """Of a whole `count` out of `size`. `clumping` is 1 / (α + β) of a beta-binomial, and 0 for a binomial."""
    arrays = np.broadcast_arrays(count, size, chance, clumping)
    flat = [np.array(array, dtype=float).ravel() for array in (*arrays, rng.random(arrays[0].shape))]
    if not _tails.signatures:  # type: ignore[attr-defined]
        with compile_lock():
            _tails(*(array[:1] for array in flat))
    smaller, larger = _tails(*flat)
    size_of_residual = -ndtri(np.clip(np.minimum(smaller, larger), 1e-100, 0.5))
    return np.copysign(size_of_residual, smaller - larger).reshape(arrays[0].shape)


def whole_counts(rng: np.random.Generator, counts: np.ndarray) -> np.ndarray:
    """Round counts[..., cell] at random. Each keeps its mean, and their sum moves by less than 1."""
    running = np.floor(np.cumsum(counts, axis=-1) + rng.uniform(1e-9, 1 - 1e-9, (*counts.shape[:-1], 1)))
    return np.diff(running, axis=-1, prepend=0)


def one_step_ahead(
    rng: np.random.Generator, counts: np.ndarray, proportions: np.ndarray, clumping: np.ndarray
) -> np.ndarray:
    """residuals[..., cell - 1], each given the cells before it, so they are independent (Trijoulet et al. 2023).

    `clumping[...]` is 1 over the sum of the Dirichlet's parameters, and 0 for a multinomial.
    """

    def remaining(values: np.ndarray) -> np.ndarray:
        return np.cumsum(values[..., ::-1], axis=-1)[..., :0:-1]

    share_left = np.maximum(remaining(proportions), 1e-100)
    chance = proportions[..., :-1] / share_left
    return count_residuals(rng, counts[..., :-1], remaining(counts), chance, clumping[..., None] / share_left)
