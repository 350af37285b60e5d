"""Projections, and the state strategy applied to a posterior."""

import json
from dataclasses import replace

import numpy as np
import pytest

from lbamodel.advice.alaska.tac import state_summary
from lbamodel.advice.ofl import advise
from lbamodel.advice.projections.projection import project
from lbamodel.advice.recorded_catch import recorded_catch
from lbamodel.advice.stock_recruit.curve_fit import CurveFit, equilibrium, spawners_and_recruits
from lbamodel.fitting.sampling import sample_posterior
from lbamodel.population.recruitment import StockRecruit


@pytest.fixture(scope="module")
def bristol_bay(bbrkc):
    """Both sexes and every fleet. Draws from the normal approximation serve as well as any."""
    return sample_posterior(bbrkc, mode_only=True, draws=600)


@pytest.mark.parametrize("most_draws", [None, 7])
def test_the_first_season_under_the_f35_rule_takes_the_one_ofl_in_every_draw(bristol_bay, most_draws):
    advice = bristol_bay.advice
    projection = project(advice, 2, ["f35"], most_draws=most_draws)
    path = projection.paths["f35"]
    assert path.total_t[:, 0] == pytest.approx(np.median(advice.quantities["ofl_t"]), rel=1e-7)
    assert path.mmb_t[:, 0] == pytest.approx(advice.declared_mmb_t[projection.draws])
    assert path.total_t[:, 1].std() > 100


def test_with_constant_recruitment_the_f35_rule_settles_at_b35(bristol_bay):
    advice = bristol_bay.advice
    projection = project(advice, 120, ["f35"], source="mean", most_draws=20)
    path, draws = projection.paths["f35"], projection.draws
    assert path.mmb_t[:, -1] == pytest.approx(advice.quantities["b35_t"][draws], rel=1e-6)
    assert path.f[:, -1] == pytest.approx(advice.quantities["f35"][draws], rel=1e-6)


def test_each_policy_does_what_it_says(bristol_bay):
    advice, abc = bristol_bay.advice, bristol_bay.summary["abc"]
    paths = project(advice, 3, fixed_f=0.1, fixed_catch_t=2000).paths
    assert (paths["no-fishing"].retained_t == 0).all() and (paths["no-fishing"].total_t > 0).all()
    assert (paths["fixed-f"].f == 0.1).all()
    assert paths["fixed-catch"].retained_t == pytest.approx(np.full((600, 3), 2000))
    ratio = paths["f40"].mmb_t / advice.quantities["b35_t"][:, None]
    assert paths["f40"].f[:, 1:] == pytest.approx(
        advice.quantities["f40"][:, None] * np.minimum((ratio[:, 1:] - 0.1) / 0.9, 1)
    )
    assert paths["pstar"].total_t[:, 0] == pytest.approx(abc["max_abc_t"])
    assert paths["abc"].total_t[:, 0] == pytest.approx(abc["abc_t"])
    capped = paths["state-f35"]
    limit = advice.quantities["f35"] * np.minimum(
        (capped.mmb_t[:, 1] / advice.quantities["b35_t"] - 0.1) / 0.9, 1
    )
    assert (capped.f[:, 1] <= limit + 1e-7).all() and np.isclose(capped.f[:, 1], limit).any()
    assert capped.retained_t[:, 0] == pytest.approx(capped.retained_t[0, 0])
    assert capped.retained_t[0, 0] <= paths["state"].retained_t[0, 0] + 1e-3


