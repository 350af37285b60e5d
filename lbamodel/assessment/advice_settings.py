"""The [advice] table: how draws become an OFL and an ABC. Nothing here changes the fit."""

from typing import Literal

from pydantic import Field

from lbamodel.assessment.schema import NonNegative, Section, Years


class AdviceSettings(Section):
    tier: Literal[3] = 3
    pstar: float = Field(0.49, gt=0, le=0.5)
    sigma_b: float = Field(0.0, ge=0, le=5)
    buffer: float = Field(0.0, ge=0, lt=1)
    alpha: float = Field(0.1, ge=0, lt=1)
    beta: float = Field(0.25, ge=0, lt=1)
    recruitment_years: Years = "all"
    bycatch_years: Years = "last 5"
    selectivity_years: Years = "last 1"
    timing_years: Years = "last 1"
    female_f_ratio: NonNegative | None = None


# Each window's first and last possible year, counted from the first and the terminal year.
WINDOWS = {
    "recruitment_years": (1, 0),
    "bycatch_years": (0, -1),
    "selectivity_years": (0, -1),
    "timing_years": (0, -1),
}
