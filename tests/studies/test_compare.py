import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lbamodel
from lbamodel.assessment.loading import vary
from lbamodel.reporting.studies.compare import write_comparison_report
from lbamodel.results.storage import writing_draws
from lbamodel.studies.running import fits
from lbamodel.studies.running.jobs import Outcome
from lbamodel.studies.scenarios.comparison import compare
from lbamodel.studies.scenarios.extract import extract_advice, extract_fit
from lbamodel.studies.scenarios.pooling import pool, pooled_draws, read_weights, split_variance
from lbamodel.studies.scenarios.ranking import compare_loo
from lbamodel.studies.sources import data_fingerprints, differing_series
from lbamodel.support.folders import write_summary


def saved(posterior, folder):
    with writing_draws(posterior, folder):
        write_summary(posterior.summary, folder)
    return folder


@pytest.fixture(scope="module")
def high_m(small):
    return fits.sample(vary(small, scenario="high-m"), 1, {})


def test_compare_agrees_with_the_fits_and_with_arviz(tmp_path, call, small_fit, high_m):
    import arviz

    folders = [saved(small_fit, tmp_path / "a" / "fit"), saved(high_m, tmp_path / "b" / "fit")]
    status, text, _ = call("compare", *folders, "--weights", "3,1", "--out", tmp_path / "out", "--json")
    summary = json.loads(text)
    assert status == 0
    assert [row["fit"] for row in summary["fits"]] == ["a/fit", "b/fit"]
    for row, fit in zip(summary["fits"], (small_fit, high_m), strict=True):
        assert row["quantities"]["ofl_t"] == pytest.approx(fit.summary["quantities"]["ofl_t"])
    first, second = (fit.advice.quantities["ofl_t"] for fit in (small_fit, high_m))
    mixed = np.concatenate([np.repeat(first, 3 * len(second) // 500), np.repeat(second, len(first) // 500)])
    assert summary["pooled"]["ofl_t"]["median"] == pytest.approx(np.median(mixed), rel=1e-3)
    assert summary["pooled"]["abc"]["max_abc_t"] == pytest.approx(np.quantile(mixed, 0.49), rel=1e-3)
    assert summary["pooled"]["variance"]["total"] == pytest.approx(mixed.var())
    assert pd.read_csv(tmp_path / "out/tables/pooled_ofl_draws.csv")["ofl_t"].mean() == pytest.approx(
        mixed.mean(), rel=1e-3
    )
    elpd = []
    for fit in (small_fit, high_m):
        predicted, observed = (
            fit.draws.expected("survey"),
            [estimate.value for estimate in fit.assessment.surveys],
        )
        density = stats.lognorm.logpdf(observed, predicted[1], scale=np.exp(predicted.centre))
        groups = {
            "posterior": {"x": fit.idata["posterior"]["ofl"].values},
            "log_likelihood": {"y": density.reshape(4, -1, 12)},
        }
        elpd.append(arviz.loo(arviz.from_dict(groups), reff=1.0).elpd)
    survey = next(
        row for row in summary["loo"]["differences"] if (row["fit"], row["part"]) == ("b/fit", "survey")
    )
    assert survey["difference"] == pytest.approx(elpd[1] - elpd[0], abs=0.01)


@pytest.mark.slow
def test_sensitivity_refits_only_what_changes_the_model(tmp_path, call, small_folder, monkeypatch):
    posteriors, sample = [], fits.sample
    monkeypatch.setattr(
        fits, "sample", lambda *arguments: posteriors.append(sample(*arguments)) or posteriors[-1]
    )
    scenarios = [
        "--set",
        "scenarios.recent.advice.recruitment_years=2008-",
        "--set",
        "scenarios.base.description=Idle",
    ]
    options = ["--draws", 50, "--chains", 1, "--cores", 1, "--out", tmp_path / "out"]
    status, text, _ = call("sensitivity", small_folder, *scenarios, *options)
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    rows = {row["fit"]: row for row in summary["fits"]}
    assert status == 3 and "NOT CONVERGED: (base), high-m, recent, base." in text
    assert [p.assessment.settings.sexes["male"].natural_mortality for p in posteriors] == [0.2, 0.3]
    assert rows["recent"]["draws_from"] == "(base)"
    recruits = posteriors[0].idata["posterior"]["recruits"].sel(sex="male")
    b35 = (
        posteriors[0].idata["posterior"]["b35"]
        * recruits.sel(year=slice(2008, None)).mean("year")
        / recruits.mean("year")
    )
    assert rows["recent"]["quantities"]["b35_t"]["median"] == pytest.approx(b35.median().item())
    assert rows["high-m"]["quantities"]["f35"]["median"] > 1.2 * rows["(base)"]["quantities"]["f35"]["median"]
    assert summary["loo"]["ranking"] is None
    assert summary["notes"] == ["base changes nothing: its settings are those of (base)."]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--scenario", "hihg-m"], 'Did you mean "high-m"'),
        (["--set", "scenarios.bad.fleets.pot.handling_mortality=7"], "scenario bad"),
        (["--weights", "1,2,3"], "has 3 for 2 fits"),
        (["--set", "scenarios.old.terminal_year=2010", "--weights", "equal"], "different seasons"),
        (["--draws", "1"], "--draws"),
    ],
)
def test_bad_input_is_refused_before_any_fit(tmp_path, call, small_folder, arguments, message):
    status, _, errors = call("sensitivity", small_folder, *arguments, "--out", tmp_path / "out")
    assert status == 2 and message in errors and "Fitting" not in errors
    assert not list(tmp_path.iterdir())


def test_compare_needs_two_fits_and_never_writes_over_one(tmp_path, call):
    a, b = tmp_path / "a", tmp_path / "b"
    cases = {"only one": [a], "named twice": [a, a], "does not exist": [a, b]}
    for message, folders in cases.items():
        status, _, errors = call("compare", *folders, "--out", tmp_path / "out")
        assert status == 2 and message in errors
    (tmp_path / "posterior.nc").touch()
    for command in (["compare", a, b], ["retro"]):
        assert "holds a fit" in call(*command, "--out", tmp_path, "--overwrite")[2]


@pytest.mark.parametrize(
    ("overrides", "differing"),
    [
        ({"sexes.male.natural_mortality": 0.3}, []),
        ({"fleets.pot.catch_sd.retained": 0.1}, []),
        ({"lengths.pot.likelihood": "dirichlet-multinomial"}, []),
        ({"lengths.pot.weight": 2}, ["lengths: pot"]),
        ({"lengths.pot.use": False}, ["lengths: pot"]),
    ],
)
def test_what_counts_as_different_data(small, overrides, differing):
    assert (
        differing_series(data_fingerprints(small), data_fingerprints(vary(small, overrides=overrides)))
        == differing
    )


def test_saved_inputs_are_the_same_data(bbrkc, tmp_path):
    bbrkc.save(tmp_path)
    assert data_fingerprints(lbamodel.load(tmp_path)) == data_fingerprints(bbrkc)


def extract(survey, lengths, k=0.1, **changes):
    loo = {
        "survey": {"elpd": np.array(survey), "pareto_k": np.zeros(len(survey))},
        "lengths": {"elpd": np.array(lengths), "pareto_k": np.full(len(lengths), k)},
    }
    return {"data": {"survey: a": "x"}, "no_loo": None, "pareto_limit": 0.7, "loo": loo, **changes}


def test_loo_difference_by_hand():
    loo = compare_loo({"a": extract([-1, -1], [-5, -5]), "b": extract([0, 1], [-2, -1])})
    assert loo["ranking"] == ["b", "a"]
    assert (loo["differences"][1]["difference"], loo["differences"][1]["se"]) == pytest.approx(
        (10, (4 * 5 / 3) ** 0.5)
    )


@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"k": 0.8}, "Pareto k"),
        ({"data": {"survey: a": "y"}}, "different data"),
        ({"no_loo": "it is robust"}, "robust"),
    ],
)
def test_one_doubtful_fit_and_nothing_is_ranked(change, reason, first):
    extracts = [("a", extract([-1], [-5])), ("b", extract([-2], [-5])), ("c", extract([0], [0], **change))]
    loo = compare_loo(dict(extracts[::-1] if first else extracts))
    assert loo["ranking"] is None and reason in loo["withheld"][0]
    assert loo["differences"][2]["difference"] is None


