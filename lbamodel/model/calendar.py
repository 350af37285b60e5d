"""An assessment's classes of crab, the parts of its catch, and the steps of its year."""

from collections.abc import Sequence

import numpy as np

from lbamodel.assessment.advice_years import coming_mating_lag, recent_lag, season_shares, window_mean
from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.data.fleets import fleet_parts
from lbamodel.engine.classes import CrabClass, Part
from lbamodel.engine.steps.die import Die
from lbamodel.engine.steps.molt import Molt
from lbamodel.engine.steps.observe import MATING, SURVEY, Observe
from lbamodel.engine.steps.recruit import Recruit
from lbamodel.engine.steps.remove import Remove
from lbamodel.engine.year import Step
from lbamodel.population.pulses import pulse_year


def classes_of(assessment: Assessment) -> tuple[CrabClass, ...]:
    """Mature crabs come first. A sex with no molting curve has old shells only if some data tell them apart."""
    measures_old = any(shell == "old" for sample in assessment.lengths for _, shell in sample.proportions)
    measures_old |= any("old" in record.crabs for record in assessment.survey_numbers)
    of_new_shells = assessment.settings.maturity_data.shell == "new"
    classes = []
    for sex, settings in sorted(assessment.settings.sexes.items(), reverse=True):
        maturities = ["mature", "immature"] if settings.immature else ["all"]
        is_told_apart = measures_old or (
            of_new_shells and any(each.sex == sex for each in assessment.maturity)
        )
        shells = ["new", "old"] if settings.molting or (settings.immature and is_told_apart) else ["all"]
        classes += [CrabClass(sex, shell, maturity) for maturity in maturities for shell in shells]
    return tuple(classes)


def parts_of(assessment: Assessment, years: Sequence[int] | None = None) -> tuple[Part, ...]:
    """Discards die at the mean handling mortality of some years: by default, the last season."""
    chosen = years or [assessment.terminal_year - 1]
    parts = []
    for name, fleet in assessment.settings.fleets.items():
        by_year = assessment.fleets[name].handling_mortality
        handling = window_mean(assessment, ("fleets", name, "handling_mortality"), by_year, chosen)
        for sex in assessment.sexes:
            for part in fleet_parts(fleet, sex):
                retained = part == "retained"
                parts.append(Part(name, sex, retained, fleet.directed, 1.0 if retained else handling))
    return tuple(parts)


def steps_of(assessment: Assessment, parts: Sequence[Part], year: int) -> tuple[Step, ...]:
    row = year - assessment.years[0]
    if assessment.seasons.shares:
        return _seasonal_year(assessment, parts, [year])
    lags = [assessment.fleets[part.fleet].lag[row] for part in parts]
    return pulse_year(lags, assessment.mating_lag[row], _known(assessment, parts))


def coming_steps(assessment: Assessment, parts: Sequence[Part]) -> tuple[Step, ...]:
    """With the mean timing of `timing_years`. No catch is known yet, so every fleet fishes by its rates."""
    if assessment.seasons.shares:
        steps = _seasonal_year(assessment, parts, assessment.window("timing_years"))
    else:
        lags = np.round([recent_lag(assessment, part.fleet) for part in parts], 12)
        steps = pulse_year(
            lags.tolist(), np.round(coming_mating_lag(assessment), 12), _known(assessment, parts)
        )
    return tuple(Die(0.0, step.parts) if isinstance(step, Remove) else step for step in steps)


def _known(assessment: Assessment, parts: Sequence[Part]) -> list[int]:
    """The positions of the parts whose removals are known."""
    return [p for p, part in enumerate(parts) if assessment.settings.fleets[part.fleet].removals]


def _start_of(season: str) -> Observe:
    return Observe(f"start of {season}")


def _seasonal_year(assessment: Assessment, parts: Sequence[Part], years: Sequence[int]) -> tuple[Step, ...]:
    settings, steps = assessment.settings, list[Step]([SURVEY])
    population, last = settings.population, settings.seasons[-1].name
    known = _known(assessment, parts)
    for name, share in season_shares(assessment, years).items():
        fishing = tuple(p for p, part in enumerate(parts) if settings.fleets[part.fleet].season == name)
        if name == population.mating_season:
            steps.append(MATING)
        steps += [_start_of(name), Die(share, tuple(p for p in fishing if p not in known))]
        if removing := tuple(p for p in fishing if p in known):
            steps.append(Remove(removing))
        if name == (population.molt_season or last):
            steps.append(Molt())
        if name == (population.recruit_season or last):
            steps.append(Recruit())
    return tuple(steps)


def step_of_source(assessment: Assessment, parts: Sequence[Part], steps: Sequence[Step], source: str) -> int:
    """The deaths at whose start a survey or a fleet sees the crabs. In a year of lags, a survey's step is 0."""
    survey = assessment.settings.surveys.get(source)
    if survey is None or survey.fleet:
        fleet = survey.fleet if survey else source
        return next(
            i
            for i, step in enumerate(steps)
            if isinstance(step, Die) and any(parts[p].fleet == fleet for p in step.parts)
        )
    if len(steps) == 1 or not assessment.seasons.shares:
        return 0
    return steps.index(_start_of(survey.season or assessment.settings.seasons[0].name)) + 1
