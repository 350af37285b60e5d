"""The likelihoods of lengths, against SciPy and closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain_year import generators
from scipy import stats
from taped import check_gradient, on_tape

import lbamodel
from lbamodel.forms.likelihoods import Block, LengthLikelihood
from lbamodel.model.observations import Expected, Lengths

FORMS = LengthLikelihood.by_name()


def density(name, counts):
    """Of the proportions and then the dispersion."""
    return lambda x: FORMS[name]().log_density(
        counts[None], x[None, :-1], x[None, -1:], [Block("male", len(counts))]
    )


@given(generators, st.floats(0.05, 20))
def test_length_likelihoods_equal_scipy_at_whole_counts(rng, weight):
    p = rng.dirichlet(np.ones(6))
    x = rng.multinomial(40, p).astype(float)
    for name, expected in (
        ("multinomial", stats.multinomial.logpmf(x, 40, p)),
        ("dirichlet-multinomial", stats.dirichlet_multinomial.logpmf(x, weight * 40 * p, 40)),
    ):
        # With one more cell, which is empty and is expected to be.
        ours = on_tape(density(name, np.append(x, 0)), [*p, 0, weight])
        np.testing.assert_allclose(ours, expected, rtol=1e-9)


@pytest.mark.parametrize("name", FORMS)
def test_each_likelihood_has_a_true_gradient(name):
    rng = np.random.default_rng(1)
    check_gradient(
        density(name, np.array([3.5, 0, 9, 1, 20])), np.array([0.1, 0.05, 0.3, 0.1, 0.45, 0.7]), rng
    )


@pytest.mark.parametrize(
    ("name", "inflation"), [("multinomial", 1), ("dirichlet-multinomial", 140 / 41), ("robust", 1)]
)
def test_simulated_lengths_have_their_closed_form_variances(small_folder, name, inflation):
    """For samples of n = 100 and a dispersion of 0.4, the inflation is (n + 0.4 n) / (1 + 0.4 n)."""
    lengths = Lengths(lbamodel.load(small_folder, overrides={"lengths.pot.likelihood": name}))
    p, row = np.array([0.5, 0.3, 0.2, 0.0]), np.flatnonzero(lengths.sample_size == 100)[0]
    centre = np.tile(lengths.used / lengths.used.sum(axis=1, keepdims=True), (2000, 1, 1))
    centre[:, lengths.sample_size == 100] = np.pad(p, (0, 10))
    counts = lengths.simulate(np.random.default_rng(1), Expected(centre, np.full((2000, 23, 1), 0.4)))
    np.testing.assert_allclose(counts[:, row:, :4].var(axis=(0, 1)), inflation * 100 * p * (1 - p), rtol=0.04)


# Males by shell and females, with 4, 4 and 2 bins: a size group is then a single bin.
TREE, BLOCKS = FORMS["dirichlet-tree"](), [Block("male", 4), Block("male", 4), Block("female", 2)]
SPREADS = np.array([[0.3, 0.2, 0.5]])  # of size, sex and shell


@given(generators)
def test_the_dirichlet_tree_is_a_product_of_scipys_dirichlet_multinomials(rng):
    p = rng.dirichlet(np.ones(10))
    x = rng.multinomial(25, p)

    def split(spread, *branches):
        crabs, shares = (np.array([values[cells].sum() for cells in branches]) for values in (x, p))
        return stats.dirichlet_multinomial.logpmf(crabs, shares / shares.sum() / spread**2, crabs.sum())

    expected = split(0.2, slice(8), slice(8, 10)) + split(0.5, slice(4), slice(4, 8))
    expected += sum(split(0.3, *cells) for cells in (range(4), range(4, 8), range(8, 10)))
    ours = on_tape(lambda it: TREE.log_density(x[None] * 1.0, it[None], SPREADS, BLOCKS), p)
    np.testing.assert_allclose(ours, expected, rtol=1e-9)


def test_the_dirichlet_tree_moves_the_sex_ratio_and_neighbouring_sizes():
    rng, p = np.random.default_rng(1), np.full((20_000, 1, 16), 1 / 16)
    chances = TREE.chances(rng, p, np.ones(1), SPREADS, [Block("male", 8), Block("female", 8)])[:, 0]
    # A beta with mean 1/2 and concentration 25.
    assert chances[:, :8].sum(axis=1).var() == pytest.approx(0.25 / 26, rel=0.04)
    np.testing.assert_allclose(chances[:, 0], chances[:, 1])
    assert np.corrcoef(chances[:, 0], chances[:, 2])[0, 1] < 0


def test_the_dirichlet_is_scipy_s():
    counts, p = np.array([[5.0, 20.0, 15.0]]), np.array([[0.2, 0.45, 0.35]])
    ours = LengthLikelihood.by_name()["dirichlet"]().log_density(counts, p, np.ones((1, 1)), [])
    assert ours[0] == pytest.approx(stats.dirichlet(40 * p[0]).logpdf(counts[0] / 40))
