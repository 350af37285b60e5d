"""A model that is added to in PyMC, and fitted by lbamodel."""

import arviz as az
import numpy as np
import pymc as pm
import pytest
from pytensor.compile import SharedVariable
from pytensor.graph import ancestors
from scipy import stats

import lbamodel
from lbamodel.fitting.pymc_function import _with_one_replay
from lbamodel.fitting.sampling import sample_posterior
from lbamodel.model.build import INPUTS
from lbamodel.model.joint import JointDensity
from lbamodel.model.labels import dimension
from lbamodel.model.ops import Replay


@pytest.fixture(scope="module")
def expert_t(small_fit):
    """A view of the last MMB that is 10% below the plain fit's."""
    return round(0.9 * float(small_fit.draws.mmb_t[:, -1].mean()), -2)


@pytest.fixture(scope="module")
def model(small, expert_t):
    with lbamodel.build_model(small) as model:
        bias = pm.Normal("bias", 0, 0.05)
        pm.Normal("expert", pm.math.log(model["mmb_at_mating"][-1]) + bias, 0.08, observed=np.log(expert_t))
        q = model["parameter"][model.coords["parameter_name"].index("q_trawl")]
        pm.Potential("tagging", -0.5 * ((q - 0.95) / 0.06) ** 2)
        pm.Deterministic("depletion", model["mmb_at_mating"] / model["mmb_at_mating"][0], dims="fishing_year")
    return model


@pytest.fixture(scope="module")
def extended(small, model):
    return lbamodel.fit(small, model=model, seed=2)


def test_it_equals_the_plain_fit_reweighted(small_fit, extended, expert_t):
    """The bias integrates out: the expert's error is then normal, with the two variances added."""
    plain, variance = small_fit.draws, 0.05**2 + 0.08**2
    error = np.log(expert_t / plain.mmb_t[:, -1])
    weights = np.exp(-0.5 * error**2 / variance - 0.5 * ((plain.parameter("q_trawl") - 0.95) / 0.06) ** 2)
    weights /= weights.sum()
    before = {name: small_fit.idata["posterior"][name].values.ravel() for name in ("ofl", "q_trawl")}
    for name, values in (before | {"bias": error * 0.05**2 / variance}).items():
        ours, expected = extended.idata["posterior"][name].values, weights @ values
        # Half the plain fit's draws count as independent.
        error_of_both = np.hypot(az.mcse(ours), np.sqrt(2 * weights**2 @ (values - expected) ** 2))
        assert abs(ours.mean() - expected) < 4 * error_of_both < abs(values.mean() - expected)
    assert extended.summary["convergence"]["ok"]


def test_what_was_added_is_saved_and_the_fit_says_so(extended, expert_t, tmp_path):
    folder = extended.save(tmp_path / "fit")
    reopened = lbamodel.open_fit(folder)
    posterior, mmb_t = reopened.idata["posterior"], reopened.draws.mmb_t
    np.testing.assert_allclose(posterior["depletion"].values.reshape(mmb_t.shape), mmb_t / mmb_t[:, :1])
    expected = stats.norm.logpdf(np.log(expert_t / mmb_t[:, -1]), posterior["bias"].values.ravel(), 0.08)
    np.testing.assert_allclose(reopened.idata["log_likelihood"]["expert"].values.ravel(), expected, atol=1e-9)
    assert reopened.idata["observed_data"]["expert"] == pytest.approx(np.log(expert_t))
    assert reopened.summary["provenance"]["model_additions"] == ["bias", "expert", "tagging"]
    assert "alone does not repeat this fit" in reopened.summary["input_warnings"][0]
    assert "alone does not repeat this fit" in (folder / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_the_likelihood_and_an_output_share_one_run_of_the_population(small, model):
    joint = JointDensity(small, list(model.coords[dimension(INPUTS)]))
    nodes = {
        variable.owner for variable in ancestors([_with_one_replay(model.logp(), joint)]) if variable.owner
    }
    programs = [node.inputs[1] for node in nodes if isinstance(node.op, Replay)]
    # The others are the priors of the recruits, whose small program is a constant.
    assert len([program for program in programs if isinstance(program, SharedVariable)]) == 1


@pytest.mark.slow
def test_chains_in_threads_give_the_draws_of_one_core(small, model):
    one, two = (sample_posterior(small, model=model, draws=20, chains=2, cores=cores) for cores in (1, 2))
    np.testing.assert_array_equal(one.idata["posterior"]["bias"], two.idata["posterior"]["bias"])


@pytest.mark.slow
def test_parameters_held_in_pymc_are_held_in_the_advice(small, small_folder):
    recruits = {f"log_recruits_{year}": 15.0 for year in small.years[1:]}
    model = pm.do(lbamodel.build_model(small, named=True), {"m_male": 0.3, "q_trawl": 0.8})
    held = sample_posterior(
        small, model=pm.observe(model, {"log_recruits": [*recruits.values()]}), mode_only=True
    )
    fixed = {f"parameters.{name}": it for name, it in (recruits | {"m_male": 0.3, "q_trawl": 0.8}).items()}
    in_settings = sample_posterior(lbamodel.load(small_folder, overrides=fixed), mode_only=True)
    assert held.draws.names == in_settings.draws.names and (held.draws.base_mortality == 0.3).all()
    ofl_t = [float(it.idata["posterior"]["ofl"].median()) for it in (held, in_settings)]
    assert ofl_t[0] == pytest.approx(ofl_t[1], rel=0.01)
    # Observed recruits still inform their SD, which fixed ones do not.
    assert held.summary["provenance"]["model_additions"] == ["log_recruits"]


def adding(variable):
    def change(model):
        with model:
            variable()
        return model

    return change


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda _: pm.Model(), "not built from this assessment"),
        (
            lambda _: lbamodel.build_model(lbamodel.load("small", scenario="high-m")),
            "not built from this assessment",
        ),
        (lambda model: pm.do(model, {"mmb_at_mating": np.ones(11)}), "output mmb_at_mating replaced"),
        (lambda model: pm.observe(model, {"survey": np.ones(12)}), "no longer observes .* survey"),
        (lambda model: pm.do(model, {"catch": np.ones(11)}), "no longer observes .* catch"),
        (adding(lambda: pm.Poisson("visits", 3)), "discrete parameter, visits"),
        (adding(lambda: pm.Normal("q_trawl", 0.5, 0.01)), "not the parameter of that name"),
        (adding(lambda: pm.Potential("sigma_r", pm.math.constant(0.0))), "not the parameter of that name"),
    ],
)
def test_a_model_that_the_advice_would_not_describe_is_refused(small, change, words):
    with pytest.raises(lbamodel.InputError, match=words):
        lbamodel.fit(small, model=change(lbamodel.build_model(small)))
