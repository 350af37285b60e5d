"""Inputs that are accepted but have no effect, because of other settings or of the data."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from lbamodel.assessment.readers.document import Document, Key
from lbamodel.assessment.readers.tables import LAYOUTS, file_name
from lbamodel.assessment.readers.units import parse_index_unit
from lbamodel.assessment.settings.fields import Section
from lbamodel.assessment.settings.length_based import Fleet, Settings
from lbamodel.assessment.settings.state import FEDERAL_KEYS
from lbamodel.assessment.settings.years import season
from lbamodel.assessment.validation.curves import curve_uses, curves_in_use, curves_under
from lbamodel.forms.likelihoods import LengthLikelihood
from lbamodel.forms.priors import Prior
from lbamodel.support.problems import Problem, suggest

if TYPE_CHECKING:
    from lbamodel.assessment.assessment import Assessment

type Tables = Mapping[str, pd.DataFrame]


class Unused(NamedTuple):
    """`cause` is the setting that leaves `key` idle. An override of that one alone is meant to."""

    key: Key
    reason: str
    remedy: str = "Remove it."
    cause: Key | None = None
    effect: str = "no effect"

    def problem(self, document: Document) -> Problem:
        return document.problem(self.key, f"has {self.effect}, as {self.reason}", self.remedy)


def misspelt_tables(before: Document, after: Document, settings: Settings, tables: Tables) -> list[Problem]:
    """Every key of some tables has a default, so a misspelt name in an override makes a new one that nothing uses."""
    return [
        unused.problem(after) for unused in _tables(settings, tables) if not _holds(before.values, unused.key)
    ]


def unused_settings(assessment: "Assessment") -> list[Problem]:
    # What only the females use is meant to lie idle without them.
    assessment = replace(assessment, settings=assessment.settings_as_written)
    document, for_scenarios = assessment.document, _texts(assessment.settings.scenarios)
    found = [
        unused
        for unused in _tables(assessment.settings, assessment.tables)
        if unused.key[-1] not in for_scenarios or _is_overridden(document, unused.key)
    ]
    for rule in (_outranked, _of_population, _of_curves, _of_fleets, _of_surveys, _of_lengths, _of_fallback):
        found += rule(assessment)
    found += _of_state(assessment)
    return [
        unused.problem(document)
        for unused in found
        if unused.cause is None
        or _is_overridden(document, unused.key)
        or not _is_overridden(document, unused.cause)
    ]


def unused_columns(assessment: "Assessment") -> list[str]:
    """These are listed and not warned of, since a table may serve several scenarios."""
    settings, tables = assessment.settings_as_written, assessment.tables
    named = {text.strip().lower() for text in _texts(settings.model_dump(exclude={"scenarios", "labels"}))}
    unused = {
        name: [
            column
            for column in tables[name].select_dtypes("number")
            if column not in (*LAYOUTS[name].key, *named)
        ]
        for name in ("by_length", "by_year", "by_length_and_year", "growth_matrix")
    }
    catch, lengths = tables["catch"], tables["length_proportions"]
    with_cv = catch.dropna(subset="cv") if "cv" in catch else catch[:0]
    unused["catch"] = [
        f"cv of {name} {part}"
        for name, fleet in settings.fleets.items()
        for part, sex in _kinds_of_catch(with_cv, name)
        if fleet.catch_sd.keys() & {part, f"{part}_{sex}"}
    ]
    unused["length_proportions"] = []
    for name, series in settings.lengths.items():
        rows = _rows_of(lengths[lengths["part"] == series.part], "source", series.source)
        used = {"sample_size": series.share is None, "crabs_measured": series.share is not None}
        unused["length_proportions"] += [
            f"{column} of {name}"
            for column in used
            if column in rows and rows[column].notna().any() and (series.sample_size or not used[column])
        ]
    return [
        f"{file_name(tables, name)}: {column}" for name in unused for column in dict.fromkeys(unused[name])
    ]


def _holds(values: Any, key: Key) -> bool:
    return not key or (isinstance(values, dict) and key[0] in values and _holds(values[key[0]], key[1:]))


def _is_overridden(document: Document, key: Key) -> bool:
    return any(changed[: len(key)] == key for changed, _, _ in document.changes)


def _texts(values: Any) -> set[str]:
    if isinstance(values, dict | list):
        items = values.values() if isinstance(values, dict) else values
        return {text for item in items for text in _texts(item)}
    return {values} if isinstance(values, str) else set()


def _is_changed(table: Section, option: str) -> bool:
    """From its default."""
    return bool(getattr(table, option) != type(table).model_fields[option].default)


def _rows_of(table: pd.DataFrame, column: str, name: str) -> pd.DataFrame:
    return table[table[column].str.casefold() == name.casefold()]


def _kinds_of_catch(catch: pd.DataFrame, fleet: str) -> list[tuple[str, str]]:
    """Each part and sex."""
    rows = _rows_of(catch, "fleet", fleet)
    return list(dict.fromkeys(zip(rows["part"], rows["sex"], strict=True)))


def _tables(settings: Settings, tables: Tables) -> Iterator[Unused]:
    columns = (
        ("survey", "survey"),
        ("survey_numbers", "survey"),
        ("length_proportions", "source"),
        ("tags", "fleet"),
        ("maturity_data", "survey"),
    )
    with_rows = {name.casefold() for table, column in columns for name in tables[table][column].unique()}
    surveys = [name for name in settings.surveys if name.casefold() in with_rows]
    for name in settings.surveys:
        if name not in surveys:
            yield Unused(("surveys", name), "no table has a row of that survey", suggest(name, surveys))
    curves = {name for _, name in curve_uses(settings)}
    curves |= {name for survey in settings.surveys.values() for name in survey.selectivity.values()}
    curves |= {name for curve in settings.curves.values() for name in curves_under(curve)}
    for name in settings.curves:
        if name not in curves:
            # Any override may have put another curve in its place.
            yield Unused(("curves", name), "no setting names that curve", suggest(name, curves), cause=())
    for name in ("tags", "increments", "maturity_data"):
        if name in settings.model_fields_set and tables[name].empty:
            yield Unused(
                (name,),
                f"the assessment has no {name.replace('_', ' ')}",
                f"Add {file_name(tables, name)}, or remove this.",
            )


def _outranked(assessment: "Assessment") -> Iterator[Unused]:
    """By an entry of [parameters] that has another value, or a prior with another centre and start."""
    stated: dict[str, tuple[Key, float | None]] = {}
    for sex, biology in assessment.settings.sexes.items():
        stated[f"m_{sex}"] = ("sexes", sex, "natural_mortality"), biology.natural_mortality
        stated[f"recruit_mean_{sex}"] = ("sexes", sex, "recruit_mean_mm"), biology.recruit_mean_mm
        if immature := biology.immature:
            key: Key = ("sexes", sex, "immature", "natural_mortality")
            stated[f"m_immature_{sex}"] = key, immature.natural_mortality
    for parameter in assessment.parameters:
        (key, value), prior = stated.get(parameter.name, ((), None)), parameter.prior
        centres = [parameter.start, prior.a] if isinstance(prior, Prior) else [parameter.start]
        if value is None or any(math.isclose(centre, value, rel_tol=1e-3) for centre in centres):
            continue
        if parameter.same_as:
            reason = f"[parameters] makes {parameter.name} the same as {parameter.same_as}"
        elif prior is None:
            reason = f"[parameters] fixes {parameter.name} at {parameter.start:g}, not {value:g}"
        else:
            reason = f"[parameters] gives {parameter.name} the prior {prior}"
        remedy = f"Change {parameter.name} there, or remove its entry."
        yield Unused(key, reason, remedy, cause=("parameters", parameter.name))


def _of_population(assessment: "Assessment") -> Iterator[Unused]:
    population, sexes = assessment.settings.population, assessment.settings.sexes
    growth_form = ("population", "growth_form")
    for key in ("sex_ratio_weight", "log_sex_ratio_weight"):
        if _is_changed(population, key) and "female" not in sexes:
            yield Unused(("population", key), "the model has no females", cause=("sexes",))
    if population.recruit_sexes == "shared" and "female" not in sexes:
        yield Unused(("population", "recruit_sexes"), "the model has no females", cause=("sexes",))
    if _is_changed(population, "initial_step_sd") and all(sex.initial != "by-bin" for sex in sexes.values()):
        yield Unused(("population", "initial_step_sd"), 'no sex has initial = "by-bin"', cause=("sexes",))
    if _is_changed(population, "recruit_form") and "recruit_form" not in population.growth.options():
        reason = f"the {population.growth_form} form of growth has its own sizes of recruits"
        yield Unused(("population", "recruit_form"), reason, cause=growth_form)
    for option in ("most_bins_grown", "further_growth"):
        if _is_changed(population, option) and option not in population.growth.options():
            reason = f"the {population.growth_form} form of growth has its own limits"
            yield Unused(("population", option), reason, cause=growth_form)
        elif _is_changed(population, option) and not _limits_growth(assessment):
            reason = "no limit cuts short a crab's growth, or that growth is a given matrix"
            yield Unused(("population", option), reason, cause=("sexes",))
    for name, sex in sexes.items():
        for option in ("increment_min", "increment_max"):
            if getattr(sex, option) and not population.growth.needs_limits:
                reason = f"the {population.growth_form} form of growth has no limits"
                yield Unused(("sexes", name, option), reason, cause=growth_form)
        if name != "male" and sex.legal_mm is not None:
            remedy = "Remove it. A fleet keeps females by its retention."
            yield Unused(("sexes", name, "legal_mm"), "only males are counted as legal", remedy)


def _limits_growth(assessment: "Assessment") -> bool:
    most = getattr(assessment.settings.population.growth, "most_bins_grown", None)
    return most is not None and any(
        most < assessment.biology[name].bins - 1 and not all(period.matrix for period in sex.growth)
        for name, sex in assessment.settings.sexes.items()
    )


def _of_curves(assessment: "Assessment") -> Iterator[Unused]:
    for name in curves_in_use(assessment.settings):
        curve, key = assessment.settings.curves[name], ("curves", name)
        if len(curve.periods) > 1 and not curve.shape.priors(assessment.edges_mm):
            yield Unused((*key, "periods"), f"a {curve.form} curve has no parameters", cause=key)
        values, least = len(curve.shape.free_values(assessment.edges_mm)), 3 if curve.form == "ogive" else 2
        if getattr(curve.shape, "smoothing", 0) and values < least:
            yield Unused((*key, "smoothing"), f"the curve has under {least} values", cause=key)


def _of_fleets(assessment: "Assessment") -> Iterator[Unused]:
    for name, fleet in assessment.settings.fleets.items():
        key, kinds = ("fleets", name), _kinds_of_catch(assessment.tables["catch"], name)
        for option in ("catch_sd", "catch_weight"):
            given = getattr(fleet, option)
            used = {f"{part}_{sex}" if f"{part}_{sex}" in given else part for part, sex in kinds}
            for kind in (kind for kind in given if kind not in used):
                remedy = suggest(kind, {f"{part}_{sex}" for part, sex in kinds})
                yield Unused((*key, option, kind), f"it applies to no catch of {name}", remedy)
        for option in ("effort_mean", "effort_years"):
            if _is_changed(fleet, option) and fleet.effort is None:
                yield Unused((*key, option), f"{name} has no effort", cause=(*key, "effort"))
        both_sexes = assessment.both_sexes
        if fleet.male_share is not None and both_sexes is None:
            reason, remedy = "the females are not left out", "Put it beside sexes.female.use = false."
            yield Unused((*key, "male_share"), reason, remedy, cause=("sexes", "female", "use"))
        elif fleet.male_share is not None and both_sexes and name not in both_sexes.split_catches:
            yield Unused((*key, "male_share"), f"{name} has no catch of both sexes", cause=("terminal_year",))
        if name in assessment.fleets and _effort_is_idle(assessment, name, fleet):
            yield Unused((*key, "effort"), f"{name} has a catch in every year with effort", cause=key)


def _effort_is_idle(assessment: "Assessment", name: str, fleet: Fleet) -> bool:
    """A peel may have taken away the years that need it."""
    inferred = any(years.inferred for years in assessment.fleets[name].by_sex.values())
    return (
        fleet.effort is not None and not inferred and assessment.terminal_year == assessment.last_year_in_data
    )


def _of_surveys(assessment: "Assessment") -> Iterator[Unused]:
    for name, survey in assessment.settings.surveys.items():
        key, rows = ("surveys", name), _rows_of(assessment.tables["survey"], "survey", name)
        has_numbers = len(_rows_of(assessment.tables["survey_numbers"], "survey", name)) > 0
        if survey.added_crabs and not has_numbers:
            yield Unused((*key, "added_crabs"), f"{name} has no numbers by bin")
        if survey.extra_sd and has_numbers and rows.empty:
            yield Unused((*key, "extra_sd"), f"{name} has only numbers by bin, whose whole SD is estimated")
        if rows.empty and not has_numbers and _is_changed(survey, "weight"):
            yield Unused(
                (*key, "weight"), f"{name} has no estimates", "Its lengths have a weight of their own."
            )
        elif survey.ghost and survey.weight not in (0, 1):
            yield Unused((*key, "weight"), f"{name} is a ghost", cause=(*key, "ghost"))
        if survey.as_biomass and all(
            parse_index_unit(unit)[0] != "crabs" for unit in set(rows["unit"]) if unit
        ):
            yield Unused((*key, "as_biomass"), f"no estimate of {name} is in crabs")
        if survey.timing is not None and "timing" in rows and len(rows) and rows["timing"].notna().all():
            yield Unused((*key, "timing"), f"every estimate of {name} has a timing of its own")


def _of_lengths(assessment: "Assessment") -> Iterator[Unused]:
    table = assessment.tables["length_proportions"]
    for name, series in assessment.settings.lengths.items():
        key, rows = ("lengths", name), _rows_of(table[table["part"] == series.part], "source", series.source)
        for option in ("share", "cap"):
            if series.sample_size is not None and getattr(series, option) is not None:
                yield Unused((*key, option), "sample_size outranks it", cause=(*key, "sample_size"))
        for option in LengthLikelihood.all_options():
            if _is_changed(series, option) and option not in series.distribution.options():
                reason = f"the {series.likelihood} likelihood does not take it"
                yield Unused((*key, option), reason, cause=(*key, "likelihood"))
        dispersions = {dispersion[0] for dispersion in series.parameters(name) if dispersion}
        estimated = [p.name for p in assessment.parameters if p.name in dispersions and p.prior is not None]
        if estimated and _is_changed(series, "weight"):
            reason = f"the estimate of {estimated[0]} largely undoes it"
            remedy = "Remove it, or fix that parameter under [parameters]."
            yield Unused((*key, "weight"), reason, remedy, (*key, "likelihood"), "little effect")
        if series.shell_years and len(rows) and (rows["shell"] == "all").all():
            yield Unused((*key, "shell_years"), "none of its rows has a shell condition")


def _of_fallback(assessment: "Assessment") -> Iterator[Unused]:
    table = ("advice", "survey_only")
    for key, reason in assessment.settings.advice.survey_only.idle_keys().items():
        yield Unused((*table, key), reason, cause=(*table, "method"))


def _of_state(assessment: "Assessment") -> Iterator[Unused]:
    advice = assessment.settings.advice
    if advice.is_state_model:
        for key in (("advice", name) for name in FEDERAL_KEYS):
            if _holds(assessment.document.values, key):
                reason = "the State's own model gives no OFL or ABC"
                yield Unused(key, reason, cause=("advice", "state_strategy", "state_model"))
    elif advice.state_tac and advice.state_tac.year != assessment.terminal_year:
        reason = f"it is for {season(advice.state_tac.year)}, and the advice is for {assessment.season}"
        remedy = "Remove it, or give this season's with --tac-from."
        yield Unused(("advice", "state_tac"), reason, remedy, cause=("terminal_year",))
