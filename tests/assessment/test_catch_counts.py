"""A catch that is recorded both by weight and in crabs, and F per effort over chosen years."""

import numpy as np
import pandas as pd
import pytest
from every_feature import write_every_feature
from scipy import stats

import lbamodel
from lbamodel.advice.recorded_catch import recorded_catch
from lbamodel.assessment.labels import Labels
from lbamodel.model.draws import Draws
from lbamodel.model.priors import JointPrior
from lbamodel.model.simulate import simulate_data
from lbamodel.mse.full.future import carried_on
from lbamodel.studies.bridge.changes import data_changes
from lbamodel.support.problems import InputError

CRAB_T = 0.0014


def load_with(folder, change, **overrides):
    folder = lbamodel.init("small").save(folder)
    change(pd.read_csv(folder / "catch.csv")).to_csv(folder / "catch.csv", index=False)
    return lbamodel.load(folder, overrides=overrides)


def with_counts(table, crab_t=CRAB_T, unit="crabs"):
    landed = table[table["part"] == "retained"]
    return pd.concat([table, landed.assign(value=landed["value"] / crab_t, unit=unit)])


def at_start(assessment):
    return Draws(assessment, JointPrior(assessment).start)


@pytest.fixture(scope="module")
def plain():
    return lbamodel.load("small")


@pytest.fixture(scope="module")
def counted(tmp_path_factory):
    return load_with(tmp_path_factory.mktemp("counted"), with_counts)


def test_the_counts_are_a_series_of_their_own_with_the_same_f(plain, counted):
    assert (counted.parameters, counted.warnings) == (plain.parameters, plain.warnings)
    (series,) = {catch.series for catch in counted.catches} - {catch.series for catch in plain.catches}
    assert Labels.of(counted.settings)(series) == "Pot fishery, retained males, in crabs"
    (change,) = data_changes(plain, counted)
    assert (change["series"], change["revised"], change["removed"]) == (series, "", "")


def test_both_are_fitted_and_only_the_weight_is_added_up(plain, counted, tmp_path):
    in_crabs = load_with(
        tmp_path, lambda table: with_counts(table).drop_duplicates(["year", "part"], keep="last")
    )
    both, *each = (at_start(it).log_likelihood()["catch"][0] for it in (counted, plain, in_crabs))
    landed = [catch.part == "retained" for catch in in_crabs.catches]
    assert both.sum() == pytest.approx(each[0].sum() + each[1][landed].sum())
    pd.testing.assert_frame_equal(recorded_catch(at_start(counted)), recorded_catch(at_start(plain)))


def test_each_is_simulated_and_carried_on_in_its_own_unit(counted):
    truth = at_start(counted)
    simulated = simulate_data(truth, counted, np.random.default_rng(1))
    residuals = np.log([catch.value for catch in simulated.catches]) - truth.expected("catch").centre[0]
    assert stats.kstest(residuals / truth.expected("catch").dispersion[0], "norm").pvalue > 0.01
    later = carried_on(counted, counted.terminal_year + 1).catches
    coming = [
        catch.unit for catch in later if (catch.year, catch.part) == (counted.terminal_year, "retained")
    ]
    assert coming == ["t", "crabs"]


@pytest.mark.parametrize(
    "change",
    [
        lambda table: with_counts(table, unit="kg"),
        lambda table: with_counts(table, np.nan, unit=""),
        lambda table: with_counts(with_counts(table)),
    ],
)
def test_any_other_repeat_is_a_duplicate(tmp_path, change):
    with pytest.raises(InputError, match="duplicate of row"):
        load_with(tmp_path, change)


def test_a_count_that_no_crabs_could_give_is_warned_of(tmp_path):
    warnings = load_with(tmp_path, lambda table: with_counts(table, unit="thousand crabs")).warnings
    assert any("gives 0.0014 kg a crab" in warning.message for warning in warnings)


def test_f_per_effort_is_a_ratio_of_sums_over_the_chosen_years(tmp_path):
    folder = lbamodel.init("small").save(tmp_path)
    years = lbamodel.load(folder).years[:-1]
    effort, f = {years[0]: 7.0, years[1]: 10.0, years[2]: 30.0, years[3]: 5.0}, (0.1, 0.5, 0.9)
    pd.Series(effort, name="pots").rename_axis("year").to_csv(folder / "by_year.csv")
    rows = pd.DataFrame({"year": years[1:4]}).assign(
        fleet="other", part="discarded", sex="male", value=9, unit="t"
    )
    pd.concat([pd.read_csv(folder / "catch.csv"), rows]).to_csv(folder / "catch.csv", index=False)
    fleet = {
        "lag": 0.5,
        "handling_mortality": 0.5,
        "selectivity": {"male": "pot"},
        "catch_sd": {"discarded": 0.2},
    }
    fleet |= {"effort": {"column": "pots", "otherwise": 0}, "effort_mean": "ratio-of-sums"}
    fixed = {f"log_f_other_{year}": np.log(value).item() for year, value in zip(years[1:], f, strict=False)}

    def first_f(*effort_years):
        overrides = {"fleets.other": fleet | {"effort_years": list(effort_years)}, "parameters": fixed}
        return at_start(lbamodel.load(folder, overrides=overrides)).model.processes.rates(years[0]).f[-1]

    assert first_f("all") == pytest.approx(7 * 1.5 / 45)
    assert first_f(years[1], years[3]) == pytest.approx(7 * 1.0 / 15)
    with pytest.raises(InputError, match="effort_years: none has both a catch and effort"):
        first_f(years[0])


def test_a_male_only_model_keeps_only_the_weight_of_an_unsexed_catch(tmp_path):
    folder = write_every_feature(tmp_path / "stock")
    table = pd.read_csv(folder / "catch.csv")
    unsexed = table[(table["fleet"] == "trawl") & (table["sex"] == "both") & (table["value"] > 0)]
    other = unsexed.assign(unit=np.where(unsexed["unit"] == "t", "thousand crabs", "t"))
    pd.concat([table, other]).to_csv(folder / "catch.csv", index=False)
    shares = {f"fleets.{fleet}.male_share": 0.5 for fleet in ("pot", "trawl")}
    males = lbamodel.load(
        folder, overrides=shares | {"sexes.female.use": False, "advice.stock_recruit.spawners": "mmb"}
    )
    assert {catch.unit for catch in males.catches if catch.fleet == "trawl"} == {"t"}
    assert any(
        "counts of trawl's unsexed catch are left out" in warning.message for warning in males.warnings
    )
