"""Slips in what is given by length: samples, weights and growth."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lbamodel.assessment.settings.years import season
from lbamodel.assessment.validation.series import (
    Series,
    Slip,
    Slips,
    Tables,
    beyond_neighbours,
    nearest_two,
    times,
)

if TYPE_CHECKING:
    from lbamodel.assessment.assessment import Assessment

_TABLE = "length_proportions"
_SUM_TOLERANCE = 0.03
_FEW_CRABS, _SMALL_SAMPLE_SIZE = 100, 20
_FAR_SAMPLE_SIZE = 3
_FAR_WEIGHT = 1.4
_FAR_SHARE, _FAR_PEAK = 0.45, 3


def late_lengths(table: pd.DataFrame) -> Slips:
    """Surveys and catches set the last year, so lengths after them would be passed over."""
    first = table.drop_duplicates(["source", "year"])
    for row, source, part, year in zip(
        first.index, first["source"], first["part"], first["year"], strict=True
    ):
        lacking = "estimate" if part == "survey" else "catch"
        remedy = f"Add that {lacking}, or correct the year: the season {season(year - 1)} is {year - 1}."
        yield Slip(
            _TABLE, row, f"{source} lengths of {year} are not used, as that year has no {lacking}", remedy
        )


def _bins(table: pd.DataFrame) -> list[str]:
    return sorted((column for column in table.columns if column.replace(".", "", 1).isdigit()), key=float)


def wrong_sums(table: pd.DataFrame) -> Slips:
    """Where a source's samples sum to 1 or to 100, by year or by year and sex, the one that does not."""
    bins = _bins(table)
    table = table.assign(source=table["source"].str.casefold(), total=table[bins].sum(axis=1))
    for _, rows in table.groupby(["source", "part"]):
        keys = [["year"], ["year", "sex"]]
        if "maturity" in table:
            keys.append(["year", "sex", "maturity"])
        agreeing = [
            (((rows.groupby(key)["total"].sum() / whole - 1).abs() < 0.015).mean(), key, whole)
            for key in keys
            for whole in (1, 100)
        ]
        share, key, whole = max(agreeing, key=lambda candidate: candidate[0])
        if share > 0.6:
            sums = rows.groupby(key)["total"].transform("sum")
            for _, sample in rows[(sums / whole - 1).abs() > _SUM_TOLERANCE].groupby(key):
                yield from _cell_behind_sum(sample, bins, whole)


def _cell_behind_sum(sample: pd.DataFrame, bins: list[str], whole: int) -> Slips:
    """The cell that would lie best between its neighbours if it alone put the sum right."""
    values = sample[bins].fillna(0).to_numpy(float)
    total = values.sum()
    if whole == 1 and (values % 1 == 0).all() or total == 0:
        return  # this year is given as counts
    if whole == 100 and abs(total - 1) < _SUM_TOLERANCE or whole == 1 and abs(total / 100 - 1) < 0.015:
        return
    padded = np.pad(values, ((0, 0), (1, 1)), mode="reflect")
    between, mended = (padded[:, :-2] + padded[:, 2:]) / 2, values - (total - whole)
    gain = np.abs(values - between) - np.abs(mended - between) - 10 * np.maximum(-mended, 0)
    row, column = np.unravel_index(gain.argmax(), gain.shape)
    cells = sample.iloc[int(row)]
    message = f"{cells['source']} lengths of {cells['year']} sum to {total:.3g}, and other years' to {whole}"
    yield Slip(_TABLE, int(sample.index[row]), message, f"Check the sample, starting at {bins[column]} mm.")


def tall_bins(every: Sequence[Series], table: pd.DataFrame) -> Slips:
    """A bin far above those beside it, and above the same bin in every other year."""
    bins = _bins(table)
    sample = [table["source"].str.casefold(), "part", "sex", "year"]
    totals = table.assign(total=table[bins].sum(axis=1)).groupby(sample)["total"].transform("sum")
    for series in every:
        if len(series.years) < 3:
            continue
        values, total = series.cells[bins].fillna(0).to_numpy(float), totals[series.rows].to_numpy()
        shares = values / np.maximum(total, 1e-300)[:, None]
        counts = (values % 1 == 0).all(axis=1)
        few = (series.column("crabs_measured") < _FEW_CRABS) | (counts & (total < _FEW_CRABS / 2))
        few |= series.column("sample_size") < _SMALL_SAMPLE_SIZE
        padded = np.pad(shares, ((0, 0), (1, 1)))
        beside, next_highest = np.maximum(padded[:, :-2], padded[:, 2:]), np.sort(shares, axis=0)[-2]
        # The plus group is tall whenever the crabs are old.
        factor = np.append(np.full(len(bins) - 1, 1.5), 2.5)
        tall = (shares > 3 * beside) & (shares > factor * next_highest) & (shares > next_highest + 0.15)
        for i, column in np.argwhere(tall & ~few[:, None]):
            finding = f"have {shares[i, column]:.0%} of the sample at {bins[column]} mm, as in no other year"
            yield series.slip(i, finding, "Check that cell.")


