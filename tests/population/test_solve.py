"""The search for an F, against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbamodel.population.solve import MAX_F, find_f


@given(st.floats(0.01, 10), st.floats(0.05, 30))
def test_the_root_is_found_however_steeply_the_function_falls_beyond_it(root, steepness):
    """Where a high F leaves almost nothing, F35% once came back as 0."""
    found = find_f(lambda f: 1 - np.exp(steepness * (f - root)), np.array([MAX_F]))
    assert found[0] == pytest.approx(root, rel=1e-8)
