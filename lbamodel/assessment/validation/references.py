"""Checks that the settings agree with each other, and that each name refers to something."""

from lbamodel.assessment.data.fleets import sexes_taken
from lbamodel.assessment.labels import check_labels
from lbamodel.assessment.readers.document import Key
from lbamodel.assessment.reading import Reading
from lbamodel.assessment.settings import process_error
from lbamodel.assessment.settings.advice import WINDOWS, advice_window
from lbamodel.assessment.settings.length_based import Fleet, Survey
from lbamodel.assessment.settings.years import span
from lbamodel.assessment.validation.advice import check_tiers
from lbamodel.assessment.validation.curves import check_curves, curve_uses
from lbamodel.assessment.validation.life_cycle import check_life_cycle
from lbamodel.assessment.validation.removals import check_known_fleet
from lbamodel.support.problems import suggest

_CATCH_KEYS = [p + s for p in ("retained", "discarded", "total") for s in ("", "_male", "_female", "_both")]


def check_references(reading: Reading) -> None:
    settings = reading.settings
    if "male" not in settings.sexes:
        reading.bad_setting(("sexes",), "has no males", "Add [sexes.male]: the advice rests on male biomass.")
    elif settings.sexes["male"].natural_mortality is None:
        reading.bad_setting(("sexes", "male", "natural_mortality"), "missing", "Give M per year.")
    elif not settings.sexes["male"].use:
        reading.bad_setting(("sexes", "male", "use"), "is false", "Only the females can be left out.")
    names = [name.casefold() for name in (*settings.fleets, *settings.surveys)]
    for name in {name for name in names if names.count(name) > 1}:
        reading.bad_setting(("fleets",), f'two fleets or surveys are called "{name}"', "Rename one.")
    if not any(fleet.directed for fleet in settings.fleets.values()):
        reading.bad_setting(("fleets",), "needs a directed fishery", "Set directed = true in one or more.")
    for name, fleet in settings.fleets.items():
        if fleet.removals:
            check_known_fleet(reading, name, fleet)
        else:
            _check_fleet(reading, ("fleets", name), fleet)
    sexes_named: list[tuple[Key, str]] = [
        (key, str(key[-1])) for key, _ in curve_uses(settings) if key[0] != "sexes"
    ]
    for section in ("extra_mortality", "lengths"):
        for name, entry in getattr(settings, section).items():
            sexes_named += [
                ((section, name, "sexes"), sex) for sex in entry.sexes if entry.use and sex != "both"
            ]
            if len(set(entry.sexes)) < len(entry.sexes):
                reading.bad_setting((section, name, "sexes"), "names a sex twice", "Name each once.")
    for key, sex in sexes_named:
        if sex not in settings.sexes:
            reading.bad_setting(key, f"the model has no {sex}s", f"Add [sexes.{sex}], or remove this.")
    for name, survey in settings.surveys.items():
        _check_cpue(reading, ("surveys", name), survey)
        years = [year for period in survey.own_q_years for year in reading.span(period)]
        if len(set(years)) < len(years):
            reading.bad_setting(("surveys", name, "own_q_years"), "periods overlap", "Name each year once.")
    _check_spans(reading)
    check_life_cycle(reading)
    check_curves(reading)
    check_advice(reading)
    check_labels(reading)
    for fault in settings.agency.faults(settings.fleets, settings.surveys, settings.lengths):
        reading.bad_setting(*fault)
    for fault in settings.studies.faults([*settings.scenarios, process_error.NAME]):
        reading.bad_setting(*fault)


def _check_spans(reading: Reading) -> None:
    """Years that have no effect are probably mistyped, or expected to do what they cannot."""
    settings, warn = reading.settings, reading.warn_of_setting
    for name, extra in settings.extra_mortality.items():
        for years in extra.years if extra.use else ():
            if not span(years, settings.first_year, reading.last_year_in_data):
                message = f'"{years}" holds none of the seasons in the data, so it has no effect'
                warn(("extra_mortality", name, "years"), message, "Write years in full, or remove them.")
    for key, name in curve_uses(settings):
        periods = settings.curves[name].periods if name in settings.curves else []
        if key[0] != "surveys" and [reading.last_year_in_data] in map(reading.span, periods):
            message = "a period starts with the coming season, which has no data yet"
            remedy = "The advice takes that period's curve from its prior, so fix its parameters under [parameters]."
            warn(("curves", name, "periods"), message, remedy)
    ratio_set = settings.advice.female_f_ratio is not None
    if ratio_set and not any(
        fleet.directed and fleet.female_f in ("ratio", "constant") for fleet in settings.fleets.values()
    ):
        warn(
            ("advice", "female_f_ratio"),
            "has no effect",
            'It needs female_f = "ratio" in the directed fleet.',
        )


