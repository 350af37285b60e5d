"""The reading of the males alone, and the account of what that leaves out."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from lbamodel.assessment.data.length_rows import LengthRows
from lbamodel.assessment.data.lengths import maturities_fitted
from lbamodel.assessment.males_only.settings import check_needs_of_females, male_settings
from lbamodel.assessment.males_only.splitting import Splitting, is_joined
from lbamodel.assessment.reading import Reading
from lbamodel.assessment.settings.length_based import Settings
from lbamodel.assessment.settings.years import label
from lbamodel.assessment.validation.curves import curve_uses, curves_in_use
from lbamodel.support.problems import InputError

FEMALES_LEFT_OUT = "females-left-out"  # the code of these warnings
_KEY = ("sexes", "female", "use")


class BothSexes(NamedTuple):
    """What a model of the males alone was made from."""

    settings: Settings  # as written
    split_tables: dict[str, pd.DataFrame]  # the surveys and catches, with unsexed rows made the males' part
    split_catches: list[str]  # the fleets whose `male_share` was used


def males_only(both: Reading) -> tuple[Reading, BothSexes]:
    """The two readings share their lists of problems and warnings."""
    check_needs_of_females(both)
    if both.problems:  # the females' rows and weights are needed to split the unsexed data
        raise InputError(both.problems)
    splitting, settings = Splitting(both), male_settings(both.settings)
    split = {"survey": splitting.survey(), "catch": splitting.catch()}
    gone = {*both.settings.fleets, *both.settings.surveys} - {*settings.fleets, *settings.surveys}
    tables = both.tables | {
        "survey": _without(split["survey"], "survey", gone, ["female", "both"]),
        "catch": _without(split["catch"], "fleet", gone, ["female", "both"]),
        "length_proportions": _without(both.tables["length_proportions"], "source", gone, ["female"]),
        "survey_numbers": _without(both.tables["survey_numbers"], "survey", gone, ["female"]),
        "removals": _without(both.tables["removals"], "fleet", gone, ["female"]),
        "tags": _without(both.tables["tags"], "fleet", gone, ["female"]),
        "maturity_data": _without(both.tables["maturity_data"], "survey", gone, ["female"]),
        "increments": both.tables["increments"][both.tables["increments"]["sex"] != "female"],
    }
    without_males = _rows_without_males(settings, both.settings, splitting.lengths)
    tables["length_proportions"] = tables["length_proportions"].drop(without_males, errors="ignore")
    males = replace(both, settings=settings, tables=tables, male_sample_sizes=splitting.male_parts())
    for message, remedy in _account(both, settings, splitting):
        both.warn_of_setting(_KEY, message, remedy, FEMALES_LEFT_OUT)
    return males, BothSexes(both.settings, split, list(splitting.catch_shares))


def _without(table: pd.DataFrame, column: str, sources: Iterable[str], sexes: list[str]) -> pd.DataFrame:
    of_source = table[column].str.casefold().isin([source.casefold() for source in sources])
    return table[~of_source & ~table["sex"].isin(sexes)]


def _rows_without_males(males: Settings, both: Settings, lengths: LengthRows) -> list[int]:
    """The males' rows of joined samples in which only females were found."""
    empty = []
    for name, series in males.lengths.items():
        for (source, part, _), group in lengths.items() if is_joined(both.lengths[name]) else ():
            rows = [
                entry
                for entry in group
                if entry.sex == "male" and entry.maturity in maturities_fitted(series)
            ]
            is_its = (source.casefold(), part) == (series.source.casefold(), series.part)
            if is_its and not any(entry.values.any() for entry in rows):
                empty += [entry.row for entry in rows]
    return empty


def _account(both: Reading, males: Settings, splitting: Splitting) -> Iterator[tuple[str, str]]:
    """Each message, with its remedy."""
    settings = both.settings
    left_out = "; ".join(_female_data(both)) or "no data"
    yield (
        f"the model has males only, so the OFL, the ABC and the dead catch count no females. Left out: {left_out}",
        "Allow for the females' bycatch before you set these beside limits or catches of both sexes.",
    )
    for fleet, shares in splitting.catch_shares.items():
        share = " to ".join(dict.fromkeys(f"{100 * limit:.3g}%" for limit in (min(shares), max(shares))))
        yield f"{share} of the unsexed catch of {fleet} is fitted as males, by its male_share", ""
    for survey, years in splitting.surveys_split.items():
        message = (
            f"the {survey} estimates of {label(years)} are of both sexes, and are cut to the males' share by each "
            "year's lengths. They keep their CVs"
        )
        yield message, "Rows of males, with CVs of their own, would be better."
    for survey, years in splitting.surveys_lost.items():
        message = (
            f"the {survey} estimates of {label(years)} are left out, as they are of both sexes and no joined "
            "length sample shows the males' share"
        )
        yield message, "Give the males' estimates in their place."
    unused = [name.casefold() for name, survey in settings.surveys.items() if not survey.use]
    in_use = {
        name: series
        for name, series in settings.lengths.items()
        if series.use and series.source.casefold() not in unused
    }
    if pooled := [
        name
        for name, series in in_use.items()
        if series.sexes == ["both"] and not (name in males.lengths and males.lengths[name].use)
    ]:
        message = f"the lengths of {', '.join(pooled)} are left out, as their rows pool the sexes"
        yield message, "Give rows of males, or fix the curves that only those lengths inform."
    if joined := [name for name, series in in_use.items() if is_joined(series)]:
        yield (
            f"the lengths of {', '.join(joined)} are the males' rows, with the males' part of each sample size",
            "",
        )
    of_females = {name for key, name in curve_uses(settings) if "female" in key}
    of_females -= {name for _, name in curve_uses(males)}
    if kept := [name for name in curves_in_use(males) if name in of_females]:
        message = (
            f"the females' {', '.join(kept)} is still in the model, as a curve of the males is built on it"
        )
        yield message, "Remove first_bin_as or within from the males' curve, to be rid of its parameters."
    if settings.population.recruit_sexes == "shared":
        yield (
            "sigma_r and mean_log_recruits were those of both sexes together, and are now the males' alone",
            "The males' recruits vary more, so estimate sigma_r if it is fixed.",
        )
    if settings.advice.state_strategy or settings.advice.females_per_male is not None:
        strategy = ", so there is no TAC by the State's strategy" if settings.advice.state_strategy else ""
        yield (
            f"effective spawning biomass cannot be worked out{strategy}",
            "Use the model of both sexes for that.",
        )


def _female_data(both: Reading) -> Iterator[str]:
    tables: Mapping[str, pd.DataFrame] = both.tables
    for name, column, words in (
        ("survey", "survey", "estimates"),
        ("survey_numbers", "survey", "numbers"),
        ("catch", "fleet", "catches"),
        ("removals", "fleet", "removals"),
        ("length_proportions", "source", "lengths"),
        ("maturity_data", "survey", "maturity data"),
    ):
        rows = tables[name][(tables[name]["sex"] == "female") & tables[name]["year"].isin(both.years)]
        if len(rows):
            yield f"the female {words} of {', '.join(sorted(set(rows[column])))}"
    for name in ("tags", "increments"):
        if (tables[name]["sex"] == "female").any():
            yield f"the female {name}"
    for name, fleet in both.settings.fleets.items():
        if "male" not in (fleet.removals or fleet.selectivity):
            yield f"the fleet {name}, which takes no males"
