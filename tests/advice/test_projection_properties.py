"""What must hold in any projection, wherever in the year the recruits arrive."""

from functools import cache, partial

import numpy as np
import pytest
from fixed_states import at_start
from hypothesis import given, settings
from hypothesis import strategies as st

import lbamodel
from lbamodel.advice.current_stock import current_stock
from lbamodel.advice.ofl import advise
from lbamodel.advice.projections.projection import project
from lbamodel.advice.projections.rebuilding import with_rebuilding
from lbamodel.assessment.loading import vary
from lbamodel.model.draws import Draws

# In "early", some recruits are mature, and they arrive before a fishery and mating.
EARLY = {
    "population.molt_season": "summer",
    "population.recruit_season": "summer",
    "sexes.male.recruit_bins": 6,
}
STOCKS = {
    "lags": ("small", {}),
    "early": ("small-seasons", EARLY | {"sexes.male.recruit_mean_mm": 110}),
    "terminal-molt": ("small-terminal-molt", {}),
}
each_stock = pytest.mark.parametrize("stock", STOCKS)
quickly = settings(max_examples=4, deadline=None, derandomize=True)
positions = st.integers(0, 8)


@cache
def advice_of(stock):
    """Five draws, scattered about the starting values, with recruits that differ widely between years."""
    name, overrides = STOCKS[stock]
    start = at_start(lbamodel.load(name, overrides=overrides), count=5).draws
    spread = [0.7 if parameter.startswith("log_recruits_") else 0 for parameter in start.names]
    values = start.values + spread * np.random.default_rng(0).standard_normal(start.values.shape)
    return advise(current_stock(Draws(start.assessment, values)))


def assert_same_path(one, other):
    for ours, theirs in zip(one, other, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-9)


def one_year(advice, position):
    year = advice.state.assessment.years[1 + position]
    return range(year, year + 1)


@pytest.mark.slow
@each_stock
@quickly
@given(position=positions, f=st.floats(0, 1))
def test_equal_recruits_give_equal_stocks(stock, position, f):
    advice = advice_of(stock)
    window, draws = one_year(advice, position), advice.state.draws
    as_b35 = vary(draws.assessment, overrides={"advice.recruitment_years": str(window[0])})
    runs = [
        project(advice, 4, ["fixed-f"], source="mean", window=window, fixed_f=f),
        project(advice, 4, ["fixed-f"], source="resample", window=window, fixed_f=f),
        project(advise(current_stock(draws, as_b35)), 4, ["fixed-f"], source="mean", fixed_f=f),
    ]
    for other in runs[1:]:
        assert_same_path(other.paths["fixed-f"], runs[0].paths["fixed-f"])


@each_stock
@quickly
@given(position=positions)
def test_an_unfished_stock_settles_in_proportion_to_its_recruits(stock, position):
    advice = advice_of(stock)
    state, window = advice.state, one_year(advice, position)
    mmb_t = project(advice, 90, ["unfished"], source="mean", window=window).paths["unfished"].mmb_t[:, -1]
    share = state.recruits(window)[:, 0, 0] / state.mean_recruits[:, 0]
    assert mmb_t == pytest.approx(share * state.b35_t / 0.35, rel=1e-4)


@each_stock
@quickly
@given(seed=st.integers(0, 100), f=st.floats(0.01, 1))
def test_more_fishing_never_leaves_more_crabs(stock, seed, f):
    run = partial(project, advice_of(stock), 4, seed=seed)
    paths = run(["unfished", "no-fishing", "fixed-f"], fixed_f=f).paths
    harder = run(["fixed-f"], fixed_f=2 * f).paths["fixed-f"]
    assert (np.diff([path.mmb_t for path in (*paths.values(), harder)], axis=0) <= 1e-9).all()
    assert not paths["unfished"].total_t.any() and not paths["no-fishing"].retained_t.any()
    assert (harder.retained_t <= harder.total_t).all()


@each_stock
@quickly
@given(seed=st.integers(0, 100), years=st.integers(1, 3))
def test_a_policy_depends_on_neither_the_horizon_nor_the_other_policies(stock, seed, years):
    advice = advice_of(stock)
    alone, longer = project(advice, years, ["f35"], seed=seed), project(advice, 4, ["f40", "f35"], seed=seed)
    assert_same_path(longer.first(years).paths["f35"], alone.paths["f35"])


@each_stock
@quickly
@given(seed=st.integers(0, 100))
def test_a_catch_that_is_set_is_the_catch_that_is_taken(stock, seed):
    projection = project(advice_of(stock), 3, ["f35", "fixed-catch"], seed=seed, fixed_catch_t=5.0)
    assert projection.paths["fixed-catch"].retained_t == pytest.approx(5.0)
    assert projection.paths["f35"].total_t[:, 0] == pytest.approx(projection.declared["f35"].catch_t)


@each_stock
@quickly
@given(seed=st.integers(0, 100), years=st.integers(1, 3))
def test_the_chance_of_ever_rebuilding_is_at_least_that_at_any_mating(stock, seed, years):
    run = partial(project, advice_of(stock), seed=seed)
    summary = with_rebuilding(run, years, ["no-fishing"], generation_time=5)
    chances = summary["rebuilding"]["p_above_bmsy"]["no-fishing"]
    assert (
        max(chances) <= summary["policies"]["no-fishing"]["p_ever_above_bmsy"] <= min(sum(chances), 1) + 1e-12
    )
