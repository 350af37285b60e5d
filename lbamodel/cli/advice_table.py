"""The advice, as a short table in the terminal."""

from collections.abc import Mapping
from typing import Any

from lbamodel.cli.common import say, say_table

_LABELS = {
    "ofl_t": "OFL (t)",
    "mmb_t": "MMB at next mating (t)",
    "b35_t": "B35% (t)",
    "f_ofl": "F_OFL",
    "f35": "F35%",
    "f40": "F40%",
}


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}" if value >= 1 else f"{value:.3f}"


def show_advice(summary: Mapping[str, Any]) -> None:
    from lbamodel.inference.convergence import warning

    quantities, abc, chances, verdict = (
        summary[key] for key in ("quantities", "abc", "chances", "convergence")
    )
    say(f"{summary['name']}, {summary['season']}: Tier {summary['tier']}{summary['status']}\n")
    rows = [
        (label, number(q["median"]), f"{number(q['q025'])} - {number(q['q975'])}")
        for key, label in _LABELS.items()
        if (q := quantities.get(key))
    ]
    say_table([("", "median", "95% interval"), *rows])
    say()
    options = [(f"Maximum ABC, P* = {abc['pstar']:g}", number(abc["max_abc_t"]) + " t", "")]
    if abc["sigma_b"]:
        options.append((f"With sigma_b = {abc['sigma_b']:.3g}", number(abc["sigma_b_abc_t"]) + " t", ""))
    if abc["buffer"]:
        implied = f"implies P* = {abc['buffer_pstar']:.2f}"
        options.append((f"OFL less {abc['buffer'] * 100:g}%", number(abc["buffer_abc_t"]) + " t", implied))
    say_table([*options, ("ABC", number(abc["abc_t"]) + " t", "")])
    statuses = ", ".join(f"{letter} {chances[f'status_{letter}']:.0%}" for letter in "abc")
    say(f"\nChance of status {statuses}; of being overfished {chances['overfished']:.0%}.")
    for message in summary["advice_warnings"]:
        say(message)
    say(
        warning(dict(summary))
        or f"Converged: R-hat at most {verdict['max_rhat']:.3f}, bulk ESS at least {verdict['min_ess_bulk']:,.0f} "
        f"({verdict['ofl_ess_bulk']:,.0f} for the OFL), no divergences."
    )
