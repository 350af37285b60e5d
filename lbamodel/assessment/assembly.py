"""From a settings document and its tables to a checked Assessment."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.biology import SexBiology, read_edges, read_sex
from lbamodel.assessment.context import Context
from lbamodel.assessment.document import Document
from lbamodel.assessment.fleets import read_catches
from lbamodel.assessment.lengths import LengthSample, read_length_rows, read_length_samples
from lbamodel.assessment.limits import MAX_FLEETS, MAX_YEARS
from lbamodel.assessment.parameters import Catalogue, apply_settings
from lbamodel.assessment.problems import InputError, Problem
from lbamodel.assessment.references import check_references
from lbamodel.assessment.settings import Settings
from lbamodel.assessment.surveys import read_surveys
from lbamodel.assessment.tables import LAYOUTS
from lbamodel.assessment.validation.marks import unchecked_warnings
from lbamodel.assessment.validation.rows import with_causes


def assemble(
    document: Document, tables: Mapping[str, pd.DataFrame], found: Iterable[Problem] = ()
) -> Assessment:
    """Raises InputError with every problem that can be seen, starting with those already `found`."""
    faulty_rows = list(found)
    problems = list(faulty_rows)
    try:
        settings: Settings | None = document.validate(Settings)
    except InputError as error:
        problems[:0], settings = error.problems, document.mended(Settings)
    if settings is None or not all(name in tables for name in LAYOUTS):
        raise InputError(problems)
    context = _context(document, settings, dict(tables), problems)
    check_references(context)
    try:
        catalogue = _observations(context)
        mating_lag = context.yearly(
            ("population", "mating_lag"), settings.population.mating_lag, context.fishing_years, most=1
        )
        initial_shares = {
            str(sex): _first_survey_shares(context, sex, catalogue.biology[sex], catalogue.lengths)
            for sex in context.sexes
            if settings.sexes[sex].initial == "first-survey"
        }
        parameters = apply_settings(context, catalogue.defaults(), _known_names(context))
    except (KeyError, ValueError):
        # Later checks may trip over what an earlier one has already reported.
        if not problems:
            raise
    if problems:
        raise InputError(_explained(context, faulty_rows))
    return Assessment(
        document=document,
        tables=context.tables,
        settings=settings,
        terminal_year=context.terminal_year,
        last_year_in_data=context.last_year_in_data,
        edges_mm=catalogue.edges,
        biology=catalogue.biology,
        mating_lag=mating_lag,
        fleets=catalogue.fleets,
        surveys=catalogue.surveys,
        catches=catalogue.catches,
        lengths=catalogue.lengths,
        initial_shares=initial_shares,
        parameters=parameters,
        variations=catalogue.variations(),
        warnings=unchecked_warnings(context.warnings, tables, document, settings.checked),
    )


def _context(
    document: Document, settings: Settings, tables: dict[str, pd.DataFrame], problems: list[Problem]
) -> Context:
    """Surveys count through the terminal year, and fisheries through the year before."""
    observed = {name: tables[name].dropna(subset="value")["year"] for name in ("survey", "catch")}
    last = int(max([*observed["survey"], *(observed["catch"] + 1)], default=settings.first_year))
    terminal = last if settings.terminal_year is None else settings.terminal_year
    context = Context(document, settings, tables, terminal, last, problems)
    earliest = settings.first_year + 2
    if len(settings.fleets) + len(settings.surveys) > MAX_FLEETS:
        context.bad_setting(("fleets",), f"over {MAX_FLEETS} fleets and surveys", "Merge some of them.")
    elif last < earliest:
        context.bad_setting(("first_year",), f"the data end in {last}", "Give at least three years of data.")
    elif not earliest <= terminal <= last:
        context.bad_setting(
            ("terminal_year",), f"{terminal} is not possible", f"Choose {earliest} to {last}."
        )
    elif len(context.years) > MAX_YEARS:
        remedy = f"The limit is {MAX_YEARS}: look for a mistyped year here or in the tables."
        context.bad_setting(("first_year",), f"{settings.first_year} to {terminal} is too many years", remedy)
    else:
        return context
    raise InputError(with_causes(problems, tables, settings.first_year))


def _observations(context: Context) -> Catalogue:
    edges = read_edges(context)
    biology = {str(sex): read_sex(context, sex, edges) for sex in context.sexes}
    catches, fleets = read_catches(context)
    length_rows = read_length_rows(context, edges, biology)
    surveys = read_surveys(context, edges, biology, length_rows)
    if not surveys:
        context.bad_row(
            "survey", None, "no estimate in use falls in the model's years", "Add the survey's rows."
        )
    if not catches:
        context.bad_row("catch", None, "no catch above 0 falls in the model's years", "Add the catches.")
    lengths = read_length_samples(context, length_rows, fleets)
    if not lengths and not context.problems:
        remedy = "A length-based model needs them: add rows, and a table under [lengths]."
        context.bad_row("length_proportions", None, "no length sample is in use", remedy)
    return Catalogue(context, edges, biology, fleets, surveys, catches, lengths)


def _known_names(context: Context) -> set[str] | None:
    """The names that [parameters] may use: those of the model with every year and every part switched on."""
    settings = context.settings
    if any(problem.file != context.document.name for problem in context.problems):
        return None  # a faulty row may have taken a parameter with it
    all_on = {
        section: {
            name: entry.model_copy(update={"use": True}) for name, entry in getattr(settings, section).items()
        }
        for section in ("extra_mortality", "surveys", "variation")
    }
    whole = replace(
        context,
        settings=settings.model_copy(update=all_on),
        terminal_year=min(context.last_year_in_data, settings.first_year + MAX_YEARS),
        problems=[],
        warnings=[],
    )
    try:
        return {parameter.name for parameter in _observations(whole).defaults()}
    except KeyError:
        return {parameter.name for parameter in _observations(context).defaults()}


def _first_survey_shares(
    context: Context, sex: str, biology: SexBiology, lengths: list[LengthSample]
) -> np.ndarray:
    """The earliest survey lengths of a sex, smoothed 1-2-1 so that no bin is empty by chance."""
    for sample in sorted(lengths, key=lambda sample: sample.year):
        blocks = [values for (block_sex, _), values in sample.proportions.items() if block_sex == sex]
        if sample.source in context.settings.surveys and np.sum(blocks) > 0:
            smooth = np.convolve(np.pad(np.sum(blocks, axis=0), 1, mode="edge"), [1, 2, 1], mode="valid")
            return np.maximum(smooth / smooth.sum(), 1e-6)
    context.bad_setting(("sexes", sex, "initial"), f"no survey has {sex} lengths", 'Use "by-bin".')
    return np.ones(biology.bins)


def _explained(context: Context, faulty_rows: list[Problem]) -> list[Problem]:
    """A faulty row is left out of its table. What is then missing is no second problem."""
    echoes = (
        "has no retained catch",
        "has no value for",
        "lacks the lengths",
        "-shell",
        "was closed or caught no",
    )
    problems = context.problems
    if not faulty_rows:
        return with_causes(problems, context.tables, context.settings.first_year)
    return [p for p in problems if p in faulty_rows or not any(echo in p.message for echo in echoes)]
