"""Known removals, a first bin for each sex, a first year as surveyed and independent recruits, against the twin."""

import shutil
from dataclasses import replace
from types import SimpleNamespace

import known_stock as twin
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known_stock import KG, PARTS, REMOVALS, TRUTH, YEARS, write_known_stock
from scipy import stats
from taped import check_gradient, on_tape

import lbamodel
from lbamodel.advice.current_stock import current_stock
from lbamodel.advice.known_removals import EXCESS_REMOVALS, KnownRemovals, excess_removals, excess_warnings
from lbamodel.advice.ofl import advise
from lbamodel.advice.recorded_catch import recorded_catch
from lbamodel.assessment.loading import vary
from lbamodel.engine.steps.remove import _survival
from lbamodel.fitting.target import Target
from lbamodel.forms.growth.lba_triangular import LbaTriangular
from lbamodel.forms.priors import Prior
from lbamodel.model.draws import Draws
from lbamodel.model.parameters import free_names
from lbamodel.model.simulate import simulate
from lbamodel.population.season import fish
from lbamodel.reporting.entries import Entry
from lbamodel.reporting.fit.biology import _distinct_periods
from lbamodel.reporting.fit.history import _add_mortality
from lbamodel.reporting.page import Page
from lbamodel.reporting.worded.removals import excess_table
from lbamodel.results.all_tiers import consequences
from lbamodel.studies.bridge.plan import stages_between
from lbamodel.studies.scenarios.likelihood import components_at
from lbamodel.support.problems import InputError, code_of

BINS = {"male": slice(1, 7), "female": slice(0, 4)}
CLASSES = {"male": slice(0, 2), "female": slice(2, 3)}
TOO_MANY = REMOVALS | {(2005, "retained", "male"): np.array([0, 0, 1e4, 2.5e5, 2.2e5, 3e6])}
RULE = "fleets.pot.unobserved_discards"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_known_stock(tmp_path_factory.mktemp("known"))


@pytest.fixture(scope="module")
def stock(folder):
    return lbamodel.load(folder)


@pytest.fixture(scope="module")
def overfished(tmp_path_factory):
    return lbamodel.load(write_known_stock(tmp_path_factory.mktemp("overfished"), TOO_MANY))


def at_truth(assessment):
    starts = {parameter.name: parameter.start for parameter in assessment.parameters}
    return Draws(assessment, [TRUTH.get(name, starts[name]) for name in free_names(assessment)])


def assert_same_crabs(draws, plain, rtol=1e-9):
    expected = np.zeros(draws.numbers[0].shape)
    for row, year in enumerate(YEARS):
        for sex in draws.assessment.sexes:
            expected[row, CLASSES[sex], BINS[sex]] = plain["crabs"][year][sex]
    np.testing.assert_allclose(draws.numbers[0], expected, rtol=rtol)


def test_the_population_is_the_twins(stock):
    assert stock.warnings == [] and set(free_names(stock)) == set(TRUTH)
    assert_same_crabs(at_truth(stock), twin.run(TRUTH))


def test_more_passes_reach_the_fixed_point_of_the_rule(stock):
    assert_same_crabs(
        at_truth(vary(stock, overrides={f"{RULE}.passes": 7})), twin.run(TRUTH, passes=30), 1e-7
    )


def test_a_harvest_rate_can_be_given(stock):
    with_rate = vary(stock, overrides={f"{RULE}.harvest_rate.female": "rate"})
    assert_same_crabs(at_truth(with_rate), twin.run(TRUTH, female_rates=0.25))


def test_the_males_are_the_same_without_the_females(stock):
    assert_same_crabs(at_truth(vary(stock, overrides={"sexes.female.use": False})), twin.run(TRUTH))


def test_a_year_of_seasons_takes_removals_as_their_season_ends(stock):
    shares = {"summer": 0.3, "autumn": 0.5, "dredging": 0.0, "spring": 0.2}
    overrides = {
        "remove": ["population.mating_lag", "fleets.*.lag"],
        "seasons": [{"name": name, "share": share} for name, share in shares.items()],
        "population.mating_season": "spring",
        "fleets.pot.season": "summer",
        "fleets.dredge.season": "dredging",
    }
    assert_same_crabs(at_truth(vary(stock, overrides=overrides)), twin.run(TRUTH))


