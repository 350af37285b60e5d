"""A length-based assessment's observations as the survey-only method needs them. No fitted value enters."""

import numpy as np
import pandas as pd

from lbamodel.assessment.advice_years import recent_lag
from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.data.fleets import Catch
from lbamodel.assessment.data.lengths import LengthSample
from lbamodel.assessment.data.surveys import SurveyEstimate
from lbamodel.assessment.survey_only.series import SurveySeries
from lbamodel.engine.classes import sex_and_maturity


def fallback_survey(assessment: Assessment) -> str:
    """As set, or else the survey with the most years. A relative index has no biomass to give."""
    years = {(e.survey, e.year) for e in assessment.surveys if not e.is_relative and e.sex != "female"}
    most = max(assessment.settings.surveys, key=lambda name: sum(survey == name for survey, _ in years))
    return assessment.settings.advice.survey_only.survey or most


def fallback_series(assessment: Assessment) -> SurveySeries:
    """Mature males are cut out of each estimate by that year's lengths, and keep the estimate's CV."""
    survey, first = fallback_survey(assessment), assessment.years[0]
    mmb_t, cv = np.full((2, len(assessment.years)), np.nan)
    for estimate in assessment.surveys:
        if estimate.survey == survey and estimate.sex != "female" and estimate.maturity != "immature":
            mmb_t[estimate.year - first], cv[estimate.year - first] = (
                _survey_mmb(assessment, estimate),
                estimate.cv,
            )
    fleets, timing = assessment.settings.fleets, np.subtract(assessment.window("timing_years"), first)
    landed = [catch for catch in assessment.catches if catch.part == "retained"]
    directed = max(
        (name for name, fleet in fleets.items() if fleet.directed),
        key=lambda name: sum(
            it.value * _catch_weights(assessment, it, survey)[0] for it in landed if it.fleet == name
        ),
    )
    # The survey's own lag, where it comes within the year.
    season = assessment.settings.surveys[survey].season
    passed = [share[timing].mean() for share in assessment.seasons.shares.values()]
    survey_lag = sum(passed[: list(assessment.seasons.shares).index(season)]) if season else 0.0
    return SurveySeries(
        document=assessment.document,
        years=assessment.years,
        last_year_in_data=assessment.last_year_in_data,
        survey_file=str(assessment.tables["survey"].attrs.get("file", "survey.csv")),
        mmb_t=mmb_t,
        cv=cv,
        catch=_dead_catch(assessment, survey, directed),
        natural_mortality=assessment.settings.sexes["male"].natural_mortality or np.nan,
        fishery_lag=recent_lag(assessment, directed) - survey_lag,
        mating_lag=float(assessment.mating_lag[timing].mean()) - survey_lag,
    )


def _samples(assessment: Assessment, source: str, part: str, sexes: set[str]) -> list[LengthSample]:
    """Those that hold all of `sexes` in their true ratio."""
    return [
        sample
        for sample in assessment.lengths
        if (sample.source, assessment.settings.lengths[sample.series].part) == (source, part)
        and assessment.settings.lengths[sample.series].maturities not in (["mature"], ["immature"])
        and sexes
        <= {
            sex
            for (kind, _), values in sample.proportions.items()
            if values.any()
            for sex in _sexes(assessment, sex_and_maturity(kind)[0])
        }
    ]


def _weights(
    assessment: Assessment, sample: LengthSample, sexes: set[str], unit: str, from_mm: float
) -> tuple[float, float]:
    """The tonnes of all crabs, and of mature males, in one `unit` of the sample's crabs from this length up."""
    crabs = tonnes = mature_male_t = 0.0
    for (kind, _), values in sample.proportions.items():
        sex, maturity = sex_and_maturity(kind)
        if sex in (*sexes, "both"):
            biology = assessment.biology_of(kind)
            weight_t = biology.weight_in(sample.year - assessment.years[0], maturity)
            mature = biology.mature if maturity == "all" else maturity == "mature"
            counted = values * (assessment.edges_mm[: biology.bins] >= from_mm)
            crabs, tonnes = crabs + counted.sum(), tonnes + counted @ weight_t
            mature_male_t += {"male": 1, "both": 0.5, "female": 0}[sex] * counted @ (weight_t * mature)
    per = (tonnes if unit == "t" else crabs) or np.inf
    return tonnes / per, mature_male_t / per


def _sexes(assessment: Assessment, sex: str) -> set[str]:
    return set(assessment.sexes) if sex == "both" else {sex}


def _survey_mmb(assessment: Assessment, estimate: SurveyEstimate) -> float:
    male, sexes = assessment.biology["male"], _sexes(assessment, estimate.sex)
    smallest_mm, counted = (
        assessment.edges_mm[male.mature.argmax()],
        assessment.edges_mm[: male.bins] >= estimate.min_length_mm,
    )
    if estimate.is_relative or estimate.min_length_mm > smallest_mm:
        return np.nan
    only_mature = estimate.maturity == "mature" or (
        not assessment.has_terminal_molt and (male.mature == counted).all()
    )
    if only_mature and (sexes, estimate.unit) == ({"male"}, "t"):
        return estimate.value
    for sample in _samples(assessment, estimate.survey, "survey", sexes):
        # Under a terminal molt, size alone does not show which males are mature.
        known = not assessment.has_terminal_molt or all(" " in kind for kind, _ in sample.proportions)
        if sample.year == estimate.year and known and estimate.maturity == "all":
            return (
                estimate.value * _weights(assessment, sample, sexes, estimate.unit, estimate.min_length_mm)[1]
            )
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


def _dead_catch(assessment: Assessment, survey: str, directed: str) -> pd.DataFrame:
    """Bycatch that nobody observed counts as 0. A year with a catch that cannot be weighed has no record."""
    weights = {
        (c.year, c.fleet, c.part, c.sex): c.value * np.array(_catch_weights(assessment, c, survey))
        for c in assessment.catches
    }
    records: list[tuple[object, ...]] = [
        (year, directed, "retained", "male", 0.0, 0.0) for year in assessment.years[:-1]
    ]
    for (year, fleet, part, sex), tonnes in weights.items():
        if part == "total":
            others = [key for key in weights if key[:2] == (year, fleet) and key[2] != "total"]
            others = [key for key in others if "both" in (sex, key[3]) or sex == key[3]]
            if any(key[2] == "discarded" for key in others):
                continue
            part, tonnes = "discarded", np.maximum(tonnes - sum(weights[key] for key in others), 0)
        lethality = (
            1.0
            if part == "retained"
            else assessment.fleets[fleet].handling_mortality[year - assessment.years[0]]
        )
        records.append((year, fleet, part, sex, *(lethality * tonnes)))
    catch = pd.DataFrame(records, columns=["year", "fleet", "part", "sex", "dead_t", "mature_male_t"])
    return catch[~catch["year"].isin(catch["year"][catch["dead_t"].isna()])]
