"""From the projection file to [advice]."""

import math
from typing import Any

from lbamodel.assessment.settings.years import label, span
from lbamodel.gmacs.convert.biology import first_full_bin
from lbamodel.gmacs.convert.draft import Draft, rounded
from lbamodel.gmacs.convert.fisheries import bears_on_advice, is_directed, rows_by_fishery
from lbamodel.gmacs.convert.parameters import state_in

_TARGET_SPR = 0.35
# A window that reaches the last year moves with the data. One longer than this keeps its start.
_RECENT_YEARS = 15
_SHARES_F_FROM = (2, 20, 18)


def _window(draft: Draft, years: range, years_later: int = 0) -> str:
    first, behind = years[0] + years_later, draft.size.last_year - years[-1]
    if draft.run.peeled_years:
        return label([year + years_later for year in years])
    if behind == 0 and len(years) <= _RECENT_YEARS and not years_later:
        return f"last {len(years)}"
    if behind == 0 or (behind == 1 and (years_later or len(years) > _RECENT_YEARS)):
        return f"{first} to last-1" if behind else f"{first}-"
    return label([year + years_later for year in years])


def add_advice(draft: Draft) -> None:
    given = draft.run.projection
    windows, fleets = (
        given.windows,
        [table for key, table in draft.settings.items() if key.startswith("fleets.")],
    )
    if given.tier not in (3, 4):
        draft.refuse(
            given.name, None, f"Tier {given.tier} (import as Tier 3, then see `lbamodel ofl --tier`)"
        )
    elif given.tier == 3 and given.target_spr != _TARGET_SPR:
        draft.refuse(given.name, None, f"a target SPR of {given.target_spr:g} rather than {_TARGET_SPR}")
    if not any(fleet.get("directed") for fleet in fleets):
        draft.refuse(given.name, None, "a control rule that applies to no fleet with a catch")
    advice: dict[str, Any] = {
        "tier": given.tier,
        "alpha": given.alpha,
        "beta": given.beta,
        "buffer": rounded(1 - given.abc_share),
    }
    draft.settings["advice"] = advice
    basis = (
        f"B35 uses the recruits of {label([year + 1 for year in windows.recruitment])} (GMACS's "
        f"{label(windows.recruitment)})"
    )
    if given.tier == 4:
        to_last = windows.recruitment[-1] == draft.size.last_year
        advice |= {
            "gamma": given.gamma,
            "bmsy_years": f"{windows.recruitment[0]}-" if to_last else _window(draft, windows.recruitment),
        }
        basis = f"B_MSY is the mean MMB of {label(windows.recruitment)}, and F_MSY is {given.gamma:g} times M"
    advice |= {
        # GMACS labels recruits by the year at whose end they arrive.
        "recruitment_years": _window(draft, windows.recruitment, years_later=1),
        "bycatch_years": _window(draft, windows.bycatch),
        "selectivity_years": _window(draft, windows.selectivity),
        "timing_years": _window(draft, windows.timing),
    }
    if _biology(draft, windows.growth_year) != _biology(draft, draft.run.fitted_size.last_year):
        advice["biology_years"] = str(windows.growth_year)
        draft.convention(
            f"The reference points use the weights, growth and maturing of {windows.growth_year}, which are not "
            "the latest.",
            "latest-biology",
            "Reference points with the last season's weights, growth and maturing",
            {"advice": {"biology_years": "last 1"}},
        )
    elif draft.run.peeled_years or _biology_may_change(draft):
        advice["biology_years"] = "last 1"
    blocks = [table["years"] for key, table in draft.settings.items() if key.startswith("extra_mortality.")]
    in_blocks = {
        year for texts in blocks for text in texts for year in span(text, draft.years[0], draft.years[-1])
    }
    links = [
        table
        for key, table in draft.settings.items()
        if key.startswith("variation.") and table.get("form") == "covariate"
    ]
    rates = {f"m_{stage}" for stage in ("male", "female", "immature_male", "immature_female")}
    # Without a window the advice would take the coming season's M, which GMACS never does.
    if in_blocks & {*windows.mortality, draft.run.fitted_size.years[-1]} or any(
        rates & set(link["parameters"]) for link in links
    ):
        advice["mortality_years"] = _window(draft, windows.mortality)
        if given.tier == 3:
            advice["reference_mortality_years"] = advice["mortality_years"]
    if any(fleet.get("directed") and fleet.get("female_f") == "ratio" for fleet in fleets):
        advice["female_f_ratio"] = "typical"
    advice |= _spawners(draft) | (_equilibrium_bycatch(draft) if given.tier == 3 else _directed_shares(draft))
    draft.settings["scenarios.gmacs-catch-equation"] = {
        "description": "The OFL's catch equation as in GMACS",
        "advice": {"catch_equation": "gmacs"},
    }
    draft.undoing["gmacs-catch-equation"] = len(draft.account.conventions)
    draft.account.conventions.append(
        "The Z of the OFL's catch equation counts the discards that survive, so GMACS's OFL is less than the crabs "
        "that die at F_OFL. Not followed: --scenario gmacs-catch-equation does the same."
    )
    draft.account.carried_over.append(
        f"Tier {given.tier}, alpha, beta, a buffer of {advice['buffer']:.0%}, and the averaging windows. {basis}."
    )
    if len(draft.size.sexes) == 2 and windows.sex_ratio != windows.recruitment:
        draft.account.not_expressed.append(
            "The window of the sex ratio: B35 uses mean male recruits directly."
        )
    draft.account.not_expressed.append(
        "The projection file's MSY, projection and state-strategy settings (see `lbamodel project`), and GMACS's "
        "phases, jitter and output switches. For the State's TAC, give `lbamodel fit` --tac-from. A strategy that you "
        "add needs its own female_grams, since the weights here may not be those behind its thresholds."
    )
    if draft.run.peeled_years:
        draft.account.carried_over.append(
            f"The retrospective peel, whose last fishery is that of {draft.run.fitted_size.last_year}. The tables hold "
            "every year, but terminal_year and the windows of [advice] are those of the peel."
        )
    elif draft.run.starter.peeled_years:
        draft.account.not_expressed.append(
            "The retrospective peel in gmacs.dat: use `lbamodel fit --terminal-year`."
        )


