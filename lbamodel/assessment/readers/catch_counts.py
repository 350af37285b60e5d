"""A catch that is recorded both by weight and in crabs. Its counts are then a series of their own."""

import pandas as pd

from lbamodel.assessment.readers.units import parse_unit

# It ends the name of such a series.
IN_CRABS = " in crabs"
_SERIES = ("fleet", "part", "sex")


def measure_or_blank(unit: str) -> str:
    """ "t" or "crabs"; or "" where the unit is blank or unknown."""
    try:
        return parse_unit(unit)[0] if unit else ""
    except ValueError:
        return ""


def counts_beside_weights(catch: pd.DataFrame) -> pd.Series:
    """Marks every row in crabs of each series that has two rows for some year."""
    series = [catch[column].str.casefold() for column in _SERIES]
    is_twice = pd.concat([catch["year"], *series], axis=1).duplicated()
    if not is_twice.any():
        return is_twice
    return is_twice.groupby(series).transform("any") & (catch["unit"].map(measure_or_blank) == "crabs")
