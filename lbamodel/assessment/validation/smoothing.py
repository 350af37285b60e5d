"""Checks on curves that have a value of their own in each bin."""

from collections.abc import Sequence

import numpy as np

from lbamodel.assessment.parameters.variations import period_name
from lbamodel.assessment.reading import Reading
from lbamodel.assessment.validation.curves import curve_bins
from lbamodel.forms.curves.ogive import Ogive
from lbamodel.forms.priors import Parameter


def check_curves_by_bin(reading: Reading, edges: np.ndarray, parameters: Sequence[Parameter]) -> None:
    settings = reading.settings
    for name, bins in curve_bins(reading).items():
        curve = settings.curves[name]
        values, is_ogive = curve.shape.free_values(edges), isinstance(curve.shape, Ogive)
        if is_ogive and not set(values) <= {f"{edge:g}" for edge in edges[:bins]}:
            remedy = f"Give it a one_from_mm of {edges[bins]:g} or less."
            reading.bad_setting(("curves", name), "has values to estimate above the plus group", remedy)
        if is_ogive and not values:
            shares = curve.shape.values((edges[:-1] + edges[1:])[:bins] / 2, {}, None)
            if shares.min() == shares.max():
                remedy = (
                    f"Give zero_below_mm and one_from_mm within the bins, {edges[0]:g} to {edges[bins]:g} mm."
                )
                reading.warn_of_setting(("curves", name), f"is {shares[0]:g} at every size", remedy)
        for period in curve.periods if getattr(curve.shape, "smoothing", 0) else ():
            stem = period_name(name, curve.periods, period, settings.first_year)
            parts = {(stem, value) for value in values}
            of_bins = [parameter for parameter in parameters if parameter.curve_part in parts]
            _check_fixed_ends(reading, name, of_bins, is_ogive)


def _check_fixed_ends(reading: Reading, name: str, of_bins: list[Parameter], is_ogive: bool) -> None:
    """The ln of 0, and the logit of 0 or 1, are endless. Smoothing drags the neighbouring values towards them."""
    ends = (0, 1) if is_ogive else (0,)
    for i, fixed in enumerate(of_bins):
        if fixed.prior is not None or fixed.same_as or fixed.start not in ends:
            continue
        reach = 2 if is_ogive else 1
        if any(other.prior is not None for other in of_bins[max(i - reach, 0) : i + reach + 1]):
            key = ("curves", name, "smoothing")
            message = f"drags the values beside {fixed.name} to {fixed.start:g}, where that one is fixed"
            if is_ogive:
                reading.bad_setting(
                    key, message, "Use zero_below_mm and one_from_mm for the ends of the curve."
                )
            else:
                remedy = 'Remove the smoothing, or use form = "ogive" with zero_below_mm.'
                reading.warn_of_setting(key, message, remedy)
            return
