"""The checks, against SciPy, PyMC and ArviZ, and both ways: sound data pass and planted faults are found."""

from pathlib import Path

import arviz as az
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import lbamodel
from lbamodel.assessment.assembly import assemble
from lbamodel.assessment.loading import vary
from lbamodel.diagnostics import findings
from lbamodel.diagnostics.checks import add_checks
from lbamodel.diagnostics.length_fits import length_fits
from lbamodel.diagnostics.power_scaling import sensitivity
from lbamodel.diagnostics.quantile_residuals import count_residuals, one_step_ahead, whole_counts
from lbamodel.diagnostics.yearly_fits import YearlyFit
from lbamodel.fitting.sampling import sample_posterior
from lbamodel.forms.likelihoods import Block
from lbamodel.forms.likelihoods.robust import Robust
from lbamodel.model.draws import Draws
from lbamodel.model.parameters import free_groups
from lbamodel.model.priors import JointPrior
from lbamodel.model.simulate import simulate_data


def checked(assessment):
    posterior = sample_posterior(assessment, draws=150, chains=2, cores=1)
    add_checks(posterior)
    return posterior


def found_in(assessment):
    return [
        (it["kind"], it["series"], it["year"], it["check"]) for it in checked(assessment).summary["findings"]
    ]


def edited(assessment, name, edit):
    table = assessment.tables[name].copy()
    edit(table)
    return assemble(assessment.document, {**assessment.tables, name: table})


def at_start(assessment):
    start = {parameter.name: parameter.start for parameter in assessment.parameters}
    return np.array([start[name] for names in free_groups(assessment).values() for name in names])


@pytest.mark.slow
def test_pointwise_densities_add_up_to_the_pymc_models(bbrkc):
    forms = {"lengths.nmfs.likelihood": "dirichlet-multinomial", "lengths.trawl.likelihood": "robust"}
    assessment = vary(bbrkc, overrides={**forms, "population.sex_ratio_weight": 20})
    start = at_start(assessment)
    draws = Draws(assessment, start * np.random.default_rng(1).uniform(0.99, 1.01, len(start)) + 0.001)
    model = lbamodel.build_model(assessment)
    point = {}
    for group, names in free_groups(assessment).items():
        variable, values = model[group], np.array([draws.parameter(name)[0] for name in names])
        if transform := model.rvs_to_transforms[variable]:
            values = transform.forward(values, *variable.owner.inputs).eval(mode="FAST_COMPILE")
        point[model.rvs_to_values[variable].name] = values
    terms = [*(model[name] for name in ("survey", "catch", "lengths")), *model.potentials, *model.free_RVs]
    logp = model.compile_fn(model.logp(terms, jacobian=False, sum=False), mode="FAST_COMPILE")(point)
    for ours, theirs in zip(
        [*draws.log_likelihood().values(), draws.penalties()["sex_ratio_penalty"]], logp, strict=False
    ):
        np.testing.assert_allclose(ours[0], theirs, rtol=1e-8)
    assert draws.penalties()["sex_ratio_penalty"][0] < 0
    np.testing.assert_allclose(draws.log_prior()[0], np.concatenate(logp[4:]), rtol=1e-8)


def test_prior_draws_pool_the_yearly_effects(small):
    draws = Draws(small, JointPrior(small).draw(np.random.default_rng(1), 4000))
    standard = (
        draws.parameter("log_recruits_2005") - draws.parameter("mean_log_recruits")
    ) / draws.parameter("sigma_r")
    assert stats.kstest(standard, "norm").pvalue > 0.01
    assert stats.kstest(draws.parameter("sigma_r"), stats.lognorm(0.3, scale=0.5).cdf).pvalue > 0.01


@given(st.integers(0, 400), st.floats(0, 1), st.floats(1e-4, 1 - 1e-4), st.sampled_from([0, 1e-3, 0.05, 3]))
def test_a_count_residual_lies_between_scipys_chances(size, share, chance, clumping):
    count = round(size * share)
    law = (
        stats.betabinom(size, chance / clumping, (1 - chance) / clumping)
        if clumping
        else stats.binom(size, chance)
    )
    z = count_residuals(np.random.default_rng(0), np.full(20, count), size, chance, clumping)
    masses = law.pmf(np.arange(size + 1))
    for tail, beyond in (
        (stats.norm.cdf(z), masses[:count].sum()),
        (stats.norm.sf(z), masses[count + 1 :].sum()),
    ):
        assert (tail >= beyond * (1 - 1e-6) - 1e-90).all()
        assert (tail <= (beyond + masses[count]) * (1 + 1e-6) + 1e-90).all()