def test_a_failed_fit_with_weight_is_never_pooled_around(small_fit, tmp_path):
    good = Outcome(
        "_$a$", 1, extract_fit(small_fit) | extract_advice(small_fit.advice, small_fit.summary["convergence"])
    )
    outcomes = [replace(good, name="b", result=None, error="no mode"), good]
    details = dict.fromkeys(["_$a$", "b"], {"description": "=1+1"})
    comparison = compare({"name": "x"}, outcomes, details, {"b": 0.5, "_$a$": 0.5})
    assert comparison.summary["pooled"] is None and comparison.summary["convergence"]["failed"] == ["b"]
    write_comparison_report(tmp_path, comparison, "")
    assert "have weight and failed: b" in (tmp_path / "report.html").read_text()
    assert "_$a$" in (tmp_path / "figures/mmb_t.svg").read_text()
    assert ",=1+1" not in (tmp_path / "tables/fits.csv").read_text()


def test_pooling_keeps_the_harmonic_mean_rules_lower_abc():
    abc = {"pstar": 0.49, "sigma_b": 0, "buffer": 0, "rule": "harmonic-mean", "abc_t": 80.0}
    extract = {"ofl_draws": np.linspace(50, 150, 1001), "advice": {"season": "2013/14", "abc": abc}}
    extract["true_ofl_draws"] = extract["ofl_draws"]
    pooled = pool({"a": extract, "b": extract}, {"a": 0.5, "b": 0.5})[0]["abc"]
    assert (pooled["abc_t"], pooled["abc_pstar"]) == pytest.approx((80, 0.3), abs=1e-3)