def test_the_tac_equals_a_sum_over_the_crabs_of_each_draw(bbrkc, bristol_bay):
    table, state = bbrkc.tables["by_length"].fillna(0), bristol_bay.state
    males, females = ((state.numbers * state.stock.among(sex)).sum(axis=1) for sex in ("male", "female"))
    mm, male_t = table["lower_mm"].values, table["male_kg"].values / 1000
    female_t = 0.022863 * (mm + 2.5) ** 2.23382 / 1e6  # the strategy's, from the analysis of Amendment 24
    mated = np.minimum(males @ table["females_mated_per_male"].values / (females @ (mm >= 90)), 1)
    esb = mated * (females @ (female_t * (mm >= 90)))
    rate = np.where(esb > 55 * 453.59237, 0.15, 0.125)
    assert (esb > 34.75 * 453.59237).all()
    landed = males * state.stock.selectivity[:, 0]
    tac = (
        np.minimum(rate * (males @ (mm >= 120)), 0.5 * males @ (mm >= 135))
        * (landed @ male_t)
        / landed.sum(axis=1)
    )
    path = project(bristol_bay.advice, 1, ["state"]).paths["state"]
    assert path.retained_t[:, 0] == pytest.approx(np.median(tac))
    summary = state_summary(bristol_bay.advice, abc_t=np.quantile(path.total_t, 0.25))
    assert summary["tac_t"]["sd"] == pytest.approx(tac.std(ddof=1))
    assert summary["declared"]["p_exceeds_ofl"] == np.mean(
        path.total_t[:, 0] > bristol_bay.advice.quantities["ofl_t"]
    )
    assert summary["esb_t"]["median"] == pytest.approx(np.median(esb))
    assert (summary["p_exceeds_abc"], summary["p_closed"]) == (pytest.approx(0.75), 0)
    threshold = {"state_strategy.min_mature_females": float(np.quantile(females @ (mm >= 90), 0.3))}
    assert state_summary(bristol_bay.advice_with(threshold), None)["p_closed"] == pytest.approx(0.3)


def test_the_recorded_catch_is_that_of_the_table(bbrkc, bristol_bay):
    caught = recorded_catch(bristol_bay.draws)
    assert caught["retained_t"][2012] == pytest.approx(7.98455 * 453.59237)
    # Bycatch in the pot fishery was first observed in 1990.
    assert caught["estimated_t"][2012] == 0 < caught["estimated_t"][1985]
    assert project(bristol_bay.advice, 1, ["fixed-catch"]).paths["fixed-catch"].retained_t == pytest.approx(
        7.98455 * 453.59237
    )


def test_several_fs_each_give_what_they_would_alone_and_share_a_figure(
    call, small_fit, small_fit_folder, tmp_path
):
    arguments = ["--years", 3, "--policy", "no-fishing", "--f", 0.5, "--f", 0.125, "--f", 0.1251, "--f", 0.5]
    status, out, error = call("project", small_fit_folder, *arguments, "--out", tmp_path, "--json")
    summary = json.loads(out)
    assert status == 0 and "more than once" not in error
    assert {name: (policy["label"], policy["fixed_f"]) for name, policy in summary["policies"].items()} == {
        "no-fishing": ("No directed fishing", 0),
        "fixed-f-0.125": ("F = 0.125", 0.125),
        "fixed-f-0.1251": ("F = 0.1251", 0.1251),
        "fixed-f-0.5": ("F = 0.5", 0.5),
    }
    alone = project(small_fit.advice, 3, ["fixed-f"], fixed_f=[0.5, 0.5]).summary()
    assert summary["fans"]["fixed-f-0.5"] == alone["fans"]["fixed-f"]
    assert {row["f"]["median"] for row in summary["rows"] if row["policy"] == "fixed-f-0.125"} == {0.125}
    drawn = (tmp_path / "figures/projection_fs.svg").read_text("utf-8")
    assert all(policy["label"] in drawn for policy in summary["policies"].values())


def test_a_catch_that_the_stock_cannot_supply_is_capped_and_reported(small_fit):
    summary = project(small_fit.advice, 3, ["fixed-catch"], fixed_catch_t=1e6, most_draws=50).summary()
    first = summary["rows"][0]
    assert first["p_capped"] == 1 and first["retained_t"]["q975"] < 1e5 and first["mmb_t"]["q025"] >= 0
    assert "cannot supply the catch in 100.0% of draws, first in 2012/13" in summary["warnings"][0]


def test_policies_share_their_recruits_and_a_seed_repeats_them(small_fit):
    def mmb(policies, seed):
        paths = project(small_fit.advice, 8, policies, seed=seed, fixed_f=0.0, most_draws=40).paths
        return paths[policies[-1]].mmb_t

    assert (mmb(["no-fishing"], 1) == mmb(["f35", "fixed-f"], 1)).all()
    assert (mmb(["no-fishing"], 1) != mmb(["no-fishing"], 2)).any()


def test_resampled_recruits_average_to_the_windows_mean(small_fit):
    def mmb(source):
        return (
            project(small_fit.advice, 12, ["no-fishing"], source=source, window=range(2004, 2008))
            .paths["no-fishing"]
            .mmb_t
        )

    assert mmb("resample").mean(axis=0) == pytest.approx(mmb("mean").mean(axis=0), rel=0.01)


