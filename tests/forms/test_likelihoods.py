"""The likelihoods of lengths, against SciPy and closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain_year import generators
from scipy import stats
from taped import check_gradient, on_tape

import lbamodel
from lbamodel.forms.likelihoods import LengthLikelihood
from lbamodel.model.observations import Expected, Lengths

FORMS = LengthLikelihood.by_name()


def density(name, counts):
    """Of the proportions and then the dispersion."""
    return lambda x: FORMS[name]().log_density(counts[None], x[None, :-1], x[-1:], [len(counts)])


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
    ("name", "inflation"), [("multinomial", 1), ("dirichlet-multinomial", 140 / 41), ("robust", np.nan)]
)
def test_simulated_lengths_have_their_closed_form_variances(small_folder, name, inflation):
    """For samples of n = 100 and a dispersion of 0.4, the inflation is (n + 0.4 n) / (1 + 0.4 n)."""
    lengths = Lengths(lbamodel.load(small_folder, overrides={"lengths.pot.likelihood": name}))
    p, rows = np.array([0.5, 0.3, 0.2, 0.0]), np.flatnonzero(lengths.sample_size == 100)[:1]
    expected = Expected(np.tile(p, (20_000, 1, 1)), np.full((20_000, 1), 0.4))
    counts = lengths.simulate(np.random.default_rng(1), expected, rows)
    np.testing.assert_allclose(counts[:, 0].var(axis=0), inflation * 100 * p * (1 - p), rtol=0.04)
