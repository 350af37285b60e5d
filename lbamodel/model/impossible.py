"""Which observations a set of parameter values makes impossible."""

import numpy as np

from lbamodel.model.draws import Draws
from lbamodel.support.problems import Problem

_FILES = {"lengths": "length_proportions", "maturity": "maturity_data"}
_MOST_NAMED = 3
_IMPOSSIBLE = "at the starting values the data are impossible"
_REMEDY = (
    "Look for a curve that is 0 there or a chance of maturing of 1, and at fixed values and starts under "
    '[parameters]. A tent curve needs likelihood = "robust". If such crabs are misclassified, give the '
    "series a stray_share, such as 0.001."
)


def impossible_data(draws: Draws) -> list[Problem]:
    """At the first draw: a problem for each table that has any, naming the first few."""
    problems, tables = [], draws.assessment.tables
    for name, densities in draws.log_likelihood().items():
        observed, rows = draws.model.observations[name], np.flatnonzero(~np.isfinite(densities[0]))
        if not rows.size:
            continue
        labels = [next(iter(observed.coordinates.values()))[row] for row in rows[:_MOST_NAMED]]
        if name == "lengths":
            unmet = (observed.values > 0) & ~(draws.expected(name).centre[0] > 0)
            cells = observed.coordinates["length_cell"]
            labels = []
            for row in rows[:_MOST_NAMED]:
                sample = observed.records[row]
                labels.append(f"{sample.series} lengths of {sample.year}, {cells[unmet[row].argmax()]} mm")
        if len(rows) > _MOST_NAMED:
            labels.append(f"and {len(rows) - _MOST_NAMED} more")
        message = f"{_IMPOSSIBLE}: crabs were seen where the model has none ({'; '.join(labels)})"
        table = _FILES.get(name, name)
        problems.append(Problem(tables[table].attrs.get("file", f"{table}.csv"), None, message, _REMEDY))
    return problems or [Problem(draws.assessment.document.name, None, _IMPOSSIBLE, _REMEDY)]
