"""Tiers 4 to 6, the state strategy, the status determinations, and `lbamodel ofl`."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest

import lbamodel
from lbamodel.advice.alaska.strategy import Abundance, bycatch_limit, total_allowable_catch
from lbamodel.advice.determinations import determinations
from lbamodel.assessment.advice_years import finished_seasons, recent_lag
from lbamodel.support.problems import InputError

MILLION_LB = 453.59237


def by_draw(variable):
    return variable.values.reshape(-1, *variable.shape[2:])


def test_tier_4_has_gamma_m_and_the_mean_mmb_of_its_years(small_fit):
    advice = small_fit.advice_with({"tier": 4, "gamma": 1.5, "bmsy_years": "2002-2003, 2008"})
    bmsy = by_draw(small_fit.idata["posterior"]["mmb"].sel(year=[2002, 2003, 2008])).mean(axis=1)
    ratio = advice.quantities["mmb_t"] / bmsy
    assert advice.quantities["bmsy_t"] == pytest.approx(bmsy)
    assert advice.quantities["f_ofl"] == pytest.approx(1.5 * 0.2 * np.minimum((ratio - 0.1) / 0.9, 1))
    assert advice.summary()["bmsy_years"] == "2002-2003, 2008"


def test_tier_5_is_the_mean_catch_and_has_no_status(small, small_fit):
    summary = small_fit.advice_with({"tier": 5, "catch_years": "2003-2007"}).summary()
    observed = np.mean([catch.value for catch in small.catches if 2003 <= catch.year <= 2007])
    assert list(summary["quantities"]) == ["ofl_t"] and summary["status"] is None
    assert summary["quantities"]["ofl_t"]["median"] == pytest.approx(observed, rel=0.03)
    assert summary["abc"]["abc_t"] == pytest.approx(0.8 * observed, rel=0.03)


@pytest.mark.slow
def test_tier_6_in_the_settings_gives_a_report_without_an_ofl(call, small_folder, tmp_path):
    status, out, _ = call(
        "fit", small_folder, "--set", "advice.tier=6", "--mode-only", "--out", tmp_path / "f", "--json"
    )
    summary = json.loads(out)
    assert (status, summary["quantities"], summary["abc"]) == (0, {}, None)
    assert "ofl" not in lbamodel.open_fit(tmp_path / "f").idata["posterior"]


def test_the_fit_sets_the_tiers_side_by_side(small_fit, small_fit_folder):
    rows = {row["tier"]: row for row in small_fit.summary["tiers"]}
    assert rows[3]["ofl_t"] == small_fit.summary["quantities"]["ofl_t"]
    assert rows[4]["ofl_t"] == small_fit.advice_with({"tier": 4}).summary()["quantities"]["ofl_t"]
    assert rows[1]["ofl_t"] is None and "needs 10 pairs" in rows[1]["notes"][0]
    page = (small_fit_folder / "report.html").read_text("utf-8")
    assert all(
        title in page
        for title in ("tiers side by side", "survey-only fallback", "Projections", "determinations")
    )


def test_a_peel_moves_the_years_of_tier_4_and_spares_those_of_an_unused_tier(small_folder):
    spans = ["2002-2003", "2005-2008", "2010"]
    overrides = {"advice.tier": 4, "advice.bmsy_years": spans, "advice.catch_years": "2010"}
    peeled = lbamodel.load(small_folder, terminal_year=2007, overrides=overrides)
    assert finished_seasons(peeled, ("bmsy_years",), spans) == [2002, 2003, 2005, 2006]


@pytest.mark.parametrize(
    ("esb", "females", "mature", "legal", "tac", "limit"),
    [
        (14.4, 20, 20, 10, 0, 32_000),  # too little ESB
        (60, 8.3, 20, 10, 0, 32_000),  # too few females
        (14.5, 8.4, 20, 10, 12, 97_000),
        (34.7, 20, 20, 10, 12, 97_000),
        (34.75, 20, 20, 10, 15, 97_000),
        (55, 20, 20, 10, 18, 197_000),
        (55, 20, 20, 4, 12, 197_000),  # half the legal males
        (20, 20, 7.4, 5, 0, 97_000),  # 4.44 million lb is under the least TAC
    ],
)
def test_the_state_strategy_follows_its_regulation(bbrkc, esb, females, mature, legal, tac, limit):
    """In million lb and million crabs, which weigh 6 lb each."""
    strategy = bbrkc.settings.advice.state_strategy
    values = (esb * strategy.t_per_unit, females * 1e6, mature * 1e6, legal * 1e6, 6 * MILLION_LB / 1e6)
    seen = Abundance(*(np.array([value]) for value in values))
    assert total_allowable_catch(strategy, seen) == pytest.approx(tac * MILLION_LB)
    assert bycatch_limit(strategy, seen.esb_t, seen.mature_females) == limit


def test_the_minimum_tac_lapses_in_2012(bbrkc):
    """10% of 7 million males of 6 lb is 4.2 million lb, which is under the minimum."""
    seen = Abundance(*np.array([[20 * MILLION_LB], [20e6], [7e6], [5e6], [6 * MILLION_LB / 1e6]]))
    strategy = bbrkc.settings.advice.state_strategy
    tacs = [total_allowable_catch(strategy.in_season(year), seen)[0] for year in (2011, 2012)]
    assert tacs == pytest.approx([0, 4.2 * MILLION_LB])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"advice.females_per_male": "mating"}, 'no column "mating"'),
        ({"advice.females_per_male": None}, "needs a mating ratio"),
        ({"advice.females_per_male": -1}, "no mating ratio"),
        ({"sexes.male.legal_mm": None}, "needs the legal size"),
        ({"advice.state_strategy.unit": "crabs"}, "not a weight"),
        ({"advice.state_strategy.steps": [{"esb": 9, "rate": 0.1}, {"esb": 5, "rate": 0.2}]}, "out of order"),
        ({"advice.state_strategy.steps": [{"esb": 9, "rate": 10}]}, "less than or equal to 1"),
        ({"advice.state_strategy.min_tak": 1}, 'Did you mean "min_tac"'),
        ({"advice.catch_years": "1950-1960"}, "Choose years within 1975-2012"),
        ({"advice.tier": 1, "advice.stock_recruit.years": "2010-"}, "needs 10 pairs"),
        ({"advice.survey_only.survey": "nmsf"}, 'Did you mean "nmfs"'),
    ],
)
def test_faulty_advice_settings_are_found_before_the_fit(overrides, words):
    with pytest.raises(InputError, match=words):
        lbamodel.load("bbrkc", overrides=overrides)


def test_overfishing_is_judged_against_the_ofl_that_was_set(small, small_fit_folder, tmp_path):
    folder = shutil.copytree(small_fit_folder, tmp_path / "fit")
    caught = next(catch.value for catch in small.catches if catch.year == 2011)
    for columns, cells, answer in (
        ("ofl_t", "", None),
        ("ofl_t", 0.9999 * caught, True),
        ("ofl_t", 1.0001 * caught, False),
        ("ofl_million_lb", 1.2 * caught / MILLION_LB, False),
        ("ofl_t,total_catch_t", f"{1.2 * caught},{1.3 * caught}", True),
    ):
        (folder / "inputs" / "past_specifications.csv").write_text(f"year,{columns}\n2011,{cells}\n")
        assert determinations(lbamodel.open_fit(folder).advice)["overfishing"]["answer"] is answer


def test_overfished_and_approaching_turn_on_half_of_bmsy(small_fit):
    from dataclasses import replace

    advice, last = small_fit.advice, small_fit.draws.mmb_t[:, -1]

    def answers(bmsy, survivors=1.0):
        state = replace(advice.state, numbers=survivors * advice.state.numbers)
        found = determinations(replace(advice, state=state, quantities={**advice.quantities, "bmsy_t": bmsy}))
        return found["overfished"]["answer"], found["approaching_overfished"]["answer"]

    assert answers(0.5 * last) == (False, False)
    assert answers(1.99 * last, survivors=0.5) == (False, True)
    assert answers(2.01 * last, survivors=5) == (True, False)


def test_ofl_writes_a_folder_and_gives_the_pstar_of_a_catch(call, small_fit, small_fit_folder, tmp_path):
    catch = np.quantile(small_fit.advice.quantities["ofl_t"], 0.3)
    status, out, _ = call(
        "ofl", small_fit_folder, "--catch", catch, "--gamma", 2, "--out", tmp_path / "o", "--json"
    )
    summary = json.loads(out)
    assert status == 0 and summary["catch"]["pstar"] == pytest.approx(0.3, abs=1e-3)
    assert summary["advice_warnings"] == ["gamma has no effect on this fit's Tier 3 OFL."]
    assert summary == json.loads((tmp_path / "o" / "summary.json").read_text())
    assert (tmp_path / "o" / "figures" / "ofl.png").is_file() and (
        tmp_path / "o" / "tables" / "buffers.csv"
    ).is_file()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--pstar 0.6", "--pstar"),
        ("--pstar 0", "--pstar"),
        ("--tier 7", "--tier"),
        ("--tier 1", "needs 10 pairs"),
        ("--recruitment-years 1990-1995", "Choose years within 2002-2012"),
        ("--tier 4 --bmsy-years 2012", "--bmsy-years"),
        ("--abc-rule harmonic-mean", "no F_MSY"),
        ("--tier 6 --catch 5", "no OFL"),
        ("--catch nan", "no catch"),
        ("--set fleets.pot.handling_mortality=0.5", "not under [advice]"),
        ("--sigma-b 0.1 --sigma-b-from x", "just one"),
        ("--sigma-b-from FIT", "retro"),
        ("--out FIT --overwrite", "holds a fit"),
    ],
)
def test_ofl_refuses_what_it_cannot_do(call, small_fit_folder, arguments, words):
    status, _, error = call(
        "ofl", small_fit_folder, *(small_fit_folder if a == "FIT" else a for a in arguments.split())
    )
    assert status == 2 and words in error


def test_ofl_in_tier_4_loads_neither_pymc_nor_matplotlib(small_fit_folder):
    script = (
        "import sys\nfrom lbamodel.cli import main\ntry: main(sys.argv[1:])\n"
        "except SystemExit as stop: sys.exit(stop.code or len({'pymc', 'pytensor', 'matplotlib'} & set(sys.modules)))"
    )
    result = subprocess.run(
        [sys.executable, "-c", script, "ofl", small_fit_folder, "--tier", "4"], capture_output=True
    )
    assert result.returncode == 0 and b"Tier 4" in result.stdout


def test_the_other_tiers_load_no_pymc(small_fit_folder):
    script = (
        "import sys, lbamodel; from lbamodel.results.all_tiers import other_tiers\n"
        "found = other_tiers(lbamodel.open_fit(sys.argv[1]).advice_with({'stock_recruit.lag': 1}), seed=1)\n"
        "print(len(found['stock_recruit_curves']), {'pymc', 'pytensor'} & set(sys.modules))"
    )
    result = subprocess.run([sys.executable, "-c", script, small_fit_folder], capture_output=True, text=True)
    assert result.stdout == "2 set()\n", result.stderr


def test_a_closed_seasons_lag_does_not_time_the_ofl():
    """The pot fishery was closed in 1983. The trawl shares its column of lags, and fished."""
    peeled = lbamodel.load("bbrkc", terminal_year=1984, overrides={"fleets.tanner.effort": None})
    lags = peeled.tables["by_year"].set_index("year")["pot_lag"]
    assert lags[1982] != lags[1983]
    assert (recent_lag(peeled, "pot"), recent_lag(peeled, "trawl")) == (lags[1982], lags[1983])
