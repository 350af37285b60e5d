"""The Dirichlet tree against SciPy, and the residuals of samples drawn from it."""

import numpy as np
import pytest
from scipy import stats

from lbamodel.diagnostics.quantile_residuals import one_step_ahead
from lbamodel.forms.likelihoods import Block
from lbamodel.forms.likelihoods.dirichlet_tree import DirichletTree

BLOCKS, SPREADS = [Block("male", 8), Block("male", 8), Block("female", 8)], np.array([0.3, 0.2, 0.4])
P, CRABS = np.random.default_rng(0).dirichlet(np.full(24, 5)), 150
TREE = DirichletTree()


def simulate(rng, count):
    """Split by split, with none of the package's code."""

    def split(shares, spread):
        return rng.dirichlet(shares / shares.sum() / spread**2, count)

    pairs = P.reshape(3, 4, 2)
    sexes = split(np.array([P[:16].sum(), P[16:].sum()]), SPREADS[1])
    blocks = np.hstack([sexes[:, :1] * split(pairs[:2].sum(axis=(1, 2)), SPREADS[2]), sexes[:, 1:]])
    groups = blocks[:, :, None] * np.stack([split(it.sum(axis=1), SPREADS[0]) for it in pairs], axis=1)
    chances = groups[..., None] * pairs / pairs.sum(axis=2, keepdims=True)
    return rng.multinomial(CRABS, chances.reshape(count, 24))


def test_the_density_is_a_product_of_scipys():
    counts = simulate(np.random.default_rng(1), 1)[0]
    counts[4:6] = 0

    def split(cells, edges, spread):
        x, p = (np.add.reduceat(it[cells], edges) for it in (counts, P))
        return stats.dirichlet_multinomial.logpmf(x, p / p.sum() / spread**2, x.sum())

    expected = split(slice(24), [0, 16], SPREADS[1]) + split(slice(16), [0, 8], SPREADS[2])
    expected += sum(split(slice(first, first + 8), [0, 2, 4, 6], SPREADS[0]) for first in (0, 8, 16))
    expected += stats.binom.logpmf(counts[::2], counts[::2] + counts[1::2], P[::2] / (P[::2] + P[1::2])).sum()
    assert TREE.log_density(counts[None] * 1.0, P[None], SPREADS[None], BLOCKS) == pytest.approx([expected])


@pytest.mark.parametrize("by_package", [False, True])
def test_residuals_of_simulated_samples_are_independent_and_standard_normal(by_package):
    rng, count = np.random.default_rng(2), 3000
    p, spreads = np.tile(P, (count, 1)), np.tile(SPREADS, (count, 1))
    counts = simulate(rng, count)
    if by_package:
        counts = rng.multinomial(CRABS, TREE.chances(rng, p, np.full(count, CRABS), spreads, BLOCKS))
    clumping = TREE.clumping(np.full(count, CRABS), spreads)
    z = one_step_ahead(rng, counts, TREE.tested_against(rng, counts, p, spreads, BLOCKS), clumping)
    assert stats.kstest(z.ravel(), "norm").pvalue > 0.001
    np.testing.assert_allclose(np.cov(z.T), np.eye(23), atol=4 * (2 / count) ** 0.5)
    assert one_step_ahead(rng, counts, p, clumping).std() > 1.3
