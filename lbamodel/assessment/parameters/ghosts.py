"""Ghosts are predicted and not fitted, so a parameter that only they use cannot be estimated.

Such a parameter is held where the search for the mode would start it, and the user is told. The estimated
parameters are then those of the assessment without the ghosts.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from lbamodel.assessment.data.growth_data import TagReturns
from lbamodel.assessment.data.maturity_data import MaturitySample
from lbamodel.assessment.data.surveys import SurveyEstimate
from lbamodel.assessment.parameters.catalogue import Catalogue
from lbamodel.assessment.parameters.variations import period_name
from lbamodel.assessment.reading import Reading
from lbamodel.assessment.settings.length_based import Settings
from lbamodel.assessment.validation.curves import curve_uses, curves_in_use
from lbamodel.forms.priors import Parameter
from lbamodel.forms.variation import Variation

GHOST = "ghost"  # the code of these warnings
_MOST_NAMED = 8


class Model(NamedTuple):
    parameters: list[Parameter]
    variations: list[Variation]
    surveys: list[SurveyEstimate]
    ghost_curves: frozenset[str] = frozenset()


def without_fitting_ghosts(
    catalogue: Catalogue,
    parameters: list[Parameter],
    tags: Sequence[TagReturns],
    maturity: Sequence[MaturitySample],
) -> Model:
    reading, settings, variations = catalogue.reading, catalogue.reading.settings, catalogue.variations()
    records: list[Any] = [*catalogue.surveys, *catalogue.lengths, *catalogue.numbers]
    has_ghosts = any(record.ghost for record in records)
    if not has_ghosts and not any(survey.ghost for survey in settings.surveys.values()):
        return Model(parameters, variations, catalogue.surveys)
    sources = {group.fleet for group in tags} | {sample.survey for sample in maturity if not sample.ghost}
    fitted = _fitted_part(catalogue, sources)
    # A process error in what only a ghost uses would be its prior and nothing more.
    needed = {variation.name for variation in fitted.variations()}
    idle = [variation.name for variation in variations if variation.is_process_error]
    idle = [name for name in idle if name not in needed]
    parameters = [parameter for parameter in parameters if parameter.variation not in idle]
    informed = _informed(fitted, parameters)
    held = {p.name: p.start for p in parameters if p.prior is not None and p.name not in informed}
    parameters = [replace(p, prior=None) if p.name in held else p for p in parameters]
    # A relative index's catchability may be of any size, so no value could stand in for it.
    source_of = {parameter.name: parameter.same_as or parameter.name for parameter in parameters}
    surveys = [
        replace(estimate, rescaled=estimate.is_relative and source_of.get(f"q_{estimate.survey}") in held)
        for estimate in catalogue.surveys
    ]
    # That catchability then cancels, and a value in the table of parameters would only mislead.
    rescaled = {estimate.survey for estimate in surveys if estimate.rescaled}
    cancelled = {f"q_{name}" for name in rescaled if not settings.surveys[name].own_q_years}
    cancelled -= {parameter.same_as for parameter in parameters if parameter.same_as}
    parameters = [parameter for parameter in parameters if parameter.name not in cancelled]
    _warn_of_stand_ins(reading, held, idle, surveys)
    _warn_of_lengths_still_fitted(catalogue)
    _warn_of_lone_factors(reading, fitted.reading.settings, parameters)
    return Model(
        parameters,
        [variation for variation in variations if variation.name not in idle],
        surveys,
        frozenset(curves_in_use(settings)) - set(curves_in_use(fitted.reading.settings)),
    )


def _fitted_part(catalogue: Catalogue, other_sources: set[str]) -> Catalogue:
    """As if the ghosts had use = false. The `other_sources` have tag returns or maturity data that are fitted."""
    settings = catalogue.reading.settings
    estimates = [estimate for estimate in catalogue.surveys if not estimate.ghost]
    samples = [sample for sample in catalogue.lengths if not sample.ghost]
    unfitted = {estimate.survey for estimate in catalogue.surveys} | {s.source for s in catalogue.lengths}
    numbers = [record for record in catalogue.numbers if not record.ghost]
    unfitted |= {record.survey for record in catalogue.numbers}
    unfitted -= {record.survey for record in numbers}
    unfitted -= {estimate.survey for estimate in estimates} | {sample.source for sample in samples}
    unfitted -= other_sources
    surveys = {
        name: survey.model_copy(update={"use": False}) if survey.ghost or name in unfitted else survey
        for name, survey in settings.surveys.items()
    }
    reading = catalogue.reading.apart(settings=settings.model_copy(update={"surveys": surveys}))
    return replace(catalogue, reading=reading, surveys=estimates, lengths=samples, numbers=numbers)


def _informed(fitted: Catalogue, parameters: Sequence[Parameter]) -> set[str]:
    """The parameters that the fitted data bear on, or that one of those is the same as."""
    names = {parameter.name for parameter in fitted.defaults()}
    # Catchability cancels in proportions, unless the sexes differ in it.
    with_estimates = {estimate.survey for estimate in fitted.surveys}
    names -= {
        f"q_{name}"
        for name, survey in fitted.reading.settings.surveys.items()
        if survey.weight == 0 and name not in with_estimates and not survey.own_q_years
    }
    return names | {p.same_as for p in parameters if p.same_as and p.name in names}


def _warn_of_stand_ins(
    reading: Reading, held: dict[str, float], idle: list[str], surveys: Sequence[SurveyEstimate]
) -> None:
    rescaled = dict.fromkeys(estimate.survey for estimate in surveys if estimate.rescaled)
    for name in rescaled:
        message = (
            f"a ghost's catchability cannot be estimated, so the predictions of {name} are scaled to its geometric "
            "mean, and only their trend can be judged"
        )
        remedy = f"To judge their level too, give q_{name} a value or same_as under [parameters]."
        reading.warn_of_setting(("surveys", name), message, remedy, GHOST)
    shown = {
        name: value for name, value in held.items() if name not in {f"q_{survey}" for survey in rescaled}
    }
    if shown:
        values = [f"{name} = {value:.3g}" for name, value in shown.items()]
        more = f", and {len(values) - _MOST_NAMED} more" if len(values) > _MOST_NAMED else ""
        message = (
            "what only a ghost uses cannot be estimated, so its predictions rest on these starting values: "
            f"{', '.join(values[:_MOST_NAMED])}{more}"
        )
        remedy = "Give each a value or same_as under [parameters], or name a curve that is fitted."
        reading.warn_of_setting((), message, remedy, GHOST)
    for name in idle:
        message = "is left out, as only a ghost uses what it varies"
        reading.warn_of_setting(("variation", name), message, "Give it use = false.", GHOST)


def _warn_of_lengths_still_fitted(catalogue: Catalogue) -> None:
    with_lengths = {sample.source for sample in catalogue.lengths if not sample.ghost}
    for name in dict.fromkeys(estimate.survey for estimate in catalogue.surveys if estimate.ghost):
        if name in with_lengths:
            message = f"0 makes ghosts of the estimates of {name}, and its lengths are still fitted"
            remedy = f"To fit neither, set surveys.{name}.ghost = true."
            catalogue.reading.warn_of_setting(("surveys", name, "weight"), message, remedy, GHOST)


def _warn_of_lone_factors(reading: Reading, fitted: Settings, parameters: Sequence[Parameter]) -> None:
    """With one curve `within` another, the data of both are needed to tell the two apart."""
    estimated = {p.curve_part[0] for p in parameters if p.curve_part and p.prior is not None}
    for survey, curve, inner in _lone_factors(reading.settings, fitted):
        periods = fitted.curves[curve].periods
        if any(period_name(curve, periods, period, fitted.first_year) in estimated for period in periods):
            message = (
                f"this curve of the ghost {survey} is still estimated, as {inner} lies within it, but the fitted "
                "data show only their product"
            )
            remedy = (
                f"Fix {curve}_* under [parameters], or else read little into the predictions of {survey}."
            )
            reading.warn_of_setting(("curves", curve), message, remedy, GHOST)


def _lone_factors(settings: Settings, fitted: Settings) -> Iterator[tuple[str, str, str]]:
    """A ghost survey, a curve of it that no fitted data name, and the fitted curves that lie within that one."""
    named = {name for _, name in curve_uses(fitted)}
    for key, curve in curve_uses(settings):
        inner = [name for name in curves_in_use(fitted) if fitted.curves[name].within == curve]
        if inner and curve not in named:
            yield str(key[1]), curve, " and ".join(inner)
