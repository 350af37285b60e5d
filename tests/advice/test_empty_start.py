"""A stock that starts empty."""

from types import SimpleNamespace
from unittest.mock import patch

import numpy as np

import lbamodel
from lbamodel.advice.stock_recruit import curve_fit


def test_years_before_an_empty_stock_has_spawners_are_left_out_of_a_stock_recruit_curve():
    """The ln of no spawners would leave the curve's sampler with nowhere to start."""
    draws = SimpleNamespace(
        assessment=lbamodel.load("bbrkc"), recruits=lambda years: np.ones((2, len(years), 1))
    )
    first_year, lag = draws.assessment.years[0], draws.assessment.settings.advice.stock_recruit.lag
    spawners_t = np.ones((2, len(draws.assessment.years))) * (np.arange(len(draws.assessment.years)) >= 3)
    with patch.object(curve_fit, "past_spawners", return_value=spawners_t):
        pairs = curve_fit.spawners_and_recruits(draws)
    assert (pairs.years[0], pairs.spawners_t.min()) == (first_year + lag + 3, 1)
