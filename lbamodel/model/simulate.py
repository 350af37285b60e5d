"""New observations from known parameters, with an assessment's own years, errors and sample sizes."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lbamodel.assessment.assembly import assemble
from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.data.fleets import Catch
from lbamodel.assessment.data.lengths import LengthSample
from lbamodel.assessment.data.survey_numbers import SIMULATED
from lbamodel.assessment.readers.catch_counts import measure_or_blank
from lbamodel.assessment.settings.years import label
from lbamodel.engine.classes import sex_and_maturity
from lbamodel.model.draws import Draws
from lbamodel.model.labels import dimension
from lbamodel.model.observations import Expected
from lbamodel.model.parameters import GROUPS, free_names
from lbamodel.support.problems import InputError, Problem, suggest

# The settings that work out a sample's size. A simulated sample has its size in the table instead.
_SIZE_KEYS = ("sample_size", "share", "cap", "weight")


def simulate(assessment: Assessment, parameters: Mapping[Any, Any], *, seed: int = 1) -> Assessment:
    """The same assessment with every observation drawn from the model.

    `parameters` is one draw of a fit, `fit.idata["posterior"].isel(chain=0, draw=0)`, or a value for each
    estimated parameter by name. The result can be fitted, or saved with `.save(folder)`. Length samples
    become counts of whole crabs, and are fitted at that size. Under the robust likelihood they are multinomial.
    Rows that the model does not use, such as those
    before its first year, and the lengths and maturity data of ghosts, are left as they were.
    """
    if not isinstance(assessment, Assessment):
        remedy = "Give a length-based assessment, from lbamodel.load."
        raise InputError(Problem("assessment", None, "cannot be simulated", remedy))
    if hasattr(parameters, "data_vars"):
        parameters = _by_name(parameters)
    truth = Draws(assessment, _in_order(assessment, parameters))
    return simulate_data(truth, assessment, np.random.default_rng(seed))


def _by_name(draw: Any) -> dict[str, float]:
    vectors = [draw[group].squeeze() for group in GROUPS if group in draw]
    if any({"chain", "draw"} & set(vector.dims) for vector in vectors):
        raise InputError(
            Problem("parameters", None, "holds many draws", "Pick one with .isel(chain=0, draw=0).")
        )
    return {
        str(name): value
        for vector in vectors
        for name, value in zip(np.ravel(vector[dimension(vector.name)]), np.ravel(vector), strict=True)
    }


def _in_order(assessment: Assessment, parameters: Mapping[str, float]) -> np.ndarray:
    names = free_names(assessment)
    known = {parameter.name: parameter for parameter in assessment.parameters}
    given, faults = dict(parameters), []
    if missing := [name for name in names if name not in given]:
        listed = ", ".join(missing[:5]) + (f" and {len(missing) - 5} more" if len(missing) > 5 else "")
        faults.append((f"no value for {listed}", "Give one for every estimated parameter."))
    for name, value in given.items():
        if name not in known:
            faults.append((f'no parameter "{name}"', suggest(str(name), known)))
        elif not isinstance(value, int | float | np.number) or not math.isfinite(value):
            faults.append((f"{name} is {value!r:.40}", "Give one finite number."))
        elif value < known[name].least:
            faults.append((f"{name} is {value:g}", f"Give {known[name].least:g} or more."))
        elif value > known[name].most:
            faults.append((f"{name} is {value:g}", f"Give {known[name].most:g} or less."))
        elif (other := known[name].same_as) is not None:
            if value != given.get(other, known[other].start):
                faults.append((f"{name} is the same as {other}", "Leave it out."))
        elif name not in names and value != known[name].start:
            faults.append((f"{name} is fixed at {known[name].start:g}", "Change it in the settings."))
    if faults:
        raise InputError([Problem("parameters", None, *fault) for fault in faults])
    return np.array([given[name] for name in names], dtype=float)


def _fitted_lengths(assessment: Assessment) -> list[LengthSample]:
    return [sample for sample in assessment.lengths if not sample.ghost]


def _records(assessment: Assessment) -> list[tuple[str, int, Any]]:
    """(series, year, what exactly was observed) of each observation that is fitted."""
    surveys = [estimate for estimate in assessment.surveys if not estimate.ghost]
    return [
        *((f"{e.series} estimates", e.year, (e.unit, e.min_length_mm)) for e in surveys),
        *(
            (f"{n.series} numbers", n.year, (n.first_bin, n.added_crabs, len(n.by_bin), *n.crabs))
            for n in assessment.survey_numbers
            if not n.ghost
        ),
        *((f"{c.series} catch", c.year, c.unit) for c in assessment.catches),
        *((f"{s.series} lengths", s.year, (s.source, *s.proportions)) for s in _fitted_lengths(assessment)),
        *(("tag returns", t.year, (t.fleet, t.sex, t.release_bin, t.years_out)) for t in assessment.tags),
        *(("increments", i.year, (i.sex, i.size_mm)) for i in assessment.increments),
        *((f"{m.series} maturity data", m.year, m.sizes) for m in assessment.maturity if not m.ghost),
    ]


def check_simulation(truth: Assessment, fitted: Assessment) -> None:
    """Raises InputError unless `truth` can simulate everything that `fitted` reads."""
    problems = []
    lacking: dict[str, list[int]] = {}
    simulated = set(_records(truth))
    for record in _records(fitted):
        if record not in simulated:
            lacking.setdefault(record[0], []).append(record[1])
    for series, years in lacking.items():
        message = f"does not simulate the {series} of {label(years)} as the fit reads them"
        problems.append(
            Problem("--truth", None, message, "Leave those data out of the fit too, or use them in both.")
        )
    if truth.terminal_year != fitted.terminal_year:
        message = f"ends in {truth.terminal_year}, and the fit in {fitted.terminal_year}"
        problems.append(Problem("--truth", None, message, "Give both the same terminal year."))
    if problems:
        raise InputError(problems)


def simulate_data(truth: Draws, fitted: Assessment, rng: np.random.Generator) -> Assessment:
    """`fitted`, with its observations drawn at the one parameter vector of `truth`.

    Where `fitted` claims k times the sample size that the truth has, it claims k times the crabs drawn.
    """
    observed = truth.model.observations
    expected = {name: Expected(*(values[0] for values in truth.expected(name))) for name in observed}
    if not all(np.isfinite(values).all() for pair in expected.values() for values in pair):
        remedy = "Look for values far from any real stock's, or for priors that allow them."
        raise InputError(Problem("parameters", None, "the model cannot be run at these values", remedy))
    drawn = {name: observed[name].simulate(rng, expected[name]) for name in observed}
    return with_observations(truth, fitted, drawn)


def with_observations(truth: Draws, fitted: Assessment, drawn: Mapping[str, np.ndarray]) -> Assessment:
    """`fitted`, with these values of the observed variables of `truth`."""
    source, fitted = truth.assessment, fitted.with_rows_as_fitted()
    tables = dict(fitted.tables)
    if "survey" in drawn:
        key = ("survey", "sex", "maturity")
        tables["survey"] = _with_values(tables["survey"], key, source.surveys, drawn["survey"])
    if "survey_numbers" in drawn:
        tables["survey_numbers"] = _with_numbers(truth, fitted, drawn["survey_numbers"])
    if "catch" in drawn:
        tables["catch"] = _with_catches(tables["catch"], source.catches, drawn["catch"])
    if _fitted_lengths(fitted):
        tables["length_proportions"] = _with_counts(truth, fitted, drawn["lengths"])
    if "tags" in drawn:
        tables["tags"] = _tag_table(source, drawn["tags"] / source.settings.tags.weight)
    if "increments" in drawn:
        # The checks refuse a crab that doubles its size, which only an absurd draw gives.
        grown = np.minimum(drawn["increments"], [0.99 * crab.size_mm for crab in source.increments])
        tables["increments"] = tables["increments"].copy()
        tables["increments"].loc[[crab.row for crab in source.increments], "increment_mm"] = grown
    if "maturity" in drawn:
        tables["maturity_data"] = _with_shares_mature(source, fitted, drawn["maturity"])
    document = fitted.document
    for series in dict.fromkeys(sample.series for sample in _fitted_lengths(fitted)):
        for size_key in _SIZE_KEYS:
            if size_key in document.values["lengths"][series]:
                document = document.with_value(("lengths", series, size_key), None, "the simulation")
    return assemble(document, tables)


def _with_catches(table: pd.DataFrame, catches: list[Catch], values: np.ndarray) -> pd.DataFrame:
    """A catch may have one row by weight and another in crabs."""
    measures, parts = table["unit"].map(measure_or_blank), []
    for measure, rows in table.groupby(measures):
        alike = [i for i, catch in enumerate(catches) if catch.unit == measure]
        parts.append(_with_values(rows, ("fleet", "part", "sex"), [catches[i] for i in alike], values[alike]))
    return pd.concat(parts).loc[table.index]


def _with_values(
    table: pd.DataFrame, key: tuple[str, ...], records: list[Any], values: np.ndarray
) -> pd.DataFrame:
    """In the unit that is fitted, so that a survey's numbers are not converted to biomass a second time."""
    key = tuple(column for column in key if column in table)
    rows = {
        (cells["year"], *(cells[column].casefold() for column in key)): row
        for row, cells in zip(table.index, table.to_dict("records"), strict=True)
    }
    keys = [(record.year, *(getattr(record, column).casefold() for column in key)) for record in records]
    # The truth may have cut to its males' part a row that the fit has no use for.
    shared = [i for i, of_record in enumerate(keys) if of_record in rows]
    table, chosen = table.copy(), [rows[keys[i]] for i in shared]
    table.loc[chosen, "value"] = values[shared]
    table.loc[chosen, "unit"] = [records[i].unit for i in shared]
    return table


