"""The large males that the OFL takes, and the two spawning currencies."""

from dataclasses import replace

import numpy as np
import pytest

import lbamodel
from lbamodel.advice.large_males import large_males
from lbamodel.advice.ofl import advise
from lbamodel.advice.terminal_molt import terminal_molt
from lbamodel.population.recruitment import StockRecruit
from lbamodel.population.reference_points import Equilibrium


def test_the_share_killed_is_that_of_the_catch_equation(molt_fit):
    """One pulse of fishing, which kills those that it keeps and 30% of the rest."""
    curves, found = molt_fit.draws.curves(), molt_fit.summary["terminal_molt"]
    caught, kept = (curves[name][2005] for name in ("pot", "pot_retention"))
    killed = -np.expm1(-molt_fit.advice.declared.f[:, None] * caught * (kept + 0.3 * (1 - kept)))
    assert found["taken_by_size"]["median"] == pytest.approx(np.median(killed, axis=0))

    state = molt_fit.state
    alive = (state.numbers * np.exp(-0.6 * state.stock.natural_mortality)).sum(axis=1)
    alive *= state.stock.edges_mm[:-1] >= 100
    share = (alive * killed).sum(axis=1) / alive.sum(axis=1)
    assert (found["large_mm"], found["large_males_taken"]["median"]) == (100, pytest.approx(np.median(share)))


def test_what_is_left_of_small_and_large_males_adds_up_to_35_percent(molt_fit):
    settled = molt_fit.summary["terminal_molt"]["per_recruit"]
    small = settled["small_share"]["median"]
    left = small * settled["small_left"] + (1 - small) * settled["large_left"]
    assert [left, sum(settled["at_f35"]), sum(settled["unfished"])] == pytest.approx(
        [0.35, 0.35, 1], abs=0.01
    )
    assert settled["small_left"] > 0.35 > settled["large_left"]


def test_each_currency_gives_the_ofl_that_it_gives_when_chosen(molt_fit, call, tmp_path):
    first, second = molt_fit.summary["terminal_molt"]["currencies"]
    by_size = lbamodel.ofl(molt_fit, overrides={"advice.currency": "size"}).summary
    assert first["ofl_t"] == molt_fit.summary["quantities"]["ofl_t"]
    assert second["ofl_t"] == pytest.approx(by_size["quantities"]["ofl_t"])
    assert by_size["terminal_molt"]["currencies"][1]["ofl_t"] == pytest.approx(first["ofl_t"])
    assert second["f35"]["median"] < first["f35"]["median"] and "spawners from 100 mm" in by_size["basis"]

    folder = molt_fit.save(tmp_path / "fit")
    status, out, _ = call("ofl", folder, "--set", "advice.currency=size", "--out", tmp_path / "ofl")
    assert status == 0 and "Mature males from 100 mm (in use)" in out and "All mature males" in out
    assert (tmp_path / "ofl/tables/currencies.csv").exists() and (folder / "figures/large_males.png").exists()


def test_the_currency_changes_mmb_but_not_which_males_are_mature(molt_fit):
    every, large = (molt_fit.state_with({"currency": it}).stock for it in ("terminal-molt", "size"))
    np.testing.assert_array_equal(large.mature, every.mature)
    np.testing.assert_array_equal(large.mature_male_t, every.mature_male_t * (every.edges_mm[:-1] >= 100))


def test_there_is_no_advice_where_no_male_ever_matures(molt_fit):
    state = molt_fit.state_with({})
    never = replace(state.base_stock, maturing=0 * state.base_stock.maturing)
    with pytest.raises(lbamodel.InputError, match="no male recruit ever becomes a spawner"):
        advise(replace(state, base_stock=never))


def test_the_advice_warns_only_when_most_large_males_are_taken(molt_fit):
    for gamma, warned in ((1, False), (20, True)):
        summary = lbamodel.ofl(molt_fit, overrides={"advice.tier": 4, "advice.gamma": gamma}).summary
        assert (summary["terminal_molt"]["large_males_taken"]["median"] > 0.5) == warned
        assert any("of the males from 100 mm up" in it for it in summary["advice_warnings"]) == warned


def test_a_low_spawning_size_does_not_hide_the_legal_males(molt_fit):
    overrides = {"advice.tier": 4, "advice.gamma": 20, "advice.spawning_mm": 50}
    summary = lbamodel.ofl(molt_fit, overrides=overrides).summary
    assert summary["terminal_molt"]["large_males_taken"]["median"] < 0.5
    assert any("of the males from 100 mm up" in it for it in summary["advice_warnings"])


def test_without_a_size_limit_large_males_are_the_legal_or_the_landed(molt_fit):
    state = molt_fit.state_with({"spawning_mm": None})
    assert terminal_molt(advise(state))["currencies"] == []
    for legal_mm, expected in ((110, 110), (None, 100)):
        overrides = {"advice.spawning_mm": None, "sexes.male.legal_mm": legal_mm}
        assessment = lbamodel.load("small-terminal-molt", overrides=overrides)
        assert large_males(replace(state, assessment=assessment)).from_mm == expected


def test_f_msy_can_pass_20(molt_fit):
    """With a hundredth of the selectivity, the same deaths take a hundred times the F."""
    stock = molt_fit.state.base_stock.take(np.arange(5))
    curve = StockRecruit.from_unfished("beverton-holt", 10.0, Equilibrium(stock).unfished_t, 1e6)
    usual, scaled = (
        Equilibrium(it, max_f=it.max_f).msy(curve)
        for it in (stock, replace(stock, selectivity=stock.selectivity / 100))
    )
    assert (scaled.f > 20).all() and scaled.f == pytest.approx(100 * usual.f, rel=0.01)


def test_a_stock_that_goes_on_molting_has_none_of_this(seasons_fit):
    assert "terminal_molt" not in seasons_fit.summary
