"""The settings, without all that is said of females."""

import fnmatch
from collections.abc import Mapping
from typing import Any

from lbamodel.assessment.data.fleets import catch_sd_name, sexes_taken
from lbamodel.assessment.readers.document import Document
from lbamodel.assessment.reading import Reading
from lbamodel.assessment.settings.length_based import Fleet, LengthSeries, ParameterSetting, Settings
from lbamodel.support.problems import InputError

_PARTS = ("retained", "discarded", "total")


def sexes_in(settings: Settings, source: str, part: str) -> list[str]:
    """Those that unsexed data of a fleet or a survey hold. A CPUE holds those of its fleet's catch."""
    surveys = {name.casefold(): survey for name, survey in settings.surveys.items()}
    fleets = {name.casefold(): fleet for name, fleet in settings.fleets.items()}
    if (survey := surveys.get(source.casefold())) and survey.fleet:
        source, part = survey.fleet, survey.part
    fleet = fleets.get(source.casefold())
    return sexes_taken(fleet, part, "both") if fleet else ["male", "female"]


def male_settings(settings: Settings) -> Settings:
    """The females' curves and parameters stay, and nothing uses them."""
    fleets = {
        name: _fleet(fleet) for name, fleet in settings.fleets.items() if sexes_taken(fleet, "total", "male")
    }
    gone = settings.fleets.keys() - fleets.keys()
    gone |= {name for name, survey in settings.surveys.items() if survey.fleet in gone}
    bycatch = settings.advice.equilibrium_bycatch
    advice = {
        "female_f_ratio": None,
        "females_per_male": None,
        "state_strategy": None,
        "equilibrium_bycatch": bycatch and [name for name in bycatch if name not in gone],
    }
    population: dict[str, Any] = {"sex_ratio_weight": 0.0, "log_sex_ratio_weight": 0.0}
    if settings.population.recruit_sexes == "shared":
        population["recruit_sexes"] = "linked"
    changes = {
        "population": settings.population.model_copy(update=population),
        "sexes": _of_males(settings.sexes),
        "extra_mortality": {
            name: extra.model_copy(update={"sexes": ["male"]})
            for name, extra in settings.extra_mortality.items()
            if "male" in extra.sexes
        },
        "fleets": fleets,
        "surveys": {
            name: survey.model_copy(update={"selectivity": _of_males(survey.selectivity)})
            for name, survey in settings.surveys.items()
            if name not in gone
        },
        "lengths": {
            name: _series(settings, series)
            for name, series in settings.lengths.items()
            if series.source.casefold() not in {source.casefold() for source in gone}
        },
        "parameters": _catch_sd_entries(settings) | settings.parameters,
        "advice": settings.advice.model_copy(update=advice),
    }
    return settings.model_copy(update=changes)


def _of_males[Value](by_sex: Mapping[Any, Value]) -> dict[str, Value]:
    return {sex: value for sex, value in by_sex.items() if sex == "male"}


def _fleet(fleet: Fleet) -> Fleet:
    changes: dict[str, Any] = {
        role: _of_males(getattr(fleet, role)) for role in ("selectivity", "retention", "discard_selectivity")
    }
    changes["removals"] = _of_males(fleet.removals)
    if rule := fleet.unobserved_discards:
        changes["unobserved_discards"] = rule.model_copy(
            update={"harvest_rate": _of_males(rule.harvest_rate)}
        )
    # A separate F stays so, since the names of the males' Fs say that, and [parameters] may use them.
    changes["female_f"] = "separate" if fleet.female_f == "separate" else "same"
    # The males' share of an unsexed catch keeps that catch's error and weight.
    for option in ("catch_sd", "catch_weight"):
        given = getattr(fleet, option)
        changes[option] = {
            f"{part}_male": given[f"{part}_both"] for part in _PARTS if f"{part}_both" in given
        }
        changes[option] |= given
    return fleet.model_copy(update=changes)


def _series(settings: Settings, series: LengthSeries) -> LengthSeries:
    if "male" in series.sexes:
        return series.model_copy(update={"sexes": ["male"]})
    if series.sexes == ["both"] and sexes_in(settings, series.source, series.part) == ["male"]:
        return series
    return series.model_copy(update={"use": False})


def renamed_catch_sds(settings: Settings) -> dict[str, str]:
    """The name that the estimated SD of each unsexed catch has, once that catch is of males."""
    return {
        catch_sd_name(fleet, part, "both"): catch_sd_name(fleet, part, "male")
        for fleet in settings.fleets
        for part in _PARTS
    }


def _catch_sd_entries(settings: Settings) -> dict[str, ParameterSetting]:
    entries = {}
    for before, after in renamed_catch_sds(settings).items():
        if keys := [key for key in settings.parameters if fnmatch.fnmatchcase(before, key)]:
            key = before if before in keys else keys[-1]
            if not fnmatch.fnmatchcase(after, key):
                entries[after] = settings.parameters[key]
    return entries


def check_has_females(document: Document) -> None:
    """Raises InputError. Otherwise a stock of males would be asked for every setting of its females."""
    sexes = document.values.get("sexes")
    if isinstance(sexes, dict) and sexes.get("female") == {"use": False}:
        message = "the assessment has no females to leave out"
        raise InputError(document.problem(("sexes", "female", "use"), message, "Remove it."))


def check_needs_of_females(reading: Reading) -> None:
    """What cannot simply go with them, since something else would have to take its place."""
    settings, without = reading.settings, "and sexes.female.use is false"
    for stage, of_stage in settings.stages.items():
        key = ("sexes", *reversed(stage.split("_")))
        if key[1] == "male" and of_stage.mortality_relative_to in ("female", "immature_female"):
            message = f"this M follows that of females, {without}"
            reading.bad_setting((*key, "mortality_relative_to"), message, 'Name "male", or remove it.')
    if settings.advice.stock_recruit.spawners == "esb":
        message = f"effective spawning biomass needs females, {without}"
        reading.bad_setting(("advice", "stock_recruit", "spawners"), message, 'Set it to "mmb".')
