"""Each figure in the README, to the digits that it prints. GMACS's is in test_gmacs_bristol_bay.py."""

import json
import re
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import lbamodel
from lbamodel.assessment.readers.specifications import in_tonnes

ROOT = Path(__file__).parents[2]
sys.path.append(str(ROOT / "benchmarks"))
import adopted  # noqa: E402


def page(name):
    return (ROOT / name).read_text("utf-8")


def saved(name):
    return json.loads(page(f"fits/reference/{name}"))


def stated(words, name="README.md"):
    """The numbers that stand for each # in these words."""
    pattern = re.escape(words).replace(r"\#", r"(\d[\d,]*(?:\.\d+)?)")
    match = re.search(pattern, " ".join(page(name).split()))
    assert match, f"{name} no longer says: {words}"
    return [float(number.replace(",", "")) for number in match.groups()]


@pytest.fixture(scope="module")
def seasons():
    summary = saved("adopted.json")
    assert summary["convergence"]["ok"]
    return {int(year): found for year, found in summary["seasons"].items()}


def test_the_2009_comparison():
    off = saved("bbrkc-2009/summary.json")["scenarios"]["base"]["difference_from_1985"]["mmb_million_lb"]
    assert stated("MMB a median #% off over 1985-2008") == [round(100 * off, 1)]


def test_the_self_test():
    summary = saved("selftest-bbrkc/summary.json")
    assert stated("# simulated data sets | The OFL's 95% interval holds the truth in #") == [
        summary["replicates"]["fitted"],
        summary["recovery"]["ofl_t"]["coverage"]["95"]["count"],
    ]


def test_the_timings_are_those_of_the_benchmark():
    now = stated("Bundled, warm, with the report | `report` | # | #", "docs/speed.md")[1:]
    assert stated("# yardsticks for a converged fit") == now
    assert stated("on # cores") == stated("used here: # cores", "docs/speed.md")


def test_the_years_and_the_python_version(bbrkc):
    assert stated("fit Bristol Bay, #-#") == [bbrkc.years[0], bbrkc.years[-1]]
    assert stated("The bundled data end in #") == [bbrkc.terminal_year]
    (version,) = stated("Python # or later")
    assert tomllib.loads(page("pyproject.toml"))["project"]["requires-python"] == f">={version}"


@pytest.mark.parametrize(
    ("words", "ours", "theirs"),
    [("OFL", "ofl_t", "ofl"), ("MMB", "mmb_t", "projected_mmb"), ("B35%", "b35_t", "bmsy")],
)
def test_the_weights_of_2013(seasons, words, ours, theirs):
    expected = [round(seasons[2013][ours]["median"], -1), 1000 * adopted.ADOPTED.loc[2013, theirs]]
    assert stated(f"{words} # t (# t)") == pytest.approx(expected)


def test_f_ofl_and_the_tac_of_2013(seasons):
    ours, theirs = seasons[2013], adopted.ADOPTED.loc[2013]
    assert stated("F_OFL # (#)") == [round(ours["f_ofl"]["median"], 2), theirs["f_ofl"]]
    assert stated("TAC # t (# t)") == pytest.approx(
        [round(ours["strategy"]["tac_t"], -1), 1000 * theirs["tac"]]
    )


def test_the_ranges_over_six_seasons(seasons):
    theirs = 1000 * adopted.ADOPTED.loc[list(seasons), ["ofl", "mmb", "tac"]]

    def off(ours, column):
        return np.round(100 * (np.array(ours) / theirs[column].to_numpy()[: len(ours)] - 1))

    ofl = off([it["ofl_t"]["median"] for it in seasons.values()], "ofl")
    mmb = off([it["last_mmb_t"]["median"] for it in seasons.values()][1:], "mmb")
    tac = off([it["strategy"]["tac_t"] for it in seasons.values()], "tac")
    assert stated("adopted for #-#") == [min(seasons), max(seasons)]
    assert stated("OFL from #% below to #% above") == [-ofl.min(), ofl.max()]
    assert stated("MMB from #% below to #% above") == [-mmb.min(), mmb.max()]
    assert stated("TAC #% to #% above") == [tac.min(), tac.max()]


def test_the_evidence_page_has_the_saved_comparison():
    for name, table in adopted.tables(saved("adopted.json")).items():
        assert f"<!-- {name} -->\n{table}\n<!-- end -->" in page("docs/evidence.md")


def test_today_s_fit_gives_the_saved_comparison(seasons, bbrkc_fit_folder):
    fit = lbamodel.open_fit(bbrkc_fit_folder)
    for name in ("ofl_t", "f_ofl", "mmb_t", "b35_t"):
        ours, then = fit.summary["quantities"][name], seasons[2013][name]
        # With 1,000 effective draws in each, two medians differ with an SD of 0.056 of the posterior's.
        assert ours["median"] == pytest.approx(then["median"], abs=0.2 * then["sd"]), name
    tac_t = fit.summary["state_strategy"]["tac_t"]
    assert tac_t["median"] == pytest.approx(seasons[2013]["strategy"]["tac_t"], abs=0.2 * tac_t["sd"])
    assert fit.summary["determinations"]["overfishing"]["answer"] is False


def test_the_bundled_specifications_are_those_adopted(bbrkc):
    bundled = in_tonnes(bbrkc.tables, "past_specifications").set_index("year").loc[2008:]
    assert list(bundled.index) == list(range(2008, bbrkc.terminal_year))
    theirs = adopted.ADOPTED.loc[bundled.index]
    for name in ("msst", "mmb", "tac", "total_catch", "ofl", "abc", "bmsy", "projected_mmb"):
        # The source prints to 10 t.
        np.testing.assert_allclose(bundled[f"{name}_t"], 1000 * theirs[name], atol=5, err_msg=name)
    np.testing.assert_allclose(bundled["f_ofl"], theirs["f_ofl"])


def test_the_survey_split_by_sex_adds_up(bbrkc):
    def biomass_t(assessment):
        found = [(it.year, it.value) for it in assessment.surveys if it.survey == "nmfs"]
        return np.bincount(*zip(*found, strict=True))

    split = adopted.survey_by_sex(bbrkc)
    assert {it.sex for it in split.surveys} == {"male", "female"}
    np.testing.assert_allclose(biomass_t(split), biomass_t(bbrkc))
