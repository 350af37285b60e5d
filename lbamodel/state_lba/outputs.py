"""What the State's programs wrote: the estimates, the population at them, and the yearly summaries."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from lbamodel.state_lba.inputs import MOLTING_CURVES, SexInputs, read_sizes
from lbamodel.state_lba.rows import Rows, find_file

FILES = {"male": ("paramn.out", "pop.out"), "female": ("paramf.out", "popf.out")}
# The columns of the yearly summaries that follow the year, and those of each half of a row of the bootstrap's limits.
_SUMMARY = ("male_recruits", "small", "pre_recruit", "mature_males", "legal_males", "female_recruits")
_SUMMARY_COLUMNS = (*_SUMMARY, "mature_females", "esb_million_lb")
_LIMIT_COLUMNS = tuple(name for name in _SUMMARY_COLUMNS[:-1] if name != "small")


class Estimates(NamedTuple):
    """Of one sex, with crabs in thousands."""

    growth_scale: float
    recruit_scale: float
    first_total: float
    molting: np.ndarray  # [curve, (a, b)]
    recruits: np.ndarray  # from the second year
    natural_mortality: np.ndarray  # [year]
    objective: float
    numbers: dict[str, np.ndarray]  # by shell: [bin, year]
    harvest_rates: np.ndarray | None  # [year], of males


class Summaries(NamedTuple):
    """By year, in millions of crabs or of pounds. The limits are [(lower, upper), year]."""

    file: str
    estimates: dict[str, np.ndarray]
    limits_file: str
    limits: dict[str, np.ndarray]


class OtherRun(Exception):
    """An output is not of the run that the inputs describe. The text says how."""


def read_estimates(folder: Path, inputs: SexInputs) -> Estimates:
    """Raises OtherRun if the files are absent, or are of other years or bins than the inputs."""
    of_parameters, of_population = (find_file(folder, name) for name in FILES[inputs.sex])
    if of_parameters is None or of_population is None:
        raise OtherRun(f"the folder lacks {FILES[inputs.sex][of_parameters is not None]}")
    rows, is_male = Rows(of_parameters), inputs.sex == "male"
    sizes = read_sizes(rows, rows.numbers("the header", 11 if is_male else 10)[1:], inputs.sex)
    if sizes.years != inputs.sizes.years or not np.array_equal(sizes.edges_mm, inputs.sizes.edges_mm):
        raise OtherRun(f"{rows.file} has other years or bins than {inputs.files['parameters']}")
    years, bins = len(sizes.years), len(sizes.edges_mm)
    growth_scale, _, recruit_scale, _, _, first_total = _above_zero(rows, "the first estimates", 6, [0, 2, 5])
    molting = (
        _above_zero(rows, "the molting curves", 2 * MOLTING_CURVES, slice(None)) if is_male else np.empty(0)
    )
    recruits = _above_zero(rows, "the recruits", years, slice(1, None))[1:]
    rows.numbers("the recruits' sizes", bins, most=1)
    rows.numbers("the shares of early bycatch", bins, most=1)
    natural_mortality = _above_zero(rows, "M by year", years, slice(None))
    for count in (bins, 4, bins):
        rows.numbers("the unused M by length", count)
    rows.matrix("the growth matrix", bins, bins, most=1)
    for _ in range(2):
        rows.words("the settings of the search")
    objective = rows.as_numbers(rows.words("the objective")[3:4], "the objective", 1)[0]
    rows.finish("the objective")
    return Estimates(
        float(growth_scale),
        float(recruit_scale),
        float(first_total),
        molting.reshape(-1, 2),
        recruits,
        natural_mortality,
        float(objective),
        *_population(Rows(of_population), inputs),
    )


def _above_zero(rows: Rows, what: str, count: int, estimated: list[int] | slice) -> np.ndarray:
    if not (values := rows.numbers(what, count))[estimated].all():
        raise rows.refusal(
            f"an estimate in {what} is 0", "Run the State's program again, or remove this file."
        )
    return values


def _population(rows: Rows, inputs: SexInputs) -> tuple[dict[str, np.ndarray], np.ndarray | None]:
    years, bins, harvest_rates = len(inputs.sizes.years), len(inputs.sizes.edges_mm), None
    numbers = {shell: rows.matrix(f"the crabs of shell {shell}", bins, years) for shell in inputs.survey}
    if inputs.sex == "male":
        rows.matrix("the chances of molting", bins, years, most=1)
    rows.matrix("the dead bycatch", bins, years)
    if inputs.sex == "male":
        harvest_rates = rows.numbers("the harvest rates", years)
    rows.matrix("the residuals", bins * len(numbers), len(inputs.survey_years), least=-np.inf)
    rows.finish("the residuals")
    return numbers, harvest_rates


def read_summaries(folder: Path, years: range) -> Summaries | None:
    """Those of the last year, such as sim22.csv and rk22freq.out. Earlier years' often lie beside them."""
    if (path := find_file(folder, f"sim{years[-1] % 100:02d}.csv")) is None:
        return None
    rows, table = Rows(path), list[np.ndarray]()
    while len(table) < len(years):
        words, year = rows.words(f"the summary of {years[len(table)]}"), years[len(table)]
        if table or words[0].isdigit():  # headings come first
            count = 1 + len(_SUMMARY_COLUMNS)
            table.append(rows.as_numbers(words[:count], f"the summary of {year}", count))
            rows.whole(table[-1][0], "the year", year, year)
    estimates = dict(zip(_SUMMARY_COLUMNS, np.array(table).T[1:], strict=True))
    if (of_limits := find_file(folder, f"rk{years[-1] % 100:02d}freq.out")) is None:
        return Summaries(path.name, estimates, "", {})
    limits = Rows(of_limits).matrix("the bootstrap's limits", len(years), 2 * len(_LIMIT_COLUMNS))
    by_column = limits.reshape(len(years), 2, -1).T
    return Summaries(path.name, estimates, of_limits.name, dict(zip(_LIMIT_COLUMNS, by_column, strict=True)))
