"""A failure inside a chain comes out as the exception that it was."""

import numpy as np
import pytest

from lbamodel.sampler.chain import ChainPlan, plan_chain, run_chains
from lbamodel.sampler.coordinates import Coordinates
from lbamodel.sampler.mode import find_mode

pytestmark = pytest.mark.slow

PLAN = ChainPlan(
    Coordinates(np.zeros(2), np.eye(2)), np.ones(2), seed=1, tune=50, draws=50, target_accept=0.8
)


class FailingNormal:
    def __init__(self, sound_calls):
        self.sound_calls = sound_calls

    def __call__(self, point):
        self.sound_calls -= 1
        if self.sound_calls < 0:
            raise ZeroDivisionError("in the density")
        return -point @ point / 2, -point


@pytest.mark.parametrize(("sound_calls", "cores"), [(0, 1), (40, 1), (40, 2)])
def test_an_error_in_the_density_keeps_its_type_and_words(sound_calls, cores, capfd):
    with pytest.raises(ZeroDivisionError, match="in the density"):
        run_chains(FailingNormal(sound_calls), [PLAN, PLAN], cores, lambda draws: None)
    assert "panic" not in capfd.readouterr().err


def test_an_error_in_reporting_progress_does_too():
    def report(draws):
        raise BrokenPipeError

    with pytest.raises(BrokenPipeError):
        run_chains(FailingNormal(10**6), [PLAN], 1, report)


def test_a_density_that_is_nowhere_finite_does_not_look_for_a_start_for_ever():
    def nowhere(point):
        return np.nan, 0 * point

    mode = find_mode(nowhere, np.zeros(2))
    with pytest.raises(ArithmeticError, match="No chain can start"):
        plan_chain(nowhere, mode, PLAN.coordinates, np.random.default_rng(0), 10, 10, 0.8)
