"""Scales for skewed parameters, on densities whose marginals are known."""

import numpy as np
import pytest
from scipy import stats

from lbamodel.sampler.coordinates import learnt_covariance
from lbamodel.sampler.mode import find_mode
from lbamodel.sampler.scale import on_scales
from lbamodel.sampler.skew import unskew

SHAPE = 1.5


def skewed(point):
    """The log of a gamma variable, and a normal that has nothing to do with it."""
    x, y = point
    return SHAPE * x - np.exp(x) - y * y / 2, np.array([SHAPE - np.exp(x), -y])


@pytest.fixture(scope="module")
def unskewed():
    return unskew(skewed, find_mode(skewed, np.zeros(2)), [])


def test_only_the_skewed_parameter_changes_and_its_quantiles_become_normal(unskewed):
    scales, mode = unskewed
    assert scales.positions.tolist() == [0]
    scores = np.array([-2.0, 0, 2])
    points = mode.point + np.outer(scores, np.sqrt(np.diag(mode.covariance)))
    exact = stats.loggamma(SHAPE).ppf(stats.norm.cdf(scores))
    # The normal at the first mode is 1.2 out in the lower tail.
    np.testing.assert_allclose(scales.to_model(points)[:, 0], exact, atol=0.35)


def test_the_posterior_is_unchanged(unskewed):
    scales = unskewed[0]
    grid = np.column_stack([np.linspace(-8, 8, 4001), np.zeros(4001)])
    logp, gradient = map(np.array, zip(*map(on_scales(skewed, [scales], 2), grid), strict=True))
    weight, x = np.exp(logp) / np.exp(logp).sum(), scales.to_model(grid)[:, 0]
    assert [weight @ x, weight @ x**2] == pytest.approx(
        [stats.loggamma(SHAPE).moment(n) for n in (1, 2)], 1e-4
    )
    np.testing.assert_allclose(np.gradient(logp, grid[:, 0])[1:-1], gradient[1:-1, 0], rtol=1e-3, atol=1e-4)


def test_a_skewed_parameter_on_a_straight_ridge_is_left_alone():
    def ridge(point):
        (logp, (slope, _)), away = skewed([point[0], 0]), (point[1] - point[0]) / 0.2
        return logp - away**2 / 2, np.array([slope + away / 0.2, -away / 0.2])

    assert not len(unskew(ridge, find_mode(ridge, np.zeros(2)), [])[0].positions)


def test_a_covariance_is_learnt_only_where_the_draws_differ():
    points = np.random.default_rng(0).normal(size=(4, 500, 50)) * np.r_[4, np.ones(49)]
    variances = np.linalg.eigvalsh(learnt_covariance(np.eye(50), points))
    assert variances[-1] == pytest.approx(0.7 * 16 + 0.3, rel=0.1)
    np.testing.assert_allclose(variances[:-1], 1)
