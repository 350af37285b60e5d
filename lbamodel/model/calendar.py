"""An assessment's classes of crab, the parts of its catch, and the steps of its year."""

from collections.abc import Sequence

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.data.fleets import fleet_parts
from lbamodel.engine.classes import CrabClass, Part
from lbamodel.engine.year import Step
from lbamodel.population.pulses import pulse_year


def classes_of(assessment: Assessment) -> tuple[CrabClass, ...]:
    """A sex that always molts has no old shells."""
    return tuple(
        CrabClass(sex, shell)
        for sex, settings in sorted(assessment.settings.sexes.items(), reverse=True)
        for shell in (("new", "old") if settings.molting else ("all",))
    )


def parts_of(assessment: Assessment) -> tuple[Part, ...]:
    return tuple(
        Part(name, sex, retained, fleet.directed, 1.0 if retained else fleet.handling_mortality)
        for name, fleet in assessment.settings.fleets.items()
        for sex in assessment.sexes
        for retained in (part == "retained" for part in fleet_parts(fleet, sex))
    )


def steps_of(assessment: Assessment, parts: Sequence[Part], year: int) -> tuple[Step, ...]:
    row = year - assessment.years[0]
    return pulse_year([assessment.fleets[part.fleet].lag[row] for part in parts], assessment.mating_lag[row])