def heavy_samples(assessment: "Assessment", every: Sequence[Series]) -> Slips:
    """A sample that weighs far more in the fit than any other of its series."""
    for name, settings in assessment.settings.lengths.items():
        samples = sorted((s for s in assessment.lengths if s.series == name), key=lambda s: s.sample_size)
        if len(samples) < 3 or samples[-1].sample_size <= _FAR_SAMPLE_SIZE * samples[-2].sample_size:
            continue
        year, ratio = samples[-1].year, np.log(samples[-1].sample_size / samples[-2].sample_size)
        column = "sample_size" if settings.share is None else "crabs_measured"
        source = (settings.source.casefold(), settings.part)
        rows = [
            (series, series.years.index(year))
            for series in every
            if series.key[:2] == source and series.key[2] in settings.sexes and year in series.years
        ]
        series, i = max(rows, key=lambda row: row[0].column(column)[row[1]])
        yield series.slip(i, f"have {times(ratio)} the sample size of any other year", f"Check {column}.")


def odd_weights(assessment: "Assessment") -> Slips:
    """Weights rise smoothly with length, in each year that has any."""
    yearly = assessment.tables["by_length_and_year"]
    for sex, settings in assessment.settings.sexes.items():
        first = assessment.biology[sex].first_bin
        bins, edges = assessment.biology[sex].bins - first, assessment.edges_mm[first:]
        immature = settings.immature.weight_kg if settings.immature else None
        for name in filter(None, (settings.weight_kg, immature)):
            file = "by_length_and_year" if name in yearly else "by_length"
            table = assessment.tables[file].dropna(subset=name)
            table = table[table["lower_mm"] >= edges[0]]
            for rows in [rows for _, rows in table.groupby("year")] if name in yearly else [table]:
                kg = rows[name].iloc[:bins]
                if (i := _odd_weight(edges, kg.to_numpy(float))) is not None:
                    message = (
                        f"{name} at {edges[i]:g} mm is {kg.iloc[i]:g}, out of line with the bins beside it"
                    )
                    yield Slip(file, int(kg.index[i]), message, "Check the value.")
                elif not 0.02 <= kg.max() <= 20:
                    row, message = int(kg.idxmax()), f"the largest {sex}s weigh {kg.max():g} kg"
                    yield Slip(
                        file, row if name in yearly else None, message, "Give the weights in kg a crab."
                    )
            if name in yearly:
                yield from _odd_years_of_weights(table[table["lower_mm"].isin(edges[:bins])], name)


def _odd_years_of_weights(table: pd.DataFrame, name: str) -> Slips:
    """A year's weights may follow a smooth curve and all be in pounds. Of only two years, the later is named."""
    logs = table[name].apply(np.log)
    usual = logs.groupby(table["lower_mm"]).transform("median" if table["year"].nunique() > 2 else "first")
    for year, gaps in (logs - usual).groupby(table["year"]):
        if len(far := gaps[gaps.abs() > np.log(_FAR_WEIGHT)]):
            row = int(far.index[0])
            where = f"at {table['lower_mm'][row]:g} mm" if len(far) == 1 else f"in {len(far)} bins"
            message = f"{name} in {year} is about {times(far.median())} that of other years, {where}"
            yield Slip("by_length_and_year", row, message, "Give every year's weights in kg a crab.")


def _odd_weight(edges: np.ndarray, kg: np.ndarray) -> int | None:
    if len(kg) < 4:
        return next((int(i) + 1 for i in np.flatnonzero(np.diff(kg) < 0)), None)
    # The plus group holds larger crabs than its edge suggests.
    last, lengths = np.arange(len(kg)) == len(kg) - 1, (edges[:-1] + edges[1:])[: len(kg)] / 2
    return _off_the_curve(
        np.log(lengths), np.log(kg), lambda gap, _: gap / np.where(last & (gap > 0), 0.3, 0.1)
    )


