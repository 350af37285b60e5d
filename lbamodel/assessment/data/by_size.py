"""Values that the user gives for each bin: a column of by_length.csv, or of by_length_and_year.csv."""

import numpy as np
import pandas as pd

from lbamodel.assessment.readers.document import Key
from lbamodel.assessment.reading import Reading
from lbamodel.support.problems import ROW_MISSING

_YEARLY = "by_length_and_year"


def by_year_and_bin(
    reading: Reading,
    key: Key,
    name: str,
    bins: int,
    above_zero: bool = False,
    most: float = np.inf,
    first_bin: int = 0,
) -> np.ndarray:
    """[year, bin], from whichever table has the column. A year's values hold until the next year that has any.

    Bins below `first_bin` hold no crabs. They are not read, and take its value.
    """
    edges, yearly = reading.tables["by_length"]["lower_mm"], reading.tables[_YEARLY]
    table = _YEARLY if name in yearly and name not in ("year", "lower_mm") else "by_length"
    values = np.ones((len(reading.years), bins))
    if (column := reading.column(table, key, name)) is None:
        return values
    if table == "by_length":
        periods = {reading.years[0]: column.iloc[first_bin:bins]}
    else:
        periods = _periods(reading, key, name, edges, slice(first_bin, bins))
    allowed = "above 0" if above_zero else "of 0 or more"
    allowed += "" if most == np.inf else f" and {'below' if above_zero else 'at most'} {most:g}"
    for year, cells in periods.items():
        for row, value in cells.items():
            if not (0 < value < most if above_zero else 0 <= value <= most):
                shown = "blank" if np.isnan(value) else f"{value:g}"
                reading.bad_row(table, row, f"{name} is {shown}", f"Give a number {allowed}.")
        values[max(year - reading.years[0], 0) :] = np.pad(cells.to_numpy(float), (first_bin, 0), "edge")
    return values


def _periods(reading: Reading, key: Key, name: str, edges: pd.Series, bins: slice) -> dict[int, pd.Series]:
    table, periods = reading.tables[_YEARLY], {}
    if name in reading.tables["by_length"]:
        message = f'"{name}" is a column of both {reading.file("by_length")} and {reading.file(_YEARLY)}'
        reading.bad_setting(key, message, "Rename one.")
    given = table[table[name].notna()]
    for row, edge in given["lower_mm"][~given["lower_mm"].isin(edges)].items():
        remedy = f"Use a lower_mm of {reading.file('by_length')}."
        reading.bad_row(_YEARLY, row, f"{edge:g} is not the lower edge of a bin", remedy)
    for year in given["year"].unique().tolist():
        rows = given[(given["year"] == year) & given["lower_mm"].isin(edges.iloc[bins])]
        if len(rows) < len(edges.iloc[bins]):
            lacking = min(set(edges.iloc[bins]) - set(rows["lower_mm"]))
            message = f"{name} has no value for {lacking:g} mm in {year}"
            reading.bad_row(
                _YEARLY, min(rows.index, default=None), message, "Give every bin of that year.", ROW_MISSING
            )
        else:
            periods[year] = rows[name]
    if not (given["year"] <= reading.years[0]).any():
        message = f"{name} has no values for {reading.years[0]}, the first year"
        reading.bad_row(_YEARLY, None, message, "Add them. They hold until the next year that is listed.")
    return periods
