"""Length samples: the rows of length_proportions.csv, joined into the vectors that are fitted."""

import itertools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lbamodel.assessment.data.absent import no_such_maturity, not_taken
from lbamodel.assessment.data.added import ADDED
from lbamodel.assessment.data.biology import SexBiology
from lbamodel.assessment.data.fleets import FleetHistory, sexes_taken
from lbamodel.assessment.data.length_rows import LengthRow, LengthRows, check_joint, first_bin_of
from lbamodel.assessment.data.seasons import not_yet_there
from lbamodel.assessment.reading import Reading
from lbamodel.assessment.settings.length_based import LengthSeries
from lbamodel.engine.classes import kind_of, sex_and_maturity
from lbamodel.support.problems import ROW_MISSING, suggest

_TABLE = "length_proportions"


@dataclass(frozen=True)
class LengthSample:
    """One year of one series. `proportions` is keyed by (kind, shell) and sums to 1 over all its keys.

    A kind is a sex, or else as `kind_of` gives it. `ends` has the first and last bin of a key whose tails are pooled.
    A `ghost` is predicted and plotted, and has no bearing on the fit.
    """

    series: str
    source: str
    year: int
    sample_size: float
    proportions: dict[tuple[str, str], np.ndarray]
    ends: dict[tuple[str, str], tuple[int, int]] = field(default_factory=dict)
    ghost: bool = field(default=False, metadata=ADDED)


def read_length_samples(
    reading: Reading,
    rows: LengthRows,
    edges: np.ndarray,
    biology: dict[str, SexBiology],
    fleets: dict[str, FleetHistory],
) -> list[LengthSample]:
    settings = reading.settings
    sources = {name.casefold(): name for name in (*settings.fleets, *settings.surveys)}
    samples, claimed = [], set()
    fitted: LengthRows = {}
    for name, series in settings.lengths.items():
        source = sources.get(series.source.casefold())
        if source is None:
            remedy = suggest(series.source, sources.values())
            reading.bad_setting(("lengths", name, "source"), f'no fleet or survey "{series.source}"', remedy)
            continue
        used = series.use and (source in fleets or settings.surveys[source].use)
        used = used and _check_series(reading, name, source, series)
        for sex, maturity in itertools.product(series.sexes, maturities_fitted(series)):
            if used and (source, series.part, sex, maturity, True) in claimed:
                reading.bad_setting(("lengths", name), "fits rows that another series fits", "Remove one.")
                used = False
            claimed |= {(source, series.part, sex, maturity, used)}
        for year in reading.years if used else ():
            group = [
                entry
                for entry in rows.get((source, series.part, year), [])
                if entry.sex in series.sexes and entry.maturity in maturities_fitted(series)
            ]
            caught = source in fleets and not series.before_fishing
            if closed := [entry for entry in group if caught and not fleets[source].fished(year, entry.sex)]:
                message = (
                    f"lengths for {year}, when {source} was closed or caught no {kind_of(closed[0].sex)}s"
                )
                reading.bad_row(
                    _TABLE, closed[0].row, message, "Add that year's catch, or delete the row.", ROW_MISSING
                )
            elif group and sum(entry.values.sum() for entry in group) == 0:
                reading.bad_row(_TABLE, group[0].row, "the sample holds no crabs", "Delete the row.")
            elif group:
                _check_crabs(reading, name, source, year, group, edges, biology)
                samples.append(_sample(reading, name, source, year, group, biology))
                if not samples[-1].ghost:
                    fitted.setdefault((source, series.part, year), []).extend(group)
    for group in fitted.values():
        if len({entry.sex == "both" for entry in group}) > 1:
            remedy = "Fit both sexes or each, and give the other series use = false."
            reading.bad_row(_TABLE, group[-1].row, "these crabs are counted twice", remedy)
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


def maturities_fitted(series: LengthSeries) -> list[str]:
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


