"""The model is an ordinary pm.Model, and our sampler draws from the posterior that PyMC's own does."""

import arviz as az
import numpy as np
import pymc as pm
import pytest
from plain_model import PlainModel

import lbamodel
from lbamodel.fitting.sampling import sample_posterior

pytestmark = pytest.mark.filterwarnings("ignore:Numba will use object mode")


@pytest.fixture(scope="module")
def model(small):
    return lbamodel.build_model(small)


@pytest.fixture(scope="module")
def plain_sample(model):
    return pm.sample(1000, tune=600, chains=4, cores=2, random_seed=1, progressbar=False, model=model)


def test_every_variable_has_named_dimensions(model):
    assert [variable.name for variable in model.observed_RVs] == ["survey", "catch", "lengths"]
    assert all(variable.name in model.named_vars_to_dims for variable in model.basic_RVs)


def test_our_sampler_agrees_with_pm_sample(plain_sample, small):
    ours = sample_posterior(small, seed=2).idata.posterior.to_dataset()
    theirs = plain_sample.posterior.to_dataset().rename(mmb_at_mating="mmb", fishing_year="year")
    names = ["parameter", "log_f", "initial_step", "log_recruits", "mmb"]
    ours, theirs = ours[names].sel(year=theirs.year), theirs[names]
    for statistic, method in (
        (lambda d: d.mean(("chain", "draw")), "mean"),
        (lambda d: d.std(("chain", "draw")), "sd"),
    ):
        error = np.hypot(az.mcse(ours, method=method), az.mcse(theirs, method=method))
        z = (statistic(ours) - statistic(theirs)) / error
        # Some 50 comparisons of each kind: 4 standard errors is a 0.3% chance for the largest.
        assert max(float(abs(z[name]).max()) for name in names) < 4


def test_pointwise_log_likelihood_equals_the_plain_model(plain_sample, model, small):
    one = plain_sample.isel(chain=[0], draw=[0])
    pointwise = pm.compute_log_likelihood(one, model=model, extend_inferencedata=False, progressbar=False)
    values = {}
    for variable in model.free_RVs:
        values |= one.posterior[variable.name][0, 0].to_series().to_dict()
    for name, expected in PlainModel(small, values).log_likelihood().items():
        np.testing.assert_allclose(pointwise[name][0, 0], expected, rtol=1e-8)


def test_pm_do_and_prior_prediction(model, small):
    unfished = pm.do(model, {"log_f": np.full(len(small.years) - 1, -30.0)})
    prior = pm.sample_prior_predictive(200, model=unfished, random_seed=1)
    assert float(prior.prior_predictive["catch"].max()) < 1e-3
    sizes = prior.prior_predictive["lengths"].sum("length_cell")
    assert (sizes == [sample.sample_size for sample in small.lengths]).all()
    log_q = np.log(prior.prior["parameter"].sel(parameter_name="q_trawl"))
    assert (float(log_q.mean()), float(log_q.std())) == pytest.approx((np.log(0.9), 0.05), abs=0.012)
