"""x = ln softplus(w), where softplus(w) = ln(1 + exp(w)).

So w follows x where exp(x) is small, and exp(x) itself where that is large.
"""

import numpy as np

from lbamodel.engine.prior_rows import BEND, COLUMNS, UPPER, within_bounds
from lbamodel.engine.tape import Traced


def log_softplus(w: Traced) -> tuple[Traced, Traced]:
    """x, and the ln of its slope by w."""
    above_zero = np.zeros((len(w), COLUMNS))
    above_zero[:, [UPPER, BEND]] = np.inf, 1
    softplus, log_slope = within_bounds(w, above_zero)
    x = np.log(softplus)
    return x, log_slope - x


def log_softplus_slopes(w: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """That ln slope at plain numbers, and its derivative."""
    with np.errstate(all="ignore"):
        softplus = np.logaddexp(0, w)
        slope = -np.expm1(-softplus) / softplus
        return np.log(slope), np.exp(-softplus) - slope


def inverse_log_softplus(x: np.ndarray) -> np.ndarray:
    softplus = np.exp(x)
    return softplus + np.log(-np.expm1(-softplus))
