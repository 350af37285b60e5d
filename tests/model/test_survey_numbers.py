"""A survey's numbers by bin and shell: the table, the likelihood, and all that works on a fit of them alone."""

import shutil

import numpy as np
import pandas as pd
import pytest
from numbers_stock import ADDED, BINS, write_numbers_stock
from scipy import stats

import lbamodel
from lbamodel.advice.survey_only.fallback import fallback_series
from lbamodel.assessment.loading import vary
from lbamodel.diagnostics.findings import numbers_outcomes
from lbamodel.diagnostics.numbers_fits import numbers_fits
from lbamodel.model.draws import Draws
from lbamodel.model.priors import JointPrior
from lbamodel.studies.bridge.changes import data_changes
from lbamodel.studies.retrospective.hindcast import forecast_ahead
from lbamodel.studies.scenarios.likelihood import components_at
from lbamodel.studies.scenarios.overlays import overlays_of
from lbamodel.support.problems import InputError

SD = "numbers_sd_trawl_male"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_numbers_stock(tmp_path_factory.mktemp("numbers") / "stock")


@pytest.fixture(scope="module")
def stock(folder):
    return lbamodel.load(folder)


def at_start(assessment):
    return Draws(assessment, JointPrior(assessment).start)


def edited(folder, tmp_path, change):
    copy = shutil.copytree(folder, tmp_path / "stock")
    table = pd.read_csv(copy / "survey_numbers.csv")
    changed = change(table)
    (table if changed is None else changed).to_csv(copy / "survey_numbers.csv", index=False)
    return copy


def cell(row, column, value):
    def change(table):
        table[column] = table[column].astype(object)
        table.loc[row - 2, column] = value

    return change


def test_the_density_is_a_shifted_lognormal_in_each_cell(folder, stock):
    draws = at_start(stock)
    selectivity = draws.curves()["survey"][2001][0]
    due = draws.numbers[0] * selectivity * draws.parameter("q_trawl")  # [year, shell, bin]
    seen = 1000 * pd.read_csv(folder / "survey_numbers.csv")[BINS].to_numpy().reshape(due.shape)
    plain = stats.lognorm.logpdf(seen, draws.parameter(SD), loc=-ADDED, scale=due + ADDED).sum(axis=(1, 2))
    assert set(draws.log_likelihood()) == {"survey_numbers", "catch"} and not stock.warnings
    np.testing.assert_allclose(draws.log_likelihood()["survey_numbers"][0], plain, rtol=1e-10)


def test_a_year_may_pool_its_shells(folder, tmp_path):
    def pool(table):
        table.loc[0, BINS] += table.loc[1, BINS]
        table.loc[0, "shell"] = "all"
        return table.drop(index=1)

    draws = at_start(lbamodel.load(edited(folder, tmp_path, pool)))
    due = draws.numbers[0, 0].sum(axis=0) * draws.curves()["survey"][2001][0] * draws.parameter("q_trawl")
    crabs = draws.survey_numbers.crabs(draws.expected("survey_numbers"))[0, 0]
    np.testing.assert_allclose(crabs, [*due, *np.zeros(7)], atol=1e-6)


def test_a_weight_divides_a_fixed_variance_and_is_a_power_beside_an_estimated_one(stock):
    def density(**overrides):
        return at_start(vary(stock, overrides=overrides)).log_likelihood()["survey_numbers"]

    weight, fixed = {"surveys.trawl.weight": 4}, f"parameters.{SD}"
    np.testing.assert_allclose(density(**weight, **{fixed: 0.4}), density(**{fixed: 0.2}))
    np.testing.assert_allclose(density(**weight), 4 * density())


def test_a_ghost_is_predicted_and_leaves_the_fit_as_it_was(folder, stock, tmp_path):
    copy = edited(folder, tmp_path, lambda table: pd.concat([table, table[:4].assign(survey="dive")]))
    both = at_start(lbamodel.load(copy, overrides={"surveys.dive": {"ghost": True, "added_crabs": ADDED}}))
    assert both.names == at_start(stock).names
    alone, density = (
        at_start(stock).log_likelihood()["survey_numbers"],
        both.log_likelihood()["survey_numbers"],
    )
    np.testing.assert_allclose(density[0], [*alone[0], 0, 0])
    crabs = both.survey_numbers.crabs(both.expected("survey_numbers"))[0, -1]
    np.testing.assert_allclose(crabs, both.numbers[0, 1].ravel())