def test_the_dead_catch_is_the_known_one(stock):
    draws, caught = at_truth(stock), twin.run(TRUTH)["caught"]
    expected = [
        [caught[year, part, sex] @ KG[sex] / 1000 * (1 if part == "retained" else 0.2) for part, sex in PARTS]
        for year in YEARS[:-1]
    ]
    np.testing.assert_allclose(draws.dead_t[0, :, :3], expected, rtol=1e-6)
    recorded = recorded_catch(draws)
    np.testing.assert_allclose(recorded["retained_t"], np.array(expected)[:, 0])
    np.testing.assert_allclose(recorded["estimated_t"][:3], np.array(expected)[:3, 1:].sum(axis=1), rtol=1e-6)
    assert not recorded["estimated_t"][3:].any()


def test_f_is_the_mean_rate_on_the_males_retained(stock):
    plain, f = twin.run(TRUTH), at_truth(stock).directed_f[0]
    retained = REMOVALS[2005, "retained", "male"]
    killed = retained + 0.2 * REMOVALS[2005, "discarded", "male"]
    rates = -np.log(1 - killed / plain["present"][2005, "male"]) * retained / killed
    assert f[YEARS.index(2005)] == pytest.approx(np.average(rates, weights=retained))
    assert f[YEARS.index(2007)] == 0


def test_the_advices_curves_at_a_seasons_f_take_that_seasons_removals(stock):
    draws = at_truth(vary(stock, overrides={"advice.selectivity_years": "2009"}))
    season = fish(current_stock(draws).stock, draws.numbers[:, -2], draws.directed_f[:, -1])
    np.testing.assert_allclose(season.dead_t[0, :3], draws.dead_t[0, -1, :3], rtol=1e-6)
    np.testing.assert_allclose(season.mmb_t, draws.mmb_t[:, -1], rtol=1e-6)


def test_after_a_closure_the_curves_are_those_of_the_last_seasons_fished(stock):
    def curves(years):
        peel = vary(stock, terminal_year=2008, overrides={"advice.bycatch_years": years})
        return current_stock(at_truth(peel)).stock.selectivity[0, :3]

    np.testing.assert_array_equal(curves("2007"), curves("2002-2006"))
    assert not np.allclose(curves("2007"), curves("2006"))


def test_survival_is_exact_until_it_bends_and_smooth_there():
    asked = np.array([0, 0.3, 0.95, 1, 2, 1e6])
    np.testing.assert_allclose(on_tape(_survival, asked), twin.surviving(asked), rtol=1e-12)
    np.testing.assert_allclose(on_tape(_survival, asked[:3]), 1 - asked[:3], rtol=1e-14)
    # A jump in slope or in curvature would show at the first or second power of the step.
    assert on_tape(_survival, [0.95 + 1e-4])[0] == pytest.approx(0.05 - 1e-4, abs=1e-9)
    check_gradient(_survival, np.array([0.2, 0.9, 0.95, 0.97, 1, 3]), np.random.default_rng(0))


def test_removals_beyond_the_stock_are_reported(stock, overfished):
    draws, plain = at_truth(overfished), twin.run(TRUTH, TOO_MANY)
    assert_same_crabs(draws, plain)
    first = excess_removals(draws, overfished)[0]
    present = plain["present"][2005, "male"][-1]
    assert (first["year"], first["sex"], first["lower_mm"], first["chance"]) == (2005, "male", 140, 1)
    assert (first["killed"], first["present"]) == pytest.approx((3e6, present))
    assert first["not_taken"] == pytest.approx(3e6 - present * (1 - twin.surviving(3e6 / present)))
    (warning,) = excess_warnings(excess_removals(draws, overfished))
    assert warning.code == EXCESS_REMOVALS and "2005 are then arbitrary" in warning
    later = vary(overfished, overrides={"advice.selectivity_years": "2009"})
    assert "arbitrary" not in excess_warnings(excess_removals(draws, later))[0]
    assert excess_removals(at_truth(stock), stock) == []


