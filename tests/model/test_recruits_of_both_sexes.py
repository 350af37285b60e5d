"""The prior on the recruits of both sexes together, against GMACS's equations."""

import math

import numpy as np
import pytest
from scipy import stats
from small_gmacs import write_gmacs
from small_gmacs_features import row
from small_gmacs_model import add_output

from lbamodel.assessment.loading import vary
from lbamodel.diagnostics.bridge import bridge
from lbamodel.gmacs.convert.conversion import convert, write
from lbamodel.model.draws import Draws
from lbamodel.model.priors import JointPrior

pytestmark = pytest.mark.slow

BOTH_SEXES = {
    "population.recruit_sexes": "shared",
    "population.recruit_step_weight": 1.5,
    "population.log_sex_ratio_weight": 40,
    "population.sex_ratio_weight": 0,
    "parameters.sigma_r": 0.4,
    "parameters.recruit_sex_sd": 2,
}


@pytest.mark.parametrize("correlation", [0, 0.6])
def test_the_prior_and_penalties_are_those_of_the_sexes_together(bbrkc, correlation):
    persisting = {"population.recruit_autocorrelation": True, "parameters.recruit_correlation": correlation}
    assessment = vary(bbrkc, overrides=BOTH_SEXES | (persisting if correlation else {}))
    prior = JointPrior(assessment)
    draws = Draws(assessment, prior.draw(np.random.default_rng(1), 1))
    males, females = draws.recruits[0].T
    deviations = np.log((males + females) / 2) - draws.parameter("mean_log_recruits")
    innovations = deviations - correlation * np.append(0, deviations[:-1])

    of_recruits = [parameter.group == "log_recruits" for parameter in prior.parameters]
    np.testing.assert_allclose(draws.log_prior()[0, of_recruits], stats.norm.logpdf(innovations, 0, 0.4))
    assert 0.25 < innovations.std() < 0.55 < np.log(males).std()
    penalties = draws.penalties()
    assert penalties["smoothing_penalty"] == pytest.approx(-0.75 * (np.diff(deviations) ** 2).sum())
    assert penalties["sex_ratio_penalty"] == pytest.approx(-40 * np.log(females / males).mean() ** 2)


@pytest.mark.parametrize("start", [{}, {"general": "2000 2003 0 2 2 0.5 0 1", "first_year": ()}])
def test_an_import_keeps_a_small_sd_on_both_sexes_and_still_gives_gmacs_s_results(tmp_path, start):
    draft = convert(add_output(write_gmacs(tmp_path / "gmacs", recruits_sd=row(math.log(0.3), -1), **start)))
    assessment = write(draft, tmp_path)
    assert assessment.settings.population.recruit_sexes == "shared"
    assert bridge(draft, assessment)["agrees"]


@pytest.mark.parametrize("recruit_sexes", ["shared", "linked"])
def test_a_model_of_males_says_that_the_sd_of_both_sexes_has_become_theirs(bbrkc, recruit_sexes):
    males = {"sexes.female.use": False, "fleets.trawl.male_share": 0.6}
    assessment = vary(bbrkc, overrides=BOTH_SEXES | males | {"population.recruit_sexes": recruit_sexes})
    assert ("now the males' alone" in str(assessment.warnings)) == (recruit_sexes == "shared")
