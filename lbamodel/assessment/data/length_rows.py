"""The rows of length_proportions.csv, by the model's bins."""

import contextlib
import itertools
import math
from dataclasses import dataclass

import numpy as np

from lbamodel.assessment.data.biology import SexBiology
from lbamodel.assessment.reading import Reading
from lbamodel.engine.classes import kind_of
from lbamodel.support.problems import BINS_DIFFER, ROW_MISSING, suggest

_TABLE = "length_proportions"


@dataclass(frozen=True)
class LengthRow:
    """`values` are by the model's bins. `written` is the row as it stands, smaller crabs included."""

    row: int
    sex: str
    shell: str
    values: np.ndarray
    written: np.ndarray
    crabs_measured: float
    sample_size: float
    maturity: str = "all"


type LengthRows = dict[tuple[str, str, int], list[LengthRow]]


def read_length_rows(reading: Reading, edges: np.ndarray, biology: dict[str, SexBiology]) -> LengthRows:
    """Rows of the model's years, by (source, part, year). Crabs above a sex's plus group join it."""
    table, settings = reading.tables[_TABLE], reading.settings
    if table.empty:
        return {}
    columns = length_columns(reading, _TABLE, edges[:-1])
    if not columns:
        return {}
    small = [length for length in columns if length < edges[0]]
    dropped, bins = 0.0, {sex: of_sex.bins for sex, of_sex in biology.items()}
    if len(bins) > 1 or reading.females_left_out:
        bins["both"] = max(bins.values())
    first = {sex: first_bin_of(biology, sex) for sex in bins}
    below_first: dict[str, list[int]] = {}
    sources = {name.casefold(): name for name in (*settings.fleets, *settings.surveys)}
    matrix = table[list(columns.values())].to_numpy(float)
    rows: LengthRows = {}
    for row, cells, written in zip(table.index, table.to_dict("records"), matrix, strict=True):
        values = written[len(small) :]
        source, sex = sources.get(cells["source"].casefold()), cells["sex"]
        if source is None:
            remedy = suggest(cells["source"], sources.values())
            reading.bad_row(_TABLE, row, f'unknown source "{cells["source"]}"', remedy)
        elif sex not in bins:
            reading.bad_row(_TABLE, row, f'sex is "{sex}"', f"Give lengths for {' or '.join(biology)} crabs.")
        elif np.isnan(values[first[sex] : bins[sex]]).any():
            reading.bad_row(_TABLE, row, "a length bin is blank", "Write 0 where no crab was measured.")
        elif cells["year"] in reading.years_of(source):
            last, maturity = bins[sex] - 1, cells.get("maturity", "all")
            sizes = (cells.get(name) for name in ("crabs_measured", "sample_size"))
            measured, size = (value if isinstance(value, float | int) else math.nan for value in sizes)
            values = np.append(values[:last], np.nansum(values[last:]))
            if np.nansum(values[: first[sex]]):
                below_first.setdefault(sex, []).append(row)
            values[: first[sex]] = 0
            dropped += np.nansum(written[: len(small)])
            entry = LengthRow(
                row, sex, cells["shell"], values, np.nan_to_num(written), measured, size, maturity
            )
            rows.setdefault((source, cells["part"], cells["year"]), []).append(entry)
    for group in rows.values():
        _check_group(reading, group)
    if dropped:
        message = f"crabs below the first bin, {edges[0]:g} mm, are left out (from column {small[0]:g})"
        remedy = (
            "Check that the survey estimates and sample sizes leave them out too, then delete those columns."
        )
        reading.warn(_TABLE, None, message, remedy)
    for sex, with_small in below_first.items():
        message = f"{kind_of(sex)}s below their first bin, {edges[first[sex]]:g} mm, are left out"
        remedy = (
            "Check that the survey estimates and sample sizes leave them out too, then blank those cells."
        )
        reading.warn(_TABLE, min(with_small), message, remedy)
    return rows


def first_bin_of(biology: dict[str, SexBiology], sex: str) -> int:
    """Of one sex, or of "both"."""
    return min(of_sex.first_bin for name, of_sex in biology.items() if sex in (name, "both"))


def length_columns(reading: Reading, table_name: str, lower_edges: np.ndarray) -> dict[float, str]:
    """By rising length: each of the model's bins, and any beyond them. Empty if they do not fit."""
    table, columns = reading.tables[table_name], {}
    for name in table.columns:
        with contextlib.suppress(ValueError):
            if math.isfinite(length := float(name)) and table[name].dtype == float:
                columns[length] = name
    among = {length for length in columns if lower_edges[0] <= length <= lower_edges[-1]}
    if odd := sorted(among ^ set(lower_edges)):
        message = f"its length columns are not the model's bins ({', '.join(f'{x:g}' for x in odd[:10])})"
        remedy = (
            f"Give a column of numbers for each lower_mm of {reading.file('by_length')}. "
            "Add finer bins together: do not delete their crabs."
        )
        reading.bad_row(table_name, None, message, remedy, BINS_DIFFER)
        return {}
    return dict(sorted(columns.items()))


def _check_group(reading: Reading, group: list[LengthRow]) -> None:
    for one, other in itertools.permutations(group, 2):
        if one.sex == other.sex and one.maturity == "all" != other.maturity:
            remedy = 'Give either rows with maturity "all", or "mature" and "immature".'
            reading.bad_row(_TABLE, one.row, f"these {kind_of(one.sex)}s are counted twice", remedy)
            break
    for sex in {kind_of(entry.sex, entry.maturity) for entry in group}:
        mine = [entry for entry in group if kind_of(entry.sex, entry.maturity) == sex]
        if len(mine) > 1 and any(entry.shell == "all" for entry in mine):
            remedy = 'Give either one row with shell "all", or "new" and "old".'
            reading.bad_row(_TABLE, mine[0].row, f"these {sex}s are counted twice", remedy)
        elif len(mine) == 1 and mine[0].shell != "all":
            remedy = 'Add the other shell condition\'s row, or write "all".'
            reading.bad_row(
                _TABLE, mine[0].row, f"only {mine[0].shell}-shell {sex}s are given", remedy, ROW_MISSING
            )


def check_joint(reading: Reading, group: list[LengthRow]) -> None:
    """Rows that each sum to 1 have lost their ratio, and joining them would invent an even one."""
    by_sex = np.array([sum(e.written.sum() for e in group if e.sex == sex) for sex in {e.sex for e in group}])
    by_row = np.array([entry.written.sum() for entry in group])
    kinds = np.array([kind_of(entry.sex, entry.maturity) for entry in group])
    by_kind = np.array([by_row[kinds == kind].sum() for kind in set(kinds)])
    whole = np.array([np.all(entry.written % 1 == 0) for entry in group])
    remedy = "Give counts, or proportions of the year's whole sample; or fit each sex as its own series."
    for totals, scale in itertools.product((by_sex, by_kind, by_row), (1, 100)):
        if np.sum(np.abs(totals / scale - 1) < 0.025) > 1:
            # Whole numbers may be counts that happen to lie that close.
            report = reading.warn if whole.all() else reading.bad_row
            report(_TABLE, group[0].row, f"rows that are fitted together each sum to {scale}", remedy)
            return
    if (whole & (by_row > 2)).any() and (~whole & (by_row < 1.025)).any():
        reading.bad_row(
            _TABLE, group[0].row, "rows that are fitted together mix counts and proportions", remedy
        )
