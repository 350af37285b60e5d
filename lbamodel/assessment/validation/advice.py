"""Checks that a length-based assessment has what its tier and its state strategy need."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from lbamodel.assessment.advice_years import Dated, finished_seasons, recruit_years, survey_years
from lbamodel.assessment.readers.document import Key
from lbamodel.assessment.reading import Reading
from lbamodel.assessment.settings.advice import StockRecruitSettings
from lbamodel.assessment.settings.years import names_year
from lbamodel.support.problems import InputError, suggest

# With fewer pairs of spawners and recruits, a curve of three parameters is little more than its prior.
MIN_PAIRS = 10
# The strategy's weight of a female may be this many times the model's, or the model's this many times it.
_MOST_WEIGHT_RATIO = 2


def paired_years(dated: Dated, settings: StockRecruitSettings) -> list[int]:
    """The years of the recruits that a stock-recruit curve is fitted to."""
    years = recruit_years(dated, settings.years, settings.lag)
    if len(years) < MIN_PAIRS:
        message = (
            f"a stock-recruit curve, which Tiers 1 and 2 rest on, needs {MIN_PAIRS} pairs of spawners and "
            f"recruits, and a lag of {settings.lag} years leaves {len(years)}"
        )
        remedy = "Choose more years or a shorter lag, or use Tier 3 and resampled recruits."
        raise InputError(dated.document.problem(("advice", "stock_recruit", "years"), message, remedy))
    return years


def check_tiers(reading: Reading) -> None:
    """The years of a tier that is not in use must suit the data, but a peel may leave them behind."""
    advice, curve = reading.settings.advice, reading.settings.advice.stock_recruit
    whole = replace(reading, terminal_year=reading.last_year_in_data)
    checks: list[Callable[[], object]] = [
        lambda: _check_bmsy_years(reading, whole),
        lambda: finished_seasons(
            reading if advice.tier == 5 else whole, ("catch_years",), advice.catch_years
        ),
    ]
    if advice.tier <= 2:
        checks.append(lambda: paired_years(reading, curve))
    elif curve.years != "all":
        checks.append(lambda: recruit_years(whole, curve.years, curve.lag))
    for check in checks:
        try:
            check()
        except InputError as error:
            reading.problems += error.problems
    if advice.abc_rule == "harmonic-mean" and advice.tier > 2:
        remedy = 'Use Tier 1 or 2, or abc_rule "pstar".'
        reading.bad_setting(("advice", "abc_rule"), f"Tier {advice.tier} has no F_MSY to average", remedy)
    if (survey := advice.survey_only.survey) not in (None, *reading.settings.surveys):
        remedy = suggest(str(survey), reading.settings.surveys)
        reading.bad_setting(("advice", "survey_only", "survey"), f'there is no survey "{survey}"', remedy)
    _check_mating(reading)
    _check_state_model(reading)
    _check_female_grams(reading)


def _check_bmsy_years(reading: Reading, whole: Reading) -> None:
    """Only the standard fallback can take in the terminal year."""
    advice = reading.settings.advice
    options = advice.survey_only
    if options.bmsy_years or options.is_standard:
        survey_years(whole, *advice.standard_bmsy_spans(), whole.years[0])
    if options.is_standard and advice.tier != 4 and not options.bmsy_years:
        return
    try:
        finished_seasons(reading if advice.tier == 4 else whole, ("bmsy_years",), advice.bmsy_years)
    except InputError as error:
        if not any(names_year(text, whole.years[-1]) for text in advice.bmsy_years):
            raise
        remedy = "The standard fallback can take in the last survey: give it advice.survey_only.bmsy_years."
        raise InputError(replace(problem, remedy=remedy) for problem in error.problems) from None


def _check_mating(reading: Reading) -> None:
    advice, sexes = reading.settings.advice, reading.settings.sexes
    users: list[Key] = []
    if advice.state_strategy is not None:
        users.append(("advice", "state_strategy"))
    if advice.stock_recruit.spawners == "esb":
        users.append(("advice", "stock_recruit", "spawners"))
    for key in users:
        if "female" not in sexes:
            remedy = "Add [sexes.female], or remove this."
            reading.bad_setting(
                key, "effective spawning biomass needs females, and the model has none", remedy
            )
        elif advice.females_per_male is None:
            remedy = "Set advice.females_per_male to a number, or to a column of by_length.csv."
            reading.bad_setting(key, "effective spawning biomass needs a mating ratio", remedy)
    male = sexes.get("male")
    if male and advice.state_strategy and male.legal_mm is None:
        reading.bad_setting(("advice", "state_strategy"), "needs the legal size", "Set sexes.male.legal_mm.")
    if male and isinstance(advice.females_per_male, str):
        ratios = reading.column("by_length", ("advice", "females_per_male"), advice.females_per_male)
        if ratios is None:
            return
        lower = reading.tables["by_length"]["lower_mm"]
        mature = ratios[(lower >= (male.mature_mm or 0)) & (lower <= (male.plus_group_mm or np.inf))]
        for row, ratio in mature[~(mature >= 0)].items():
            shown = "blank" if np.isnan(ratio) else f"{ratio:g}"
            remedy = "Give each bin of mature males a ratio of 0 or more."
            reading.bad_row("by_length", row, f"{advice.females_per_male} is {shown}", remedy)
        if (mature == 0).all():
            remedy = "Give the number of females that one male can mate."
            reading.bad_row(
                "by_length", None, f"{advice.females_per_male} is 0 for every mature male", remedy
            )


def _check_state_model(reading: Reading) -> None:
    if reading.settings.advice.is_state_model and reading.settings.leaves_out_females:
        key, remedy = ("advice", "state_strategy", "state_model"), "Remove sexes.female.use = false."
        reading.bad_setting(key, "the State's strategy needs females, and they are left out", remedy)


def _check_female_grams(reading: Reading) -> None:
    """Published formulas give grams or kg, from mm or cm, and the wrong one would open or close the fishery."""
    strategy, female = reading.settings.advice.state_strategy, reading.settings.sexes.get("female")
    table = reading.tables["by_length"]
    if strategy is None or strategy.female_grams is None or female is None or female.weight_kg not in table:
        return
    lower_mm, model_kg = table["lower_mm"], pd.to_numeric(table[female.weight_kg], errors="coerce")
    mature = (lower_mm >= (female.mature_mm or 0)) & (model_kg > 0)
    if not mature.any():
        return
    size_mm = (lower_mm + lower_mm.diff().median() / 2)[mature]
    strategy_kg = strategy.female_grams.a * size_mm**strategy.female_grams.b / 1000
    ratio = (strategy_kg / model_kg[mature]).median()
    if not 1 / _MOST_WEIGHT_RATIO <= ratio <= _MOST_WEIGHT_RATIO:
        reading.bad_setting(
            ("advice", "state_strategy", "female_grams"),
            f"a mature female weighs {ratio:.3g} times as much by this as by sexes.female.weight_kg",
            "Give a and b for a weight in grams, from a size in mm.",
        )
