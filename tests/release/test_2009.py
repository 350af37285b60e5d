"""`bbrkc-2009` against the published 2009 assessment."""

import sys
from pathlib import Path

import numpy as np
import pytest

import lbamodel
from lbamodel.advice.current_stock import current_stock
from lbamodel.assessment.loading import vary
from lbamodel.population.season import per_recruit

sys.path.append(str(Path(__file__).parents[2] / "benchmarks"))
import reproduce_2009  # noqa: E402
from published_2009 import SERIES, published_draw  # noqa: E402


@pytest.fixture(scope="module")
def assessment():
    return lbamodel.load("bbrkc-2009")


@pytest.fixture(scope="module")
def published(assessment):
    return published_draw(assessment)


@pytest.fixture(scope="module")
def mode(assessment):
    return reproduce_2009.at_mode(0, assessment)


def test_it_covers_the_reports_years(assessment):
    assert assessment.years == range(1968, 2010)
    assert all("nothing for 2009" in warning.message for warning in assessment.warnings)
    assert assessment.window("recruitment_years") == range(1995, 2009)
    assert max(estimate.year for estimate in assessment.surveys) == 2008


@pytest.mark.parametrize("column", reproduce_2009.COLUMNS)
def test_the_forward_run_at_table_6_gives_table_7(published, column):
    ours = reproduce_2009.measures(published)["series"][column][0]
    tolerance = 0.01 if column == "mmb_million_lb" else 0.02
    np.testing.assert_allclose(ours[reproduce_2009.RECENT], SERIES[column].loc[1985:], rtol=tolerance)


def test_the_forward_run_gives_the_reports_fitted_survey_biomass(assessment, published):
    predicted = zip(assessment.surveys, np.exp(published.expected("survey").centre[0]), strict=True)
    ours = [t / 1000 for estimate, t in predicted if estimate.survey == "nmfs" and estimate.year >= 1985]
    np.testing.assert_allclose(ours, SERIES["survey_biomass_fitted_t1000"].loc[1985:], rtol=0.02)


def test_per_recruit_values_at_table_6(published):
    """The report's B35 is the MMB at its F35, which it read from a grid of 0.01."""
    state = current_stock(published)
    assert per_recruit(state.stock, 0.33).mmb_t * state.mean_recruits[:, 0] == pytest.approx(32_036, rel=0.01)
    for spr, printed, independent in ((0.35, 0.33, 0.314), (0.40, 0.26, 0.252)):
        assert state.equilibrium.f_at_spr(spr) == pytest.approx(printed, abs=0.02)
        assert state.equilibrium.f_at_spr(spr) == pytest.approx(independent, abs=0.002)


@pytest.mark.slow
def test_our_own_estimates_are_near_the_published_ones(mode):
    assert mode["convergence"]["ok"]
    assert mode["difference_from_1985"]["mmb_million_lb"] < 0.1
    assert mode["scalars"]["b35_t"]["median"] == pytest.approx(32_036, rel=0.1)
    # Two of the report's SDs.
    assert mode["scalars"]["q_nmfs"]["median"] == pytest.approx(0.903, abs=0.045)


@pytest.mark.slow
def test_the_reports_conclusions_hold(assessment, mode):
    constant, without = (
        reproduce_2009.at_mode(0, vary(assessment, scenario=name)) for name in ("constant-m", "no-bsfrf")
    )
    assert constant["mean_log_likelihood"] < mode["mean_log_likelihood"] - 100
    ratio = without["series"]["mmb_million_lb"][1, -1] / mode["series"]["mmb_million_lb"][1, -1]
    assert ratio == pytest.approx(116.43 / 90.25, rel=0.1)
