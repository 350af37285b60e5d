"""Which curves the settings use, and checks that each suits its use."""

import graphlib

from lbamodel.assessment.readers.document import Key
from lbamodel.assessment.reading import Reading
from lbamodel.assessment.settings.length_based import Curve, Settings, TimeVariation
from lbamodel.forms.curves.plateau_normal import PlateauNormal
from lbamodel.forms.form import Form
from lbamodel.support.problems import suggest


def curves_under(curve: Curve) -> list[str]:
    return [name for name in (curve.shape.built_on(), curve.within) if name is not None]


def curve_uses(settings: Settings) -> list[tuple[Key, str]]:
    """Each setting outside [curves] that names a curve, with that name."""
    uses: list[tuple[Key, str]] = []
    for sex, biology in settings.sexes.items():
        if biology.molting is not None:
            uses.append((("sexes", sex, "molting"), biology.molting))
        if biology.immature:
            uses.append((("sexes", sex, "immature", "maturing"), biology.immature.maturing))
        uses += [(("sexes", sex, "growth"), period.curve) for period in biology.growth if period.curve]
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


def share_curves(settings: Settings) -> set[str]:
    """Those that are a chance of molting, of maturing or of being retained, or are a factor of one."""
    used = [
        name
        for key, name in curve_uses(settings)
        if key[-1] in ("molting", "maturing") or key[2] == "retention"
    ]
    for name in used:
        within = settings.curves[name].within if name in settings.curves else None
        used += [within] if within and within not in used else []
    return set(used)


def increment_curves(settings: Settings) -> set[str]:
    return {period.curve for sex in settings.sexes.values() for period in sex.growth if period.curve}


def curve_bins(reading: Reading) -> dict[str, int]:
    """How many bins of each curve in use have any effect: none does above the plus group of its crabs."""
    settings, lower_mm = reading.settings, reading.tables["by_length"]["lower_mm"].to_numpy(float)
    bins: dict[str, int] = {}
    uses = [(key[1] if key[0] == "sexes" else key[-1], name) for key, name in curve_uses(settings)]
    for sex, name in uses:
        curve, plus_group_mm = settings.curves[name], settings.sexes[sex].plus_group_mm  # type: ignore[index]
        largest_mm = max(plus_group_mm or lower_mm[-1], curve.one_at_mm or 0, lower_mm[0])
        bins[name] = max(bins.get(name, 0), int((lower_mm <= largest_mm).sum()))
        uses += [(sex, under) for under in curves_under(curve) if (sex, under) not in uses]
    return bins


def _is_share(curves: dict[str, Curve], name: str) -> bool:
    within = curves.get(str(curves[name].within))
    return all(
        curve.shape.is_share
        and not curve.last_bin_years
        and (curve.one_at_mm is None or "one_at_mm" in curve.shape.options())
        for curve in (curves[name], within)
        if curve
    )


def check_form(reading: Reading, key: Key, table: Curve | TimeVariation, form: Form) -> None:
    """A table may hold only the keys that its own form takes."""
    what = f"{form.name} {'curve' if key[0] == 'curves' else 'variation'}"
    common = type(table).__mro__[1].model_fields.keys()  # type: ignore[attr-defined]
    for option in table.model_fields_set - common - form.options().keys():
        remedy = reading.document.how_to_remove((*key, option)) or "Remove it."
        reading.bad_setting((*key, option), f"means nothing for a {what}", remedy)
    for option, message, remedy in form.faults():
        reading.bad_setting((*key, option), message, remedy)


def _check_bins(reading: Reading, key: Key, curve: Curve) -> None:
    lower_mm = reading.tables["by_length"]["lower_mm"].tolist()
    for option, most in (("bins", len(lower_mm)), ("free_bins", len(lower_mm) - 1)):
        if (getattr(curve.shape, option, None) or 0) > most:
            reading.bad_setting(
                (*key, option), f"the model has {len(lower_mm)} bins", f"Give {most} or fewer."
            )
    if isinstance(curve.shape, PlateauNormal) and 0 < (curve.shape.largest_mm or 0) <= lower_mm[0]:
        remedy = "Give the size in mm at which the longest plateau would end."
        reading.bad_setting((*key, "largest_mm"), f"the bins start at {lower_mm[0]:g} mm", remedy)
    # A logistic has a value at any length. Other forms are scaled by that of a bin.
    if curve.one_at_mm is not None and "one_at_mm" not in curve.shape.options() and len(lower_mm) > 1:
        first, last = lower_mm[0], 2 * lower_mm[-1] - lower_mm[-2]
        if not first <= curve.one_at_mm <= last:
            message = f"{curve.one_at_mm:g} lies outside the bins"
            reading.bad_setting((*key, "one_at_mm"), message, f"Give a size from {first:g} to {last:g} mm.")


def check_curves(reading: Reading) -> None:
    curves = reading.settings.curves
    uses = curve_uses(reading.settings)
    uses += [(("curves", name), under) for name, curve in curves.items() for under in curves_under(curve)]
    increments = increment_curves(reading.settings)
    for key, name in uses:
        role = key[-1] if key[0] == "sexes" else key[2] if key[0] == "fleets" else ""
        if name not in curves:
            reading.bad_setting(key, f"there is no [curves.{name}]", suggest(name, curves))
        elif role == "molting" and not (curves[name].shape.suits_molting and _is_share(curves, name)):
            reading.bad_setting(key, "must be a probability", f'Give "{name}" form = "falling-logistic".')
        elif role in ("retention", "maturing") and not _is_share(curves, name):
            reading.bad_setting(key, "must be a share", f'Make "{name}" a plain logistic.')
        elif role == "growth" and not (curves[name].shape.is_increment or curves[name].form == "by-bin"):
            reading.bad_setting(key, "must be an increment", f'Give "{name}" form = "linear-increment".')
        elif role != "growth" and (curves[name].shape.is_increment or name in increments):
            reading.bad_setting(key, f'"{name}" is a molt increment', "Name another curve.")
    for name, curve in curves.items():
        key = ("curves", name)
        reading.check_periods((*key, "periods"), curve.periods)
        check_form(reading, key, curve, curve.shape)
        _check_bins(reading, key, curve)
        for option in ("within", "one_at_mm", "last_bin_years") if name in increments else ():
            if getattr(curve, option) is not None:
                reading.bad_setting((*key, option), "means nothing for a molt increment", "Remove it.")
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
