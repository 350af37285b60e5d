"""Growth and the sizes of recruits, against SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain_life_cycle import gamma_size_growth, normal_growth
from plain_model import gamma_growth
from scipy import stats
from taped import on_tape

from lbamodel.forms.growth.gamma_size import GammaSize
from lbamodel.forms.growth.integrated import Integrated
from lbamodel.forms.growth.lba import Lba
from lbamodel.forms.growth.normal import Normal

EDGES = np.arange(65.0, 170, 5)
scales, increments = st.floats(0.05, 6), st.floats(0.4, 20)


@given(increments, scales)
def test_integrated_growth_equals_scipy(increment, scale):
    means = np.full(20, increment)
    ours = on_tape(lambda x: Integrated().matrix(EDGES, means, x[0], None), [scale])
    np.testing.assert_allclose(ours, gamma_growth(EDGES, means, scale), atol=1e-11)


@given(st.floats(4, 20), st.floats(0.2, 4), st.integers(1, 4), st.integers(21, 30))
def test_lba_growth_follows_its_rule(increment, scale, low, high):
    means, limits = np.full(20, increment), (np.full(20, low), np.full(20, high))
    ours = on_tape(lambda x: Lba().matrix(EDGES, means, x[0], limits), [scale])
    np.testing.assert_allclose(ours[::6], gamma_growth(EDGES, means, scale, *limits)[::6], atol=1e-12)


@given(st.floats(12, 20), st.floats(0.8, 2))
def test_integrated_growth_has_its_stated_mean_away_from_the_plus_group(increment, scale):
    first_row = Integrated().matrix(EDGES, np.full(20, increment), scale, None)[0]
    assert first_row @ (EDGES[:-1] - EDGES[0]) == pytest.approx(increment, abs=0.02)


@given(scales, st.sampled_from([Lba(), Integrated()]), st.integers(1, 8))
def test_recruits_follow_a_gamma_within_their_bins(scale, form, bins):
    edges, gamma = EDGES[: bins + 1], stats.gamma(72.5 / scale, scale=scale)
    shares = np.diff(gamma.cdf(edges))
    if form == Lba():
        shares = gamma.pdf(np.arange(edges[0], edges[-1])).reshape(bins, 5).sum(axis=1)
    sizes = on_tape(lambda x: form.recruit_sizes(edges, 72.5, x[0]), [scale])
    np.testing.assert_allclose(sizes, shares / shares.sum(), atol=1e-10)


@given(
    increments,
    st.floats(0.3, 6),
    st.sampled_from([(Normal(), normal_growth), (GammaSize(), gamma_size_growth)]),
)
def test_normal_and_gamma_size_growth_equal_scipy(increment, scale, pair):
    (form, plain), means = pair, np.linspace(increment, 1, 20)
    ours = on_tape(lambda x: form.matrix(EDGES, means, x[0], None), [scale])
    np.testing.assert_allclose(ours, plain(EDGES, means, scale), atol=1e-9)


@given(
    increments,
    st.floats(0.8, 6),
    st.integers(2, 22),
    st.sampled_from([(Integrated, gamma_growth), (Normal, normal_growth), (GammaSize, gamma_size_growth)]),
)
def test_growth_beyond_the_limit_is_rescaled_away_or_piled_into_the_furthest_bin(
    increment, scale, most, pair
):
    (form, plain), means = pair, np.linspace(min(increment, 5 * most), 1, 20)
    whole = plain(EDGES, means, scale)
    within = np.tril(whole, most)
    piled = within.copy()
    piled[np.arange(20), np.minimum(np.arange(20) + most, 19)] += (whole - within).sum(axis=1)
    for further, expected in (("rescaled", within / within.sum(axis=1)[:, None]), ("piled", piled)):
        limited = form(most_bins_grown=most, further_growth=further)
        ours = on_tape(lambda x, limited=limited: limited.matrix(EDGES, means, x[0], None), [scale])
        np.testing.assert_allclose(ours, expected, atol=1e-9)
