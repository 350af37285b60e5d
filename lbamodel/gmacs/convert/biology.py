"""From GMACS's biology to [population], [sexes], [extra_mortality] and by_length.csv."""

import math
from itertools import pairwise
from typing import Any

from lbamodel.assessment.readers.units import parse_unit
from lbamodel.assessment.settings.years import label
from lbamodel.gmacs.convert.curves import add_molting
from lbamodel.gmacs.convert.draft import Draft, rounded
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
    stated = chosen or draft.run.weight_unit
    unit = _GMACS_UNITS.get(stated.lower().replace("_", " "), stated.replace("_", " ")) or "t"
    remedy = 'State the unit of the catches, as in --weight-unit t, "1000 t" or "million lb".'
    try:
        base, tonnes = parse_unit(unit)
    except ValueError as error:
        raise InputError(
            Problem("--weight-unit" if chosen else draft.data.name, None, str(error), remedy)
        ) from None
    heaviest_kg = max(draft.control.weight["male"]) * tonnes * 1000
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


def add_biology(draft: Draft, to_kg: float) -> None:
    size, control = draft.size, draft.control
    mating = {y: rounded(min(sum(s[: size.mating_season - 1]), 1)) for y, s in size.season_shares.items()}
    draft.settings["population"] = {
        "mating_lag": draft.yearly("mating_lag", mating),
        "growth_form": "integrated",
        "initial_step_sd": 1.0,
    }
    if len(size.sexes) == 2:
        draft.settings["population"]["sex_ratio_weight"] = control.sex_ratio_weight
    after_recruits = max(sum(shares[size.recruit_season :]) for shares in size.season_shares.values())
    if after_recruits or not size.mating_season <= size.molt_season <= size.recruit_season:
        draft.refuse(
            draft.data.name, None, "a year that does not end with mating, molting and then recruitment"
        )
    for sex in size.sexes:
        bins = size.bins_by_sex[sex]
        weights = [rounded(weight * to_kg) for weight in control.weight[sex][:bins]]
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
        f"{len(size.continuous)} seasons, as the lags of each fishery and of mating.",
        "Natural mortality with its blocks, and the priors and bounds on M, catchability and the scale of growth.",
    ]
    if not math.isclose(edges[-1] - edges[-2], edges[-2] - edges[-3]):
        draft.account.approximated.append("The last bin is taken to be as wide as the one before it.")
    if draft.data.growth_observations:
        draft.account.not_expressed.append(
            f"{draft.data.growth_observations} growth or tagging observations."
        )
    if draft.data.has_environment:
        draft.account.not_expressed.append("The environmental series, which no parameter uses.")


def _thresholds(draft: Draft, sex: str) -> dict[str, float]:
    """The lengths from which crabs are mature and legal."""
    thresholds = {}
    for name, shares in (("mature", draft.control.mature), ("legal", draft.control.legal)):
        values = shares[sex][: draft.size.bins_by_sex[sex]]
        if set(values) <= {0, 1} and values == sorted(values) and values[-1]:
            thresholds[f"{name}_mm"] = draft.size.edges_mm[values.index(1)]
        elif name == "mature":
            draft.refuse(
                draft.control.name, None, f"{sex} maturity that is not 0 below one length and 1 above it"
            )
        elif any(values):
            draft.account.not_expressed.append(
                f"The {sex} legal shares, which are no single length. The OFL does not use them."
            )
    return thresholds


def _growth(draft: Draft, sex: str) -> list[dict[str, str]]:
    growth, file = draft.control.growth[sex], draft.control.name
    bins = draft.size.bins_by_sex[sex]
    used = growth.increment if growth.linear else growth.increment[:bins]
    periods = []
    for years, rows in draft.periods(used, draft.fishing_years, f"{sex} growth").items():
        if estimated := [row for row in rows if row.estimated]:
            draft.refuse(
                file, estimated[0].row, f"estimated {sex} growth increments (fix them at their estimates)"
            )
        increments = [row.start for row in rows]
        if growth.linear:
            middles = [(lower + upper) / 2 for lower, upper in pairwise(draft.size.edges_mm)][:bins]
            increments = [rounded(rows[0].start - rows[1].start * length) for length in middles]
        name = f"{sex}_increment_mm" + ("" if years == "all" else f"_from_{years.partition('-')[0]}")
        periods.append({"years": years, "increment": draft.add_column("by_length", name, increments)})
    if growth.scale.later:
        draft.refuse(file, growth.scale.row, f"blocks of years in the scale of {sex} growth")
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
    mortality, file = draft.control.mortality[sex], draft.control.name
    if mortality.base and mortality.relative:
        draft.parameters[f"m_{sex}_log_ratio"] = draft.prior(mortality.base)
    elif mortality.base:
        draft.settings[f"sexes.{sex}"]["natural_mortality"] = mortality.base.start
        if mortality.base.estimated:
            draft.parameters[f"m_{sex}"] = draft.prior(mortality.base)
    sexes = [other for other, its in draft.control.mortality.items() if other == sex or its.shares_blocks]
    for years, row in mortality.blocks:
        if not (years := range(max(years.start, draft.years[0]), min(years.stop, draft.years[-1]))):
            continue
        if set(years) & set(draft.run.projection.mortality_years):
            draft.refuse(file, row.row, "reference points that use a block's M rather than the base M")
        name = f"{sex}_{years.start}" if len(sexes) == 1 else str(years.start)
        draft.settings[f"extra_mortality.{name}"] = {
            "sexes": sexes,
            "years": [label(years)],
            "form": "log-multiplier",
        }
        base = mortality.base
        if mortality.blocks_multiply:
            draft.parameters[f"extra_m_{name}"] = draft.prior(row)
        elif row.estimated:
            draft.account.approximated.append(
                f"M in {label(years)} is a multiple of the base M, with the default prior."
            )
        elif base and not (base.estimated or mortality.relative) and min(base.start, row.start) > 0:
            draft.parameters[f"extra_m_{name}"] = math.log(row.start) - math.log(base.start)
        else:
            draft.refuse(file, row.row, "a fixed M in a block beside a base M that is estimated or relative")


def _recruitment(draft: Draft) -> None:
    recruitment, notes = draft.control.recruitment, draft.account.approximated
    if not recruitment.estimated:
        draft.refuse(draft.control.name, None, "recruitment without yearly deviations")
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
            ""
            if recruitment.male_share is None
            else f" GMACS fixes the males' share at {recruitment.male_share:g}."
        )
        notes.append(f"Female recruits are the males times a yearly ratio whose spread is estimated.{fixed}")
    if recruitment.years != draft.fishing_years:
        notes.append(f"Recruits are estimated for every year, not only GMACS's {label(recruitment.years)}.")
    start = "are estimated, not in equilibrium" if recruitment.starts_in_equilibrium else "have no bounds"
    notes.append(
        f"The first year's numbers {start}: their ln is a random walk over the bins, and all are new-shell."
    )
