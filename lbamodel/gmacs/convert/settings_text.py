"""A draft's settings as the text of a commented assessment.toml."""

import re
from pathlib import Path
from typing import Any

import tomlkit

from lbamodel.assessment.settings.length_based import FORMAT_VERSION
from lbamodel.gmacs.convert.draft import Draft
from lbamodel.support.wording import SizeWords

# In the order of the file. Each comment stands above the first table of its kind.
_SECTIONS = {
    "seasons": "The year, in order. Each has a share of the year's natural mortality, which acts along with fishing.",
    "population": "A lag is the share of the year's natural mortality that comes first.",
    "sexes": "Weights and increments are columns by {length}. A sex with no molting curve molts every year.",
    "extra_mortality": "In these years M is multiplied by exp(extra_m_NAME), or replaced by extra_m_NAME.",
    "variation": "Parameters that change over the years.",
    "curves": "Curves in {length}. Each period has its own parameters, and an open end follows the data.",
    "fleets": "A column is one of by_year.csv, and `otherwise` serves for the years that it lacks.",
    "surveys": "Their estimates are in survey.csv, and a year without a survey has no row.",
    "lengths": "Sexes listed together are fitted as one vector, with the sum of their sample sizes.",
    "tags": "The returns are in tags.csv.",
    "increments": "The molts are in increments.csv.",
    "maturity_data": "The shares of males that are mature are in maturity_data.csv.",
    "parameters": "A number fixes a parameter. `lbamodel check --json` lists those left at their default priors.",
    "advice": 'Windows such as "last 5" move as years are added.',
    "scenarios": "Run one with `lbamodel fit --scenario NAME`.",
}
_COMMENTS = {
    "initial_step_sd": "between neighbouring bins of the first year's ln numbers",
    "recruit_sexes": "if shared, sigma_r and the steps are those of the sexes together",
    "log_sex_ratio_weight": "on the squared mean of the recruits' yearly ln sex ratios",
    "sex_ratio_weight": "on the squared ln ratio of the sexes' mean recruits",
    "natural_mortality": "per year; only a start where [parameters] gives it a prior",
    "one_at_mm": "scaled to 1 at this {length}",
    "anchor_mm": "its value here is estimated, in place of an L50",
    "within": "multiplied by that curve",
    "retention": "the share of the catch that is kept",
    "effort": "gives F where catch.csv has no value",
    "pooled_f": "the prior on each year's F is centred on the fleet's own mean",
    "stray_share": "of the crabs may be of any size",
    "extra_sd": "an estimated error beyond the cvs",
    "recruitment_years": "B35 and projections rest on these recruits",
    "female_f_ratio": "female F over male F in the directed fishery: that of all years, as in GMACS",
    "effort_years": "F per effort is that of these years",
    "most_bins_grown": "in one molt",
    "multiplies": "by exp(deviation)",
    "mating_season": "MMB is counted at its start",
    "molt_season": "at its end",
    "recruit_season": "at its end",
    "recruit_step_weight": "on squared steps in ln recruits",
    "initial": "the first year's numbers",
    "maturing": "the chance that a molt is the last, by the size after it",
    "mortality_from_mm": "larger crabs have an M of their own",
    "smoothing": "on squared steps in its ln",
    "free_bins": "these first bins have values of their own",
    "catch_weight": "multiplies the catch's log-likelihood",
    "timing": "the share of its season's deaths that come first",
    "own_q_years": "each of these periods has its own catchability",
    "before_fishing": "of the crabs present as the season opens, not of the catch",
    "tails": "each end is pooled until it holds this share",
    "bmsy_years": "B_MSY is their mean MMB",
    "biology_years": "the weights, growth and maturing of the advice",
    "spawning_mm": "the size limit of the other spawning currency",
    "equilibrium_bycatch": "the bycatch fleets behind F35%",
    "buffer": "the ABC is at most the OFL less this share",
}


def as_toml(draft: Draft) -> str:
    said = SizeWords(draft.settings["population"].get("size_measure", "length")).fill
    files = ", ".join(part.name for part in (draft.data, draft.control, draft.run.projection))
    lines = [
        _comment(f"Imported from the GMACS files {files}."),
        "# docs/settings.md describes every key. The account of the import is at the end of this file.",
        f"format_version = {FORMAT_VERSION}",
        f"name = {_value(_printable(draft.run.starter.stock[:200] or Path(draft.data.name).stem))}",
        f"first_year = {draft.years[0]} # the last year follows the tables",
    ]
    if draft.run.peeled_years:
        lines.append(
            f"terminal_year = {draft.run.fitted_size.years[-1]} # GMACS's run is a retrospective peel"
        )
    tables = [("[seasons]", season) for season in draft.seasons.values()]
    tables += [*draft.settings.items(), ("parameters", draft.parameters)]
    for section, comment in _SECTIONS.items():
        in_section = [
            (name, table) for name, table in tables if name.strip("[]").partition(".")[0] == section
        ]
        has_comment = section != "population" or not draft.seasons
        for position, (name, table) in enumerate(in_section):
            lines.append("")
            if position == 0 and has_comment:
                lines.append(f"# {said(comment)}")
            lines.append(f"[{name}]")
            for key, value in table.items():
                lines.append(
                    f"{_key(key)} = {_value(value)}"
                    + (f" # {said(_COMMENTS[key])}" if key in _COMMENTS else "")
                )
    return "\n".join([*lines, "", *(_comment(line) for line in draft.account.lines()), ""])


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)


def _comment(text: str) -> str:
    return f"# {_printable(text)}".rstrip()


def _key(key: str) -> str:
    return key if re.fullmatch(r"\w+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list) and len(value) > 1 and (isinstance(value[0], dict) or len(value) > 12):
        return "[\n" + "".join(f"    {_value(item)},\n" for item in value) + "]"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    return tomlkit.item(value).as_string()
