"""Slips that any table can have: a code for a missing value, a year of another age, a file that is not read."""

import numpy as np
import pandas as pd

from lbamodel.assessment.readers.tables import rename_remedy
from lbamodel.assessment.settings.years import label
from lbamodel.assessment.validation.series import Slip, Slips, Tables

_NINES = [
    float("9" * digit_count + "." + "9" * decimal_count)
    for digit_count in range(1, 10)
    for decimal_count in range(5)
]
# These are common as true counts and sizes.
_FEW_NINES = (9, 9.9, 9.99, 99, 99.9, 999)
# Old tag returns may come well before the first survey, but nothing is known of the years to come.
_GAP_BEFORE, _GAP_AFTER = 30, 1


def missing_value_codes(tables: Tables) -> Slips:
    """A run of nines, such as -99 or 9999. A short one counts only if the rest of its column is far smaller."""
    for name, table in tables.items():
        numbers = table.select_dtypes("number").drop(columns="year", errors="ignore")
        cells = numbers.to_numpy(float)
        nines = np.isin(np.abs(cells), _NINES)
        rest = np.where(nines | np.isnan(cells), 0, cells).max(axis=0, initial=0)
        apart = (cells >= 99) & (cells > 2 * rest)
        # A true estimate or catch of exactly 999 is rare, and a false one is costly.
        costly = (cells == 999) & (numbers.columns == "value")
        for row, column in np.argwhere(nines & (~np.isin(cells, _FEW_NINES) | apart | costly)):
            heading = str(numbers.columns[column])
            heading = f"the bin of {heading} mm" if heading[0].isdigit() else heading
            message = f"{heading} is {cells[row, column]:.13g}, which looks like a code for a missing value"
            yield Slip(
                name, int(table.index[row]), message, "If it is one, leave the cell blank or write NA."
            )


def far_years(tables: Tables, years: range) -> Slips:
    """`years` run from the model's first to the data's last. Other tables may bridge the way to a row outside them."""
    listed = {
        name: table["year"].dropna().sort_index()
        for name, table in tables.items()
        if "year" in table and pd.api.types.is_numeric_dtype(table["year"])
    }
    every = np.unique(np.concatenate([years, *listed.values()]))
    gaps = np.diff(every)
    earliest = max(every[1:][(gaps > _GAP_BEFORE) & (every[1:] <= years[0])], default=-np.inf)
    latest = min(every[:-1][(gaps > _GAP_AFTER) & (every[:-1] >= years[-1])], default=np.inf)
    for name, column in listed.items():
        # Late growth and maturity data are warned of as they are read.
        late = (column > latest) & (name not in ("tags", "increments", "maturity_data"))
        for row, year in column[(column < earliest) | late].drop_duplicates().items():
            message = f"the year {year:g} lies far outside the model's, {label(years)}"
            yield Slip(
                name, int(str(row)), message, "Check it in each row that has it, and write it in full."
            )


def misnamed_tables(tables: Tables) -> Slips:
    for name, table in tables.items():
        if like := table.attrs.get("like"):
            yield Slip(name, None, f"is missing, and {like} is not read", rename_remedy(like, name))


def empty_tables(tables: Tables) -> Slips:
    for name, table in tables.items():
        if table.empty and "file" in table.attrs:
            yield Slip(name, None, "has no rows", "Add them, or delete the file.")