@pytest.mark.parametrize("name", ["stock", "overfished"])
def test_the_gradient_is_that_of_the_density(name, request):
    target = Target(request.getfixturevalue(name))
    point = target.to_unbounded(np.array([TRUTH[name] for name in target.names]))
    steps = 1e-5 * np.eye(len(point))
    differences = [(target(point + step)[0] - target(point - step)[0]) / 2e-5 for step in steps]
    np.testing.assert_allclose(target(point)[1], differences, rtol=1e-5, atol=1e-5)


def test_each_sexs_recruits_have_their_own_mean_and_sd(stock):
    draws = at_truth(stock)
    densities = dict(zip(draws.names, draws.log_prior()[0], strict=True))
    for suffix in ("", "_female"):
        prior = stats.norm(TRUTH[f"mean_log_recruits{suffix}"], TRUTH[f"sigma_r{suffix}"])
        name = f"log_recruits{suffix}_2005"
        assert densities[name] == pytest.approx(prior.logpdf(TRUTH[name]))


def test_every_parameter_can_be_flat_and_then_none_is_left_to_pool_them(stock):
    bounds = {"log_recruits_*": (5, 25), "initial_*": (5, 25), "log_f_*": (-9, 0), "*_l50": (60, 200)}
    bounds |= dict.fromkeys(("*_scale_*", "extra_m_*", "m_male", "m_female"), (0.01, 3))
    bounds["*_slope"] = (0.01, 0.2)
    flat = {name: {"prior": "uniform", "lower": low, "upper": high} for name, (low, high) in bounds.items()}
    assessment = vary(stock, overrides={f"parameters.{name}": prior for name, prior in flat.items()})
    priors = [parameter.prior for parameter in assessment.parameters if parameter.prior]
    assert all(isinstance(prior, Prior) and prior.family == "uniform" for prior in priors)
    assert len(priors) == len(TRUTH) - 4 + 2
    target = Target(assessment)
    assert np.isfinite(target(target.start)[0])


@pytest.mark.parametrize("likelihood", ["dirichlet-multinomial", "robust"])
def test_the_bins_below_a_sexs_first_are_in_no_likelihood(stock, likelihood):
    overrides = {"lengths.males.likelihood": likelihood, "sexes.male.initial": "by-bin"}
    draws = at_truth(vary(stock, overrides=overrides))
    assert "initial_step_male_90" not in draws.names and "initial_step_male_100" in draws.names
    assert not draws.numbers[0, :, :2, 0].any() and draws.numbers[0, :, :2, 1:].all()
    assert np.isfinite(draws.log_likelihood()["lengths"]).all()


def test_simulated_data_keep_the_removals(stock):
    simulated = simulate(stock, TRUTH)
    assert simulated.describe()["removals"] == stock.describe()["removals"]
    assert simulated.describe()["lengths"] != stock.describe()["lengths"]


@pytest.mark.parametrize("seed", range(5))
def test_triangular_growth(seed):
    rng = np.random.default_rng(seed)
    width, least, scale = rng.choice([2.5, 5, 10]), int(rng.integers(1, 5)), rng.uniform(0.3, 2)
    edges, mean, most = 60 + width * np.arange(14), least + rng.uniform(2, 9), least + 14
    limits = np.full(13, least), np.full(13, most)

    def matrix(x):
        return LbaTriangular().matrix(edges, np.full(13, mean), x[0], limits)

    np.testing.assert_allclose(
        on_tape(matrix, [scale]), twin.growth_matrix(edges[:-1], mean, least, most, scale), atol=1e-12
    )
    check_gradient(matrix, np.array([scale]), rng)