def test_pooling_two_normals_of_unequal_draws():
    draws = [stats.norm(m, s).ppf((np.arange(n) + 0.5) / n) for m, s, n in [(100, 10, 2000), (140, 20, 9000)]]
    pooled = pooled_draws(draws, [0.75, 0.25])
    for x in (90, 110, 150):
        assert np.mean(pooled < x) == pytest.approx(
            0.75 * stats.norm.cdf(x, 100, 10) + 0.25 * stats.norm.cdf(x, 140, 20), abs=1e-3
        )
    expected = {"within": 175, "between": 300, "total": 475, "between_share": 300 / 475}
    assert split_variance(draws, [0.75, 0.25]) == pytest.approx(expected, rel=1e-3)


@given(
    st.text("0123456789.,-e naif", max_size=12)
    | st.tuples(st.floats(), st.floats()).map("{0[0]},{0[1]}".format)
)
def test_weights_are_shares_or_refused(text):
    try:
        weights = read_weights(text, ["a", "b"])
    except lbamodel.InputError:
        return
    assert min(weights.values()) >= 0 and sum(weights.values()) == pytest.approx(1)


@pytest.mark.slow
def test_the_ofls_of_two_stocks_are_not_pooled():
    from public_surface import STUDIES

    fits = [STUDIES / "fit", STUDIES / "other-area"]
    with pytest.raises(lbamodel.InputError, match="different stocks"):
        lbamodel.compare(fits, weights="equal")
    assert "another stock" in lbamodel.compare(fits).summary["notes"][0]


def test_a_weight_that_is_a_power_makes_likelihoods_incomparable(small):
    from lbamodel.assessment.loading import vary
    from lbamodel.studies.sources import data_fingerprints, differing_series

    def differing(weight):
        pair = (
            vary(small, overrides={"surveys.trawl.weight": weight, "surveys.trawl.extra_sd": sd})
            for sd in (False, True)
        )
        return differing_series(*map(data_fingerprints, pair))

    assert (len(differing(1)), len(differing(2))) == (0, 1)