def _check_crabs(
    reading: Reading,
    name: str,
    source: str,
    year: int,
    group: list[LengthRow],
    edges: np.ndarray,
    biology: dict[str, SexBiology],
) -> None:
    """That the model can have the crabs that were measured, and counts no others."""
    series = reading.settings.lengths[name]
    adds_maturities = "all" in series.maturities
    for entry in group:
        kind, maturities = (
            kind_of(entry.sex, entry.maturity),
            {other.maturity for other in group if other.sex == entry.sex},
        )
        absent = no_such_maturity(biology, reading, entry.sex, entry.maturity, edges)[: len(entry.values)]
        if fault := not_taken(reading, source, entry.sex) or not_yet_there(reading, source, entry.sex, year):
            reading.bad_row(_TABLE, entry.row, *fault)
        elif adds_maturities and maturities in ({"mature"}, {"immature"}):
            message = f"only {kind}s are given, but lengths.{name} fits all maturities together"
            remedy = f'Add the other maturity\'s row, or set maturities = ["{entry.maturity}"] there.'
            reading.bad_row(_TABLE, entry.row, message, remedy, ROW_MISSING)
        elif (
            not (adds_maturities or series.stray_share)
            and (odd := np.flatnonzero(absent & (entry.values > 0))).size
        ):
            message = f"the model has no {kind}s at {edges[odd[0]]:g} mm"
            remedy = f"Give sexes.{entry.sex}.mature a share for each bin, or the series a stray_share."
            reading.bad_row(_TABLE, entry.row, message, remedy)


def _has_old_shells(reading: Reading, sex: str, maturity: str) -> bool:
    return any(
        of_sex.molting is not None or (of_sex.immature is not None and maturity != "immature")
        for name, of_sex in reading.settings.sexes.items()
        if sex in (name, "both")
    )


def _sample(
    reading: Reading,
    name: str,
    source: str,
    year: int,
    group: list[LengthRow],
    biology: dict[str, SexBiology],
) -> LengthSample:
    series = reading.settings.lengths[name]
    check_joint(reading, group)
    by_shell = series.shell_years is not None and year in reading.span(series.shell_years)
    total = sum(entry.values.sum() for entry in group)
    proportions: dict[tuple[str, str], Any] = {}
    for entry in sorted(
        group, key=lambda entry: (entry.sex != "male", entry.maturity != "mature", entry.shell)
    ):
        maturity = "all" if "all" in series.maturities else entry.maturity
        kind, shell = kind_of(entry.sex, maturity), entry.shell if by_shell else "all"
        if shell != "all" and not _has_old_shells(reading, entry.sex, maturity):
            remedy = f'Write one row with shell "all", or give {kind_of(entry.sex)}s a molting curve.'
            reading.bad_row(_TABLE, entry.row, f"{kind}s always molt, so they have no old shells", remedy)
        added_to = [other for other in group if other.sex == entry.sex and maturity == "all"]
        if by_shell and shell == "all" and any(other.shell != "all" for other in added_to):
            shell = "new"
            if _has_old_shells(reading, entry.sex, entry.maturity):
                message = (
                    f"these {entry.maturity} crabs have no shell condition, unlike those they are added to"
                )
                reading.bad_row(_TABLE, entry.row, message, 'Give "new" and "old" rows for both maturities.')
        proportions[kind, shell] = proportions.get((kind, shell), 0) + entry.values / total
    ends = {block: _pool_tails(values, series.tails) for block, values in proportions.items() if series.tails}
    for (kind, shell), values in proportions.items():
        # The empty bins below a sex's first are pooled into it, since not every likelihood can expect 0.
        if first_bin := first_bin_of(biology, sex_and_maturity(kind)[0]):
            first, last = ends.get((kind, shell), (0, len(values) - 1))
            ends[kind, shell] = (max(first, first_bin), max(last, first_bin))
    survey = reading.settings.surveys.get(source)
    ghost = series.ghost or series.weight == 0 or (survey is not None and survey.ghost)
    size = (reading.male_sample_sizes or {}).get((name, year)) or sample_size_of(reading, name, group)
    return LengthSample(name, source, year, size * (series.weight or 1), proportions, ends, ghost)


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


def sample_size_of(reading: Reading, name: str, group: list[LengthRow]) -> float:
    """Before the series' weight."""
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
            of_sex = [entry for entry in group if (entry.sex, entry.maturity) == sex]
            if any(getattr(entry, column) != by_sex[sex] for entry in of_sex):
                values = ", ".join(f"{getattr(entry, column):g} in row {entry.row}" for entry in of_sex)
                remedy = "It counts the whole sex: repeat it in the new- and old-shell rows."
                reading.bad_row(
                    _TABLE, of_sex[0].row, f"{column} differs between shell conditions ({values})", remedy
                )
    return min(size, series.cap or math.inf)
