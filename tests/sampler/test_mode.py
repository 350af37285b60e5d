"""The search for the mode, against a closed form."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from lbamodel.sampler.mode import climb_within, find_mode

seeds = st.integers(0, 2**32 - 1)


@given(seeds)
def test_the_mode_and_covariance_of_an_ill_conditioned_normal(seed):
    rng = np.random.default_rng(seed)
    axes = stats.ortho_group.rvs(8, random_state=rng)
    precision, centre = axes * np.logspace(0, 5, 8) @ axes.T, rng.normal(size=8)
    mode = find_mode(
        lambda x: (-0.5 * (x - centre) @ precision @ (x - centre), precision @ (centre - x)), np.zeros(8)
    )
    assert mode.found
    np.testing.assert_allclose(mode.point, centre, atol=0.01)
    np.testing.assert_allclose(mode.covariance, np.linalg.inv(precision), atol=1e-4)


def test_a_partial_climb_reaches_the_conditional_mode_of_a_normal():
    precision = np.array([[2.0, 1.0], [1.0, 3.0]])
    point = climb_within(
        lambda x: (-x @ precision @ x / 2, -precision @ x), np.array([5.0, 4.0]), np.array([True, False])
    )
    np.testing.assert_allclose(point, [-2, 4], atol=1e-3)


@given(seeds)
def test_a_search_that_stalls_on_a_wall_leaves_a_covariance_that_can_be_factored(seed):
    axes = stats.ortho_group.rvs(30, random_state=np.random.default_rng(seed))
    precision = axes * np.repeat([1.0, 1e22], 15) @ axes.T
    mode = find_mode(lambda x: (-0.5 * x @ precision @ x, -precision @ x), np.zeros(30))
    assert np.isfinite(np.linalg.cholesky(mode.covariance)).all()
