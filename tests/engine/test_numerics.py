"""Properties of the numerical core, against SciPy and closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lbamodel.model.cells import DIRICHLET_MULTINOMIAL, MULTINOMIAL, ROBUST
from lbamodel.model.length_likelihood import length_log_likelihood, simulate_counts
from lbamodel.model.tape import Tape, Traced, replay, replay_backward
from lbamodel.population.growth import bin_probabilities, digamma, growth_rows, recruit_rows
from lbamodel.population.year import pulses, survive
from plain_model import gamma_growth, prior_log_density, scipy_prior
from scipy import special, stats

from lbamodel.forms.priors import Parameter, Prior
from lbamodel.model import prior_table
from lbamodel.sampler.mode import find_mode

EDGES = np.arange(65.0, 170, 5)
scales, increments, seeds = st.floats(0.05, 6), st.floats(0.4, 20), st.integers(0, 2**32 - 1)


@given(increments, scales)
def test_integrated_growth_equals_scipy(increment, scale):
    means = np.full(20, increment)
    ours = bin_probabilities(growth_rows(EDGES, means), EDGES, scale)
    np.testing.assert_allclose(ours, gamma_growth(EDGES, means, scale), atol=1e-11)


@given(st.floats(4, 20), st.floats(0.2, 4), st.integers(1, 4), st.integers(21, 30))
def test_lba_growth_follows_its_rule(increment, scale, low, high):
    means, limits = np.full(20, increment), (np.full(20, low), np.full(20, high))
    ours = bin_probabilities(growth_rows(EDGES, means, *limits), EDGES, scale)
    np.testing.assert_allclose(ours[::6], gamma_growth(EDGES, means, scale, *limits)[::6], atol=1e-12)


@given(st.floats(12, 20), st.floats(0.8, 2))
def test_integrated_growth_has_its_stated_mean_away_from_the_plus_group(increment, scale):
    first_row = bin_probabilities(growth_rows(EDGES, np.full(20, increment)), EDGES, scale)[0]
    assert first_row @ (EDGES[:-1] - EDGES[0]) == pytest.approx(increment, abs=0.02)


@given(scales, st.sampled_from(["lba", "integrated"]), st.integers(1, 8))
def test_recruits_fill_their_bins_and_no_others(scale, form, bins):
    sizes = bin_probabilities(recruit_rows(EDGES, 72.5, bins, form), EDGES, scale)[0]
    assert sizes[:bins].sum() == pytest.approx(1) and not sizes[bins:].any() and (sizes >= 0).all()


@given(st.floats(1e-6, 1e6))
def test_digamma(x):
    assert digamma(x) == pytest.approx(special.digamma(x), rel=1e-11, abs=1e-12)


@given(seeds, st.sampled_from([0.0, 1e-9, 0.02, 1.0, 50.0]), st.sampled_from([0.0, 0.2, 1.0]))
def test_a_crab_survives_is_killed_or_dies_naturally(seed, size, lethality):
    """Two fleets in two pulses: natural deaths are those of the three spans between the events."""
    rng = np.random.default_rng(seed)
    m, rate, lags = rng.uniform(0, 1), size * rng.uniform(size=(1, 2, 5)), np.sort(rng.uniform(size=(1, 2)))
    survival, at_mating = np.empty((2, 1, 1, 5))
    exposure, slope = np.empty((2, 1, 2, 1, 5))
    lethal, sexes = np.array([1.0, lethality]), np.zeros(2, dtype=np.int64)
    survive(
        np.array([[m]]),
        rate,
        lethal,
        sexes,
        *pulses(lags),
        np.array([0.5]),
        survival,
        at_mating,
        exposure,
        slope,
    )
    killed = rate[0] * exposure[0, :, 0] * lethal[:, None]
    alive, natural = np.ones(5), np.zeros(5)
    for span, taken in zip(np.diff([0, *lags[0], 1]), [*killed, 0], strict=True):
        natural += alive * -np.expm1(-m * span)
        alive = alive * np.exp(-m * span) - taken
    np.testing.assert_allclose(survival[0, 0] + natural + killed.sum(axis=0), 1, atol=1e-12)


@given(st.lists(st.floats(0.1, 3), min_size=3, max_size=3))
def test_the_tape_repeats_numpy_and_differentiates_it(inputs):
    def formula(x):
        mixed = special.expit(x - x[0] * 2) / np.sqrt(x + 1) + np.maximum(np.log(x), -5.0)
        return (np.exp(-mixed).cumsum() * x[::-1]).mean()

    tape, x = Tape(3), np.array(inputs)
    result = formula(Traced(tape, np.arange(3))).registers
    steps, operands, values = (
        np.array(tape.steps),
        np.array(tape.operands, dtype=np.uint32),
        np.array(tape.values),
    )
    values[:3], gradient = x, np.zeros(len(values))
    gradient[result] = 1
    replay(steps, operands, values)
    replay_backward(steps, operands, values, gradient)
    assert values[result] == pytest.approx(formula(x))
    differences = [(formula(x + h) - formula(x - h)) / 2e-6 for h in 1e-6 * np.eye(3)]
    np.testing.assert_allclose(gradient[:3], differences, rtol=1e-5, atol=1e-7)


@given(seeds, st.floats(0.05, 20))
def test_length_likelihoods_equal_scipy_at_whole_counts(seed, weight):
    rng = np.random.default_rng(seed)
    p = rng.dirichlet(np.ones(6))
    x = rng.multinomial(40, p).astype(float)
    forms, ones = np.array([MULTINOMIAL, DIRICHLET_MULTINOMIAL]), np.ones((2, 6))
    ours = length_log_likelihood(
        x * ones, p * ones, np.full(2, weight), forms, ones, 0 * ones, np.zeros(2), 0 * ones
    )[0]
    expected = stats.multinomial.logpmf(x, 40, p), stats.dirichlet_multinomial.logpmf(x, weight * 40 * p, 40)
    np.testing.assert_allclose(ours, expected, rtol=1e-9)


def test_simulated_lengths_have_their_closed_form_variances():
    p, n, weight = np.array([0.5, 0.3, 0.2, 0.0]), 50, 0.4
    forms = np.array([MULTINOMIAL, DIRICHLET_MULTINOMIAL, ROBUST])
    counts = simulate_counts(
        np.random.default_rng(1), np.tile(p, (20_000, 3, 1)), np.full(3, weight), forms, np.full(3, n)
    )
    inflation = np.array([[1], [(n + weight * n) / (1 + weight * n)]])
    np.testing.assert_allclose(counts[:, :2].var(axis=0), inflation * n * p * (1 - p), rtol=0.04)
    assert np.isnan(counts[:, 2]).all()


PRIORS = [
    Prior("normal", 1, 2),
    Prior("normal", 0, 1, lower=0),
    Prior("normal", 1, 1, upper=1.5),
    Prior("normal", -1.2, 1.5, ceiling=0.3),
    Prior("lognormal", 0.2, 0.5, 0.15, 0.4),
    Prior("uniform", lower=-1, upper=3),
    Prior("beta", 3, 2, 0, 1),
    Prior("gamma", 2, 5, lower=0),
]


@given(st.floats(-3, 3))
def test_prior_densities_and_transforms(free):
    table, point = prior_table.prior_table(PRIORS), np.full(len(PRIORS), free)
    values = prior_table.constrain(point, table)[0]
    expected = [prior_log_density(prior, x) for prior, x in zip(PRIORS, values, strict=True)]
    np.testing.assert_allclose(prior_table.log_density(values, table)[0], expected, rtol=1e-7, atol=1e-7)
    np.testing.assert_allclose(prior_table.unconstrain(values, table)[0], point, atol=1e-9)


@given(st.floats(-0.5, 3))
def test_an_extra_mortality_is_sampled_on_a_softplus_scale(free):
    table = prior_table.parameter_table([Parameter("extra_m_x", Prior("normal", 0, 2, lower=0), 0.1)])
    value, slope, log_slope, d_log_slope = np.ravel(prior_table.constrain(np.array([free]), table))
    assert value == pytest.approx(0.02 * np.logaddexp(0, free / 0.02), rel=1e-9, abs=0)
    assert (slope, np.exp(log_slope)) == pytest.approx([special.expit(free / 0.02)] * 2, rel=1e-9, abs=0)
    assert d_log_slope == pytest.approx(special.expit(-free / 0.02) / 0.02, abs=1e-9)
    assert prior_table.unconstrain(np.array([value]), table)[0][0] == pytest.approx(free, abs=1e-9)


@pytest.mark.parametrize("prior", PRIORS, ids=str)
def test_prior_draws_follow_their_density(prior):
    draws = prior_table.draw_priors(np.random.default_rng(1), prior_table.prior_table([prior]), (20_000,))[
        :, 0
    ]
    grid = np.linspace(max(prior.lower, -12), min(prior.upper, 12), 20_001)
    density = scipy_prior(prior).pdf(grid) * np.exp(-0.5 * (np.maximum(grid - prior.ceiling, 0) / 0.05) ** 2)
    assert stats.kstest(draws, lambda x: np.interp(x, grid, density.cumsum() / density.sum())).pvalue > 0.001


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
