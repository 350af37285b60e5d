"""From GMACS's biology to [population], [sexes], [extra_mortality] and by_length.csv."""

import math
from typing import Any

from lbamodel.assessment.readers.units import parse_unit
from lbamodel.assessment.settings.years import label
from lbamodel.gmacs.convert.curves import add_molting
from lbamodel.gmacs.convert.draft import Draft, rounded
from lbamodel.gmacs.convert.unsupported import first_full_bin
from lbamodel.gmacs.read.control.general import Start
from lbamodel.gmacs.read.control.growth import IncrementForm
from lbamodel.gmacs.read.control.mortality import Effect
from lbamodel.support.problems import InputError, Problem

# The largest bin's crab weighs at least this, and under 1,000 times as much.
_LEAST_KG = 0.02
_NUMBER_UNITS = ("crabs", "1000 crabs", "million crabs", "billion crabs")
_GMACS_UNITS = {"thousands mt": "1000 t", "thousands t": "1000 t", "millions lbs": "million lb"}


def settle_units(draft: Draft, chosen: str | None) -> float:
    """Set the units of the data, and return what turns the control file's weights into kg a crab.

    GMACS's units are only labels. What binds is that weight at length times the model's numbers is in the
    unit of the catch, so the weight of a crab shows what the numbers count.
    """
    stated = chosen or draft.run.starter.weight_unit
    unit = _GMACS_UNITS.get(stated.lower().replace("_", " "), stated.replace("_", " ")) or "t"
    remedy = 'State the unit of the catches, as in --weight-unit t, "1000 t" or "million lb".'
    try:
        base, tonnes = parse_unit(unit)
    except ValueError as error:
        raise InputError(
            Problem("--weight-unit" if chosen else draft.data.name, None, str(error), remedy)
        ) from None
    heaviest_kg = max(_weights(draft, "male")) * tonnes * 1000
    thousands = math.floor(math.log(heaviest_kg / _LEAST_KG, 1000)) if heaviest_kg > 0 else -1
    if base != "t" or not 0 <= thousands < (len(_NUMBER_UNITS) if stated else 1):
        message = f'read in "{unit}", its weights make the largest crab {heaviest_kg:g} kg'
        raise InputError(Problem(draft.control.name, None, message, remedy))
    draft.weight_unit = "t" if tonnes == 1 else unit
    draft.number_unit = _NUMBER_UNITS[thousands]
    check = f"the largest males then weigh {heaviest_kg / 1000**thousands:.2f} kg"
    if stated:
        draft.account.carried_over.append(
            f"Weights in {draft.weight_unit} and numbers in {draft.number_unit}: {check}."
        )
    else:
        draft.account.approximated.append(
            f"No file states the unit of weight. Tonnes are assumed, and {check}. {remedy}"
        )
    return tonnes * 1000 / 1000**thousands


def _weights(draft: Draft, sex: str) -> list[float]:
    return draft.control.at_size.weight[sex, "mature"][draft.size.first_year]


def add_biology(draft: Draft, to_kg: float) -> None:
    size, control = draft.size, draft.control
    mating = {y: rounded(min(sum(s[: size.mating_season - 1]), 1)) for y, s in size.season_shares.items()}
    draft.settings["population"] = {
        "mating_lag": draft.yearly("mating_lag", mating),
        "growth_form": "integrated",
        "initial_step_sd": 1.0,
    }
    if len(size.sexes) == 2:
        draft.settings["population"]["sex_ratio_weight"] = control.emphases.penalties.sex_ratio
    for sex in size.sexes:
        bins = size.bins_by_sex[sex]
        weights = [rounded(weight * to_kg) for weight in _weights(draft, sex)[:bins]]
        draft.settings[f"sexes.{sex}"] = {
            "plus_group_mm": size.edges_mm[bins - 1],
            **_thresholds(draft, sex),
            "weight_kg": draft.add_column("by_length", f"{sex}_kg", weights),
            "growth": _growth(draft, sex),
            **add_molting(draft, sex),
            **_recruit_sizes(draft, sex),
        }
        _mortality(draft, sex)
    _recruitment(draft)
    edges = size.edges_mm
    draft.account.carried_over += [
        f"{label(draft.years)}; {' and '.join(f'{size.bins_by_sex[sex]} {sex}' for sex in size.sexes)} bins from "
        f"{edges[0]:g} mm; weights, maturity, growth increments and molting, with their periods.",
        f"{len(size.season_kinds)} seasons, as the lags of each fishery and of mating.",
        "Natural mortality with its blocks, and the priors and bounds on M, catchability and the scale of growth.",
    ]
    if not math.isclose(edges[-1] - edges[-2], edges[-2] - edges[-3]):
        draft.account.approximated.append("The last bin is taken to be as wide as the one before it.")
    if observations := len(draft.data.growth.increments) + len(draft.data.growth.tags):
        draft.account.not_expressed.append(f"{observations} growth or tagging observations.")
    if draft.data.environment:
        draft.account.not_expressed.append("The environmental series, which no parameter uses.")


def _thresholds(draft: Draft, sex: str) -> dict[str, float]:
    """The lengths from which crabs are mature and legal."""
    thresholds = {}
    for name, shares in (("mature", draft.control.at_size.mature), ("legal", draft.control.at_size.legal)):
        values = shares[sex][: draft.size.bins_by_sex[sex]]
        if (first := first_full_bin(values)) is not None:
            thresholds[f"{name}_mm"] = draft.size.edges_mm[first]
        elif any(values):
            draft.account.not_expressed.append(
                f"The {sex} legal shares, which are no single length. The OFL does not use them."
            )
    return thresholds