@pytest.mark.parametrize("concentration", [None, 15])
def test_one_step_ahead_residuals_are_independent_and_standard_normal(concentration):
    rng, proportions = np.random.default_rng(1), np.array([0.001, 0.3, 0.45, 0.2, 0.04, 0.009])
    chances = (
        rng.dirichlet(concentration * proportions, 5000) if concentration else np.tile(proportions, (5000, 1))
    )
    clumping = np.array(1 / concentration if concentration else 0.0)
    z = one_step_ahead(rng, rng.multinomial(60, chances), proportions, clumping)
    assert min(stats.kstest(column, "norm").pvalue for column in z.T) > 0.002
    np.testing.assert_allclose(np.corrcoef(z.T), np.eye(5), atol=0.05)


@given(st.lists(st.floats(0, 50), min_size=1, max_size=30))
def test_rounding_keeps_the_total_and_each_mean(counts):
    whole = whole_counts(np.random.default_rng(0), np.tile(counts, (2000, 1)))
    assert (np.abs(whole - counts) <= 1).all() and (whole >= 0).all()
    assert (np.abs(whole.sum(axis=1) - sum(counts)) <= 1).all()
    np.testing.assert_allclose(whole.mean(axis=0), counts, atol=0.06)


@pytest.mark.parametrize("scenario", [None, "dirichlet-multinomial"])
def test_at_the_truth_every_length_statistic_has_standard_normal_residuals(bbrkc, scenario):
    assessment, rng = vary(bbrkc, scenario=scenario), np.random.default_rng(1)
    truth, residuals, weights = Draws(assessment, at_start(assessment)), {}, []
    for _ in range(4):
        draws = Draws(simulate_data(truth, assessment, rng), truth.values)
        for fit in length_fits(draws, draws.expected("lengths"), rng):
            residuals.setdefault("bins", []).extend(fit.one_step_ahead[~np.isnan(fit.one_step_ahead)])
            weights += list(fit.francis_weights.values()) * (fit.series == "nmfs")
            for yearly in fit.yearly_fits:
                residuals.setdefault(yearly.quantity, []).extend(yearly.residuals[0])
    assert set(residuals) == {"bins", "mean length", "plus-group share", "old-shell share", "female share"}
    for name, values in residuals.items():
        assert stats.kstest(values, "norm").pvalue > 0.001, name
    # With θ = 1 the Dirichlet doubles the variance.
    assert np.mean(weights) == pytest.approx(0.5 if scenario else 1, rel=0.25)


def test_p_values_and_holms_method_by_hand():
    z = np.array([[-1.0, -1, -1, -1, 1, 1, 1, 3]])
    ones, years = np.ones(8), np.arange(2001, 2009)
    yearly = YearlyFit("survey", "s", "estimate", "t", years, years, ones, ones[None], None, z)
    outcomes = list(findings.yearly_outcomes(yearly, sampled=False))
    p = {(it.code, it.year): it.p_value for it in outcomes}
    assert p["runs", None] == pytest.approx(8 / 128)  # 0 or 1 crossings in 7 fair tosses
    assert p["spread", None] == pytest.approx(stats.chi2(8).sf(16))
    assert p["bias", None] == pytest.approx(2 * stats.norm.sf(2 / 8**0.5))
    assert p["trend", None] == pytest.approx(2 * stats.norm.sf(23 / 42**0.5))
    assert p["outlier", 2008] == pytest.approx(0.0027, abs=1e-5)
    adjusted = {(it.code, it.year): it.adjusted_p_value for it in findings.adjust(outcomes)}
    assert adjusted["outlier", 2008] == pytest.approx(8 * p["outlier", 2008])
    assert adjusted["spread", None] == adjusted["runs", None] == pytest.approx(3 * p["spread", None])
    assert [it["check"] for it in findings.findings(findings.adjust(outcomes))] == ["trend", "outlier"]


