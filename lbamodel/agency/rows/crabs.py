"""Picking one kind of crab from an agency's rows, and putting sizes in the model's bins."""

from contextlib import suppress

import numpy as np
import pandas as pd

from lbamodel.agency.destination import Destination
from lbamodel.support.problems import InputError, Problem


def kind_name(sex: str, maturity: str) -> str:
    """As a flag names it: male, mature_female or both."""
    return sex if maturity == "all" else f"{maturity}_{sex}"


def of_kind(rows: pd.DataFrame, sex: str, maturity: str, model_sexes: list[str]) -> pd.DataFrame | None:
    """Rows that count each such crab once, or None if the rows do not cover them all."""
    exact = rows[(rows["sex"] == sex) & (rows["maturity"] == maturity)]
    if len(exact) and (sex != "both" or len(model_sexes) > 1):
        return exact
    if sex == "both":
        parts = [of_kind(rows, each, maturity, model_sexes) for each in model_sexes]
    elif maturity == "all":
        parts = [of_kind(rows, sex, each, model_sexes) for each in ("mature", "immature")]
    else:
        return None
    return None if any(part is None for part in parts) else pd.concat(parts)


def check_edges(rows: pd.DataFrame, edges_mm: list[float]) -> None:
    """The agency's bins cannot be split."""
    coarse = rows[rows["width_mm"] > 1]
    if len(coarse) and (odd := [edge for edge in edges_mm if edge % coarse["width_mm"].max()]):
        message = f"its bins of {coarse['width_mm'].max():g} mm straddle the model's edge at {odd[0]:g} mm"
        raise InputError(Problem(coarse["file"].iloc[0], None, message, "Give crabpack's table by 1 mm."))


def bin_columns(into: Destination, table: str) -> dict[float, str]:
    """By lower edge: the model's bins, and any that the table has beyond them."""
    columns = {edge: f"{edge:g}" for edge in into.lower_edges_mm}
    for name in into.tables[table].select_dtypes("number"):
        with suppress(ValueError):
            columns[float(name)] = name
    return dict(sorted(columns.items()))


def binned(rows: pd.DataFrame, into: Destination) -> np.ndarray:
    """Crabs[bin]. Those above their sex's plus group join it, and those below the first bin are left out."""
    assert into.length_based
    edges = into.lower_edges_mm
    plus_group = {sex: of_sex.plus_group_mm or edges[-1] for sex, of_sex in into.length_based.sexes.items()}
    sizes = np.minimum(
        rows["size_mm"].to_numpy(float), [plus_group.get(sex, edges[-1]) for sex in rows["sex"]]
    )
    return np.histogram(sizes, [*edges, np.inf], weights=rows["crabs"].to_numpy(float))[0]
