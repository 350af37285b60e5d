"""The optional tables that only the report reads: past specifications, and earlier assessments."""

import re
from collections.abc import Iterator, Mapping

import pandas as pd

from lbamodel.assessment.readers.units import parse_unit
from lbamodel.support.problems import Problem, suggest

# Each of these is followed by its unit in a column's name: ofl_t, tac_million_lb.
_WEIGHTS = {
    "past_specifications": ("msst", "mmb", "tac", "retained_catch", "total_catch", "ofl", "abc")
    + ("bmsy", "projected_mmb", "esb"),
    "earlier_assessments": ("mmb",),
}
_NUMBERS = {
    "past_specifications": ("year", "f_ofl", "natural_mortality")
    + ("mature_males_million", "legal_males_million", "mature_females_million"),
    "earlier_assessments": ("year", "male_recruits_million"),
}
_TEXT = {"past_specifications": ("tier", "bmsy_years"), "earlier_assessments": ("assessment",)}
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "source")
_REFERENCE_POINTS = ("ofl_t", "f_ofl", "mmb_t", "bmsy_t", "b35_t", "f35", "f40")


def _meaning(name: str, column: str) -> tuple[str, float]:
    """The column's standard name, and what turns its values into that name's unit. Raises ValueError."""
    if column in (*_NUMBERS[name], *_TEXT[name]):
        return column, 1.0
    for stem in _WEIGHTS[name]:
        if column == stem:
            raise ValueError(f'column "{column}" has no unit. Call it {stem}_t or {stem}_million_lb.')
        if match := re.fullmatch(rf"{stem}[_(](.+)", column):
            base, tonnes = parse_unit(match[1].strip("_()"))
            if base != "t":
                raise ValueError(f'column "{column}" is not a weight. Give {stem}_t or {stem}_million_lb.')
            return f"{stem}_t", tonnes
    known = [*_NUMBERS[name], *_TEXT[name], *(f"{stem}_t" for stem in _WEIGHTS[name]), "notes"]
    raise ValueError(f'unknown column "{column}". {suggest(column, known)}')


def _read(name: str, table: pd.DataFrame) -> tuple[pd.DataFrame, list[Problem]]:
    columns, faults = {}, []
    for column in (column for column in table.columns if column not in _REMARKS):
        try:
            standard, factor = _meaning(name, column)
        except ValueError as error:
            faults.append(str(error))
            continue
        if standard in columns:
            faults.append(f'column "{column}" gives {standard} a second time. Keep one of the two.')
        elif standard in _TEXT[name] or standard == "year":
            columns[standard] = table[column]
        elif pd.api.types.is_numeric_dtype(table[column]) or not any(table[column]):
            columns[standard] = pd.to_numeric(table[column]) * factor
        else:
            faults.append(f'column "{column}" holds text. Give numbers, and leave unknown cells blank.')
    every = [*_TEXT[name], *_NUMBERS[name], *(f"{stem}_t" for stem in _WEIGHTS[name])]
    file = table.attrs.get("file", f"{name}.csv")
    problems = [Problem(file, None, *fault.partition(". ")[::2]) for fault in faults]
    return pd.DataFrame(columns).reindex(columns=every), problems


def weight_column(table: pd.DataFrame, name: str, stem: str) -> tuple[str, float]:
    """What a sound table calls that weight, and the tonnes in its unit. It is in t if the table has none."""
    meanings = {column: _meaning(name, column) for column in table.columns if column not in _REMARKS}
    found = [(column, tonnes) for column, (standard, tonnes) in meanings.items() if standard == f"{stem}_t"]
    return found[0] if found else (f"{stem}_t", 1.0)


def in_tonnes(tables: Mapping[str, pd.DataFrame], name: str) -> pd.DataFrame:
    """past_specifications or earlier_assessments, with every column under its standard name, blank if absent."""
    return _read(name, tables[name])[0]


def specification_problems(tables: Mapping[str, pd.DataFrame]) -> Iterator[Problem]:
    """A column that is not understood would leave a blank in the report without a word."""
    for name in _WEIGHTS:
        if name in tables:
            yield from _read(name, tables[name])[1]
    if (points := tables.get("earlier_reference_points")) is not None:
        file = points.attrs.get("file", "earlier_reference_points.csv")
        for row, quantity in zip(points.index, points["quantity"], strict=True):
            if quantity.lower() not in _REFERENCE_POINTS:
                yield Problem(
                    file, int(row), f'unknown quantity "{quantity}"', suggest(quantity, _REFERENCE_POINTS)
                )
