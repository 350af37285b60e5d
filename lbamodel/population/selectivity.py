"""Curves in length. They use plain NumPy arithmetic, so they also run on the model's traced values."""

from typing import Any

import numpy as np
from scipy.special import expit

type Values = Any


def logistic(length_mm: Values, l50_mm: Values, slope: Values) -> Values:
    """1 / (1 + exp(-slope (L - L50))). A negative slope makes it fall."""
    return expit(slope * (length_mm - l50_mm))


def anchored_logistic(length_mm: Values, anchor_mm: float, logit: Values, slope: Values) -> Values:
    """The same curve from its logit at a chosen length, which stays well defined where L50 is out of range."""
    return expit(logit + slope * (length_mm - anchor_mm))


def logistic_through(
    length_mm: Values, first_mm: float, first: Values, top_mm: float, top_logit: Values
) -> Values:
    """The logistic that, once scaled to 1 at top_mm, equals `first` at first_mm. Returned unscaled."""
    bottom = first * expit(top_logit)
    logit = np.log(bottom / (1 - bottom))
    return anchored_logistic(length_mm, first_mm, logit, (top_logit - logit) / (top_mm - first_mm))


def dome(rising: Values, retained: Values, height: Values, floor: Values) -> Values:
    """Discards: they rise with length until crabs are large enough to keep."""
    return height * rising * (1 - retained) + floor


def tent(length_mm: np.ndarray, peak_mm: float, height: Values, rise: Values, fall: Values) -> Values:
    """Two straight lines that meet at the peak, never below 0. The slopes are per mm."""
    before, after = np.maximum(peak_mm - length_mm, 0), np.maximum(length_mm - peak_mm, 0)
    return np.maximum(height - rise * before - fall * after, 0.0)
