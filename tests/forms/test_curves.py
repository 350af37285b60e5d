"""Curves in length, against their definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from taped import check_gradient, on_tape

import lbamodel
from lbamodel.fitting.sampling import sample_posterior
from lbamodel.forms.curves import CurveForm
from lbamodel.forms.curves.double_normal import DoubleNormal

EDGES = np.arange(65.0, 170, 5)
LENGTHS = EDGES[:-1] + 2.5
REQUIRED = {"given": {"column": "any"}, "dome": {"outside": "retained"}, "tent": {"peak_mm": 130.0}}


@pytest.mark.parametrize("name", CurveForm.by_name())
def test_every_curve_is_the_same_on_the_tape_and_has_a_true_gradient(name):
    form = CurveForm.by_name()[name](**REQUIRED.get(name, {}))
    priors = form.priors(EDGES)

    def curve(x):
        return form.values(LENGTHS, {part: x[i] for i, part in enumerate(priors)}, np.linspace(0, 1, 20))

    x = np.array([1.01 * prior.typical for prior in priors.values()])
    np.testing.assert_allclose(on_tape(curve, x), curve(x), rtol=1e-12)
    check_gradient(curve, x, np.random.default_rng(1))


@given(st.floats(3, 60), st.floats(50, 180), st.floats(3, 60))
def test_the_double_normal_is_half_a_normal_on_each_side_of_its_peak(left, peak, right):
    ours = DoubleNormal().values(LENGTHS, {"left_width": left, "peak": peak, "right_width": right}, None)
    halves = stats.norm.pdf((LENGTHS - peak) / np.where(peak > LENGTHS, left, right)) / stats.norm.pdf(0)
    np.testing.assert_allclose(ours, halves, atol=0.002)


def test_the_double_normal_joins_its_halves_as_gmacs_does():
    """By hand, at ln(3) / 5 past the peak: the join is 3/4, and these widths make the halves 1/2 and 1/16."""
    beyond = np.log(3) / 5
    left = beyond / np.sqrt(2 * np.log(2))
    ours = DoubleNormal().values(beyond, {"left_width": left, "peak": 0.0, "right_width": left / 2}, None)
    assert ours == pytest.approx((1 / 8 + 3 / 4) * (3 / 64 + 1 / 4))


@pytest.mark.slow
def test_a_fit_recovers_a_double_normal(small_folder):
    domed = lbamodel.load(small_folder, overrides={"curves.pot.form": "double-normal"})
    truth = {"pot_left_width": 12.0, "pot_peak": 108.0, "pot_right_width": 18.0}
    simulated = lbamodel.simulate(domed, {it.name: it.start for it in domed.parameters if it.prior} | truth)
    draws = sample_posterior(simulated, mode_only=True).draws
    for name, value in truth.items():
        assert abs(draws.parameter(name).mean() - value) < 3 * draws.parameter(name).std() < value / 2


def test_the_slope_only_logistic_is_0_999_in_the_last_bin():
    form = CurveForm.by_name()["slope-only-logistic"]()
    values = form.values(np.array([80.0, 90.0, 100.0]), {"slope": 0.2}, None)
    assert values == pytest.approx([1 / (1 + np.exp(4) / 999), 1 / (1 + np.exp(2) / 999), 0.999])


@given(
    st.floats(3, 60), st.floats(50, 160), st.floats(3, 60), st.floats(0, 1), st.sampled_from([None, 200.0])
)
def test_the_plateau_normal_is_1_between_two_halves_of_a_normal(left, peak, right, plateau, largest_mm):
    form = CurveForm.by_name()["plateau-normal"](largest_mm=largest_mm)
    ours = form.values(
        LENGTHS, {"left_width": left, "peak": peak, "right_width": right, "plateau": plateau}, None
    )
    end = (1 - plateau) * peak + plateau * (largest_mm or LENGTHS[-1])
    z = np.minimum(LENGTHS - peak, 0) / left + np.maximum(LENGTHS - end, 0) / right
    np.testing.assert_allclose(ours, stats.norm.pdf(z) / stats.norm.pdf(0), atol=0.004)
