"""How the OFL moves when a prior is raised to a power (Kallioinen et al. 2024), without refitting."""

import math
from collections.abc import Mapping

import numpy as np

from lbamodel.diagnostics.curve_values import curve_values
from lbamodel.diagnostics.yearly_fits import positions
from lbamodel.model.draws import Draws
from lbamodel.model.parameters import stated_parameters
from lbamodel.results.check_summary import PriorSensitivity

# Above this, its authors call a result sensitive.
SENSITIVE = 0.05
_POWERS = (0.99, 1.01)


def sensitivity(ofl: np.ndarray, log_density: np.ndarray) -> dict[str, float]:
    """ArviZ's measure, and the relative change in the mean OFL if the density had twice its weight.

    The change is to first order: the slope of a mean by the power is its covariance with the log density.
    """
    from arviz_stats.base import array_stats

    if np.ptp(log_density) < 1e-9:
        return {"sensitivity": 0.0, "ofl_change": 0.0}
    try:
        lower, upper = [
            np.exp(array_stats.power_scale_lw(log_density, alpha=power))[None] for power in _POWERS
        ]
    except ValueError:  # stuck chains have no tail to smooth
        return {"sensitivity": math.nan, "ofl_change": math.nan}
    measure = float(array_stats.power_scale_sense(ofl[None], lower, upper, *_POWERS))
    return {"sensitivity": measure, "ofl_change": float(np.cov(ofl, log_density)[0, 1] / ofl.mean())}


def prior_sensitivities(draws: Draws, ofl: np.ndarray) -> list[PriorSensitivity]:
    """All stated priors together, and then each, the most influential first. Vectors such as log_f count as one."""
    scaled = stated_parameters(draws.assessment)
    density = draws.log_prior()[:, [draws.names.index(parameter.name) for parameter in scaled]]
    vectors = curve_values(draws.assessment) | {p.name: p.group for p in scaled if p.group != "parameter"}
    groups = positions(f"{vectors[p.name]}_*" if p.name in vectors else p.name for p in scaled)

    def row(name: str, columns: np.ndarray | slice) -> PriorSensitivity:
        found = sensitivity(ofl, density[:, columns].sum(axis=1))
        return {"prior": name, "sensitivity": found["sensitivity"], "ofl_change": found["ofl_change"]}

    each = [row(name, columns) for name, columns in groups.items()]
    return [row("all priors", slice(None)), *sorted(each, key=lambda found: -(found["sensitivity"] or 0))]


def state_prior_sensitivities(draws: Draws, estimates: Mapping[str, np.ndarray]) -> list[PriorSensitivity]:
    """The same for the State's own model. Each prior has the one of its `estimates` that is most sensitive to it."""
    rows: list[PriorSensitivity] = [
        {**row, "ofl_change": None, "estimate": name, "estimate_change": row["ofl_change"]}
        for name, values in estimates.items()
        for row in prior_sensitivities(draws, values)
    ]
    together, most = rows[0]["prior"], dict[str, PriorSensitivity]()
    for row in sorted(rows, key=lambda found: -(found["sensitivity"] or 0)):
        most.setdefault(row["prior"], row)
    return [most.pop(together), *most.values()]