def _with_numbers(truth: Draws, fitted: Assessment, crabs: np.ndarray) -> pd.DataFrame:
    """The rows are marked as simulated, since a cell with few crabs may have come out below 0."""
    table, cells = fitted.tables["survey_numbers"].copy(), truth.survey_numbers
    keys = zip(table["survey"].str.casefold(), table["sex"], table["year"], table["shell"], strict=True)
    row_of = dict(zip(keys, table.index, strict=True))
    columns = _bin_columns(table)
    drawn = {(record.series, record.year): row for record, row in zip(cells.records, crabs, strict=True)}
    rows = {}
    for record in (record for record in fitted.survey_numbers if not record.ghost):
        for shell in record.crabs:
            where = cells.cells(record, shell)
            by_edge = dict(zip(cells.lower_mm[where], drawn[record.series, record.year][where], strict=True))
            row = row_of[record.survey.casefold(), record.sex, record.year, shell]
            rows[row] = [by_edge.get(edge, np.nan) for edge in columns]
    table.loc[list(rows), list(columns.values())] = np.reshape(list(rows.values()), (-1, len(columns)))
    table.loc[list(rows), "unit"] = "crabs"
    table.loc[list(rows), SIMULATED] = 1.0
    return table


def _with_counts(truth: Draws, fitted: Assessment, counts: np.ndarray) -> pd.DataFrame:
    """A row of counts for each sex and shell that is fitted, so rows that are joined keep their ratio."""
    table = fitted.tables["length_proportions"]
    columns = _bin_columns(table)
    bins = [columns[edge] for edge in fitted.edges_mm[:-1] if edge in columns]
    drawn = {
        (sample.series, sample.year): (sample.sample_size, row)
        for sample, row in zip(truth.assessment.lengths, counts, strict=True)
    }
    rows = []
    for sample in _fitted_lengths(fitted):
        true_size, cells = drawn[sample.series, sample.year]
        blocks = {block: cells[truth.lengths.block(*block)] for block in sample.proportions}
        part = fitted.settings.lengths[sample.series].part
        for (kind, shell), crabs in blocks.items():
            of_sex = sum(values.sum() for (its_kind, _), values in blocks.items() if its_kind == kind)
            sex, maturity = sex_and_maturity(kind)
            rows.append(
                {"year": sample.year, "source": sample.source, "part": part, "sex": sex, "shell": shell}
                | ({"maturity": maturity} if "maturity" in table else {})
                | {"crabs_measured": of_sex, "sample_size": of_sex * (sample.sample_size / true_size)}
                | dict(zip(bins, np.pad(crabs, (0, len(bins) - len(crabs))), strict=True))
            )
    fresh = pd.DataFrame(rows)

    def keys(frame: pd.DataFrame) -> list[tuple[Any, ...]]:
        maturities = frame.get("maturity", ["all"] * len(frame))
        return list(
            zip(
                frame["year"],
                frame["source"].str.casefold(),
                frame["part"],
                frame["sex"],
                maturities,
                strict=True,
            )
        )

    replaced = set(keys(fresh))
    unused = table[[not replaced & {key, (*key[:-1], "all")} for key in keys(table)]]
    joined = pd.concat([fresh, unused]).sort_values(["year", "source", "part", "sex", "shell"])
    joined.index = pd.RangeIndex(2, len(joined) + 2)
    return joined


