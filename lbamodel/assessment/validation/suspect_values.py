"""Warnings of values that are allowed but are probably slips of the hand. docs/inputs.md sums up the rules."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.settings.fields import YearlyValue
from lbamodel.assessment.settings.years import label, season, span
from lbamodel.assessment.survey_only.assessment import SurveyAssessment
from lbamodel.assessment.validation import any_table, catches, growth_slips, rows, sizes, values
from lbamodel.assessment.validation.marks import unchecked_slips
from lbamodel.assessment.validation.removals import odd_removals
from lbamodel.assessment.validation.series import Series, Slip, Slips, Tables, split_series
from lbamodel.assessment.validation.stock_size import mean_weight_t, surveyed_t
from lbamodel.assessment.validation.survey_numbers import odd_numbers
from lbamodel.support.problems import Problem

_TOO_EARLY = "Add the rows, if there are any. If the last season is not over, set terminal_year = {}."


def find_slips(assessment: Assessment) -> list[Problem]:
    settings, tables, years = assessment.settings, assessment.tables, assessment.years
    fleets = {name.casefold(): fleet for name, fleet in settings.fleets.items()}
    surveys = [name.casefold() for name, survey in settings.surveys.items() if survey.use]
    used = _rows_in_use(tables, years, list(fleets), surveys)
    observed, lengths = split_series(used, "survey", "catch"), split_series(used, "length_proportions")
    catch = [series for series in observed if series.table == "catch"]
    closed = {
        (name, year)
        for name, fleet in fleets.items()
        for text in fleet.closed
        for year in span(text, years[0], years[-1])
    }
    measured = {(series.key[0], year) for series in lengths for year in series.years}
    by_effort = [name for name, fleet in fleets.items() if fleet.effort is not None]
    weights_t = np.concatenate([biology.weight_t for biology in assessment.biology.values()])
    by_rule = [
        any_table.empty_tables(tables),
        *_rules_of_any_assessment(tables, observed, years[0], closed),
        any_table.far_years(tables, range(years[0], assessment.last_year_in_data + 1)),
        rows.lone_blanks(observed, measured, by_effort),
        catches.odd_mean_weights(catch, weights_t.min(), weights_t.max()),
        catches.above_the_stock(((s, _dead_t(assessment, s)) for s in catch), surveyed_t(assessment)),
        catches.totals_below_retained(catch),
        odd_removals(tables),
        values.lone_size_limits(observed),
        _late_lengths(
            assessment,
            [*fleets, *(survey.casefold() for survey in settings.surveys if not settings.opens_year(survey))],
        ),
        sizes.wrong_sums(used["length_proportions"]),
        sizes.tall_bins(lengths, used["length_proportions"]),
        sizes.heavy_samples(assessment, lengths),
        odd_numbers(assessment),
        sizes.odd_weights(assessment),
        sizes.odd_biology(assessment),
        _odd_columns_by_size(assessment),
        _odd_growth(assessment),
        _odd_yearly_values(assessment, used),
        _odd_covariates(assessment),
        values.odd_earlier_assessments(tables),
        _columns_that_stop_early(assessment),
        *(_stops_early(assessment, series) for series in (*observed, *lengths)),
    ]
    return unchecked_slips(by_rule, tables, assessment.document, settings.checked)


def find_survey_only_slips(assessment: SurveyAssessment) -> list[Problem]:
    settings, tables, series = assessment.settings, assessment.tables, assessment.series
    years, chosen = series.years, settings.advice.survey_only.survey
    surveys = [name.casefold() for name in ([chosen] if chosen else tables["survey"]["survey"])]
    used = _rows_in_use(tables, years, [name.casefold() for name in settings.fleets], surveys)
    observed = split_series(used, "survey", "catch")
    catch = [one for one in observed if one.table == "catch"]
    dead_t = [(one, series.catch["dead_t"].reindex(one.rows).to_numpy(float)) for one in catch]
    by_rule = [
        _unsurveyed_last_year(assessment),
        # An empty survey is warned of as it is read.
        any_table.empty_tables({name: table for name, table in tables.items() if name != "survey"}),
        *_rules_of_any_assessment(tables, observed, None, set()),
        any_table.far_years(tables, range(years[0], max([years[-1], *tables["catch"]["year"] + 1]) + 1)),
        rows.lone_blanks(observed, (), ()),
        catches.above_the_stock(dead_t, dict(zip(years, series.mmb_t, strict=True))),
        *(rows.stops_early(one, _years_fished(one, catch), _TOO_EARLY.format(years[-2])) for one in catch),
    ]
    if settings.advice.tier == 5:
        averaged = series.seasons(("catch_years",), settings.advice.catch_years)
        by_rule.append(catches.changed_mean_catch(series.catch, averaged, tables))
    return unchecked_slips(by_rule, tables, assessment.document, settings.checked)


def _rules_of_any_assessment(
    tables: Tables, observed: Sequence[Series], first_year: int | None, closed: set[tuple[str, int]]
) -> list[Slips]:
    """Years and words are looked at in every row, as a slip in them can move a row out of the model's years."""
    every = split_series(tables, *rows.YEARLY_TABLES)
    landings = catches.Landings([series for series in observed if series.table == "catch"], tables)
    # Bycatch comes and goes.
    steady = [series for series in observed if series.table == "survey" or series.key[1] != "discarded"]
    return [
        any_table.misnamed_tables(tables),
        any_table.missing_value_codes(tables),
        rows.unread_columns(tables),
        rows.stray_years(every, first_year),
        rows.wrong_words(every),
        values.odd_cvs(observed),
        values.lone_units(observed),
        values.far_values(observed, landings.confirmed()),
        landings.slips(),
        rows.lone_zeros(steady, closed | landings.closed()),
        values.odd_specifications(tables),
    ]


