"""Length samples: the rows of length_proportions.csv, joined into the vectors that are fitted."""

import contextlib
import itertools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lbamodel.assessment.data.biology import SexBiology
from lbamodel.assessment.data.fleets import FleetHistory, sexes_taken
from lbamodel.assessment.reading import Reading
from lbamodel.assessment.settings.length_based import LengthSeries
from lbamodel.engine.classes import kind_of
from lbamodel.support.problems import suggest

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


@dataclass(frozen=True)
class LengthSample:
    """One year of one series. `proportions` is keyed by (kind, shell) and sums to 1 over all its keys.

    A kind is a sex, or else as `kind_of` gives it. `ends` has the first and last bin of a key whose tails are pooled.
    """

    series: str
    source: str
    year: int
    sample_size: float
    proportions: dict[tuple[str, str], np.ndarray]
    ends: dict[tuple[str, str], tuple[int, int]] = field(default_factory=dict)


type LengthRows = dict[tuple[str, str, int], list[LengthRow]]


def read_length_rows(reading: Reading, edges: np.ndarray, biology: dict[str, SexBiology]) -> LengthRows:
    """Rows of the model's years, by (source, part, year). Crabs above a sex's plus group join it."""
    table, settings = reading.tables[_TABLE], reading.settings
    if table.empty:
        return {}
    columns = _length_columns(reading, edges[:-1])
    if not columns:
        return {}
    small = [length for length in columns if length < edges[0]]
    dropped, bins = 0.0, {sex: it.bins for sex, it in biology.items()}
    if len(bins) > 1:
        bins["both"] = max(bins.values())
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
        elif np.isnan(values[: bins[sex]]).any():
            reading.bad_row(_TABLE, row, "a length bin is blank", "Write 0 where no crab was measured.")
        elif cells["year"] in reading.years_of(source):
            last, maturity = bins[sex] - 1, cells.get("maturity", "all")
            sizes = (cells.get(name) for name in ("crabs_measured", "sample_size"))
            measured, size = (value if isinstance(value, float | int) else math.nan for value in sizes)
            values = np.append(values[:last], np.nansum(values[last:]))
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
    return rows


def _length_columns(reading: Reading, lower_edges: np.ndarray) -> dict[float, str]:
    """By rising length: each of the model's bins, and any beyond them. Empty if they do not fit."""
    table, columns = reading.tables[_TABLE], {}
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
        reading.bad_row(_TABLE, None, message, remedy)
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
            reading.bad_row(_TABLE, mine[0].row, f"only {mine[0].shell}-shell {sex}s are given", remedy)


def check_joint(reading: Reading, group: list[LengthRow]) -> None:
    """Rows that each sum to 1 have lost their ratio, and joining them would invent an even one."""
    by_sex = np.array([sum(e.written.sum() for e in group if e.sex == sex) for sex in {e.sex for e in group}])
    by_row = np.array([entry.written.sum() for entry in group])
    whole = np.array([np.all(entry.written % 1 == 0) for entry in group])
    remedy = "Give counts, or proportions of the year's whole sample; or fit each sex as its own series."
    for totals, scale in itertools.product((by_sex, by_row), (1, 100)):
        if np.sum(np.abs(totals / scale - 1) < 0.025) > 1:
            # Whole numbers may be counts that happen to lie that close.
            report = reading.warn if whole.all() else reading.bad_row
            report(_TABLE, group[0].row, f"rows that are fitted together each sum to {scale}", remedy)
            return
    if (whole & (by_row > 2)).any() and (~whole & (by_row < 1.025)).any():
        reading.bad_row(
            _TABLE, group[0].row, "rows that are fitted together mix counts and proportions", remedy
        )


def read_length_samples(
    reading: Reading, rows: LengthRows, fleets: dict[str, FleetHistory]
) -> list[LengthSample]:
    settings = reading.settings
    sources = {name.casefold(): name for name in (*settings.fleets, *settings.surveys)}
    samples, claimed = [], set()
    for name, series in settings.lengths.items():
        source = sources.get(series.source.casefold())
        if source is None:
            remedy = suggest(series.source, sources.values())
            reading.bad_setting(("lengths", name, "source"), f'no fleet or survey "{series.source}"', remedy)
            continue
        used = series.use and (source in fleets or settings.surveys[source].use)
        used = used and _check_series(reading, name, source, series)
        for sex, maturity in itertools.product(series.sexes, _maturities(series)):
            if used and (source, series.part, sex, maturity, True) in claimed:
                reading.bad_setting(("lengths", name), "fits rows that another series fits", "Remove one.")
                used = False
            claimed |= {(source, series.part, sex, maturity, used)}
        for year in reading.years if used else ():
            group = [
                entry
                for entry in rows.get((source, series.part, year), [])
                if entry.sex in series.sexes and entry.maturity in _maturities(series)
            ]
            caught = source in fleets and not series.before_fishing
            closed = [
                entry
                for entry in (group if caught else ())
                if not any(
                    year in it.fished
                    for sex, it in fleets[source].by_sex.items()
                    if entry.sex in (sex, "both")
                )
            ]
            if closed:
                message = (
                    f"lengths for {year}, when {source} was closed or caught no {kind_of(closed[0].sex)}s"
                )
                reading.bad_row(_TABLE, closed[0].row, message, "Add that year's catch, or delete the row.")
            elif group and sum(entry.values.sum() for entry in group) == 0:
                reading.bad_row(_TABLE, group[0].row, "the sample holds no crabs", "Delete the row.")
            elif group:
                samples.append(_sample(reading, name, source, year, group))
    reported: set[tuple[str, ...]] = {claim[:4] for claim in claimed}
    for (source, part, _), group in rows.items():
        for entry in group:
            if (source, part, entry.sex, entry.maturity) not in reported and (
                source in fleets or settings.surveys[source].use
            ):
                reported.add((source, part, entry.sex, entry.maturity))
                remedy = "Add a table under [lengths] for them, with use = false to leave them out."
                reading.bad_row(
                    _TABLE,
                    entry.row,
                    f"no series fits {source} {part} {kind_of(entry.sex, entry.maturity)} lengths",
                    remedy,
                )
    return samples