def curves(state, sigma, rho=0.0):
    unfished, count = equilibrium(state).spawners_t(0.0), state.stock.draws
    curve = StockRecruit.from_unfished(
        "beverton-holt", np.full(count, 5.0), unfished, state.mean_recruits[:, 0]
    )
    return CurveFit(
        state,
        spawners_and_recruits(state),
        curve,
        np.full(count, sigma),
        np.full(count, rho),
        0.0,
        {"ok": True},
    )


@pytest.mark.parametrize("spawners", ["mmb", "esb"])
def test_recruits_from_a_curve_settle_at_its_msy(bristol_bay, spawners):
    state = bristol_bay.state_with({"stock_recruit.spawners": spawners})
    fit = curves(state, 1e-9)
    f = fit.msy.f[0]
    path = project(advise(state), 200, ["fixed-f"], source=fit, fixed_f=f, most_draws=1).paths["fixed-f"]
    assert path.mmb_t[0, -1] == pytest.approx(fit.msy.mmb_t[0], rel=2e-3)
    assert path.retained_t[0, -1] == pytest.approx(fit.msy.retained_t[0], rel=2e-3)


def test_next_years_recruits_come_from_the_spawners_of_the_lag_before(bristol_bay):
    from lbamodel.advice.projections.projection import _from_curve

    fit, draws = curves(bristol_bay.state, 1e-9), np.arange(600)
    mmb = bristol_bay.idata["posterior"]["mmb"].isel(chain=0)
    recruits = _from_curve(fit, 1, np.random.default_rng(0))[1](0, draws, mmb.values)
    assert recruits[:, 0] == pytest.approx(fit.curve.recruits(mmb.sel(year=2014 - 6).values))


def test_rebuilding_takes_until_the_chance_is_even(small_fit):
    state = replace(small_fit.state, numbers=0.2 * small_fit.state.numbers)
    advice = advise(state)
    advice = replace(advice, quantities={**advice.quantities, "bmsy_t": 1.8 * advice.quantities["b35_t"]})
    summary = project(advice, 15, ["no-fishing", "f35"], most_draws=200).summary()
    year = min(row["year"] for row in summary["rows"] if row["p_above_bmsy"] >= 0.5)
    assert year > 2013 and summary["rows"][0]["p_below_msst"] > 0.99
    assert summary["policies"]["no-fishing"]["rebuilding_year"] == year
    assert summary["policies"]["no-fishing"]["rebuilding_years"] == year - 2011
    assert summary["policies"]["f35"]["rebuilding_years"] is None


def test_the_command_writes_its_summary_tables_and_fans(call, small_fit, small_fit_folder, tmp_path):
    status, out, _ = call("project", small_fit_folder, "--years", 3, "--out", tmp_path / "p", "--json")
    rows = {(row["policy"], row["year"]): row for row in json.loads(out)["rows"]}
    assert status == 0 and {("no-fishing", 2014), ("f35", 2012)} <= set(rows)
    assert rows["f35", 2012]["mmb_t"] == pytest.approx(small_fit.summary["at_declared_ofl"]["mmb_t"])
    for name in ("summary.json", "report.html", "tables/projection.csv", "figures/projection_mmb.png"):
        assert (tmp_path / "p" / name).is_file()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--years 0", "--years"),
        ("--recruitment-years 1980-1990", "--recruitment-years"),
        ("--recruitment-years 2010-2005", "holds no year"),
        ("--pstar 0.51", "--pstar"),
        ("--policy f53", "no policy"),
        ("--policy state", "needs a state harvest strategy"),
        ("--policy pstar --tier 6", "Tier 6 has none"),
        ("--recruitment riker", 'Did you mean "ricker"'),
        ("--recruitment ricker", "needs 10 pairs"),
        ("--catch -1", "--catch"),
        ("--f nan", "--f"),
        ("--f 0.1 --f -1", "-1 is out of range"),
        (" ".join(f"--f {f / 100}" for f in range(25)), "has 25 values"),
    ],
)
def test_the_command_refuses_what_it_cannot_do(call, small_fit_folder, tmp_path, arguments, words):
    status, _, error = call("project", small_fit_folder, "--out", tmp_path / "p", *arguments.split())
    assert status == 2 and words in error and not (tmp_path / "p").exists()