def _rows_in_use(
    tables: Tables, years: range, fleets: Sequence[str], surveys: Sequence[str]
) -> dict[str, pd.DataFrame]:
    """The fisheries end a year before the surveys."""
    used = {}
    for name, column in (("survey", "survey"), ("catch", "fleet"), ("length_proportions", "source")):
        if name in tables:
            table = tables[name]
            source = table[column].str.casefold()
            fished = source.isin(fleets) & table["year"].isin(years[:-1]) & (name != "survey")
            used[name] = table[
                fished | (source.isin(surveys) & table["year"].isin(years) & (name != "catch"))
            ]
    if "by_year" in tables:
        used["by_year"] = tables["by_year"][tables["by_year"]["year"].isin(years[:-1])]
    return used


def _dead_t(assessment: Assessment, series: Series) -> np.ndarray:
    name, part, sex = series.key
    fleet = next(fleet for key, fleet in assessment.fleets.items() if key.casefold() == name)
    in_crabs = np.array([base == "crabs" for base, _ in series.units])
    caught_t = series.amounts * np.where(
        in_crabs, mean_weight_t(assessment, name, sex) if in_crabs.any() else 1, 1
    )
    return caught_t * (
        1 if part == "retained" else fleet.handling_mortality[np.subtract(series.years, assessment.years[0])]
    )


def _late_lengths(assessment: Assessment, within_the_year: Sequence[str]) -> Slips:
    if assessment.terminal_year == assessment.last_year_in_data:
        table = assessment.tables["length_proportions"]
        last = assessment.terminal_year - table["source"].str.casefold().isin(within_the_year).astype(int)
        yield from sizes.late_lengths(table[table["year"] > last])


def _odd_yearly_values(assessment: Assessment, used: Tables) -> Slips:
    def columns(settings: Iterable[YearlyValue | float | None]) -> list[str]:
        return sorted(
            {setting.column for setting in settings if isinstance(setting, YearlyValue) and setting.column}
        )

    fleets = assessment.settings.fleets.values()
    lags = columns([assessment.settings.population.mating_lag, *(fleet.lag for fleet in fleets)])
    shares, efforts = (
        columns(setting for fleet in fleets for setting in (fleet.highgrading, fleet.handling_mortality)),
        columns(fleet.effort for fleet in fleets),
    )
    for series in split_series(used, "by_year"):
        yield from values.odd_yearly_values(series, lags, shares, efforts)