def _tag_table(assessment: Assessment, crabs: np.ndarray) -> pd.DataFrame:
    lower_mm = assessment.edges_mm
    rows = [
        {
            "year": group.year,
            "fleet": group.fleet,
            "sex": group.sex,
            "release_mm": lower_mm[group.release_bin],
        }
        | {"recapture_mm": lower_mm[b], "years_out": float(group.years_out), "crabs": counts[b]}
        for group, counts in zip(assessment.tags, crabs, strict=True)
        for b in np.flatnonzero(counts)
    ]
    return pd.DataFrame(rows, index=pd.RangeIndex(2, len(rows) + 2))


def _with_shares_mature(truth: Assessment, fitted: Assessment, counts: np.ndarray) -> pd.DataFrame:
    """The crabs measured are those drawn, less the truth's weight."""
    drawn = {
        (each.series, each.year, each.sizes): row for each, row in zip(truth.maturity, counts, strict=True)
    }
    table = fitted.tables["maturity_data"].astype({"crabs_measured": float, "share_mature": float})
    for sample in fitted.maturity:
        if not sample.ghost:
            mature, immature = drawn[sample.series, sample.year, sample.sizes]
            table.loc[sample.row, "crabs_measured"] = (
                mature + immature
            ) / truth.settings.maturity_data.weight
            table.loc[sample.row, "share_mature"] = mature / (mature + immature)
    return table


def _bin_columns(table: pd.DataFrame) -> dict[float, str]:
    """By lower edge."""
    edges = pd.to_numeric(pd.Series(table.columns, index=table.columns), errors="coerce").dropna()
    return {float(edge): str(column) for column, edge in edges.items()}