def test_calibrated_p_values_are_uniform_where_the_fit_absorbs_most_of_a_discrepancy():
    # A mean with prior N(0, 2) and one observation of variance 1: the posterior is N(2y / 3, 2 / 3).
    rng = np.random.default_rng(1)
    observed = rng.normal(0, 3**0.5, 1000)
    z = observed - rng.normal(2 * observed / 3, (2 / 3) ** 0.5, (2000, 1000))
    assert stats.kstest(findings.calibrated(z), "uniform").pvalue > 0.01
    assert findings.two_sided(z).min() > 0.05


def test_data_simulated_from_the_model_raise_few_findings(small_fit):
    rng, assessment = np.random.default_rng(1), small_fit.assessment
    truths = (Draws(assessment, values) for values in small_fit.draws.values[::1000])
    assert sum(bool(found_in(simulate_data(truth, assessment, rng))) for truth in truths) <= 1


@pytest.mark.slow
def test_a_planted_outlier_comes_first(small):
    def triple(table):
        table.loc[table["year"] == 2006, "value"] *= 3

    assert found_in(edited(small, "survey", triple))[0] == ("survey", "trawl male", 2006, "outlier")


@pytest.mark.slow
def test_a_planted_trend_is_found(small):
    def tilt(table):
        table["value"] *= np.exp(0.12 * (table["year"] - 2006.5))

    assert ("survey", "trawl male", None, "trend") in found_in(edited(small, "survey", tilt))


@pytest.mark.slow
def test_a_year_with_its_shell_conditions_swapped_is_found(small):
    def swap(table):
        rows = (table["year"] == 2007) & (table["source"] == "trawl")
        table.loc[rows, "shell"] = table.loc[rows, "shell"].to_numpy()[::-1]

    assert found_in(edited(small, "length_proportions", swap))[0][:3] == ("lengths", "trawl", 2007)


@pytest.mark.slow
def test_a_prior_at_odds_with_the_data_is_found(small):
    wrong = vary(small, overrides={"parameters.pot_l50": {"prior": "normal", "mean": 95, "sd": 2}})
    assert ("prior", "pot_l50", None, "prior conflict") in found_in(wrong)


def test_power_scaling_moves_the_mean_as_in_the_conjugate_case():
    # Prior N(8, 1) to the power a and likelihood N(12, 1): the mean is (8a + 12) / (a + 1), with slope -1 at a = 1.
    draws = stats.norm(10, 0.5**0.5).rvs(20_000, random_state=1)
    assert sensitivity(draws, stats.norm(8, 1).logpdf(draws))["ofl_change"] == pytest.approx(-0.1, rel=0.03)


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_arviz_works_on_the_saved_file_and_agrees(small_fit, small_fit_folder):
    idata, checks = az.from_netcdf(small_fit_folder / "posterior.nc"), small_fit.summary["checks"]
    r_eff = idata["log_likelihood"].attrs["r_eff"]
    ess = az.ess(idata, var_names=["parameter", "log_f", "initial_step", "log_recruits"], method="mean")
    assert r_eff == pytest.approx(np.concatenate([ess[name] for name in ess.data_vars]).mean() / 4000)
    for kind in ("survey", "catch", "lengths"):
        theirs = az.loo(idata, var_name=kind, reff=r_eff, pointwise=True)
        rows = [row for row in checks["loo"] if row["kind"] == kind]
        assert sum(row["elpd"] for row in rows) == pytest.approx(theirs.elpd)
        assert sum(row["high_pareto_k"] for row in rows) == (theirs.pareto_k > 0.7).sum()
    only_q = {"group_var_names": "parameter", "group_coords": {"parameter_name": ["q_trawl"]}}
    ours = {row["prior"]: row["sensitivity"] for row in checks["prior_sensitivity"]}
    assert ours["q_trawl"] == pytest.approx(
        float(az.psense(idata, var_names="ofl", **only_q)["ofl"]), rel=0.02
    )
    for row, variable in (("q_trawl", "q_trawl"), ("all priors", "stated_priors")):
        theirs = az.psense(idata, var_names="ofl", group_var_names=variable)
        assert ours[row] == pytest.approx(float(theirs["ofl"]), rel=0.02)
    az.plot_prior_posterior(idata, var_names=["q_trawl"], backend="none")
    for plot in (az.plot_ppc_dist, az.plot_ppc_pit, az.plot_ppc_interval):
        plot(idata, var_names=["survey"], backend="none")
    az.plot_ppc_dist(idata, var_names=["lengths"], backend="none", num_samples=5)
    az.plot_ppc_dist(idata, var_names=["catch"], group="prior_predictive", backend="none", num_samples=5)


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_the_manuals_calls_of_arviz_work(small_fit_folder):
    manual = (Path(__file__).parents[2] / "docs/python.md").read_text(encoding="utf-8")
    example = "import arviz" + manual.split("```python\nimport arviz")[1].split("```")[0]
    *statements, last = example.replace('"fits/base"', "folder").splitlines()
    names = {"lbamodel": lbamodel, "folder": small_fit_folder}
    exec("\n".join(statements), names)
    pit = eval(last, names)["lengths"]
    # The data were simulated from the model, so they lie in the middle of its predictions on average.
    assert 0.4 < pit.mean() < 0.6


