"""Length bins, weights and growth: by_length.csv read as the settings direct."""

from dataclasses import dataclass

import numpy as np

from lbamodel.assessment.readers.document import Key
from lbamodel.assessment.readers.limits import MAX_BINS
from lbamodel.assessment.reading import Reading
from lbamodel.assessment.settings.fields import Sex
from lbamodel.forms.growth import Limits
from lbamodel.support.problems import InputError


@dataclass(frozen=True)
class SexBiology:
    """Arrays cover this sex's own bins. `growth` pairs years with mean increments in mm."""

    weight_t: np.ndarray
    mature: np.ndarray
    legal: np.ndarray
    growth: list[tuple[list[int], np.ndarray]]
    increment_min: np.ndarray | None
    increment_max: np.ndarray | None

    @property
    def bins(self) -> int:
        return len(self.weight_t)

    @property
    def increment_limits(self) -> Limits | None:
        low, high = self.increment_min, self.increment_max
        return None if low is None or high is None else (low, high)


def read_edges(reading: Reading) -> np.ndarray:
    """Bin edges in mm. The plus group is taken to be as wide as the bin before it."""
    lower = reading.tables["by_length"]["lower_mm"].to_numpy(float)
    if not 2 <= len(lower) <= MAX_BINS or lower[0] < 0:
        remedy = f"Give 2 to {MAX_BINS} rows, one for each bin's lower edge, none negative."
        reading.bad_row("by_length", None, f"has {len(lower)} length bins", remedy)
        raise InputError(reading.problems)
    if reading.settings.population.growth.needs_limits and (np.diff(lower).min() < 1 or lower[-1] > 5000):
        remedy = 'Use bins of 1 mm or more, or growth_form = "integrated".'
        reading.bad_setting(("population", "growth_form"), '"lba" works in whole millimetres', remedy)
    return np.append(lower, 2 * lower[-1] - lower[-2])


def read_sex(reading: Reading, sex: Sex, edges: np.ndarray) -> SexBiology:
    settings = reading.settings.sexes[sex]
    key = ("sexes", sex)

    def bin_at(name: str, default: int) -> int:
        length = getattr(settings, name)
        if length is not None and length in edges[:-1]:
            return int(np.searchsorted(edges, length))
        if length is not None:
            remedy = f"Use a lower_mm of {reading.file('by_length')}."
            reading.bad_setting((*key, name), f"{length:g} is not the lower edge of a bin", remedy)
        return default

    bins = bin_at("plus_group_mm", len(edges) - 2) + 1

    def positive(setting: Key, name: str, most: float = np.inf) -> np.ndarray:
        column = reading.column("by_length", setting, name)
        if column is None:
            return np.ones(bins)
        for row, value in column.iloc[:bins].items():
            if not 0 < value < most:
                shown = "blank" if np.isnan(value) else f"{value:g}"
                remedy = "Give a number above 0" + (f" and below {most:g}." if most < np.inf else ".")
                reading.bad_row("by_length", row, f"{name} is {shown}", remedy)
        return column.to_numpy(float)[:bins]

    reading.check_periods((*key, "growth"), [period.years for period in settings.growth])
    growth = [
        (reading.span(period.years), positive((*key, "growth"), period.increment, edges[-1]))
        for period in settings.growth
    ]
    low = high = None
    if reading.settings.population.growth.needs_limits:
        if settings.increment_min is None or settings.increment_max is None:
            remedy = 'Name columns in increment_min and increment_max, or set growth_form = "integrated".'
            reading.bad_setting(key, 'growth_form "lba" needs the limits of the increment', remedy)
        else:
            low = positive((*key, "increment_min"), settings.increment_min, edges[-1])
            high = positive((*key, "increment_max"), settings.increment_max, edges[-1])
            for row in reading.tables["by_length"].index[:bins][(low > high) | (low % 1 + high % 1 > 0)]:
                remedy = "Give whole millimetres, the minimum no larger than the maximum."
                reading.bad_row("by_length", row, f"the {sex} increment's limits are unusable", remedy)
    if settings.recruit_bins > bins:
        reading.bad_setting((*key, "recruit_bins"), f"{sex}s have {bins} bins", f"Give {bins} or fewer.")
    elif not edges[0] / 2 <= settings.recruit_mean_mm <= edges[settings.recruit_bins] * 2:
        remedy = f"Give a length near {edges[0]:g} to {edges[settings.recruit_bins]:g} mm."
        reading.bad_setting((*key, "recruit_mean_mm"), "lies far from the recruits' bins", remedy)
    if (mature_from := bin_at("mature_mm", 0)) >= bins:
        reading.bad_setting((*key, "mature_mm"), "lies above the plus group", "Give a smaller length.")
    return SexBiology(
        weight_t=positive((*key, "weight_kg"), settings.weight_kg) / 1000,
        mature=(np.arange(bins) >= mature_from).astype(float),
        legal=(np.arange(bins) >= bin_at("legal_mm", bins)).astype(float),
        growth=[period for period in growth if period[0]],
        increment_min=low,
        increment_max=high,
    )
