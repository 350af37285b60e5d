"""Values that stand apart from the years beside them."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from lbamodel.assessment.readers.specifications import in_tonnes
from lbamodel.assessment.validation.series import (
    Series,
    Slip,
    Slips,
    Tables,
    beyond_neighbours,
    beyond_the_rest,
    nearest_two,
    times,
)

# A value is suspect this many SDs of its series' yearly change beyond both of its neighbours.
_SDS = 2.5
# However steady a series has been, it may change by this factor; however wild, not by _ALWAYS_FAR.
_FREE_CHANGE = {"survey": 2.0, "retained": 3.0, "other": 5.0, "sporadic": 20.0}
_ALWAYS_FAR = 60
# The last value weighs most in the advice, and is newly typed: it gets at most this times the free change.
_LAST_VALUE = 1.5
_FAR_RUN = 100
_FAR_CV, _LARGEST_CV = 3.5, 2.0
_FAR_SPECIFICATION = 5.0
_FAR_COVARIATE = 2.0  # times the range of its other values
_SD_PER_MEDIAN = 1.4826  # of the absolute value of a normal deviate


def spikes(
    values: np.ndarray, free_change: float, cv: np.ndarray | None = None
) -> Iterator[tuple[int, float]]:
    """The positions of values above 0 that stand apart, each with its ln ratio to the nearer neighbour."""
    kept = np.flatnonzero(values > 0)
    logs = np.log(values[kept])
    changes = np.abs(np.diff(logs))
    variance = np.zeros(len(kept)) if cv is None else np.log1p(np.nan_to_num(cv[kept]).clip(max=1) ** 2)
    for i, gap in enumerate(beyond_neighbours(logs)):
        if abs(gap) > math.log(free_change):
            others = np.delete(changes, [j for j in (i - 1, i) if 0 <= j < len(changes)])
            usual = _SD_PER_MEDIAN * np.median(others) if len(others) else 0
            sd = max(usual, math.sqrt(variance[i] + variance[nearest_two(len(kept), i)].mean()))
            always_far = _LAST_VALUE * free_change if i == len(kept) - 1 else _ALWAYS_FAR
            if abs(gap) > min(_SDS * sd, math.log(always_far)):
                yield int(kept[i]), gap


def far_values(every: Iterable[Series], confirmed: Collection[int] = ()) -> Slips:
    """`confirmed` are the rows of the catch table that another table bears out."""
    for series in every:
        kind = "survey" if series.table == "survey" else series.key[1]
        bases = np.array([base for base, _ in series.units])
        for base in sorted(set(bases) - {""}):
            amounts = np.where(bases == base, series.amounts, np.nan)
            cv = series.column("cv") if kind == "survey" else None
            free = _FREE_CHANGE.get(kind, _FREE_CHANGE["sporadic" if (amounts == 0).any() else "other"])
            found = [(i, gap, "its neighbours") for i, gap in spikes(amounts, free, cv)]
            for i, gap, compared in sorted([*found, *_far_runs(amounts)], key=lambda slip: slip[0]):
                if series.table == "survey" or series.rows[i] not in confirmed:
                    yield series.slip(i, f"is about {times(gap)} {compared}", "Check the value and its unit.")


def _far_runs(amounts: np.ndarray) -> Iterator[tuple[int, float, str]]:
    """Two wrong years in a row, or a series that jumps and stays: each hides behind the next."""
    kept = np.flatnonzero(amounts > 0)
    logs = np.log(amounts[kept])
    if len(logs) < 5:
        return
    far = min(math.log(_FAR_RUN) + np.median(np.abs(np.diff(logs))), math.log(700))
    for i, value in enumerate(logs):
        start = max(min(i - 2, len(logs) - 5), 0)
        gap = value - np.median(np.delete(logs[start : start + 5], i - start))
        before, after = logs[max(i - 3, 0) : i], logs[i : i + 3]
        if abs(gap) > far:
            yield int(kept[i]), gap, "its neighbours"
        elif len(before) == len(after) == 3 and np.abs(np.subtract.outer(after, before)).min() > far:
            yield int(kept[i]), value - before[-1], "the years before, and so are those after"


def lone_units(every: Iterable[Series]) -> Slips:
    """One row in a unit of its own, whose number looks as if it were in the unit of the others."""
    for series in every:
        given = np.flatnonzero(series.amounts > 0).tolist()
        counts = Counter(series.units[i] for i in given)
        for place, i in enumerate(given):
            near = [given[j] for j in nearest_two(len(given), place)]
            if counts[series.units[i]] > 1 or len({series.units[j] for j in near}) != 1:
                continue
            (base, multiple), (usual_base, usual_multiple) = series.units[i], series.units[near[0]]
            as_written = math.log(series.amounts[i]) - np.log(series.amounts[near]).mean()
            if base != usual_base or abs(as_written + math.log(usual_multiple / multiple)) < abs(as_written):
                unit, usual = series.cells["unit"].iloc[[i, near[0]]]
                yield series.slip(i, f'is in "{unit}", and its neighbours in "{usual}"', "Check the unit.")


def odd_cvs(every: Iterable[Series]) -> Slips:
    for series in every:
        cv = series.column("cv")
        for i in np.flatnonzero(cv >= _LARGEST_CV).tolist():
            finding = (
                f"the cv of {series.years[i]} is {cv[i]:g} for {series.name}, which looks like a percentage"
            )
            remedy = f"If it is one, write {cv[i] / 100:g} or {cv[i]:g}%."
            yield series.slip(i, "", remedy)._replace(message=finding)
        kept = np.flatnonzero(cv > 0)
        for i, gap in zip(kept.tolist(), beyond_neighbours(np.log(cv[kept])), strict=True):
            if abs(gap) > math.log(_FAR_CV):
                yield series.slip(i, f"is about {times(gap)} its neighbours", "Check it.", "the cv of {}")


def lone_size_limits(every: Iterable[Series]) -> Slips:
    for series in every:
        limits = series.column("min_length_mm")
        for i in np.flatnonzero(np.abs(beyond_neighbours(limits)) > 0).tolist():
            if (limits == limits[i]).sum() == 1:
                finding = f"is {limits[i]:g}, as in no other year"
                yield series.slip(i, finding, "Check it.", "min_length_mm of {}")


def odd_yearly_values(
    series: Series, lags: Iterable[str], shares: Iterable[str], efforts: Iterable[str]
) -> Slips:
    """The columns of by_year that the settings name."""
    for name in (*lags, *shares, *efforts):
        values = series.column(name)
        known = np.flatnonzero(~np.isnan(values))
        for before, after in pairwise(known.tolist()):
            if after - before == 2:
                yield series.slip(before + 1, "is blank, unlike the years beside it", "Fill it in.", name)
        gaps = beyond_neighbours(values[known])
        if name in efforts:
            # Effort may dwindle to nothing.
            far = spikes(values, _FREE_CHANGE["other"])
            odd = [i for i, gap in far if gap > 0 or values[nearest_two(len(values), i)].all()]
        elif name in lags:
            odd = known[np.abs(gaps) > 0.2].tolist()
        else:
            # A share such as highgrading does leap; but the last one is carried into the advice.
            odd = known[-1:][np.abs(gaps[-1:]) > 0.1].tolist()
            # Nor is it odd to take up the old value again after seasons of 0, as when a fishery reopens.
            earlier = values[known[:-1]]
            odd = [i for i in odd if values[i] not in earlier[earlier > 0][-1:]]
        for i in odd:
            yield series.slip(i, f"is {values[i]:g}, far from its neighbours", "Check the value.", name)


def odd_covariate(table: pd.DataFrame, name: str) -> Slips:
    """A covariate may have any sign and scale, and may leap from year to year."""
    values = table[name].dropna()
    for row in values.index[np.abs(beyond_the_rest(values.to_numpy(float))) > _FAR_COVARIATE]:
        message = f"{name} in {table['year'][row]} is {values[row]:g}, far from that of every other year"
        yield Slip("by_year", int(row), message, "Check the value.")


def odd_earlier_assessments(tables: Tables) -> Slips:
    for name, rows in in_tonnes(tables, "earlier_assessments").groupby("assessment"):
        series = Series("earlier_assessments", (str(name),), rows)
        for column, free_change in (("mmb_t", _FAR_SPECIFICATION), ("male_recruits_million", _ALWAYS_FAR)):
            for i, gap in spikes(series.column(column), free_change):
                finding = f"is about {times(gap)} its neighbours"
                yield series.slip(i, finding, "Check the value.", f"{column} of {{}}")


def odd_specifications(tables: Tables) -> Slips:
    """These leave the OFL alone, but overfishing is judged by them."""
    series = Series("past_specifications", (), in_tonnes(tables, "past_specifications"))
    for column in ("ofl_t", "abc_t", "msst_t", "bmsy_t", "mmb_t", "projected_mmb_t", "natural_mortality"):
        for i, gap in spikes(series.column(column), _FAR_SPECIFICATION):
            finding = f"is about {times(gap)} its neighbours"
            yield series.slip(i, finding, "Check the value.", column.removesuffix("_t"))
    for i in np.flatnonzero(series.column("abc_t") > 1.01 * series.column("ofl_t")).tolist():
        yield series.slip(i, "is above the OFL", "Check both.", "the ABC")
