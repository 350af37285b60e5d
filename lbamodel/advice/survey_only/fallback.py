"""A length-based assessment's observations as the survey-only method needs them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from lbamodel.assessment.advice_years import coming_mating_lag, recent_lag, season_shares
from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.data.fleets import Catch, each_once
from lbamodel.assessment.data.lengths import LengthSample
from lbamodel.assessment.data.surveys import SurveyEstimate
from lbamodel.assessment.readers.tables import file_name
from lbamodel.assessment.survey_only.series import CATCH_COLUMNS, SurveySeries
from lbamodel.engine.classes import sex_and_maturity


def fallback_survey(assessment: Assessment) -> str:
    """As set, or else the survey with the most years. A relative index has no biomass to give."""
    years = {
        (e.survey, e.year) for e in assessment.survey_totals if _counts_males(assessment, e) and not e.ghost
    }
    most = max(assessment.settings.surveys, key=lambda name: sum(survey == name for survey, _ in years))
    return assessment.settings.advice.survey_only.survey or most


def _counts_males(assessment: Assessment, estimate: SurveyEstimate) -> bool:
    absolute = not estimate.is_relative and not assessment.settings.surveys[estimate.survey].fleet
    return absolute and estimate.sex != "female" and estimate.maturity != "immature"


def why_no_survey_mmb(assessment: Assessment, series: SurveySeries) -> str | None:
    survey = fallback_survey(assessment)
    estimates = [estimate for estimate in assessment.survey_totals if estimate.survey == survey]
    if not any(_counts_males(assessment, estimate) for estimate in estimates):
        is_chosen = assessment.settings.advice.survey_only.survey
        lack = "the chosen series is not one" if is_chosen else "the assessment fits none"
        return f"it needs a survey of males in t or crabs, and {lack}: an index such as CPUE has no scale"
    if not series.surveyed:
        return f"the {survey} survey's estimates and lengths do not show how much of it is mature males"
    return None


def why_unusable(assessment: Assessment, series: SurveySeries) -> str | None:
    """The method at mating counts mature males, and then takes one fishery and natural deaths from them."""
    if reason := why_no_survey_mmb(assessment, series):
        return reason
    survey = fallback_survey(assessment)
    survey_lag, fleets = _survey_lag(assessment, survey), assessment.settings.fleets
    lags = [recent_lag(assessment, name) - survey_lag for name, fleet in fleets.items() if fleet.directed]
    if min(*lags, series.mating_lag) < 0:
        first = "mating" if series.mating_lag < 0 else "a directed fishery"
        return (
            f"it goes from the survey to the fishery and mating, but {first} comes before the {survey} survey"
        )
    if len({lag <= series.mating_lag for lag in lags}) > 1:
        return "it has one fishery, but the directed fleets fish both before and after mating"
    return None


def _survey_lag(assessment: Assessment, survey: str) -> float:
    """The share of the year's natural deaths that come before it."""
    passed = 0.0
    timings = [estimate.timing for estimate in assessment.survey_totals if estimate.survey == survey]
    for name, share in season_shares(assessment, assessment.window("timing_years")).items():
        if assessment.settings.surveys[survey].season in (name, None):
            return passed + share * (timings[-1] if timings else 0.0)
        passed += share
    return 0.0


