"""The F at which something that falls with F reaches a target, for every draw at once."""

from collections.abc import Callable

import numpy as np

# An F that leaves nothing of what it selects: the search for a target ends here.
MAX_F = 20.0


def find_f(
    excess: Callable[[np.ndarray], np.ndarray], high: np.ndarray, tolerance: float = 1e-11
) -> np.ndarray:
    """The root in [0, high] of a falling function: 0 where it starts below zero, `high` where it stays above.

    This is regula falsi with the Anderson-Björck step. Unlike SciPy's solvers it always passes every draw to
    `excess`, which then needs no subsets of its stock.
    """
    a, b = np.zeros(len(high)), np.array(high, dtype=float)
    at_a, at_b = excess(a), excess(b)
    root = np.where(at_a <= 0, a, b)
    searching = (at_a > 0) & (at_b < 0)
    for _ in range(200):
        if not searching.any():
            return root
        with np.errstate(divide="ignore", invalid="ignore"):
            root = np.where(searching, (a * at_b - b * at_a) / (at_b - at_a), root)
            value = excess(root)
            searching &= (value != 0) & (np.abs(root - b) > tolerance * (1 + root))
            shrink = 1 - value / at_b
            crossed = np.sign(value) != np.sign(at_b)
            a, at_a = (
                np.where(crossed, b, a),
                np.where(crossed, at_b, at_a * np.where(shrink > 0, shrink, 0.5)),
            )
        b, at_b = root, value
    raise ArithmeticError("The search for F did not converge.")
