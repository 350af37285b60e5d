"""A GMACS folder in, a commented assessment out."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import pandas as pd
import tomlkit

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.loading import load
from lbamodel.assessment.readers.tables import write_csv
from lbamodel.assessment.settings.length_based import FORMAT_VERSION
from lbamodel.gmacs.convert.advice import add_advice, add_results
from lbamodel.gmacs.convert.biology import add_biology, settle_units
from lbamodel.gmacs.convert.compositions import add_compositions
from lbamodel.gmacs.convert.draft import Account, Draft
from lbamodel.gmacs.convert.fisheries import add_fisheries
from lbamodel.gmacs.convert.surveys import add_surveys
from lbamodel.gmacs.convert.unsupported import unsupported
from lbamodel.gmacs.read.run import read_run
from lbamodel.support.problems import InputError, Problem

# In the order of the file. Each comment stands above the first table of its kind.
_SECTIONS = {
    "population": "A lag is the share of the year's natural mortality that comes first.",
    "sexes": "Weights and increments are columns of by_length.csv. A sex with no molting curve molts every year.",
    "extra_mortality": "In these years M is multiplied by exp(extra_m_NAME).",
    "curves": "Curves in length. Each period has its own parameters, and an open end follows the data.",
    "fleets": "A column is one of by_year.csv, and `otherwise` serves for the years that it lacks.",
    "surveys": "Their estimates are in survey.csv, and a year without a survey has no row.",
    "lengths": "Sexes listed together are fitted as one vector, with the sum of their sample sizes.",
    "parameters": "A number fixes a parameter. `lbamodel check --json` lists those left at their default priors.",
    "advice": 'Windows such as "last 5" move as years are added.',
    "scenarios": "Run one with `lbamodel fit --scenario NAME`.",
}
_COMMENTS = {
    "initial_step_sd": "between neighbouring bins of the first year's ln numbers",
    "sex_ratio_weight": "on the squared ln ratio of the sexes' mean recruits",
    "natural_mortality": "per year; only a start where [parameters] gives it a prior",
    "one_at_mm": "scaled to 1 at this length",
    "anchor_mm": "its value here is estimated, in place of an L50",
    "within": "multiplied by that curve",
    "retention": "the share of the catch that is kept",
    "effort": "gives F where catch.csv has no value",
    "extra_sd": "an estimated error beyond the cvs",
    "recruitment_years": "B35 rests on their mean",
    "female_f_ratio": "female F over male F in the directed fishery: that of all years, as in GMACS",
    "buffer": "the ABC is at most the OFL less this share",
}


def import_gmacs(source: Path, folder: Path, weight_unit: str | None = None) -> tuple[Assessment, Account]:
    """Write the assessment into the existing `folder`, and load it. Raises InputError for what cannot be."""
    draft = convert(source, weight_unit)
    (folder / "assessment.toml").write_text(_as_toml(draft), encoding="utf-8")
    for name, rows in draft.tables.items():
        if rows:
            write_csv(_as_table(rows), folder / f"{name}.csv", float_format="%.12g")
    try:
        return cast(Assessment, load(folder)), draft.account
    except InputError as error:
        raise InputError(_traced_back(draft, problem) for problem in error.problems) from None


def convert(source: Path, weight_unit: str | None = None) -> Draft:
    run = read_run(source)
    if reasons := unsupported(run):
        raise InputError(reasons)
    draft = Draft(run)
    for problem in draft.run.misaligned:
        message = f"{problem.message}. Read across the ends of lines, as GMACS does: is a value out of place?"
        draft.slip(problem.file, [problem.row] if problem.row else [], message)
    add_biology(draft, settle_units(draft, weight_unit))
    for add in (add_fisheries, add_surveys, add_compositions, add_advice):
        add(draft)
    if draft.refusals:
        # Rows with the same fault are reported once, at the first.
        raise InputError(
            reversed({refusal.message: refusal for refusal in reversed(draft.refusals)}.values())
        )
    for name in draft.names:
        if not {f"fleets.{name}", f"surveys.{name}"} & draft.settings.keys():
            draft.account.not_expressed.append(f"The fleet {name}, which has no data.")
    add_results(draft)
    return draft


def _traced_back(draft: Draft, problem: Problem) -> Problem:
    """The converted files are not kept, so a fault in them is placed by what its row holds."""
    if problem.file == "assessment.toml":
        return replace(
            problem, file=draft.control.name, row=None, message=f"once converted, {problem.message}"
        )
    rows = draft.tables.get(problem.file.removesuffix(".csv"), [])
    cells = (
        list(rows[problem.row - 2].values())[:4] if problem.row and 2 <= problem.row < len(rows) + 2 else []
    )
    place = " ".join(str(cell) for cell in cells[:1] + [cell for cell in cells if isinstance(cell, str)])
    file = draft.control.name if problem.file == "by_length.csv" else draft.data.name
    return replace(
        problem, file=file, row=None, message=f"as {problem.file} ({place or 'all rows'}), {problem.message}"
    )


def _as_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    return table.astype({name: float for name in table if table[name].isna().all()})


def _as_toml(draft: Draft) -> str:
    files = ", ".join(part.name for part in (draft.data, draft.control, draft.run.projection))
    lines = [
        _comment(f"Imported from the GMACS files {files}."),
        "# docs/settings.md describes every key. The account of the import is at the end of this file.",
        f"format_version = {FORMAT_VERSION}",
        f"name = {_value(_printable(draft.run.starter.stock[:200] or Path(draft.data.name).stem))}",
        f"first_year = {draft.years[0]} # the last year follows the tables",
    ]
    tables = {**draft.settings, "parameters": draft.parameters}
    for section, comment in _SECTIONS.items():
        for position, name in enumerate(name for name in tables if name.partition(".")[0] == section):
            lines += ["", *[f"# {comment}"] * (position == 0), f"[{name}]"]
            for key, value in tables[name].items():
                lines.append(
                    f"{key} = {_value(value)}" + (f" # {_COMMENTS[key]}" if key in _COMMENTS else "")
                )
    return "\n".join([*lines, "", *map(_comment, draft.account.lines()), ""])


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in text)


def _comment(text: str) -> str:
    return f"# {_printable(text)}".rstrip()


def _value(value: Any) -> str:
    if isinstance(value, dict):
        keys = [key if re.fullmatch(r"\w+", key) else _value(key) for key in value]
        return (
            "{ " + ", ".join(f"{k} = {_value(v)}" for k, v in zip(keys, value.values(), strict=True)) + " }"
        )
    if isinstance(value, list) and len(value) > 1 and isinstance(value[0], dict):
        return "[\n" + "".join(f"    {_value(item)},\n" for item in value) + "]"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    return tomlkit.item(value).as_string()
