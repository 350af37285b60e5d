"""A routine gives the same values and gradient on another tape as the arithmetic that it recorded."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lbamodel.engine.density import RecordedDensity
from lbamodel.engine.routine import Routine
from lbamodel.engine.tape import Tape


def inner(x):
    return np.concatenate([np.exp(x[::-1] * 0.3) + np.arange(len(x)), x[:1]])


def outer(of_inner, x):
    return (of_inner(x * x) * of_inner(2 - x)).sum() + x.sum()


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.floats(-1.5, 1.5), min_size=1, max_size=9).map(np.array))
def test_it_can_be_used_twice_on_another_tape(point):
    tape = Tape()
    x = tape.input(len(point))
    np.log(x + 7.0)  # What the results do not need is dropped, and the rest moves up.
    routine = Routine(tape, inner(x))
    logp, gradient = RecordedDensity(Routine.of(lambda x: outer(routine, x), len(point)))(point)
    steps = 1e-6 * np.eye(len(point))
    differences = [(outer(inner, point + step) - outer(inner, point - step)) / 2e-6 for step in steps]
    assert logp == pytest.approx(outer(inner, point))
    np.testing.assert_allclose(gradient, differences, rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose(routine.at(np.array([[point, -point]])), [[inner(point), inner(-point)]])