def test_the_total_is_close_to_the_lognormal_that_stands_for_it(stock):
    draws = at_start(vary(stock, overrides={f"parameters.{SD}": 0.5}))
    many = draws.at(np.repeat(draws.values, 2000, axis=0))
    expected, cells = many.expected("survey_numbers"), draws.survey_numbers
    z = cells.totals(expected).residuals(cells.simulate(np.random.default_rng(1), expected).sum(axis=2))
    assert abs(z.mean()) < 0.02 and abs(z.std() - 1) < 0.02 and abs(np.mean(abs(z) < 1.96) - 0.95) < 0.01


def test_simulated_numbers_are_saved_whole_and_the_checks_find_only_a_planted_fault(stock, tmp_path):
    truth = at_start(stock)
    simulated = lbamodel.simulate(stock, dict(zip(truth.names, truth.values[0], strict=True)), seed=3)
    simulated.save(tmp_path / "simulated")
    again = lbamodel.load(tmp_path / "simulated")
    assert again.sha256 == simulated.sha256
    assert min(record.crabs["old"].min() for record in again.survey_numbers) < 0

    def failed(assessment):
        (fit,) = numbers_fits(Draws(assessment, truth.values), slice(None), np.random.default_rng(1))
        return [(test.code, test.detail) for test in numbers_outcomes(fit) if test.p_value < 0.002]

    assert failed(again) == []
    for record in again.survey_numbers:
        record.crabs["new"][2] *= 1.7
    ((code, detail),) = [test for test in failed(again) if test[0] != "spread"]
    assert code == "size-pattern" and "males in the 90 mm bin" in detail


def test_a_peel_forecasts_the_next_total(stock):
    peel = at_start(vary(stock, terminal_year=2011))
    many = peel.at(np.repeat(peel.values, 50, axis=0))
    ((forecast,),) = [ahead["forecasts"] for ahead in forecast_ahead(many, [stock], np.random.default_rng(1))]
    totals = 1000 * stock.tables["survey_numbers"].groupby("year")[BINS].sum().sum(axis=1)
    assert len(peel.assessment.survey_numbers) == 11
    assert (forecast["observed"], forecast["previous"]) == pytest.approx((totals[2012], totals[2011]))
    assert forecast["q025"] < forecast["forecast"] < forecast["q975"]


def test_comparisons_and_the_bridge_from_last_year_have_them(stock):
    draws = at_start(stock)
    assert "survey_numbers: trawl male" in [row["source"] for row in components_at(draws)]
    overlays = overlays_of(draws)
    assert len(overlays["survey_fits"]) == len(overlays["mean_sizes"]) == 12
    changes = data_changes(vary(stock, terminal_year=2011), stock)
    assert {change["added"] for change in changes if change["table"] == "survey_numbers.csv"} == {"2012"}


def test_the_fallback_weighs_the_mature_males(folder, tmp_path):
    stock = lbamodel.load(edited(folder, tmp_path, lambda table: table.assign(cv=0.2)))
    series, kg = fallback_series(stock), stock.tables["by_length"]["kg"].to_numpy()
    tonnes = stock.tables["survey_numbers"].groupby("year")[BINS[3:]].sum() @ kg[3:]
    np.testing.assert_allclose(series.mmb_t, tonnes)
    assert set(series.cv) == {0.2}


@pytest.mark.slow
def test_a_sampled_fit_of_them_alone_is_checked_and_drawn(stock):
    fit = lbamodel.fit(stock, draws=60, chains=2, cores=1)
    checks = fit.summary["checks"]
    assert {
        (row["quantity"], row["count"]) for row in checks["series"] if row["kind"] == "survey_numbers"
    } == {
        ("total", 12),
        ("length bins", 168),
    }
    assert [row["count"] for row in checks["loo"] if row["kind"] == "survey_numbers"] == [12]
    assert fit.idata["posterior_predictive"]["survey_numbers"].shape == (2, 60, 12, 14)
    assert "survey_numbers" in fit.idata["prior_predictive"]
    assert fit.plot_lengths("trawl male").axes and fit.plot_lengths("trawl male", residuals=True).axes