def test_the_log_prior_group_counts_each_prior_once(small_fit):
    group = small_fit.idata["log_prior"].to_dataset()
    total = group.to_stacked_array("each", sample_dims=["chain", "draw"]).sum("each")
    np.testing.assert_allclose(total.values.ravel(), small_fit.draws.log_prior().sum(axis=1), atol=1e-3)


def test_replicates_carry_the_observation_noise(small_fit):
    replicates = small_fit.idata["posterior_predictive"]
    noise = np.log(replicates["survey"].values.reshape(4000, -1)) - small_fit.draws.expected("survey").centre
    assert noise.std() == pytest.approx(np.log(1 + 0.15**2) ** 0.5, rel=0.02)
    assert set(np.unique(replicates["lengths"].sum("length_cell"))) == {100, 200}


def test_a_saved_fit_gives_the_same_outcome_again(small_fit, small_fit_folder):
    assert add_checks(lbamodel.open_fit(small_fit_folder)).summary["checks"] == small_fit.summary["checks"]


@pytest.mark.slow
def test_robust_lengths_are_checked_as_multinomial_and_said_to_be(small):
    posterior = checked(vary(small, overrides={"lengths.pot.likelihood": "robust"}))
    checks, draws = posterior.summary["checks"], posterior.draws
    assert not checks["not_checked"] and "robust" in checks["tested_against"]
    for part in ("series", "loo"):
        assert {row["series"] for row in checks[part] if row["kind"] == "lengths"} == {"pot", "trawl"}
    # ArviZ would take the robust terms for densities.
    for group, series in (("log_likelihood", {"trawl"}), ("posterior_predictive", {"pot", "trawl"})):
        assert {name.split()[0] for name in posterior.idata[group]["length_sample"].values} == series

    # By plain importance sampling: a sample is left out by its robust term, and predicted as a multinomial.
    chances, fitted = draws.expected("lengths").centre, draws.log_likelihood()["lengths"]
    rows = [row for row in posterior.checks.loo if row["kind"] == "lengths"]
    reliable = [i for i, row in enumerate(rows) if row["series"] == "pot" and row["pareto_k"] < 0.5]
    assert len(reliable) >= 3
    for i in reliable:
        counts = draws.lengths.values[i]
        ways = special.gammaln(counts.sum() + 1) - special.gammaln(counts + 1).sum()
        density = np.exp(ways + special.xlogy(counts, chances[:, i]).sum(axis=1))
        expected = np.log(np.average(density, weights=np.exp(-fitted[:, i])))
        assert rows[i]["elpd"] == pytest.approx(expected, abs=0.05)


def test_a_crab_that_the_robust_likelihood_allows_has_a_finite_score():
    counts, chances = np.array([[9.0, 1.0]]), np.array([[1.0, 0.0]])
    score = Robust().sampling_log_density(counts, chances, None, [Block("male", 2)])
    assert score == pytest.approx(np.log(10 * 1e-8))