def with_row(stock, row, **cells):
    table = stock.tables["removals"].copy()
    for column, value in cells.items():
        table.loc[row, column.lstrip("_")] = value
    return replace(stock, tables={**stock.tables, "removals": table if cells else table.drop(row)})


@pytest.mark.parametrize(
    ("cells", "message", "row"),
    [
        ({}, "no row of retained males for 2003", None),
        ({"unit": "t"}, "is a weight", 4),
        ({"_120": np.nan}, "120 mm is blank", 4),
        ({"fleet": "dredge"}, "dredge has curves", 4),
        ({"sex": "female"}, "no retained catch of sex female", 4),
        ({"sex": "both"}, "no retained catch of sex both", 4),
    ],
)
def test_a_bad_row_is_named(stock, cells, message, row):
    with pytest.raises(InputError) as error:
        vary(with_row(stock, 4, **cells))
    (problem,) = error.value.problems
    assert message in problem.message and (problem.file, problem.row) == ("removals.csv", row)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"fleets.pot.selectivity.male": "dredge"}, "means nothing for a fleet whose removals are known"),
        ({"fleets.pot.closed": ["2005"]}, "a season in which pot was closed"),
        ({"fleets.pot.removals.male": ["discarded"]}, "must retain males"),
        ({f"{RULE}.like": ["2005-2008"]}, "harvest rate is 0 in 2007"),
        ({f"{RULE}.like": ["2003-2005"]}, "unobserved too"),
        ({f"{RULE}.years": ["-2002"]}, "no row of discarded males for 2003"),
        ({f"{RULE}.from_mm": 125}, "not the lower edge"),
        ({"remove": [f"{RULE}.from_mm"]}, "from_mm: missing"),
        ({"terminal_year": 2005}, "like: holds none"),
        ({"surveys.trawl.fleet": "pot"}, "no curves to fit"),
        (
            {"fleets.dredge.unobserved_discards": {"years": ["2001"], "like": ["2002"]}},
            "is for a fleet whose",
        ),
        ({"sexes.male.first_bin_mm": 95}, "not the lower edge"),
        ({"sexes.female.first_bin_mm": 110}, "not below the plus group"),
        ({"sexes.male.recruit_bins": 7}, "males have 6 bins"),
        ({"first_year": 2000}, "no survey has male lengths in 2000"),
        ({"lengths.males.tails": 0.05}, "pools its tails"),
    ],
)
def test_settings_that_cannot_work_are_refused(stock, overrides, message):
    with pytest.raises(InputError, match=message):
        vary(stock, overrides=overrides)


def test_rows_and_crabs_that_are_not_used_are_warned_of(stock):
    small, replaced = vary(with_row(stock, 4, _80=5.0)), vary(stock, overrides={f"{RULE}.years": ["-2004"]})
    assert [(warning.row, "below" in warning.message) for warning in small.warnings] == [(4, True)]
    assert ["in 2004 are not used" in warning.message for warning in replaced.warnings] == [True]


def test_a_changed_removal_changes_both_hashes(stock):
    changed = vary(with_row(stock, 4, _120=7.0))
    assert changed.sha256 != stock.sha256 and changed.model_sha256 != stock.model_sha256


def test_a_row_in_the_wrong_unit_is_warned_of(stock, tmp_path):
    vary(with_row(stock, 4, unit="crabs")).save(tmp_path / "saved")
    warnings = lbamodel.load(tmp_path / "saved").warnings
    assert any(warning.file == "removals.csv" and "2003" in warning.message for warning in warnings)


STATE_MODEL = {
    "advice.females_per_male": 1.0,
    "advice.state_strategy": {"state_model": True, "unit": "t", "steps": [{"esb": 1, "rate": 0.1}]},
}


@pytest.mark.parametrize("overrides", [{"advice.tier": 6}, STATE_MODEL], ids=["tier 6", "the State's model"])
def test_the_summary_and_its_table_give_the_excess_where_there_is_no_ofl(overfished, overrides):
    advice = advise(current_stock(at_truth(vary(overfished, overrides=overrides))))
    assert EXCESS_REMOVALS in map(code_of, advice.summary()["advice_warnings"])
    known = consequences(advice, None)["known_removals"]
    assert known["selectivity_years"] == {"pot": [2005, 2006, 2008, 2009]}
    shown = excess_table(Entry(known, KnownRemovals)["excess"]).as_text()
    assert shown.iloc[0, :5].tolist() == ["2005", "male", "140", "100%", "3,000,000"]


