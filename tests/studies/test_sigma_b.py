"""The estimator of sigma_b, in a linear Gaussian world where every posterior and the true answer are exact."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbamodel.studies.retrospective.sigma_b import estimate_sigma_b, log_sd

YEARS, PEELS, WORLDS = 39, 10, 2000


def correlation(size, neighbours):
    return neighbours ** np.abs(np.subtract.outer(np.arange(size), np.arange(size)))


def retrospectives(rng, noise=1.0):
    """ln OFL is AR(1), and is surveyed with error and an uncertain Q. The real noise is `noise` times the stated.

    Returns the peels' revisions and true errors, [world, peel], and the peels' and the full fit's SDs.
    """
    prior, survey = 0.25**2 * correlation(YEARS, 0.85), 0.2**2 * np.eye(YEARS) + 0.04**2
    truth = noise * rng.multivariate_normal(np.zeros(YEARS), prior, WORLDS)
    data = truth + noise * rng.multivariate_normal(np.zeros(YEARS), survey, WORLDS)

    def posterior(end):
        gain = np.linalg.solve((prior + survey)[:end, :end], prior[:end])
        return data[:, :end] @ gain, np.sqrt(np.diag(prior - prior[:, :end] @ gain))

    years = np.arange(YEARS - 2, YEARS - 2 - PEELS, -1)
    then = np.stack([posterior(year + 1)[0][:, year] for year in years], axis=1)
    sd = np.array([posterior(year + 1)[1][year] for year in years])
    later, later_sd = posterior(YEARS)
    return then - later[:, years], then - truth[:, years], sd, later_sd[years]


def estimates(revisions, sd, later_sd):
    results = [estimate_sigma_b(each, sd, later_sd) for each in revisions]
    return {key: np.array([result[key] for result in results]) for key in results[0]}


def test_a_right_model_has_revisions_but_no_sigma_b():
    revisions, _, *sds = retrospectives(np.random.default_rng(1))
    found = estimates(revisions, *sds)
    assert np.mean(found["rms_revision"] ** 2) == pytest.approx(
        found["expected_rms_revision"][0] ** 2, rel=0.05
    )
    assert np.median(found["rms_revision"]) > 0.05
    print(f"median {np.median(found['estimate']):.3f}, covered {np.mean(found['q05'] == 0):.1%}")
    assert np.median(found["estimate"]) < 0.01
    assert np.mean(found["q05"] > 0) < 0.05


@pytest.mark.parametrize("neighbours", [0, 0.5, 0.8])
def test_a_known_extra_error_is_recovered_and_covered(neighbours):
    rng = np.random.default_rng(2)
    revisions, _, *sds = retrospectives(rng)
    extra = rng.multivariate_normal(np.zeros(PEELS), 0.2**2 * correlation(PEELS, neighbours), WORLDS)
    found = estimates(revisions + extra, *sds)
    covered = np.mean((found["q05"] <= 0.2) & (found["q95"] >= 0.2))
    print(f"median {np.median(found['estimate']):.3f}, covered {covered:.1%}")
    assert np.sqrt(np.mean(found["estimate"] ** 2)) == pytest.approx(0.2, rel=0.04)
    assert 0.86 < covered < 0.97


def test_a_steady_bias_counts_in_full():
    revisions, _, *sds = retrospectives(np.random.default_rng(3))
    found = estimates(revisions + 0.2, *sds)
    covered = np.mean((found["q05"] <= 0.2) & (found["q95"] >= 0.2))
    print(f"median {np.median(found['estimate']):.3f}, covered {covered:.1%}")
    assert np.median(found["estimate"]) == pytest.approx(0.2, abs=0.01)
    assert np.median(found["mean_revision"]) == pytest.approx(0.2, abs=0.01)


def test_error_that_hindsight_shares_is_missed_so_the_estimate_is_a_floor():
    """With twice the stated noise, all errors double: sigma_b is root 3 SDs, and the peels show their part of it."""
    revisions, errors, sd, later_sd = retrospectives(np.random.default_rng(4), noise=2)
    found, true = estimates(revisions, sd, later_sd), np.sqrt(np.mean(errors**2) - np.mean(sd**2))
    print(
        f"median {np.median(found['estimate']):.3f}, true {true:.3f}, covered {np.mean(found['q95'] >= true):.1%}"
    )
    assert true == pytest.approx(3**0.5 * sd.mean(), rel=0.05)
    assert np.mean(found["estimate"] ** 2) == pytest.approx(3 * np.mean(sd**2 - later_sd**2), rel=0.08)
    assert np.quantile(found["estimate"], 0.95) < true


def test_by_hand():
    found = estimate_sigma_b([0.3, -0.4], [0.25, 0.25], [0.15, 0.15])
    assert found["estimate"] == pytest.approx((0.125 - 0.04) ** 0.5)
    assert found["independent_peels"] == pytest.approx(2 / (1 + 0.5**2))


@given(st.lists(st.tuples(st.floats(-3, 3), st.floats(0, 1), st.floats(0, 1)), min_size=2, max_size=30))
def test_the_estimate_is_inside_its_interval_and_never_above_the_revisions(peels):
    found = estimate_sigma_b(*zip(*peels, strict=True))
    assert 0 <= found["q05"] <= found["estimate"] <= found["q95"] < np.inf
    assert found["estimate"] <= found["rms_revision"] * (1 + 1e-12)
    assert 1 <= found["independent_peels"] <= len(peels)


def test_a_few_closed_draws_do_not_move_the_sd():
    ofl = np.random.default_rng(5).lognormal(8, 0.2, 40_000)
    ofl[:100] = 0
    assert log_sd(ofl) == pytest.approx(0.2, rel=0.02)
