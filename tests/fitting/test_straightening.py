import pickle

import numpy as np
import pytest

import lbamodel
from lbamodel.fitting.hierarchies import approximate_posterior, hierarchies_of, straighten
from lbamodel.fitting.straightening import CatchShift, MidpointScale, RecruitScale
from lbamodel.fitting.target import Target
from lbamodel.model.priors import JointPrior
from lbamodel.sampler.mode import Mode

pytestmark = pytest.mark.slow
PRECISE = {"parameters.sigma_r": 0.4, "fleets.autumn_pot.catch_sd.retained": 0.003}


def test_straightening_changes_the_scale_and_not_the_posterior():
    """The density is the old one times the Jacobian, which is taken here by finite differences."""
    plain = Target(lbamodel.load("small-seasons", scenario="process-error", overrides=PRECISE))
    prior, rng = JointPrior(plain.assessment), np.random.default_rng(1)
    midpoints = MidpointScale.at(prior, Mode(plain.start + 0.2, 0, np.eye(len(plain.start)), True))
    assert len(midpoints.positions)
    bent = plain.straightened(
        CatchShift.at(prior, plain.start), RecruitScale.at(prior, plain.start), midpoints
    )
    point = bent.to_unbounded(plain.to_values(plain.start)) + 0.03 * rng.standard_normal(len(plain.start))
    steps = 1e-6 * np.eye(len(point))

    def unbent(points):
        return plain.to_unbounded(bent.to_values(points))

    jacobian = (unbent(point + steps) - unbent(point - steps)) / 2e-6
    logp, gradient = bent(point)
    assert logp == pytest.approx(plain(unbent(point))[0] + np.linalg.slogdet(jacobian)[1], abs=1e-4)
    differences = [(bent(point + step)[0] - bent(point - step)[0]) / 2e-6 for step in steps]
    np.testing.assert_allclose(gradient, differences, rtol=1e-4, atol=1e-6 * np.abs(gradient).max())
    np.testing.assert_allclose(bent.to_unbounded(bent.to_values(point)), point, atol=1e-9)
    assert pickle.loads(pickle.dumps(bent))(point)[0] == logp


@pytest.mark.parametrize(("sd", "shifted"), [(0.003, True), (0.5, False)])
def test_f_follows_the_catch_only_where_that_is_precise(sd, shifted):
    target = Target(lbamodel.load("small-seasons", overrides={"fleets.*.catch_sd.retained": sd}))
    chosen, _ = straighten(target, approximate_posterior(target), hierarchies_of(target))
    assert any(isinstance(it, CatchShift) for it in chosen) == shifted
