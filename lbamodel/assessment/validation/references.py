"""Checks that the settings agree with each other, and that each name refers to something."""

import graphlib

from lbamodel.assessment.readers.document import Key
from lbamodel.assessment.reading import Reading
from lbamodel.assessment.settings.advice import WINDOWS
from lbamodel.assessment.settings.length_based import Curve, Fleet, Settings, TimeVariation
from lbamodel.assessment.settings.years import span, window
from lbamodel.assessment.validation.advice import check_tiers
from lbamodel.forms.form import Form
from lbamodel.support.problems import suggest

_CATCH_KEYS = [p + s for p in ("retained", "discarded", "total") for s in ("", "_male", "_female", "_both")]


def curves_under(curve: Curve) -> list[str]:
    return [name for name in (curve.shape.built_on(), curve.within) if name is not None]


def curve_uses(settings: Settings) -> list[tuple[Key, str]]:
    """Each setting outside [curves] that names a curve, with that name."""
    uses: list[tuple[Key, str]] = []
    for sex, biology in settings.sexes.items():
        if biology.molting is not None:
            uses.append((("sexes", sex, "molting"), biology.molting))
    for name, fleet in settings.fleets.items():
        for role in ("selectivity", "retention", "discard_selectivity"):
            uses += [(("fleets", name, role, sex), curve) for sex, curve in getattr(fleet, role).items()]
    for name, survey in settings.surveys.items():
        if survey.use:
            uses += [(("surveys", name, "selectivity", sex), c) for sex, c in survey.selectivity.items()]
    return uses


def curves_in_use(settings: Settings) -> list[str]:
    """Those that a setting names, or that such a curve is built on."""
    used = [name for _, name in curve_uses(settings)]
    for name in used:
        used.extend(under for under in curves_under(settings.curves[name]) if under not in used)
    return [name for name in settings.curves if name in used]


def _is_share(curves: dict[str, Curve], name: str) -> bool:
    within = curves.get(str(curves[name].within))
    return all(it.shape.is_share and not it.last_bin_years for it in (curves[name], within) if it)


def check_form(reading: Reading, key: Key, table: Curve | TimeVariation, form: Form) -> None:
    """A table may hold only the keys that its own form takes."""
    what = f"{form.name} {'curve' if key[0] == 'curves' else 'variation'}"
    common = type(table).__mro__[1].model_fields.keys()  # type: ignore[attr-defined]
    for option in table.model_fields_set - common - form.options().keys():
        reading.bad_setting((*key, option), f"means nothing for a {what}", "Remove it.")
    for option, message, remedy in form.faults():
        reading.bad_setting((*key, option), message, remedy)


def check_references(reading: Reading) -> None:
    settings = reading.settings
    if "male" not in settings.sexes:
        reading.bad_setting(("sexes",), "has no males", "Add [sexes.male]: the advice rests on male biomass.")
    elif settings.sexes["male"].natural_mortality is None:
        reading.bad_setting(("sexes", "male", "natural_mortality"), "missing", "Give M per year.")
    names = [name.casefold() for name in (*settings.fleets, *settings.surveys)]
    for name in {name for name in names if names.count(name) > 1}:
        reading.bad_setting(("fleets",), f'two fleets or surveys are called "{name}"', "Rename one.")
    if sum(fleet.directed for fleet in settings.fleets.values()) != 1:
        reading.bad_setting(("fleets",), "needs one directed fishery", "Set directed = true in just one.")
    for name, fleet in settings.fleets.items():
        _check_fleet(reading, ("fleets", name), fleet)
    sexes_named: list[tuple[Key, str]] = [
        (key, str(key[-1])) for key, _ in curve_uses(settings) if len(key) == 4
    ]
    for section in ("extra_mortality", "lengths"):
        for name, entry in getattr(settings, section).items():
            sexes_named += [((section, name, "sexes"), sex) for sex in entry.sexes if entry.use]
            if len(set(entry.sexes)) < len(entry.sexes):
                reading.bad_setting((section, name, "sexes"), "names a sex twice", "Name each once.")
    for key, sex in sexes_named:
        if sex not in settings.sexes:
            reading.bad_setting(key, f"the model has no {sex}s", f"Add [sexes.{sex}], or remove this.")
    for name, survey in settings.surveys.items():
        years = [year for period in survey.own_q_years for year in reading.span(period)]
        if len(set(years)) < len(years):
            reading.bad_setting(("surveys", name, "own_q_years"), "periods overlap", "Name each year once.")
    _check_spans(reading)
    _check_curves(reading)
    check_advice(reading)


