"""Parameter draws and all that follows from them, as labelled arrays with units."""

from typing import Any

import numpy as np
import xarray as xr

from lbamodel.advice.ofl import Advice
from lbamodel.assessment.assessment import Assessment
from lbamodel.model.cells import LengthCells
from lbamodel.model.labels import coordinates, dimension
from lbamodel.model.processes import free_names


def posterior_dataset(advice: Advice, chains: int) -> xr.Dataset:
    """In the terminal year, MMB, F and catch are those under the OFL, and recruits of the first year are NaN."""
    state = advice.state
    assessment, draws, stock, history = state.assessment, state.draws, state.stock, state.draws.history
    variables: dict[str, Any] = {}

    def add(name: str, values: np.ndarray, dims: tuple[str, ...] = (), units: str = "") -> None:
        shaped = values.reshape(chains, -1, *values.shape[1:])
        variables[name] = (("chain", "draw", *dims), shaped, {"units": units} if units else {})

    def then(past: np.ndarray, terminal: np.ndarray) -> np.ndarray:
        return np.concatenate([past, terminal[:, None]], axis=1)

    groups = free_names(assessment)
    for group, names in groups.items():
        add(group, np.stack([draws.parameter(name) for name in names], axis=1), (dimension(group),))
    for name, values in advice.quantities.items():
        if name != "mmb_t":
            add(name.removesuffix("_t"), values, units="t" if name.endswith("_t") else "per year")
    add("mmb", then(history.mmb_t, advice.quantities["mmb_t"]), ("year",), "t")
    for s, sex in enumerate(assessment.sexes):
        mature = np.einsum("dyhb,hb->dy", history.numbers[:, :, s], stock.mature[s])
        add(f"mature_{sex}s", mature / 1e6, ("year",), "million crabs")
    legal = np.einsum("dyhb,b->dy", history.numbers[:, :, 0], stock.legal[0])
    add("legal_males", legal / 1e6, ("year",), "million crabs")
    recruits = np.pad(history.recruits / 1e6, ((0, 0), (1, 0), (0, 0)), constant_values=np.nan)
    add("recruits", recruits, ("year", "sex"), "million crabs")
    add(
        "natural_mortality",
        then(history.natural_mortality, stock.natural_mortality),
        ("year", "sex"),
        "per year",
    )
    f = then(history.f, stock.bycatch_f + stock.directed_share * advice.directed_f[:, None])
    add("f", f, ("year", "part"), "per year")
    add("directed_f", f[:, :, [part.directed for part in stock.parts].index(True)], ("year",), "per year")
    add("dead_catch", then(history.dead_t, advice.dead_t), ("year", "part"), "t")
    coords = {
        "chain": np.arange(chains),
        "draw": np.arange(len(draws) // chains),
        **{dimension(group): names for group, names in groups.items()},
        "year": list(assessment.years),
        "sex": list(assessment.sexes),
        "part": [f"{p.fleet} {'retained' if p.retained else 'discarded'} {p.sex}" for p in stock.parts],
    }
    return xr.Dataset(variables, coords, {"sample_dims": ["chain", "draw"]})


def observed_dataset(assessment: Assessment) -> xr.Dataset:
    """The model's observed variables. Surveys and catches are in t or crabs, as each record's unit says."""
    coords = coordinates(assessment)
    variables = {
        "survey": ("survey_estimate", [e.value for e in assessment.surveys], {"units": "t or crabs"}),
        "catch": ("catch_record", [c.value for c in assessment.catches], {"units": "t or crabs"}),
        "lengths": (
            ("length_sample", "length_cell"),
            LengthCells(assessment).counts,
            {"units": "effective crabs"},
        ),
    }
    dims = ("survey_estimate", "catch_record", "length_sample", "length_cell")
    return xr.Dataset(variables, {name: coords[name] for name in dims})