def _maturities(series: LengthSeries) -> list[str]:
    """Those of the rows that it fits."""
    return ["all", "mature", "immature"] if "all" in series.maturities else list(series.maturities)


def _check_series(reading: Reading, name: str, source: str, series: LengthSeries) -> bool:
    key, before = ("lengths", name), len(reading.problems)
    fleet = reading.settings.fleets.get(source)
    if (series.part == "survey") != (fleet is None):
        reading.bad_setting((*key, "part"), f"does not suit {source}", 'Use "survey" for surveys alone.')
    elif fleet and not all(sexes_taken(fleet, series.part, sex) for sex in series.sexes):
        reading.bad_setting(
            key, f"{source} has no such catch", "Correct part or sexes, or the fleet's curves."
        )
    if series.before_fishing and not fleet:
        reading.bad_setting((*key, "before_fishing"), "is for a fleet's lengths", "Remove it.")
    for option, named, whole in (("sexes", series.sexes, "both"), ("maturities", series.maturities, "all")):
        if len(named) > 1 and (whole in named or (option == "maturities" and len(set(named)) < len(named))):
            reading.bad_setting(
                (*key, option), "counts some crabs twice", f'Give "{whole}" alone, or name each once.'
            )
    if getattr(series, "running_subtotal", False) and "running_subtotal" not in series.distribution.options():
        remedy = 'Set likelihood = "robust", or switch it off.'
        reading.bad_setting((*key, "running_subtotal"), "belongs to the robust likelihood", remedy)
    return len(reading.problems) == before


def _sample(reading: Reading, name: str, source: str, year: int, group: list[LengthRow]) -> LengthSample:
    series = reading.settings.lengths[name]
    check_joint(reading, group)
    by_shell = series.shell_years is not None and year in reading.span(series.shell_years)
    total = sum(entry.values.sum() for entry in group)
    proportions: dict[tuple[str, str], Any] = {}
    for entry in sorted(
        group, key=lambda entry: (entry.sex != "male", entry.maturity != "mature", entry.shell)
    ):
        kind = kind_of(entry.sex, "all" if "all" in series.maturities else entry.maturity)
        block = (kind, entry.shell if by_shell else "all")
        for sex, biology in reading.settings.sexes.items():
            molts = biology.molting is None and (biology.immature is None or entry.maturity == "immature")
            if block[1] != "all" and entry.sex == sex and molts:
                remedy = f'Write one row with shell "all", or give {sex}s a molting curve.'
                reading.bad_row(_TABLE, entry.row, f"{kind}s always molt, so they have no old shells", remedy)
        proportions[block] = proportions.get(block, 0) + entry.values / total
    ends = {block: _pool_tails(values, series.tails) for block, values in proportions.items() if series.tails}
    return LengthSample(
        name, source, year, _sample_size(reading, name, group) * series.weight, proportions, ends
    )


def _pool_tails(values: np.ndarray, least: float) -> tuple[int, int]:
    """In place, until each end holds more than `least` of the row. Returns the bins that are then its ends."""
    enough = least * values.sum()
    first, last = (
        int(np.argmax(np.cumsum(values) > enough)),
        len(values) - 1 - int(np.argmax(np.cumsum(values[::-1]) > enough)),
    )
    values[first], values[:first] = values[: first + 1].sum(), 0
    values[last], values[last + 1 :] = values[last:].sum(), 0
    return first, last


def _sample_size(reading: Reading, name: str, group: list[LengthRow]) -> float:
    series = reading.settings.lengths[name]
    if series.sample_size is not None:
        return series.sample_size
    column = "sample_size" if series.share is None else "crabs_measured"
    # Both columns count the sex and maturity, so new- and old-shell rows repeat them.
    by_sex = {(entry.sex, entry.maturity): getattr(entry, column) for entry in group}
    size = sum(by_sex.values()) * (series.share or 1)
    if not size > 0:
        remedy = f"Fill it in, or set lengths.{name}.sample_size."
        reading.bad_row(_TABLE, group[0].row, f"{column} is missing or 0", remedy)
    else:
        for sex in by_sex:
            own = [entry for entry in group if (entry.sex, entry.maturity) == sex]
            if any(getattr(entry, column) != by_sex[sex] for entry in own):
                values = ", ".join(f"{getattr(entry, column):g} in row {entry.row}" for entry in own)
                remedy = "It counts the whole sex: repeat it in the new- and old-shell rows."
                reading.bad_row(
                    _TABLE, own[0].row, f"{column} differs between shell conditions ({values})", remedy
                )
    return min(size, series.cap or math.inf)
