"""From a settings document and its tables to a checked Assessment."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.data.biology import read_edges, read_sex
from lbamodel.assessment.data.by_size import by_year_and_bin
from lbamodel.assessment.data.first_year import as_surveyed, smoothed_shares
from lbamodel.assessment.data.fleets import read_catches
from lbamodel.assessment.data.growth_data import read_increments, read_tags
from lbamodel.assessment.data.length_rows import read_length_rows
from lbamodel.assessment.data.lengths import read_length_samples
from lbamodel.assessment.data.maturity_data import read_maturity_data
from lbamodel.assessment.data.removals import read_removals
from lbamodel.assessment.data.seasons import read_seasons
from lbamodel.assessment.data.survey_numbers import check_counted_once, read_survey_numbers
from lbamodel.assessment.data.surveys import read_surveys
from lbamodel.assessment.males_only.reading import males_only
from lbamodel.assessment.males_only.settings import check_has_females, renamed_catch_sds
from lbamodel.assessment.parameters.applying import apply_settings
from lbamodel.assessment.parameters.catalogue import Catalogue
from lbamodel.assessment.parameters.freeing import freed
from lbamodel.assessment.parameters.ghosts import without_fitting_ghosts
from lbamodel.assessment.parameters.variations import kept_positive
from lbamodel.assessment.readers.document import Document
from lbamodel.assessment.readers.limits import MAX_FLEETS, MAX_YEARS
from lbamodel.assessment.readers.tables import LAYOUTS
from lbamodel.assessment.reading import Reading
from lbamodel.assessment.settings.length_based import Settings
from lbamodel.assessment.validation.curves import curve_bins, curves_in_use, share_curves
from lbamodel.assessment.validation.marks import unchecked_warnings
from lbamodel.assessment.validation.references import check_references
from lbamodel.assessment.validation.rows import with_causes
from lbamodel.assessment.validation.smoothing import check_curves_by_bin
from lbamodel.assessment.validation.starts import check_starts
from lbamodel.support.problems import ROW_MISSING, InputError, Problem


def assemble(
    document: Document, tables: Mapping[str, pd.DataFrame], found: Iterable[Problem] = ()
) -> Assessment:
    """Raises InputError with every problem that can be seen, starting with those already `found`."""
    faulty_rows = list(found)
    problems = list(faulty_rows)
    check_has_females(document)
    try:
        settings: Settings | None = document.validate(Settings)
    except InputError as error:
        problems[:0], settings = error.problems, document.mended(Settings)
    if settings is None or not all(name in tables for name in LAYOUTS):
        raise InputError(problems)
    reading = as_written = _reading(document, settings, dict(tables), problems)
    check_references(reading)
    both_sexes = None
    if settings.leaves_out_females:
        reading, both_sexes = males_only(as_written)
        settings = reading.settings
    try:
        catalogue = _observations(reading)
        population, key = settings.population, ("population", "mating_lag")
        mating_lag = catalogue.seasons.lag(
            reading, key, population.mating_lag, population.mating_season, 0.0, list(reading.fishing_years)
        )
        given_curves = _given_curves(reading)
        tags, increments = read_tags(reading, catalogue.edges, catalogue.biology), read_increments(reading)
        maturity = read_maturity_data(reading, catalogue.edges, catalogue.biology)
        initial_shares = {
            str(sex): smoothed_shares(reading, sex, catalogue.biology[sex], catalogue.lengths)
            for sex in reading.sexes
            if settings.sexes[sex].initial == "first-survey"
        }
        first_survey = {
            str(sex): surveyed
            for sex in reading.sexes
            if settings.sexes[sex].initial == "as-surveyed"
            and (surveyed := as_surveyed(reading, sex, catalogue.lengths, catalogue.numbers))
        }
        variations, known = catalogue.variations(), _known_names(as_written)
        defaults = kept_positive(catalogue.defaults(), variations)
        parameters = apply_settings(reading, defaults, known)
        parameters = freed(reading, defaults, parameters, variations, known)
        parameters = catalogue.without_idle_pooling(parameters)
        model = without_fitting_ghosts(catalogue, parameters, tags, maturity)
        if not problems:
            check_curves_by_bin(reading, catalogue.edges, model.parameters)
            check_starts(reading, catalogue.edges, model.parameters, given_curves, increments)
    except (KeyError, ValueError):
        # Later checks may trip over what an earlier one has already reported.
        if not problems:
            raise
    if problems:
        raise InputError(_explained(as_written, faulty_rows))
    return Assessment(
        document=document,
        tables=as_written.tables,
        settings=settings,
        both_sexes=both_sexes,
        terminal_year=reading.terminal_year,
        last_year_in_data=reading.last_year_in_data,
        edges_mm=catalogue.edges,
        biology=catalogue.biology,
        mating_lag=mating_lag,
        fleets=catalogue.fleets,
        surveys=model.surveys,
        survey_numbers=catalogue.numbers,
        catches=catalogue.catches,
        lengths=catalogue.lengths,
        initial_shares=initial_shares,
        first_survey=first_survey,
        removals=catalogue.known.removals,
        discard_rules=catalogue.known.rules,
        parameters=model.parameters,
        variations=model.variations,
        ghost_curves=model.ghost_curves,
        seasons=catalogue.seasons,
        given_curves=given_curves,
        coming_values=reading.coming_values,
        tags=tags,
        increments=increments,
        maturity=maturity,
        warnings=unchecked_warnings(reading.warnings, tables, document, settings.checked),
    )


def _reading(
    document: Document, settings: Settings, tables: dict[str, pd.DataFrame], problems: list[Problem]
) -> Reading:
    """Surveys that open the year count through the terminal year, and all else through the year before."""
    surveys, catches = (tables[name].dropna(subset="value") for name in ("survey", "catch"))
    if len(numbers := tables["survey_numbers"][["year", "survey"]]):
        surveys = pd.concat([surveys, numbers], ignore_index=True) if len(surveys) else numbers
    later = (
        surveys["survey"]
        .str.casefold()
        .isin([survey.casefold() for survey in settings.surveys if not settings.opens_year(survey)])
    )
    if "timing" in surveys and pd.api.types.is_numeric_dtype(surveys["timing"]):
        later |= surveys["timing"] > 0
    seasons = pd.concat([catches["year"], tables["removals"]["year"]])
    last = int(max([*(surveys["year"] + later), *(seasons + 1)], default=settings.first_year))
    terminal = last if settings.terminal_year is None else settings.terminal_year
    reading = Reading(document, settings, tables, terminal, last, problems)
    earliest = settings.first_year + 2
    if len(settings.fleets) + len(settings.surveys) > MAX_FLEETS:
        reading.bad_setting(("fleets",), f"over {MAX_FLEETS} fleets and surveys", "Merge some of them.")
    elif last < earliest:
        reading.bad_setting(("first_year",), f"the data end in {last}", "Give at least three years of data.")
    elif not earliest <= terminal <= last:
        reading.bad_setting(
            ("terminal_year",), f"{terminal} is not possible", f"Choose {earliest} to {last}."
        )
    elif len(reading.years) > MAX_YEARS:
        remedy = f"The limit is {MAX_YEARS}: look for a mistyped year here or in the tables."
        reading.bad_setting(("first_year",), f"{settings.first_year} to {terminal} is too many years", remedy)
    else:
        return reading
    raise InputError(with_causes(problems, tables, settings.first_year))


def _observations(reading: Reading) -> Catalogue:
    edges = read_edges(reading)
    biology = {str(sex): read_sex(reading, sex, edges) for sex in reading.sexes}
    seasons = read_seasons(reading)
    catches, fitted = read_catches(reading, seasons)
    known = read_removals(reading, edges, biology, seasons)
    fleets = {name: (fitted | known.histories)[name] for name in reading.settings.fleets}
    length_rows = read_length_rows(reading, edges, biology)
    surveys = read_surveys(reading, edges, biology, fleets, length_rows)
    numbers = read_survey_numbers(reading, edges, biology)
    fits_numbers = not all(record.ghost for record in numbers)
    if not surveys and not numbers:
        table = "survey_numbers" if "file" in reading.tables["survey_numbers"].attrs else "survey"
        reading.bad_row(
            table, None, "no estimate in use falls in the model's years", "Add the survey's rows."
        )
    elif all(estimate.ghost for estimate in surveys) and not fits_numbers:
        reading.bad_setting(("surveys",), "every estimate is a ghost", "Fit one survey or more.")
    if not catches and not known.histories:
        reading.bad_row("catch", None, "no catch above 0 falls in the model's years", "Add the catches.")
    lengths = read_length_samples(reading, length_rows, edges, biology, fleets)
    check_counted_once(reading, numbers, surveys, lengths)
    if not lengths and not fits_numbers and not reading.problems:
        remedy = "A length-based model needs them: add rows, and a table under [lengths]."
        reading.bad_row("length_proportions", None, "no length sample is in use", remedy)
    elif lengths and all(sample.ghost for sample in lengths) and not fits_numbers:
        reading.bad_setting(("lengths",), "every sample is a ghost", "Fit one series or more.")
    return Catalogue(reading, edges, biology, seasons, fleets, surveys, catches, known, lengths, numbers)


def _given_curves(reading: Reading) -> dict[str, np.ndarray]:
    """Above the plus group of the crabs that a curve is for, its last value continues."""
    settings, given = reading.settings, {}
    shares, bins = share_curves(settings), curve_bins(reading)
    for name in curves_in_use(settings):
        if column := getattr(settings.curves[name].shape, "column", None):
            key, most = ("curves", name, "column"), 1 if name in shares else np.inf
            values = by_year_and_bin(reading, key, column.strip().lower(), bins[name], most=most)
            given[name] = np.pad(values, [(0, 0), (0, len(reading.tables["by_length"]) - bins[name])], "edge")
    return given


def _known_names(reading: Reading) -> set[str] | None:
    """The names that [parameters] may use: those of the model with every year and every part switched on."""
    settings = reading.settings
    if any(problem.file != reading.document.name for problem in reading.problems):
        return None  # a faulty row may have taken a parameter with it
    all_on = {
        section: {
            name: entry.model_copy(update={"use": True}) for name, entry in getattr(settings, section).items()
        }
        for section in ("extra_mortality", "surveys", "variation")
    }
    whole = reading.apart(
        settings=settings.model_copy(update=all_on),
        terminal_year=min(reading.last_year_in_data, settings.first_year + MAX_YEARS),
    )
    try:
        names = {parameter.name for parameter in _observations(whole).defaults()}
    except KeyError:
        return {parameter.name for parameter in _observations(reading).defaults()}
    # A peel may lack a parameter that a variation names, so only the whole model can tell a misspelling.
    used = [("variation", name, "parameters") for name, table in settings.variation.items() if table.use]
    reading.problems.extend(
        [problem for problem, key in whole.key_of.items() if key in used and problem not in reading.problems]
    )
    if settings.leaves_out_females:
        for before, after in renamed_catch_sds(settings).items():
            names |= {after} if before in names else set()
    return names


def _explained(reading: Reading, faulty_rows: list[Problem]) -> list[Problem]:
    """A faulty row is left out of its table. What is then missing is no second problem."""
    problems = reading.problems
    if not faulty_rows:
        return with_causes(problems, reading.tables, reading.settings.first_year)
    return [problem for problem in problems if problem.code != ROW_MISSING]