def _biology(draft: Draft, year: int) -> list[Any]:
    """All that may set one year's weights, growth, molting and maturing apart from another's."""
    found: list[Any] = [by_year[year] for by_year in draft.control.at_size.weight.values()]
    for growth in draft.control.growth.values():
        chances = [growth.molting, *filter(None, [growth.maturing])]
        rows = [
            *growth.increment,
            *filter(None, [growth.scale]),
            *(row for chance in chances for row in chance.parameters),
        ]
        found += [growth.given.get(year), *(chance.given.get(year) for chance in chances)]
        found += state_in(draft, rows, year)
    return found


def _biology_may_change(draft: Draft) -> bool:
    """In the coming season, which GMACS's advice leaves out. Blocks follow the data, but what is yearly moves on."""
    last = draft.size.last_year
    weights = draft.control.at_size.weight.values()
    reweighed = any(by_year.get(last + 1, by_year[last]) != by_year[last] for by_year in weights)
    return reweighed or _biology(draft, last - 1) != _biology(draft, last)


def _spawners(draft: Draft) -> dict[str, Any]:
    """Under a terminal molt, GMACS's maturity vector is a size limit that MMB may or may not be held to."""
    if len(draft.size.maturities) == 1:
        return {}
    first = first_full_bin(draft.control.at_size.mature["male"][: draft.size.bins_by_sex["male"]])
    if first is None and draft.control.functional_maturity:
        draft.refuse(
            draft.control.name, None, "functional maturity that is not 0 below one size and 1 above it"
        )
    if not first:
        return {}
    return {
        "spawning_mm": draft.size.edges_mm[first],
        **({"currency": "size"} if draft.control.functional_maturity else {}),
    }


def _equilibrium_bycatch(draft: Draft) -> dict[str, Any]:
    """In GMACS's equilibrium a fleet fishes only if it has a catch row in the year of growth."""
    year, fisheries = draft.run.projection.windows.growth_year, rows_by_fishery(draft)
    idle = [
        name
        for name, rows in fisheries.items()
        if all(row.at.year != year for row in rows) and bears_on_advice(draft, rows)
    ]
    bycatch = [name for name, rows in fisheries.items() if not is_directed(draft, rows)]
    if closed := [name for name in idle if name not in bycatch]:
        message = (
            f"{', '.join(closed)} has no catch in {year}, the year of growth, so it does not fish in GMACS's "
            "search for F35%."
        )
        draft.slip(draft.run.projection.name, [], f"{message} Not followed.")
    if not (left_out := [name for name in idle if name in bycatch]):
        return {}
    draft.convention(
        f"F35% leaves out the bycatch of {', '.join(left_out)}, for want of a catch row in {year}, the year of "
        "growth. The OFL includes it.",
        "all-bycatch",
        "Every bycatch fleet fishes in the equilibrium behind F35%",
        {"advice": {"equilibrium_bycatch": bycatch}},
    )
    return {"equilibrium_bycatch": [name for name in bycatch if name not in left_out]}


def _directed_shares(draft: Draft) -> dict[str, Any]:
    """Early versions give each directed fleet the whole of Tier 4's F. The output shows whether this one does."""
    fisheries = {name: rows for name, rows in rows_by_fishery(draft).items() if is_directed(draft, rows)}
    fleets = sorted({rows[0].at.fleet for rows in fisheries.values()})
    points = draft.results and draft.results.reference_points
    if points and len(points.f_msy) > max(fleets, default=0):
        each_has_all = all(
            math.isclose(points.f_msy[fleet], points.f_msy[fleets[0]], rel_tol=1e-5) for fleet in fleets
        )
    else:
        each_has_all = (
            draft.version < _SHARES_F_FROM if draft.version else draft.control.earliest_version < (2, 20, 15)
        )
    if len(fleets) < 2 or not each_has_all:
        return {}
    draft.convention(
        "Each directed fleet fishes at the whole of F_OFL, as in versions before 2.20.18.",
        "shared-f",
        "The directed fleets share F_OFL equally",
        {"advice": {"directed_shares": dict.fromkeys(fisheries, rounded(1 / len(fisheries), 6))}},
    )
    return {"directed_shares": dict.fromkeys(fisheries, 1.0)}
