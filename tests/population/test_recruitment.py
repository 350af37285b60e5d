"""Stock-recruit curves, effective spawners and the F for a catch, against their definitions."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain_year import random_stock

from lbamodel.engine.classes import CrabClass
from lbamodel.mse.loading import load_stock
from lbamodel.population.catch import f_for_catch
from lbamodel.population.recruitment import CURVES, StockRecruit, compensation, log_deviations, steepness
from lbamodel.population.season import fish
from lbamodel.population.spawning import effective_spawning_biomass, mate

curves, steepnesses = st.sampled_from(CURVES), st.floats(0.21, 0.98)


@given(curves, steepnesses, st.floats(0.01, 100))
def test_steepness_against_unfished_recruitment(curve, h, spr):
    made = StockRecruit.from_unfished(curve, compensation(curve, h), spr, 50.0)
    assert made.recruits(50 * spr) == pytest.approx(50)
    assert made.recruits(0.2 * 50 * spr) == pytest.approx(50 * h)
    assert steepness(curve, made.slope * spr) == pytest.approx(h)


@given(curves, steepnesses)
def test_steepness_against_maximum_recruitment(curve, h):
    made = StockRecruit.from_maximum(curve, compensation(curve, h, "maximum"), 2.0, 29.0)
    assert made.recruits(np.geomspace(1e-2, 1e9, 200_000)).max() == pytest.approx(29, rel=1e-5)
    assert made.recruits(0.2 * 2 * made.equilibrium_recruits(2.0)) == pytest.approx(29 * h)
    assert steepness(curve, made.slope * 2, "maximum") == pytest.approx(h)


def test_published_conversions():
    # The working group's tau against its steepness, and Siddeek and Zheng's Ricker against Beverton-Holt range.
    tau = np.array([0.1, 0.2, 0.3, 0.4])
    np.testing.assert_allclose(steepness("ricker", 1 / tau, "maximum"), [0.79, 0.63, 0.51, 0.41], atol=0.0051)
    ricker = compensation("ricker", np.array([0.53, 1.57, 0.79, 2.0]))
    np.testing.assert_allclose(steepness("beverton-holt", ricker), [0.46, 0.77, 0.58, 0.82], atol=0.005)


@given(curves, st.floats(1.1, 20), st.floats(0, 1))
def test_equilibrium_recruits_replace_themselves_or_vanish(curve, strength, share):
    made = StockRecruit.from_unfished(curve, strength, 3.0, 10.0)
    recruits = made.equilibrium_recruits(3 * share)
    assert made.recruits(recruits * 3 * share) == pytest.approx(recruits)
    assert (recruits > 0) == (made.slope * 3 * share > 1)


def test_deviations_keep_their_sd_from_the_first_year():
    series = log_deviations(np.random.default_rng(1).standard_normal((6, 100_000)), 0.7, 0.6)
    np.testing.assert_allclose(series.std(axis=1), 0.7, rtol=0.01)
    assert np.corrcoef(series[3], series[5])[0, 1] == pytest.approx(0.36, abs=0.01)


@pytest.mark.parametrize(
    ("males", "ratio", "expected"),
    [
        ([10, 10], np.array([1.0, 3.0]), (0.4 * 160, 70, 0.4)),  # 40 of 100 females are mated
        ([100, 100], 2, (160, 0.25 * 700, 1)),  # a quarter of the males are needed
        ([0, 0], 2, (0, 0, 0)),
    ],
)
def test_effective_spawners_by_hand(males, ratio, expected):
    numbers, weights = np.array([males, [40.0, 60.0]]), np.array([[3.0, 4.0], [1.0, 2.0]])
    male_t, female_t = (numbers * weights).sum(axis=1)
    assert mate((numbers[0] * ratio).sum(), male_t, 100, female_t) == pytest.approx(expected)
    stock = random_stock(np.random.default_rng(1), (CrabClass("male"), CrabClass("female")), bins=2)
    stock = replace(stock, weight_t=weights, mature=np.ones((2, 2)))
    assert effective_spawning_biomass(stock, numbers, ratio) == pytest.approx(expected[0])


@pytest.mark.parametrize("measure", ["retained", "total"])
def test_f_for_catch_takes_the_catch_or_says_that_it_cannot(measure):
    model = load_stock("bbrkc").take(np.zeros(4, dtype=int))
    numbers, wanted = 1e7 * model.equilibrium().at(0.3).numbers, np.array([0, 3000, 20_000, 1e6])
    f, capped = f_for_catch(model.stock, numbers, wanted, measure, max_f=5)
    season = fish(model.stock, numbers, f)
    taken = season.retained_t if measure == "retained" else season.dead_t.sum(axis=1)
    np.testing.assert_allclose(taken[1:3], wanted[1:3])
    assert (f[0], f[3], capped.tolist()) == (0, 5, [False, False, False, True])
