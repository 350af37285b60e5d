"""From GMACS's biology to [population], [sexes] and the tables by length."""

import math
from typing import Any

from lbamodel.assessment.settings.years import label
from lbamodel.gmacs.convert.curves import chance_curve
from lbamodel.gmacs.convert.draft import Draft
from lbamodel.gmacs.convert.growth import growth_form, growth_settings
from lbamodel.gmacs.convert.mortality import mortality_settings, stage_name
from lbamodel.gmacs.convert.recruitment import add_recruitment, first_year_settings, recruit_sizes
from lbamodel.gmacs.read.control.growth import ChanceForm
from lbamodel.gmacs.read.data.dimensions import Stage

# For a weight of 0, which GMACS allows in bins that such crabs never reach.
_LEAST_KG = 1e-9


def add_biology(draft: Draft, to_kg: float) -> None:
    size, population = draft.size, draft.settings["population"]
    population |= growth_form(draft)
    initial = first_year_settings(draft)
    for sex in size.sexes:
        draft.settings[f"sexes.{sex}"] = {
            "plus_group_mm": size.edges_mm[size.bins_by_sex[sex] - 1],
            **_maturity(draft, sex),
            **_legal_size(draft, sex),
            "weight_kg": _weights(draft, (sex, "mature"), to_kg),
            **growth_settings(draft, sex),
            **recruit_sizes(draft, sex),
            **mortality_settings(draft, (sex, "mature")),
            **initial,
        }
        if len(size.maturities) == 2:
            draft.settings[f"sexes.{sex}.immature"] = _immature(draft, sex, to_kg)
    add_recruitment(draft)
    edges, notes = size.edges_mm, draft.account.carried_over
    notes += [
        f"{label(draft.years)}; {' and '.join(f'{size.bins_by_sex[sex]} {sex}' for sex in size.sexes)} bins from "
        f"{edges[0]:g} mm; weights, maturity, growth and molting, with their periods.",
        "Natural mortality with its blocks, and the priors and bounds on M, catchability and the scale of growth.",
    ]
    if len(size.maturities) == 2:
        population["size_measure"] = "width"
        notes.append(
            "A terminal molt. Sizes are taken to be carapace widths: if not, remove population.size_measure."
        )
    if not math.isclose(edges[-1] - edges[-2], edges[-2] - edges[-3]):
        draft.account.approximated.append("The last bin is taken to be as wide as the one before it.")


def first_full_bin(shares: list[float]) -> int | None:
    """None unless the shares step from 0 to 1."""
    return shares.index(1) if set(shares) <= {0, 1} and shares == sorted(shares) and shares[-1] else None


def _weights(draft: Draft, stage: Stage, to_kg: float) -> str:
    by_year, bins = draft.control.at_size.weight[stage], draft.size.bins_by_sex[stage[0]]
    return draft.by_length(
        f"{stage_name(stage)}_kg",
        {year: [max(w * to_kg, _LEAST_KG) for w in row[:bins]] for year, row in by_year.items()},
    )


def _maturity(draft: Draft, sex: str) -> dict[str, Any]:
    shares = draft.control.at_size.mature[sex][: draft.size.bins_by_sex[sex]]
    if len(draft.size.maturities) == 2:
        return {}
    if sex == "female" and not any(shares):
        draft.account.approximated.append(
            "GMACS has no mature females. All are taken as mature; the OFL does not use them."
        )
        return {"mature_mm": draft.size.edges_mm[0]}
    if (first := first_full_bin(shares)) is None:
        return {"mature": draft.add_column("by_length", f"{sex}_mature", shares)}
    return {"mature_mm": draft.size.edges_mm[first]}


def _legal_size(draft: Draft, sex: str) -> dict[str, float]:
    shares = draft.control.at_size.legal[sex][: draft.size.bins_by_sex[sex]]
    if (first := first_full_bin(shares)) is not None:
        return {"legal_mm": draft.size.edges_mm[first]}
    if any(shares):
        note = f"The {sex} legal shares, which are no single length. The OFL does not use them."
        draft.account.not_expressed.append(note)
    return {}


def _immature(draft: Draft, sex: str, to_kg: float) -> dict[str, Any]:
    maturing, weight = draft.control.growth[sex].maturing, draft.control.at_size.weight
    settings: dict[str, Any] = {}
    if maturing is None or maturing.form == ChanceForm.ALWAYS:
        draft.refuse(
            draft.control.name,
            maturing.row if maturing else None,
            f"two maturity states with no chance of maturing for {sex}s",
        )
    else:
        settings["maturing"] = chance_curve(draft, f"{sex}_maturing", maturing, draft.size.bins_by_sex[sex])
    if weight[sex, "immature"] != weight[sex, "mature"]:
        settings["weight_kg"] = _weights(draft, (sex, "immature"), to_kg)
    return settings | mortality_settings(draft, (sex, "immature"))