def _growth(draft: Draft, sex: str) -> list[dict[str, str]]:
    growth = draft.control.growth[sex]
    linear = growth.increment_form == IncrementForm.LINEAR
    bins = draft.size.bins_by_sex[sex]
    used = growth.increment if linear else growth.increment[:bins]
    periods = []
    for years, rows in draft.periods(used, draft.fishing_years, f"{sex} growth").items():
        increments = [row.start for row in rows]
        if linear:
            middles = draft.size.middles_mm[:bins]
            increments = [rounded(rows[0].start - rows[1].start * length) for length in middles]
        name = f"{sex}_increment_mm" + ("" if years == "all" else f"_from_{years.partition('-')[0]}")
        periods.append({"years": years, "increment": draft.add_column("by_length", name, increments)})
    if growth.scale:
        draft.parameters[f"growth_scale_{sex}"] = draft.prior(growth.scale)
    return periods


def _recruit_sizes(draft: Draft, sex: str) -> dict[str, Any]:
    recruitment = draft.control.recruitment
    mean, scale = recruitment.mean_mm["male"].start, recruitment.scale["male"]
    if sex == "male":
        draft.parameters["recruit_scale_male"] = draft.prior(scale)
    else:
        mean *= _factor(recruitment.mean_mm[sex].start)
        if scale.estimated or recruitment.scale[sex].estimated:
            draft.account.approximated.append(
                "The spread of female recruits' sizes is estimated apart from the males'."
            )
        else:
            draft.parameters["recruit_scale_female"] = rounded(
                scale.start * _factor(recruitment.scale[sex].start)
            )
    if recruitment.mean_mm[sex].estimated:
        draft.account.approximated.append(
            f"GMACS estimates the mean length of {sex} recruits. Here it is fixed at its starting value, {mean:g} mm."
        )
    bins = min(draft.control.recruit_bins[sex], draft.size.bins_by_sex[sex])
    return {"recruit_mean_mm": rounded(mean), "recruit_bins": bins}


def _factor(log_offset: float) -> float:
    """Kept finite, so that an absurd offset is refused as a setting rather than overflowing here."""
    return math.exp(min(log_offset, 100))


def _mortality(draft: Draft, sex: str) -> None:
    mortality, file = draft.control.mortality[sex, "mature"], draft.control.name
    if mortality.base and mortality.relative_to:
        draft.parameters[f"m_{sex}_log_ratio"] = draft.prior(mortality.base)
    elif mortality.base:
        draft.settings[f"sexes.{sex}"]["natural_mortality"] = mortality.base.start
        if mortality.base.estimated:
            draft.parameters[f"m_{sex}"] = draft.prior(mortality.base)
    sexes = [
        other
        for (other, _), its in draft.control.mortality.items()
        if other == sex or its.varies_as or its.mirrors
    ]
    for years, row in mortality.base.later if mortality.base else ():
        if not (years := range(max(years.start, draft.years[0]), min(years.stop, draft.years[-1]))):
            continue
        name = f"{sex}_{years.start}" if len(sexes) == 1 else str(years.start)
        draft.settings[f"extra_mortality.{name}"] = {
            "sexes": sexes,
            "years": [label(years)],
            "form": "log-multiplier",
        }
        base = mortality.base
        if mortality.block_effect == Effect.LN_MULTIPLIER:
            draft.parameters[f"extra_m_{name}"] = draft.prior(row)
        elif row.estimated:
            draft.account.approximated.append(
                f"M in {label(years)} is a multiple of the base M, with the default prior."
            )
        elif base and not (base.estimated or mortality.relative_to) and min(base.start, row.start) > 0:
            draft.parameters[f"extra_m_{name}"] = math.log(row.start) - math.log(base.start)
        else:
            draft.refuse(file, row.row, "a fixed M in a block beside a base M that is estimated or relative")


def _recruitment(draft: Draft) -> None:
    recruitment, notes = draft.control.recruitment, draft.account.approximated
    general = draft.control.general
    sd = "with its SD estimated under the default prior"
    if not recruitment.log_sd.estimated:
        draft.parameters["sigma_r"] = float(f"{_factor(recruitment.log_sd.start):.5g}")
        sd = f"with SD {draft.parameters['sigma_r']:g}"
    notes.append(
        f"Ln male recruits are normal about one mean, {sd}, and without GMACS's bias correction or autocorrelation "
        f"({recruitment.autocorrelation.start:g}). They are labelled a year later, by the survey that first sees them."
    )
    if len(draft.size.sexes) == 2:
        fixed = (
            "" if general.sex_ratio_estimated else f" GMACS fixes the males' share at {general.male_share:g}."
        )
        notes.append(f"Female recruits are the males times a yearly ratio whose spread is estimated.{fixed}")
    if general.recruit_years != draft.fishing_years:
        notes.append(
            f"Recruits are estimated for every year, not only GMACS's {label(general.recruit_years)}."
        )
    start = (
        "are estimated, not in equilibrium"
        if general.start in (Start.UNFISHED, Start.FISHED)
        else "have no bounds"
    )
    notes.append(
        f"The first year's numbers {start}: their ln is a random walk over the bins, and all are new-shell."
    )
