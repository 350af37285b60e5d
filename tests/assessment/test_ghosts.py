"""A ghost is predicted as if it were fitted, and the posterior is that of the assessment without it."""

import numpy as np
import pandas as pd
import pytest
from densities import assert_same_posterior, said

import lbamodel
from lbamodel.assessment.assembly import assemble
from lbamodel.assessment.loading import vary
from lbamodel.diagnostics.checks import add_checks
from lbamodel.diagnostics.predictive import Replicates, density_groups
from lbamodel.model.draws import Draws
from lbamodel.model.priors import JointPrior
from lbamodel.studies.sources import by_source, data_fingerprints
from lbamodel.support.problems import InputError

DRIFT = {"variation.q_drift": {"parameters": ["q_dive"], "form": "ar1"}}


def at_start(assessment):
    return Draws(assessment, JointPrior(assessment).start)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ghost", "without"),
    [
        ({"surveys.dive.ghost": True} | DRIFT, {"surveys.dive.use": False}),
        # Its curve has a penalty, and another survey shares its extra SD.
        ({"surveys.net.ghost": True, "parameters.net_2001_70": 0.2}, {"surveys.net.use": False}),
        ({"lengths.dive.ghost": True}, {"lengths.dive.use": False}),
        ({"lengths.pot.weight": 0}, {"lengths.pot.use": False}),
    ],
)
def test_the_posterior_is_that_without_the_ghost(every_feature, ghost, without):
    base = every_feature
    if "surveys.net.ghost" in ghost:
        swapped = {"extra_sd_dive": None, "extra_sd_net": {"same_as": "extra_sd_dive"}}
        base = vary(base, overrides={"parameters": swapped})
    ours, theirs = vary(base, overrides=ghost), vary(base, overrides=without)
    assert_same_posterior(ours, theirs)
    assert data_fingerprints(ours) == data_fingerprints(theirs)
    assert by_source(at_start(ours)).keys() == by_source(at_start(theirs)).keys()


@pytest.mark.slow
def test_a_weight_of_0_leaves_the_surveys_lengths_in_the_fit(every_feature):
    ours = vary(every_feature, overrides={"surveys.dive.weight": 0})
    table = every_feature.tables["survey"]
    document = every_feature.document.with_overrides(
        {"parameters.q_dive": 1, "remove": "parameters.extra_sd_dive"}
    )
    assert_same_posterior(
        ours, assemble(document, every_feature.tables | {"survey": table[table.survey != "dive"]})
    )
    assert "its lengths are still fitted" in said(ours, "ghost")


def test_a_ghost_that_the_model_makes_impossible_does_no_harm(every_feature):
    blind = {"curves.dive": {"form": "by-bin", "bins": 1, "one_at_mm": None}, "parameters.dive_60": 0}
    ours = vary(every_feature, overrides=blind | {"surveys.dive.ghost": True})
    assert_same_posterior(ours, vary(every_feature, overrides={"surveys.dive.use": False}))


@pytest.mark.slow
def test_a_ghost_is_predicted_as_it_would_be_if_fitted(every_feature):
    ghost = vary(every_feature, overrides={"surveys.dive.ghost": True})
    ours, theirs = at_start(ghost), at_start(every_feature)
    np.testing.assert_allclose(ours.expected("lengths").centre, theirs.expected("lengths").centre)
    # As a relative index with no catchability, it has the same trend about the mean of its estimates.
    rows = np.array([estimate.survey == "dive" for estimate in ghost.surveys])
    assert rows.tolist() == [estimate.ghost for estimate in ghost.surveys]
    predicted, fitted = (draws.expected("survey").centre[0, rows] for draws in (ours, theirs))
    observed = np.log(ghost.tables["survey"].query("survey == 'dive'")["value"])
    np.testing.assert_allclose(predicted, fitted - fitted.mean() + observed.mean())
    assert "scaled to its geometric mean" in said(ghost, "ghost") and "dive_l50 = " in said(ghost, "ghost")
    assert "q_dive" not in [parameter.name for parameter in ghost.parameters]
    fixed = {"parameters": {"q_dive": 0.02, "dive_l50": 90, "dive_slope": 0.1, "dirichlet_weight_dive": 1}}
    ghost, fitted = vary(ghost, overrides=fixed), vary(every_feature, overrides=fixed)
    assert said(ghost, "ghost") == ""
    np.testing.assert_allclose(
        *(at_start(each).expected("survey").centre[0, rows] for each in (ghost, fitted))
    )


def test_a_ghost_has_replicates_and_no_pointwise_density(every_feature):
    ghost = vary(every_feature, overrides={"surveys.dive.ghost": True})
    draws = at_start(ghost)
    replicates = Replicates(draws, np.arange(len(draws)), np.random.default_rng(0))
    groups = density_groups(draws, 1) | {"posterior_predictive": replicates.group(chains=1)}
    # The trawl's lengths are under the robust likelihood, which is no density either.
    for records, unscored in (("survey_estimate", {"dive"}), ("length_sample", {"dive", "trawl"})):
        replicated, scored = (
            set(groups[name][records].values) for name in ("posterior_predictive", "log_likelihood")
        )
        assert {label.split()[0] for label in replicated - scored} == unscored
        assert not any(label.startswith("dive") for label in scored)


@pytest.mark.slow
def test_a_ghost_is_still_one_in_simulated_data(every_feature):
    overrides = {"lengths.trawl.weight": 0, "surveys.dive.ghost": True}  # the trawl's likelihood is robust
    ghost = vary(every_feature, overrides=overrides)
    draws = at_start(ghost)
    again = lbamodel.simulate(ghost, dict(zip(draws.names, draws.values[0], strict=True)))
    assert {sample.series for sample in again.lengths if sample.ghost} == {"dive", "trawl"}
    assert {estimate.survey for estimate in again.surveys if estimate.ghost} == {"dive"}


def test_something_must_be_fitted(small):
    with pytest.raises(InputError, match="every estimate is a ghost"):
        vary(small, overrides={"surveys.trawl.weight": 0})
    with pytest.raises(InputError, match="every sample is a ghost"):
        vary(small, overrides={"lengths.*.ghost": True})


@pytest.mark.slow
def test_a_ghost_far_from_the_model_is_plotted_and_makes_no_finding(small):
    table = small.tables["survey"]
    far = table.assign(survey="dive", value=table["value"] * 20).set_axis(table.index + 100)
    document = small.document.with_overrides({"surveys.dive.ghost": True, "lengths.pot.ghost": True})
    ghost = assemble(document, small.tables | {"survey": pd.concat([table, far])})
    fit = lbamodel.fit(ghost, mode_only=True, cores=1)
    tested = {(outcome.kind, outcome.series.split()[0]) for outcome in add_checks(fit).outcomes}
    assert ("lengths", "trawl") in tested and not tested & {("survey", "dive"), ("lengths", "pot")}
    titles = [axes.get_title("left") for axes in fit.plot_surveys().axes]
    assert ["not fitted" in title for title in titles if title] == [False, True]
