"""Checks on the settings of the year's seasons, of maturity and of natural mortality."""

import graphlib
import itertools
import math

from lbamodel.assessment.readers.document import Key
from lbamodel.assessment.reading import Reading
from lbamodel.assessment.settings.years import label
from lbamodel.support.problems import suggest

_MISSING = "Add it: docs/settings.md says what it means."


def check_life_cycle(reading: Reading) -> None:
    _check_timing(reading)
    _check_maturity(reading)
    _check_mortality(reading)


def _check_timing(reading: Reading) -> None:
    settings, population = reading.settings, reading.settings.population
    names = [season.name for season in settings.seasons]
    lags: dict[Key, object] = {("population", "mating_lag"): population.mating_lag}
    lags |= {("fleets", name, "lag"): fleet.lag for name, fleet in settings.fleets.items()}
    needed: dict[Key, str | None] = {("population", "mating_season"): population.mating_season}
    needed |= {("fleets", name, "season"): fleet.season for name, fleet in settings.fleets.items()}
    optional: dict[Key, str | None] = {
        ("population", option): getattr(population, option) for option in ("molt_season", "recruit_season")
    }
    optional |= {("surveys", name, "season"): survey.season for name, survey in settings.surveys.items()}
    for key, lag in lags.items():
        if names and lag is not None:
            reading.bad_setting(key, "means nothing in a year of seasons", "Name its season instead.")
        elif not names and lag is None and not any(needed.values()):
            reading.bad_setting(key, "missing", _MISSING)
    for key, season in (needed | optional).items():
        if season is not None and season not in names:
            remedy = suggest(season, names) if names else "Add [[seasons]], or use lags."
            reading.bad_setting(key, f'there is no season "{season}"', remedy)
        elif names and season is None and key in needed:
            reading.bad_setting(key, "missing", f"Name one of the seasons: {', '.join(names)}.")
    for name, survey in settings.surveys.items():
        if survey.timing and not names and survey.fleet is None:
            remedy = "It is a share of a season: add [[seasons]], or remove it."
            reading.bad_setting(("surveys", name, "timing"), "is given, but the year has no seasons", remedy)
    for name in sorted({name for name in names if names.count(name) > 1}):
        reading.bad_setting(("seasons",), f'two seasons are called "{name}"', "Rename one.")


def _check_maturity(reading: Reading) -> None:
    settings, lower_mm = reading.settings, reading.tables["by_length"]["lower_mm"].tolist()
    for sex, of_sex in settings.sexes.items():
        given = [
            option for option in ("immature", "mature", "mature_mm") if getattr(of_sex, option) is not None
        ]
        if not given:
            reading.bad_setting(("sexes", sex, "mature_mm"), "missing", _MISSING)
        elif len(given) > 1:
            remedy = "Keep one. Under a terminal molt, a size limit on spawners is advice.spawning_mm."
            reading.bad_setting(
                ("sexes", sex, given[1]), f"{given[0]} already says which crabs are mature", remedy
            )
        if of_sex.immature and of_sex.initial in ("first-survey", "as-surveyed"):
            reading.bad_setting(
                ("sexes", sex, "initial"), "cannot tell the mature from the immature", 'Use "by-bin".'
            )
    advice, male = settings.advice, settings.sexes.get("male")
    if advice.currency == "size" and advice.spawning_mm is None:
        reading.bad_setting(("advice", "currency"), "needs a size limit", "Set advice.spawning_mm.")
    if male and advice.spawning_mm is not None:
        if male.immature is None:
            remedy = "Use sexes.male.mature_mm."
            reading.bad_setting(("advice", "spawning_mm"), "is for a stock with a terminal molt", remedy)
        elif advice.spawning_mm not in lower_mm or advice.spawning_mm > (male.plus_group_mm or lower_mm[-1]):
            message = f"{advice.spawning_mm:g} is not the lower edge of a bin"
            reading.bad_setting(
                ("advice", "spawning_mm"), message, f"Use a lower_mm of {reading.file('by_length')}."
            )


def _check_mortality(reading: Reading) -> None:
    settings, lower_mm = reading.settings, reading.tables["by_length"]["lower_mm"].tolist()
    stages = settings.stages
    for stage, of_stage in stages.items():
        key = ("sexes", *reversed(stage.split("_")))
        if of_stage.mortality_relative_to is not None and of_stage.natural_mortality is not None:
            reading.bad_setting(
                (*key, "mortality_relative_to"), "these crabs have an M of their own", "Keep one of the two."
            )
        elif of_stage.mortality_relative_to not in (None, *stages):
            message = f'the model has no "{of_stage.mortality_relative_to}"'
            reading.bad_setting((*key, "mortality_relative_to"), message, f"Name one of {', '.join(stages)}.")
        sizes, largest = of_stage.mortality_from_mm, settings.sexes[key[1]].plus_group_mm or math.inf  # type: ignore[index]
        if sizes != sorted(set(sizes)) or not set(sizes) <= set(lower_mm[1:]):
            remedy = f"Give rising values of lower_mm in {reading.file('by_length')}, above the first."
            reading.bad_setting((*key, "mortality_from_mm"), "holds a size at which M cannot change", remedy)
        elif sizes and sizes[-1] > largest:
            message = f"{sizes[-1]:g} lies above the plus group, so it has no effect"
            reading.warn_of_setting((*key, "mortality_from_mm"), message, "Remove it.")
    try:
        follows = {
            stage: [followed]
            for stage in stages
            if stage != "male" and (followed := settings.mortality_follows(stage))
        }
        graphlib.TopologicalSorter(follows).prepare()
    except graphlib.CycleError as error:
        message = f"M is relative to itself: {' -> '.join(error.args[1])}"
        reading.bad_setting(("sexes",), message, "Give one of them a natural_mortality.")
    for name, extra in settings.extra_mortality.items():
        if (
            extra.use
            and extra.maturity != "all"
            and not all(f"immature_{sex}" in stages for sex in extra.sexes)
        ):
            remedy = "Remove it, or add a table such as [sexes.male.immature]."
            reading.bad_setting(("extra_mortality", name, "maturity"), "needs a terminal molt", remedy)
    replacing = {
        name: extra
        for name, extra in settings.extra_mortality.items()
        if extra.use and extra.form == "replace"
    }
    for (first, one), (second, other) in itertools.combinations(replacing.items(), 2):
        same_crabs = set(one.sexes) & set(other.sexes) and {one.maturity, other.maturity} != {
            "mature",
            "immature",
        }
        if same_crabs and (years := set(reading.span(*one.years)) & set(reading.span(*other.years))):
            message = f"{first} also replaces M in {label(sorted(years))}"
            reading.bad_setting(
                ("extra_mortality", second, "years"), message, "Put each year in one of the two."
            )