def _odd_covariates(assessment: Assessment) -> Slips:
    table = assessment.tables["by_year"]
    for variation in assessment.variations:
        settings = assessment.settings.variation.get(variation.name)
        if settings and (column := getattr(settings.pattern, "column", None)):
            name = column.strip().lower()
            yield from values.odd_covariate(table[table["year"].isin(variation.years)], name)
            yield from rows.column_stops_early(assessment.tables, "by_year", name, variation.years)


def _given_columns(assessment: Assessment) -> list[str]:
    curves = assessment.settings.curves
    return [getattr(curves[name].shape, "column", "").strip().lower() for name in assessment.given_curves]


def _odd_columns_by_size(assessment: Assessment) -> Slips:
    mature = [sex.mature for sex in assessment.settings.sexes.values() if sex.mature]
    for column in (*_given_columns(assessment), *mature):
        yield from sizes.odd_curve(assessment.tables, column)


def _odd_growth(assessment: Assessment) -> Slips:
    settings, tables = assessment.settings, assessment.tables
    if settings.tags.use:
        yield from growth_slips.odd_tags(tables["tags"])
    if settings.increments.use:
        yield from growth_slips.odd_increments(tables["increments"])
    for period in (period for sex in settings.sexes.values() for period in sex.growth):
        if period.matrix:
            yield from growth_slips.odd_moves(tables["growth_matrix"], period.matrix, assessment.edges_mm)


def _columns_that_stop_early(assessment: Assessment) -> Slips:
    settings, tables, seasons = assessment.settings, assessment.tables, list(assessment.years[:-1])
    needs: list[tuple[YearlyValue | float | None, list[int]]] = [(settings.population.mating_lag, seasons)]
    for name, fleet in settings.fleets.items():
        fished = [year for year in seasons if assessment.fleets[name].fished(year)]
        needs += [(value, fished) for value in (fleet.lag, fleet.highgrading, fleet.handling_mortality)]
        needs.append((fleet.effort, seasons))
    for value, years in needs:
        if isinstance(value, YearlyValue) and value.column and value.column in tables["by_year"]:
            yield from rows.column_stops_early(tables, "by_year", value.column, years)
    for column in tables["by_length_and_year"].columns.drop(["year", "lower_mm"]):
        yield from rows.column_stops_early(tables, "by_length_and_year", column, seasons)


def _stops_early(assessment: Assessment, series: Series) -> Slips:
    for name, history in assessment.fleets.items():
        if name.casefold() == series.key[0]:
            # A fleet with no catch at all in a year is warned of where its F is inferred.
            return rows.stops_early(series, [y for years in history.by_sex.values() for y in years.estimated])
    surveys = assessment.settings.surveys
    name = next(name for name in surveys if name.casefold() == series.key[0])
    later = any(estimate.survey == name and not estimate.opens_year for estimate in assessment.surveys)
    years: Sequence[int] = assessment.years[
        : -1 if later or not assessment.settings.opens_year(name) else None
    ]
    if fleet := surveys[name].fleet:
        # One index of a fleet's CPUE often gives way to another, when its gear or its rules change.
        covered = {
            estimate.year
            for estimate in assessment.surveys
            if estimate.survey != name and surveys[estimate.survey].fleet == fleet
        }
        years = [year for year in years if assessment.fleets[fleet].fished(year) and year not in covered]
    if series.table == "survey":
        return rows.stops_early(series, years, _TOO_EARLY.format(assessment.terminal_year - 1))
    return rows.stops_early(series, years)


def _years_fished(series: Series, catch: Sequence[Series]) -> list[int]:
    """In a survey-only assessment a missing row counts as 0, which is only likely after a catch of 0."""
    return sorted({year for other in catch for year in other.years}) if series.amounts[-1] > 0 else []


def _unsurveyed_last_year(assessment: SurveyAssessment) -> Slips:
    """Agencies' tables of bycatch end with the season in progress, which would move the advice on a year."""
    series = assessment.series
    if series.surveyed and np.isnan(series.mmb_t[-1]):
        last, terminal = max(np.compress(series.mmb_t >= 0, series.years)), series.years[-1]
        message = (
            f"the survey stops in {last}, with nothing for {label(range(last + 1, terminal + 1))}, "
            f"yet the advice is for {season(terminal)}"
        )
        yield Slip("survey", None, message, _TOO_EARLY.format(terminal - 1))
