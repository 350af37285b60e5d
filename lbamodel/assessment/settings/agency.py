"""The keys of [agency], which say how the agencies' tables become rows. They have no bearing on a fit."""

from collections.abc import Collection, Iterator
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, StringConstraints

from lbamodel.assessment.settings.fields import Positive, Section
from lbamodel.support.problems import suggest


def _number_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


Code = Annotated[
    str,
    StringConstraints(strip_whitespace=True, to_upper=True, min_length=1),
    BeforeValidator(_number_as_text),
]


class AgencyFleet(Section):
    codes: list[Code] = Field(min_length=1)
    male_share: float | None = Field(None, gt=0, le=1)
    multiplier: Positive | None = None
    incidental: bool = True


class SampleSizeRule(Section):
    """For a series that reads the sample_size column, and so has no rule of its own."""

    sample_size: Positive | None = None
    share: Positive | None = None
    cap: Positive | None = None


class AgencySettings(Section):
    survey: str | None = None
    species: list[Code] = []
    districts: list[Code] = []
    left_out: list[Code] = []
    keep_few_vessels: bool = False
    fleets: dict[str, AgencyFleet] = {}
    lengths: dict[str, SampleSizeRule] = {}

    def faults(
        self, fleets: Collection[str], surveys: Collection[str] | None, series: Collection[str]
    ) -> Iterator[tuple[tuple[str, ...], str, str]]:
        """Each key at fault, with a message and a remedy. `surveys` is None where any name will do."""
        if self.survey is not None and surveys is not None and self.survey not in surveys:
            yield ("agency", "survey"), f'no survey "{self.survey}"', suggest(self.survey, surveys)
        owners = dict.fromkeys(self.left_out, "agency.left_out")
        for name, fleet in self.fleets.items():
            key = ("agency", "fleets", name)
            if name not in fleets:
                yield key, f'no fleet "{name}"', suggest(name, fleets)
            for code in fleet.codes:
                if code in owners:
                    yield (*key, "codes"), f'"{code}" is also in {owners[code]}', "Name each code once."
                owners[code] = ".".join(key)
        for name, rule in self.lengths.items():
            key = ("agency", "lengths", name)
            if name not in series:
                yield key, f'no series "{name}" under [lengths]', suggest(name, series)
            if (rule.sample_size is None) == (rule.share is None) or (rule.cap and rule.share is None):
                yield key, "is not one rule", "Give either sample_size, or share and perhaps cap."