def _check_spans(reading: Reading) -> None:
    """Years that have no effect are probably mistyped, or expected to do what they cannot."""
    settings, last_season = reading.settings, reading.last_year_in_data - 1

    def warn(key: Key, message: str, remedy: str) -> None:
        reading.warnings.append(reading.document.problem(key, message, remedy))

    for name, extra in settings.extra_mortality.items():
        for years in extra.years if extra.use else ():
            if not span(years, settings.first_year, last_season):
                message = f'"{years}" holds none of the seasons in the data, so it has no effect'
                warn(("extra_mortality", name, "years"), message, "Write years in full, or remove them.")
    for key, name in curve_uses(settings):
        periods = settings.curves[name].periods if name in settings.curves else []
        if key[0] != "surveys" and [reading.last_year_in_data] in map(reading.span, periods):
            message = "a period starts with the coming season, which has no data yet"
            warn(("curves", name, "periods"), message, "The advice uses the curve of the seasons before it.")
    ratio_set = settings.advice.female_f_ratio is not None
    if ratio_set and not any(
        fleet.directed and fleet.female_f == "ratio" for fleet in settings.fleets.values()
    ):
        warn(
            ("advice", "female_f_ratio"),
            "has no effect",
            'It needs female_f = "ratio" in the directed fleet.',
        )


def _check_fleet(reading: Reading, key: Key, fleet: Fleet) -> None:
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
    if fleet.directed and fleet.effort is not None:
        reading.bad_setting((*key, "effort"), "is for bycatch fleets", "Give the catch of every year.")
    for name in fleet.catch_sd.keys() - set(_CATCH_KEYS):
        reading.bad_setting((*key, "catch_sd", name), "unknown key", suggest(name, _CATCH_KEYS))


def _check_curves(reading: Reading) -> None:
    curves = reading.settings.curves
    uses = curve_uses(reading.settings)
    uses += [(("curves", name), under) for name, curve in curves.items() for under in curves_under(curve)]
    for key, name in uses:
        if name not in curves:
            reading.bad_setting(key, f"there is no [curves.{name}]", suggest(name, curves))
        elif key[-1] == "molting" and not (curves[name].shape.suits_molting and _is_share(curves, name)):
            reading.bad_setting(key, "must be a probability", f'Give "{name}" form = "falling-logistic".')
        elif key[2:3] == ("retention",) and not _is_share(curves, name):
            reading.bad_setting(key, "must be a share", f'Make "{name}" a plain logistic.')
    for name, curve in curves.items():
        key = ("curves", name)
        reading.check_periods((*key, "periods"), curve.periods)
        check_form(reading, key, curve, curve.shape)
        if (tied := getattr(curve.shape, "first_bin_as", None)) in curves and curves[
            tied
        ].periods != curve.periods:
            reading.bad_setting(
                (*key, "first_bin_as"), "ties two curves together", "Give both the same periods."
            )
    try:
        graphlib.TopologicalSorter({name: curves_under(curve) for name, curve in curves.items()}).prepare()
    except graphlib.CycleError as error:
        circle = " -> ".join(error.args[1])
        reading.bad_setting(
            ("curves", error.args[1][0]), f"is built on itself: {circle}", "Break the circle."
        )


def check_advice(reading: Reading) -> None:
    advice = reading.settings.advice
    if advice.alpha > advice.beta:
        reading.bad_setting(("advice", "alpha"), "is above beta", "Give an alpha no larger than beta.")
    for name, (after_first, after_last) in WINDOWS.items():
        first, last = reading.settings.first_year + after_first, reading.terminal_year + after_last
        try:
            if getattr(advice, name) is not None:
                window(getattr(advice, name), first, last, reading.last_year_in_data + after_last)
        except ValueError as error:
            reading.bad_setting(("advice", name), str(error), "")
    check_tiers(reading)
