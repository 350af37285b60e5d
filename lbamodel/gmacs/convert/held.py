"""A run that holds an earlier fit's estimates fixed, and the scenario that estimates them again."""

from typing import Any

from lbamodel.gmacs.convert.draft import Draft

SCENARIO = "estimated"


def offer_to_estimate(draft: Draft) -> None:
    """Its note opens the account, since a fit of such an import would look like any other."""
    fixed_fleets = [
        name for (fleet, _), name in draft.fisheries.items() if not draft.control.fishing[fleet].estimated
    ]
    yearly = [f"the Fs of {', '.join(fixed_fleets)}"] if fixed_fleets else []
    if not draft.control.general.recruits_estimated:
        yearly.insert(0, "the deviations of recruits")
    notes = []
    if draft.run.starter.only_evaluates:
        notes.append("This run estimates nothing: gmacs.dat stops GMACS after one function call.")
    if yearly:
        rows = [row for rows in draft.control.parameters.values() for row in rows]
        notes.append(
            f"{draft.control.name} fixes {' and '.join(yearly)}, and gives a positive phase to "
            f"{sum(row.estimated for row in rows)} of its {len(rows)} other parameters. A fit of the import holds "
            "the rest fixed too, so its intervals will be too narrow."
        )
    if notes and draft.held:
        scenario: dict[str, Any] = {
            "description": "With the values that the GMACS run holds fixed estimated",
            "estimate": list(dict.fromkeys(draft.held)),
        }
        if fixed_fleets:
            scenario["fleets"] = {name: {"pooled_f": True} for name in fixed_fleets}
        draft.settings[f"scenarios.{SCENARIO}"] = scenario
        notes.append(
            f"--scenario {SCENARIO} estimates those that it lists, from the fixed values and under the default "
            "priors. To estimate a fixed M or mean size of recruits, give it a prior under [parameters]."
        )
        if "maturity_data" in draft.settings and _is_maturing_given(draft):
            notes.append(
                "The chance of maturing stays as given, so the maturity data hardly bear on the fit. To estimate "
                'it, give its curve form = "ogive".'
            )
    if notes:
        draft.account.not_estimated.append(" ".join(notes))


def _is_maturing_given(draft: Draft) -> bool:
    curve = draft.settings["sexes.male.immature"]["maturing"]
    return bool(draft.settings[f"curves.{curve}"]["form"] == "given")