def test_the_figures_show_a_shared_curve_once_and_say_whose_f_is_drawn(stock, tmp_path):
    draws, page = at_truth(stock), Page(tmp_path, "Known", "", None)
    molting = _distinct_periods(draws.curves(slice(None))["molting"])
    assert list(molting) == ["2001, 2007", "2004"]
    _add_mortality(page, SimpleNamespace(assessment=stock, draws=draws, state=current_stock(draws)))
    page.write()
    drawn = pd.read_csv(tmp_path / "tables/mortality_as_drawn.csv").to_string()
    assert "retained males" in drawn


def test_recruits_with_flat_priors_are_still_listed_as_recruits(stock):
    flat = {"prior": "uniform", "lower": 0, "upper": 30}
    draws = at_truth(vary(stock, overrides={"parameters.log_recruits_*": flat}))
    found = {row["source"]: row["negative_log_likelihood"] for row in components_at(draws)}
    assert found["prior: recruits"] == pytest.approx(2 * (len(YEARS) - 1) * np.log(30))


def test_with_every_catch_known_there_is_no_table_of_catches(folder, tmp_path):
    (shutil.copytree(folder, tmp_path / "pot") / "catch.csv").unlink()
    assessment = lbamodel.load(tmp_path / "pot", overrides={"remove": ["fleets.dredge", "curves.dredge"]})
    no_dredging = {f"log_f_dredge_{year}": -100 for year in YEARS}
    assert_same_crabs(at_truth(assessment), twin.run(TRUTH | no_dredging))
    assert list(at_truth(assessment).log_likelihood()) == ["survey", "lengths"]


def test_a_stock_at_equilibrium_starts_unfished_with_each_sexs_own_recruits(stock):
    draws = at_truth(vary(stock, overrides={"sexes.female.initial": "equilibrium"}))
    growth = twin.growth_matrix(
        twin.LOWER["female"], *twin.INCREMENTS["female"], TRUTH["growth_scale_female"]
    )
    recruits = np.exp(TRUTH["mean_log_recruits_female"]) * twin.recruit_sizes(
        "female", TRUTH["recruit_scale_female"]
    )
    np.testing.assert_allclose(
        draws.numbers[0, 0, 2, :4], recruits @ np.linalg.inv(np.eye(4) - np.exp(-0.25) * growth)
    )


def test_the_bridge_from_last_year_has_a_step_for_revised_removals(stock):
    stages = stages_between(vary(with_row(stock, 4, _120=7.0), terminal_year=2009), stock)
    assert [stage.words for stage in stages[:2]] == ["revised catches", "the catches of 2009/10"]


@settings(max_examples=15)
@given(st.integers(2, 22), st.sampled_from(range(80, 150, 10)), st.floats(0, 1e9) | st.just(np.nan))
def test_any_cell_is_counted_or_warned_of_or_refused(stock, row, lower_mm, value):
    changed = with_row(stock, row, **{f"_{lower_mm}": value})
    cells = changed.tables["removals"].loc[row]
    own_bins = twin.LOWER[cells["sex"]]
    if np.isnan(value) and lower_mm in own_bins:
        with pytest.raises(InputError, match=f"row {row}: the bin of {lower_mm} mm is blank"):
            vary(changed)
        return
    assessment = vary(changed)
    written = pd.to_numeric(cells[[str(mm) for mm in range(own_bins[0], 150, 10)]]).sum()
    (removal,) = (removal for removal in assessment.removals if removal.row == row)
    assert removal.crabs.sum() == pytest.approx(1000 * written)
    assert bool(assessment.warnings) == (lower_mm < own_bins[0] and value > 0)