def _check_fleet(reading: Reading, key: Key, fleet: Fleet) -> None:
    if not fleet.selectivity:
        remedy = "Name a curve for each sex that it catches, or give it removals."
        reading.bad_setting((*key, "selectivity"), "missing", remedy)
        return
    if fleet.unobserved_discards:
        remedy = "Remove it: the curves give the discards of every year."
        reading.bad_setting((*key, "unobserved_discards"), "is for a fleet whose removals are known", remedy)
    for role in ("retention", "discard_selectivity"):
        for sex in getattr(fleet, role).keys() - fleet.selectivity.keys():
            reading.bad_setting((*key, role, sex), f"{sex}s have no selectivity", "Add it to selectivity.")
    if fleet.retention.keys() & fleet.discard_selectivity.keys():
        reading.bad_setting(key, "has both retention and discard_selectivity", "Keep one of the two.")
    if "highgrading" in fleet.model_fields_set and not fleet.discard_selectivity:
        remedy = "Add discard_selectivity, or describe discards by retention alone."
        reading.bad_setting((*key, "highgrading"), "needs discard_selectivity", remedy)
    if (fleet.directed or fleet.female_f != "same") and "male" not in fleet.selectivity:
        reading.bad_setting((*key, "selectivity"), "has no curve for males", "Add one.")
    if fleet.female_f != "same" and "female" not in fleet.selectivity:
        reading.bad_setting(
            (*key, "female_f"), "the fleet has no female selectivity", "Add it, or remove this."
        )
    if fleet.directed and fleet.female_f == "separate":
        reading.bad_setting((*key, "female_f"), "must follow the directed F", 'Use "ratio" or "same".')
    if fleet.pooled_f and fleet.f_ceiling:
        reading.bad_setting((*key, "pooled_f"), "cannot go with f_ceiling", "Keep one of the two.")
    if fleet.directed and fleet.effort is not None:
        reading.bad_setting((*key, "effort"), "is for bycatch fleets", "Give the catch of every year.")
    for option in ("catch_sd", "catch_weight"):
        for name in getattr(fleet, option).keys() - set(_CATCH_KEYS):
            reading.bad_setting((*key, option, name), "unknown key", suggest(name, _CATCH_KEYS))


def _check_cpue(reading: Reading, key: Key, survey: Survey) -> None:
    fleets = reading.settings.fleets
    if survey.fleet is None:
        if "part" in survey.model_fields_set:
            reading.bad_setting((*key, "part"), "is for a fleet's CPUE", "Name the fleet, or remove this.")
    elif survey.fleet not in fleets:
        reading.bad_setting(
            (*key, "fleet"), f'there is no fleet "{survey.fleet}"', suggest(survey.fleet, fleets)
        )
    elif given := [option for option in ("selectivity", "season") if getattr(survey, option)]:
        reading.bad_setting((*key, given[0]), f"a CPUE has that of its fleet, {survey.fleet}", "Remove it.")
    elif not any(sexes_taken(fleets[survey.fleet], survey.part, sex) for sex in reading.sexes):
        reading.bad_setting((*key, "part"), f"{survey.fleet} retains nothing", 'Use "total".')


def check_advice(reading: Reading) -> None:
    advice = reading.settings.advice
    if advice.alpha > advice.beta:
        reading.bad_setting(("advice", "alpha"), "is above beta", "Give an alpha no larger than beta.")
    for name in WINDOWS:
        try:
            if getattr(advice, name) is not None:
                advice_window(advice, name, reading.years, reading.last_year_in_data)
        except ValueError as error:
            reading.bad_setting(("advice", name), str(error), "")
    fleets = reading.settings.fleets
    for option, directed in (("directed_shares", True), ("equilibrium_bycatch", False)):
        known = [name for name, fleet in fleets.items() if fleet.directed == directed]
        for name in set(getattr(advice, option) or ()) - set(known):
            message = f'"{name}" is no {"directed" if directed else "bycatch"} fleet'
            reading.bad_setting(("advice", option), message, suggest(name, known))
    shares = advice.directed_shares
    if shares is not None and (
        not any(shares.values()) or any(fleet.directed and n not in shares for n, fleet in fleets.items())
    ):
        remedy = "Give each directed fleet a share, and at least one above 0."
        reading.bad_setting(
            ("advice", "directed_shares"), "leaves a directed fleet out, or is 0 for all", remedy
        )
    check_tiers(reading)
