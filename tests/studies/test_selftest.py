"""The self-test: its scores on a normal model with known answers, and the command on the small stock."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lbamodel
from lbamodel.assessment.loading import vary
from lbamodel.reporting.studies.selftest import write_selftest_report
from lbamodel.studies.running.jobs import Outcome
from lbamodel.studies.running.runner import Runner
from lbamodel.studies.self_test import trial as selftest
from lbamodel.studies.self_test.scores import rank, share, summarise
from lbamodel.studies.self_test.trial import Trial


def normal_trial(count=400, width=1.0, shift=0.0):
    """Truths are Normal(100, 5), and each is seen once with SD 5. The exact posterior is then spoilt."""
    rng = np.random.default_rng(1)
    true = rng.normal(100, 5, count)
    outcomes = []
    for n, seen in enumerate(rng.normal(true, 5)):
        draws = (100 + seen) / 2 + 5 / np.sqrt(2) * (shift + width * rng.standard_normal(990))
        result = {
            "convergence": {"ok": True, "problems": [], "ofl_ess_bulk": 990},
            "abc_t": 0.9 * np.median(draws),
            "quantities": {"ofl_t": draws, "q_fixed": np.ones(990)},
            "spread": np.arange(0, 990, 10),
            "names": ["x"],
            "parameters": np.append(true[n], draws[5::10])[:, None],
            "log_likelihood": None,
            "mmb_t": np.ones(2),
        }
        outcomes.append(Outcome(f"replicate {n + 1}", n, result))
    return Trial({"ofl_t": true, "q_fixed": np.ones(count)}, np.ones((count, 2)), None, outcomes)


def near(found, expected, count=400):
    return stats.binomtest(found["count"], count, expected).pvalue > 0.001


@pytest.mark.parametrize(("width", "shift"), [(1, 0), (0.6, 0), (1.7, 0), (1, 0.5), (1, -0.5)])
def test_scores_equal_the_closed_forms(width, shift):
    summary = summarise(normal_trial(width=width, shift=shift))
    assert list(summary["recovery"]) == ["ofl_t"]
    ofl = summary["recovery"]["ofl_t"]
    assert ofl["bias"] == pytest.approx(shift * 0.0354, abs=3 * 0.0354 / 20)
    assert ofl["bias_se"] == pytest.approx(0.0354 / 20, rel=0.15)
    assert ofl["posterior_sd"] == pytest.approx(0.0354 * width, rel=0.02)
    for level, found in ofl["coverage"].items():
        half = width * stats.norm.ppf(0.5 + int(level) / 200)
        assert near(found, stats.norm.cdf(shift + half) - stats.norm.cdf(shift - half))
    assert [row["pstar"] for row in summary["overfishing"]] == [0.1, 0.25, 0.4, 0.49]
    for row in summary["overfishing"]:
        assert near(row, stats.norm.cdf(shift + width * stats.norm.ppf(row["pstar"])))
    assert summary["ranks"]["uniform"] == ((width, shift) == (1, 0))


def test_binomial_bars_leave_two_and_a_half_percent_in_each_tail():
    found = share(np.arange(100) < 31)
    assert stats.binom.sf(30, 100, found["low"]) == pytest.approx(0.025)
    assert stats.binom.cdf(31, 100, found["high"]) == pytest.approx(0.025)
    assert share([False] * 20)["high"] == pytest.approx(1 - 0.025 ** (1 / 20))


@given(st.lists(st.integers(0, 3), min_size=2, max_size=12))
def test_ranks_are_uniform_even_with_ties(values):
    """Any one of exchangeable values may be the truth."""
    rng = np.random.default_rng(0)
    places = rng.integers(len(values), size=300)
    assert stats.kstest([rank(values[i], np.delete(values, i), rng) for i in places], "uniform").pvalue > 1e-5


def test_failed_and_unconverged_fits_are_named_and_keep_their_truths(tmp_path):
    trial = normal_trial(6)
    trial.outcomes[1] = Outcome("replicate 2", 1, error="ValueError: <b>")
    trial.outcomes[3].result["convergence"] |= {"ok": False, "problems": ["2 divergences"]}
    trial.true["ofl_t"][:] = [0, 0, 1e3, 0, 1e3, 1e3]
    summary = summarise(trial)
    assert summary["replicates"] == {"run": 6, "fitted": 5, "converged": 4}
    assert summary["convergence"]["failed"] == ["replicate 2"]
    assert summary["convergence"]["not_converged"] == ["replicate 4"]
    assert summary["overfishing_at_abc"]["share"] == 2 / 5
    assert summary["converged_only"]["overfishing_at_abc"]["share"] == 1 / 4
    heading = {"name": "x", "season": "y", "scenario": "base", "truth": {"from": "prior", "scenario": "base"}}
    write_selftest_report(tmp_path, heading | summary, trial, [2001, 2002])
    page = (tmp_path / "report.html").read_text()
    assert "replicate 4: 2 divergences" in page and "replicate 2: ValueError: &lt;b&gt;" in page


def test_a_study_in_which_every_fit_fails_still_says_so():
    summary = summarise(Trial({"ofl_t": np.ones(1)}, np.ones((1, 2)), None, [Outcome("a", 1, error="no")]))
    assert summary["recovery"] == {} and summary["ranks"] is None and not summary["convergence"]["ok"]


@pytest.mark.slow
def test_a_few_replicates_of_the_small_stock(call, tmp_path):
    status, out, _ = call(
        "selftest",
        "small",
        "--from-prior",
        "--replicates",
        3,
        "--cores",
        1,
        "--json",
        "--out",
        tmp_path / "a",
    )
    summary = json.loads(out)
    assert status == 0 and summary["replicates"] == {"run": 3, "fitted": 3, "converged": 3}
    assert summary == json.loads((tmp_path / "a" / "summary.json").read_text())
    assert {"last_mmb_t", "ofl_t", "b35_t", "f35", "q_trawl", "extra_m_die_off"} <= set(summary["recovery"])
    assert summary["ranks"]["uniform"] and "log_likelihood" in summary["ranks"]["p_values"]
    table = pd.read_csv(tmp_path / "a" / "tables" / "replicates.csv")
    assert ((table["median"] - table["truth"]).abs() < table["q975"] - table["q025"]).all()


@pytest.mark.slow
def test_a_survey_that_catches_twice_what_is_assumed_leads_to_overfishing(call, tmp_path):
    folder = tmp_path / "stock"
    lbamodel.load("small", overrides={"scenarios.greedy.parameters.q_trawl": 1.8}).save(folder)
    options = ("--replicates", 2, "--draws", 100, "--cores", 1, "--out", tmp_path / "a")
    status, out, _ = call("selftest", folder, "--truth", "greedy", *options)
    summary = json.loads((tmp_path / "a" / "summary.json").read_text())
    assert status == 3 and "NOT CONVERGED: replicate 1, replicate 2" in out
    assert summary["truth"] == {"from": "posterior", "scenario": "greedy"} and summary["ranks"] is None
    assert summary["recovery"]["q_trawl"]["mean_truth"] == 1.8
    assert summary["recovery"]["ofl_t"]["bias"] > 0.2 and summary["overfishing"][-1]["share"] == 1


@pytest.mark.slow
def test_a_resumed_study_keeps_its_truths_without_fitting_them_again(monkeypatch, tmp_path):
    stock = lbamodel.load("small")

    def study():
        return selftest.run_selftest(
            Runner(tmp_path / "a", cores=1), stock, stock, 1, {"draws": 50, "chains": 2}
        )

    first = study()
    monkeypatch.setattr(selftest.fits, "sample", lambda *_: pytest.fail("fitted again"))
    assert study().true["ofl_t"] == first.true["ofl_t"]


def test_truths_depend_on_neither_their_number_nor_the_truths_own_windows(monkeypatch, tmp_path):
    monkeypatch.setattr(Runner, "run", lambda *_: [])
    stock = lbamodel.load("small")
    other = vary(stock, overrides={"advice.recruitment_years": "last 2"})

    def true_b35(fitted, truth, count):
        runner = Runner(tmp_path / "a")
        return selftest.run_selftest(runner, fitted, truth, count, {}, from_prior=True).true["b35_t"][:2]

    np.testing.assert_allclose(true_b35(stock, other, 5), true_b35(stock, stock, 2))
    assert not np.allclose(true_b35(other, other, 2), true_b35(stock, stock, 2))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("small", "--truth", "hihg-m"), 'Did you mean "high-m"'),
        (("small", "--draws", 1), "--draws"),
        (("small", "--replicates", 0), "--replicates"),
        (("small", "--set", "advice.tier=6"), "Tier 6"),
        (("bbrkc", "--truth", "no-bsfrf"), "does not simulate the bsfrf male estimates of 2007-2008"),
        (("pibkc",), "survey"),
        (("bbrkc", "--from-prior", "--set", "population.sex_ratio_weight=20"), "no prior"),
    ],
)
def test_what_cannot_be_tested_is_refused_before_any_fit(call, tmp_path, arguments, words):
    status, _, errors = call("selftest", *arguments, "--out", tmp_path / "a")
    assert status == 2 and words in errors and not any(Path(tmp_path).iterdir())
