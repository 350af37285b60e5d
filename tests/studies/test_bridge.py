"""What changed since the last assessment, and the split of the change in the OFL."""

import shutil

import pandas as pd
import pytest

import lbamodel
from lbamodel.studies.bridge.changes import data_changes, setting_changes
from lbamodel.studies.bridge.steps import bridge

HIGH_M = {"sexes.male.natural_mortality": 0.25}


def quick(source="small", year=None, overrides=None):
    return lbamodel.fit(lbamodel.load(source, terminal_year=year, overrides=overrides), mode_only=True)


def ofl_t(fit):
    return fit.summary["quantities"]["ofl_t"]["median"]


@pytest.fixture
def stock(tmp_path):
    return lbamodel.init("small").save(tmp_path / "stock")


def edit(file, change):
    change(pd.read_csv(file)).to_csv(file, index=False)


def forbid_fitting(monkeypatch):
    monkeypatch.setattr("lbamodel.fitting.sampling.sample_posterior", None)


def test_changes_are_listed_by_series_and_by_setting(stock):
    before = lbamodel.load(stock, terminal_year=2011)
    edit(stock / "catch.csv", lambda it: it.assign(value=it["value"] + (it["year"] == 2004)))
    edit(stock / "survey.csv", lambda it: it[it["year"] != 2003])
    edit(stock / "by_length.csv", lambda it: it.assign(kg=it["kg"] * (1 + 0.01 * (it["lower_mm"] == 90))))
    after = lbamodel.load(
        stock, overrides=HIGH_M | {"advice.pstar": 0.49, "advice.beta": 0.3, "name": "Other"}
    )
    found = {tuple(it.values()) for it in data_changes(before, after) if "proportions" not in it["table"]}
    assert found == {
        ("survey.csv", "trawl male", "2012", "", "2003"),
        ("catch.csv", "pot retained male", "2011", "2004", ""),
        ("by_length.csv", "kg", "", "90 mm", ""),
    }
    assert [tuple(it.values()) for it in setting_changes(before, after)] == [
        ("sexes.male.natural_mortality", "0.2", "0.25"),
        ("advice.beta", None, "0.3"),
    ]


@pytest.mark.slow
def test_the_middle_step_is_last_year_s_model_on_this_year_s_data_and_is_fitted_once(monkeypatch):
    last, this, by_hand = quick(year=2011, overrides=HIGH_M), quick(), quick(overrides=HIGH_M)
    found = bridge(last, this)
    assert [it["ofl_t"] for it in found["steps"]] == pytest.approx(
        [ofl_t(it) for it in (last, by_hand, this)]
    )
    assert found["ofl_change"]["new_model"]["t"] == pytest.approx(ofl_t(this) - ofl_t(by_hand))
    other = quick(year=2011, overrides={"sexes.male.natural_mortality": 0.15})
    assert bridge(other, this, saved=found["steps"][1])["steps"][1]["ofl_t"] < ofl_t(this)
    forbid_fitting(monkeypatch)
    assert bridge(last, this, saved=found["steps"][1]) == found
    assert bridge(last, this, between=by_hand)["ofl_change"] == found["ofl_change"]


@pytest.mark.slow
def test_the_same_model_needs_no_fit(monkeypatch):
    window = {"advice.recruitment_years": "2005-"}
    this, same, other_advice = quick(), quick(year=2011), quick(year=2011, overrides=window)
    forbid_fitting(monkeypatch)
    assert bridge(same, this)["ofl_change"]["new_model"] == {"t": 0, "share": 0}
    assert bridge(other_advice, this)["steps"][1]["ofl_t"] == pytest.approx(
        ofl_t(lbamodel.ofl(this, overrides=window))
    )


@pytest.mark.slow
def test_a_new_survey_counts_as_new_model_and_a_renamed_one_is_not_guessed_at(stock, tmp_path):
    last, without = quick(year=2011), quick()
    renamed = shutil.copytree(stock, tmp_path / "renamed")
    edit(stock / "survey.csv", lambda it: pd.concat([it, it.tail(3).assign(survey="pots", value=5000)]))
    found = bridge(last, quick(stock, overrides={"surveys.pots.selectivity.male": "pot"}))
    assert found["left_out"] == ["pots"] and found["steps"][1]["ofl_t"] == pytest.approx(ofl_t(without))
    for file in renamed.glob("*.*[lv]"):
        file.write_text(file.read_text().replace("trawl", "net"))
    found = bridge(last, quick(renamed))
    assert "lost trawl and gained net" in found["not_split"] and list(found["ofl_change"]) == ["total"]


@pytest.mark.slow
def test_a_survey_only_stock_has_a_bridge():
    """Its Tier 5 OFL is a mean of past catches, which only the years that are chosen can change."""
    then = {"advice.catch_years": "2000-2005", "advice.survey_only.smoother": "raw"}
    last = lbamodel.fit(lbamodel.load("pibkc", terminal_year=2014, overrides=then), draws=50)
    change = bridge(last, lbamodel.fit("pibkc", draws=50))["ofl_change"]
    assert change["new_data"]["t"] == 0 and change["new_model"]["t"] == pytest.approx(
        1.16 - ofl_t(last), abs=0.005
    )
    assert abs(change["new_model"]["t"]) > 0.05