def fallback_series(
    assessment: Assessment, natural_mortality: float = np.nan, with_catch: bool = True
) -> SurveySeries:
    """Mature males are cut out of each estimate by that year's lengths, and keep the estimate's CV.

    The catches and the survey can be had without an M.
    """
    survey, first = fallback_survey(assessment), assessment.years[0]
    mmb_t, cv = np.full((2, len(assessment.years)), np.nan)
    for estimate in assessment.surveys:
        if estimate.survey == survey and _counts_males(assessment, estimate):
            mmb_t[estimate.year - first] = _survey_mmb(assessment, estimate)
            cv[estimate.year - first] = estimate.cv
    table, male = "survey", assessment.biology["male"]
    for record in assessment.survey_numbers:
        # Under a terminal molt, size alone does not show which males are mature.
        if (record.survey, record.sex) == (survey, "male") and not assessment.settings.sexes["male"].immature:
            spawning = male.mature * (assessment.edges_mm[: male.bins] >= _spawning_from_mm(assessment))
            mmb_t[record.year - first] = max(
                record.by_bin @ (spawning * male.weight_in(record.year - first)), 0
            )
            cv[record.year - first], table = record.cv, "survey_numbers"

    series = SurveySeries(
        document=assessment.document,
        years=assessment.years,
        last_year_in_data=assessment.last_year_in_data,
        survey_file=file_name(assessment.tables, table),
        mmb_t=mmb_t,
        cv=cv,
        catch=pd.DataFrame(columns=CATCH_COLUMNS),
        natural_mortality=natural_mortality,
        fishery_lag=np.nan,
        mating_lag=np.nan,
    )
    if not with_catch:
        return series

    def landed_t(fleet: str) -> float:
        landed = [
            catch
            for catch in each_once(assessment.catches)
            if catch.fleet == fleet and catch.part == "retained"
        ]
        known_t = sum(
            removal.tonnes(assessment.biology[removal.sex], first)
            for removal in assessment.removals
            if (removal.fleet, removal.part) == (fleet, "retained")
        )
        return known_t + sum(catch.value * _catch_weights(assessment, catch, survey)[0] for catch in landed)

    directed = max(
        (name for name, fleet in assessment.settings.fleets.items() if fleet.directed), key=landed_t
    )
    survey_lag = _survey_lag(assessment, survey)
    return replace(
        series,
        catch=_dead_catch(assessment, survey, directed),
        fishery_lag=recent_lag(assessment, directed) - survey_lag,
        mating_lag=coming_mating_lag(assessment) - survey_lag,
    )


def _samples(
    assessment: Assessment, source: str, part: str, sexes: set[str], maturity: str = "all"
) -> list[LengthSample]:
    """Those that hold all of `sexes` in their true ratio, and all their crabs of this maturity."""
    enough = [{"all"}, {"mature", "immature"}, {maturity}]
    samples = []
    for sample in assessment.lengths:
        series = assessment.settings.lengths[sample.series]
        if (sample.source, series.part) != (source, part) or set(series.maturities) not in enough:
            continue
        measured: set[str] = set()
        for (kind, _), proportions in sample.proportions.items():
            if proportions.any():
                measured |= _sexes(assessment, sex_and_maturity(kind)[0])
        if sexes <= measured:
            samples.append(sample)
    return samples


def _weights(
    assessment: Assessment, sample: LengthSample, sexes: set[str], unit: str, from_mm: float, of: str = "all"
) -> tuple[float, float]:
    """The tonnes of all crabs, and of mature males, in one `unit` of the sample's crabs from this length up.

    `of` is the maturity of the crabs in that unit. Past a terminal molt, males of unknown maturity count as mature.
    """
    crabs = tonnes = mature_male_t = 0.0
    for (kind, _), values in sample.proportions.items():
        sex, maturity = sex_and_maturity(kind)
        if sex in (*sexes, "both") and (of, maturity) != ("mature", "immature"):
            biology = assessment.biology_of(kind)
            weight_t = biology.weight_in(sample.year - assessment.years[0], maturity)
            mature = biology.mature if maturity == "all" else maturity == "mature"
            counted = values * (assessment.edges_mm[: biology.bins] >= from_mm)
            counted = counted * mature if of == "mature" else counted
            spawning = assessment.edges_mm[: biology.bins] >= _spawning_from_mm(assessment)
            mature = spawning * (1 if of == "mature" else mature)
            crabs, tonnes = crabs + counted.sum(), tonnes + counted @ weight_t
            mature_male_t += {"male": 1, "both": 0.5, "female": 0}[sex] * counted @ (weight_t * mature)
    per = (tonnes if unit == "t" else crabs) or np.inf
    return tonnes / per, mature_male_t / per


def _spawning_from_mm(assessment: Assessment) -> float:
    advice = assessment.settings.advice
    if advice.currency == "size" and advice.spawning_mm is not None:
        return advice.spawning_mm
    return 0.0


def _sexes(assessment: Assessment, sex: str) -> set[str]:
    return set(assessment.sexes) if sex == "both" else {sex}