@pytest.mark.slow
def test_it_is_an_observed_variable_of_the_pymc_model(stock):
    model = lbamodel.build_model(stock)
    assert [variable.name for variable in model.observed_RVs] == ["survey_numbers", "catch"]
    assert model.named_vars_to_dims["survey_numbers"] == ("numbers_record", "numbers_cell")


@pytest.mark.parametrize(
    ("change", "row", "words"),
    [
        (cell(4, "90", None), 4, "a bin is blank"),
        (cell(4, "90", -9), 4, "a bin holds -9"),
        (cell(4, "unit", "t"), 4, 'the unit is "t"'),
        (cell(4, "unit", None), 4, "unit is blank"),
        (cell(4, "sex", "female"), 4, 'sex is "female"'),
        (cell(4, "survey", "trawls"), 4, 'unknown survey "trawls"'),
        (cell(4, "shell", "all"), 4, "counted twice"),
        (lambda table: table.drop(index=3), 4, "only new-shell males"),
        (lambda table: table.drop(columns="100"), None, "not the model's bins (100)"),
    ],
)
def test_a_bad_row_is_refused_by_its_number(folder, tmp_path, change, row, words):
    with pytest.raises(InputError) as refusal:
        lbamodel.load(edited(folder, tmp_path, change))
    first = refusal.value.problems[0]
    assert (first.file, first.row) == ("survey_numbers.csv", row) and words in first.message


def test_zeros_need_the_constant_and_no_crab_is_fitted_twice(folder, tmp_path):
    with pytest.raises(InputError, match="Set surveys.trawl.added_crabs"):
        lbamodel.load(folder, overrides={"surveys.trawl.added_crabs": 0})
    copy = edited(folder, tmp_path, lambda table: table)
    (copy / "survey.csv").write_text("year,survey,sex,value,unit,cv\n2003,trawl,male,9000,t,0.2\n")
    with pytest.raises(InputError, match="row 6: the males that trawl saw in 2003 are in survey.csv too"):
        lbamodel.load(copy)


def in_crabs(table):
    table.loc[22:23, BINS] *= 1000


def swap_shells(table):
    table.loc[10:11, "shell"] = ["old", "new"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (in_crabs, "trawl male in 2012 is about"),
        (cell(8, "100", 9000), "in 2004 has far more crabs at 100 mm"),
        (swap_shells, "old shells among its smaller crabs"),
        (lambda table: table.drop(index=[22, 23]), "stop in 2011, with nothing for 2012"),
    ],
)
def test_a_likely_slip_is_warned_of(folder, tmp_path, change, words):
    assert words in " ".join(map(str, lbamodel.load(edited(folder, tmp_path, change)).warnings))


def test_import_table_adds_the_next_survey_from_numbers_by_5_mm(folder, tmp_path):
    copy = edited(folder, tmp_path, lambda table: table)
    sizes = pd.DataFrame({"SURVEY_YEAR": 2013, "SIZE5": range(60, 150, 5)})
    for shell in range(6):
        sizes[f"SHELL{shell}_MALE_ABUN"] = sizes[f"SHELL{shell}_MALE_BIO"] = 100_000 if shell < 3 else 20_000
    sizes.to_csv(tmp_path / "males.csv", index=False)
    lbamodel.import_table(tmp_path / "males.csv", into=copy)
    added = pd.read_csv(copy / "survey_numbers.csv").query("year == 2013").set_index("shell")
    assert added.loc["new", BINS].tolist() == [600] * 6 + [1200]
    assert added.loc["old", BINS].tolist() == [120] * 6 + [240]
    assert not (copy / "survey.csv").exists()
    assert lbamodel.import_table(tmp_path / "males.csv", into=copy).summary["added"] == []