def odd_biology(assessment: "Assessment") -> Slips:
    """Growth and the mating ratio change smoothly with length."""
    table, edges = assessment.tables["by_length"], assessment.edges_mm
    for sex, settings in assessment.settings.sexes.items():
        used = slice(assessment.biology[sex].first_bin, assessment.biology[sex].bins)
        lengths, odd = ((edges[:-1] + edges[1:]) / 2)[used], {}
        increments = {period.increment: 1.5 for period in settings.growth if period.increment}
        if assessment.biology[sex].increment_min is not None:
            increments |= {str(settings.increment_min): 2.5, str(settings.increment_max): 2.5}
        for name, least_mm in increments.items():
            odd[name] = _off_the_curve(
                lengths,
                table[name].to_numpy(float)[used],
                lambda gap, mm, least=least_mm: gap / np.maximum(0.15 * mm, least),
            )
        for name, position in odd.items():
            if position is not None:
                i = used.start + position
                message = f"{name} at {edges[i]:g} mm is {table[name].iloc[i]:g}, out of line with the bins beside it"
                yield Slip("by_length", int(table.index[i]), message, "Check the value.")
    mated = assessment.settings.advice.females_per_male
    if isinstance(mated, str) and mated in table:
        known = table[mated][table[mated] > 0]
        for row in known.index[np.abs(beyond_neighbours(np.log(known.to_numpy(float)))) > np.log(2)]:
            message = f"{mated} is {known[row]:g}, out of line with the bins beside it"
            yield Slip("by_length", int(row), message, "Check the value.")


def odd_curve(tables: Tables, name: str) -> Slips:
    """A given curve or a share mature, with a value far from the bins beside it and from the years beside it."""
    file = "by_length_and_year" if name in tables["by_length_and_year"] else "by_length"
    table = tables[file].dropna(subset=name)
    cells = pd.DataFrame({"year": table.get("year", 0), "mm": table["lower_mm"], "value": table[name]})
    cells = cells.reset_index(names="row")
    values, rows = (cells.pivot(index="year", columns="mm", values=part) for part in ("value", "row"))
    grid = values.to_numpy(float)
    if grid.shape[1] < 3:
        return
    # The second highest, so that a slip does not set the scale by which it is judged.
    peak = max(float(np.median(np.sort(np.nan_to_num(grid))[:, -2])), 1)
    gaps = np.abs(np.apply_along_axis(beyond_neighbours, 1, grid))
    # A knife edge may stand at either end, but a curve that has only risen does not collapse in the last bin.
    gaps[:, 0] = 0
    gaps[(grid[:, -1] > grid[:, -2]) | (np.diff(grid[:, :-1]) < 0).any(axis=1), -1] = 0
    if len(grid) > 2:
        gaps = np.minimum(gaps, np.abs(np.apply_along_axis(beyond_neighbours, 0, grid)))
    for year, column in np.argwhere((gaps > _FAR_SHARE * peak) | (grid > _FAR_PEAK * peak)):
        message = (
            f"{name} at {values.columns[column]:g} mm is {grid[year, column]:g}, out of line with the rest"
        )
        yield Slip(file, int(rows.to_numpy()[year, column]), message, "Check the value.")


def _off_the_curve(x: np.ndarray, y: np.ndarray, in_tolerances: Callable[..., np.ndarray]) -> int | None:
    """If some point lies off the line through its nearest two, the one whose loss leaves the rest smoothest."""

    def misfits(kept: np.ndarray) -> np.ndarray:
        expected = y.copy()
        for place, i in enumerate(kept):
            a, b = kept[nearest_two(len(kept), place)]
            expected[i] = y[a] + (y[b] - y[a]) * (x[i] - x[a]) / (x[b] - x[a])
        return np.abs(in_tolerances(y - expected, expected))

    every = np.arange(len(x))
    if len(x) < 4 or (found := misfits(every)).max() <= 1:
        return None
    near_worst = every[np.abs(every - found.argmax()) <= 2]
    return int(min(near_worst, key=lambda i: misfits(np.delete(every, i)).sum()))
