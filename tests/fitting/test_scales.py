"""Every change of scale leaves the posterior as it is."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lbamodel
from lbamodel.fitting.hierarchies import approximate_posterior
from lbamodel.fitting.scales.bounds import Bounds
from lbamodel.fitting.scales.choice import straighten
from lbamodel.fitting.scales.mortality import MortalityScale
from lbamodel.fitting.scales.ridges import CatchShift, MidpointScale, RecruitScale
from lbamodel.fitting.scales.units import UnitScale
from lbamodel.fitting.target import Target
from lbamodel.sampler.mode import Mode
from lbamodel.sampler.scale import Scale, on_scales
from lbamodel.sampler.skew import Stretch

pytestmark = pytest.mark.slow
PRECISE = {"parameters.sigma_r": 0.4, "fleets.autumn_pot.catch_sd.retained": 0.003}


@pytest.fixture(scope="module")
def plain():
    return Target(lbamodel.load("small-seasons", scenario="process-error", overrides=PRECISE)).on_scales([])


@pytest.fixture(scope="module")
def scales(plain):
    prior, start = plain.prior, plain.start
    return {
        Bounds: Bounds(prior),
        MortalityScale: MortalityScale(prior),
        CatchShift: CatchShift(prior, start),
        RecruitScale: RecruitScale(prior, start, prior.names),
        MidpointScale: MidpointScale(prior, Mode(start + 0.2, 0, np.eye(len(start)), True)),
        UnitScale: UnitScale(prior, Mode(start + 0.2, 0, 10 * np.eye(len(start)), True)),
    }


def test_each_kind_of_scale_is_tested(scales):
    assert set(Scale.__subclasses__()) == {*scales, Stretch}  # tests/sampler/test_skew.py has the last


@pytest.mark.parametrize("kind", [Bounds, MortalityScale, CatchShift, RecruitScale, MidpointScale, UnitScale])
@settings(max_examples=3, deadline=None, derandomize=True)
@given(seed=st.integers(0, 1000))
def test_its_inverse_jacobian_and_chain_rule_agree_with_finite_differences(plain, scales, kind, seed):
    scale, rng = scales[kind], np.random.default_rng(seed)
    point = plain.start if kind is Bounds else scale.inverse(plain.start)
    point = point + 0.05 * rng.standard_normal(len(point))
    mapped, steps = scale.to_model(point), 1e-6 * np.eye(len(point))
    assert not np.allclose(mapped, point)
    np.testing.assert_allclose(scale.inverse(mapped), point, atol=1e-9)

    def bowl(values):
        return -0.5 * ((values - mapped - 0.1) ** 2).sum(), mapped + 0.1 - values

    density = on_scales(bowl, [scale], len(point))
    logp, gradient = density(point)
    jacobian = (scale.to_model(point + steps) - scale.to_model(point - steps)) / 2e-6
    assert logp == pytest.approx(bowl(mapped)[0] + np.linalg.slogdet(jacobian)[1], abs=1e-5)
    differences = [(density(point + step)[0] - density(point - step)[0]) / 2e-6 for step in steps]
    np.testing.assert_allclose(gradient, differences, atol=1e-5)


def test_scales_in_turn_multiply_the_density_by_their_whole_jacobian(plain, scales):
    bent = plain.on_scales(
        [scales[kind] for kind in (MortalityScale, MidpointScale, RecruitScale, CatchShift)]
    )
    point = bent.start + 0.03 * np.random.default_rng(1).standard_normal(len(bent.start))
    steps = 1e-6 * np.eye(len(point))
    jacobian = (bent.to_model(point + steps) - bent.to_model(point - steps)) / 2e-6
    logp, gradient = bent(point)
    assert logp == pytest.approx(plain(bent.to_model(point))[0] + np.linalg.slogdet(jacobian)[1], abs=1e-4)
    differences = [(bent(point + step)[0] - bent(point - step)[0]) / 2e-6 for step in steps]
    np.testing.assert_allclose(gradient, differences, rtol=1e-4, atol=1e-6 * np.abs(gradient).max())
    np.testing.assert_allclose(bent.to_unbounded(bent.to_values(point)), point, atol=1e-9)


@pytest.mark.parametrize(("sd", "shifted"), [(0.003, True), (0.5, False)])
def test_f_follows_the_catch_only_where_that_is_precise(sd, shifted):
    target = Target(lbamodel.load("small-seasons", overrides={"fleets.*.catch_sd.retained": sd}))
    chosen, _ = straighten(target, approximate_posterior(target))
    assert any(isinstance(scale, CatchShift) for scale in chosen.scales) == shifted