def _survey_mmb(assessment: Assessment, estimate: SurveyEstimate) -> float:
    male, sexes = assessment.biology["male"], _sexes(assessment, estimate.sex)
    lower_mm, last_molt = assessment.edges_mm[: male.bins], assessment.settings.sexes["male"].immature
    spawning = male.mature * (lower_mm >= _spawning_from_mm(assessment))
    counted = (lower_mm >= estimate.min_length_mm) * (male.mature if estimate.maturity == "mature" else 1)
    if (spawning > counted).any():
        return np.nan
    only_spawners = (spawning == counted).all() and (estimate.maturity == "mature" or not last_molt)
    if only_spawners and (sexes, estimate.unit) == ({"male"}, "t"):
        return estimate.value
    for sample in _samples(assessment, estimate.survey, "survey", sexes, estimate.maturity):
        # Under a terminal molt, size alone does not show which males are mature.
        maturities = {sex_and_maturity(kind)[1] for kind, _ in sample.proportions}
        known = not last_molt or "all" not in maturities
        if sample.year == estimate.year and known:
            unit, from_mm = estimate.unit, estimate.min_length_mm
            return estimate.value * _weights(assessment, sample, sexes, unit, from_mm, estimate.maturity)[1]
    return np.nan


def _catch_weights(assessment: Assessment, catch: Catch, survey: str) -> tuple[float, float]:
    """By the nearest year's lengths of that catch; or else of the survey, from legal size if it was retained."""
    fleet, male = assessment.settings.fleets[catch.fleet], assessment.settings.sexes["male"]
    sexes = {"male"} if catch.part == "retained" else _sexes(assessment, catch.sex) & set(fleet.selectivity)
    samples, from_mm = _samples(assessment, catch.fleet, catch.part, sexes), 0.0
    if not samples:
        samples = _samples(assessment, survey, "survey", sexes)
        from_mm = (male.legal_mm or male.mature_mm or 0.0) if catch.part == "retained" else 0.0
    if not samples:
        share = len(sexes & {"male"}) / len(sexes)
        return (1.0, share) if catch.unit == "t" else (np.nan, np.nan)
    nearest = min(samples, key=lambda sample: abs(sample.year - catch.year))
    return _weights(assessment, nearest, sexes, catch.unit, from_mm)


class _CatchKey(NamedTuple):
    year: int
    fleet: str
    part: str
    sex: str


def _dead_catch(assessment: Assessment, survey: str, directed: str) -> pd.DataFrame:
    """Bycatch that nobody observed counts as 0. A year with a catch that cannot be weighed has no record."""
    weights = {
        _CatchKey(c.year, c.fleet, c.part, c.sex): c.value * np.array(_catch_weights(assessment, c, survey))
        for c in each_once(assessment.catches)
    }
    for removal in assessment.removals:
        biology, first = assessment.biology[removal.sex], assessment.years[0]
        is_spawner = assessment.edges_mm[: biology.bins] >= _spawning_from_mm(assessment)
        mature_males = biology.mature * is_spawner if removal.sex == "male" else 0.0
        weights[_CatchKey(removal.year, removal.fleet, removal.part, removal.sex)] = np.array(
            [removal.tonnes(biology, first), removal.tonnes(biology, first, mature_males)]
        )
    records: list[tuple[object, ...]] = [
        (year, directed, "retained", "male", 0.0, 0.0) for year in assessment.years[:-1]
    ]
    for (year, fleet, part, sex), tonnes in weights.items():
        if part == "total":
            others = [
                key for key in weights if (key.year, key.fleet) == (year, fleet) and key.part != "total"
            ]
            others = [key for key in others if "both" in (sex, key.sex) or sex == key.sex]
            if any(key.part == "discarded" for key in others):
                continue
            part, tonnes = "discarded", np.maximum(tonnes - sum(weights[key] for key in others), 0)
        lethality = (
            1.0
            if part == "retained"
            else assessment.fleets[fleet].handling_mortality[year - assessment.years[0]]
        )
        records.append((year, fleet, part, sex, *(lethality * tonnes)))
    catch = pd.DataFrame(records, columns=CATCH_COLUMNS)
    return catch[~catch["year"].isin(catch["year"][catch["dead_t"].isna()])]
