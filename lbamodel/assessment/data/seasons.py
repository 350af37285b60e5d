"""When things happen within the year: in named seasons, or at lags after the survey."""

from dataclasses import dataclass

import numpy as np

from lbamodel.assessment.readers.document import Key
from lbamodel.assessment.reading import Reading
from lbamodel.assessment.settings.fields import YearlyValue
from lbamodel.assessment.settings.years import label

# Shares written to three decimals may miss 1 by this much.
_ROUNDING = 0.003


@dataclass(frozen=True)
class Seasons:
    """Each season's share of natural mortality in each fishing year. Empty where the year has lags instead."""

    shares: dict[str, np.ndarray]

    def lag(
        self,
        reading: Reading,
        key: Key,
        given: YearlyValue | None,
        season: str | None,
        through: float,
        needed: list[int],
    ) -> np.ndarray:
        """As given, or else the share of the year that has passed `through` a season."""
        if given is not None:
            return reading.yearly(key, given, needed, most=1)
        passed = np.zeros(len(reading.fishing_years))
        for name, share in self.shares.items():
            if name == season:
                return passed + through * share
            passed = passed + share
        return passed


def read_seasons(reading: Reading) -> Seasons:
    before, years = len(reading.problems), reading.fishing_years
    shares = {
        season.name: reading.yearly(("seasons", season.name, "share"), season.share, years, most=1)
        for season in reading.settings.seasons
    }
    if shares and len(reading.problems) == before:
        totals = np.sum(list(shares.values()), axis=0)
        if (wrong := np.flatnonzero(np.abs(totals - 1) > _ROUNDING)).size:
            message = f"their shares sum to {totals[wrong[0]]:.4g} in {label([years[i] for i in wrong])}"
            reading.bad_setting(("seasons",), message, "Make each year's shares sum to 1.")
    return Seasons(shares)
