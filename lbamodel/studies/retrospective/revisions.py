"""What the peels show, taken together: Mohn's rho, the revisions of the OFL, and hindcast skill."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lbamodel.studies.retrospective.hindcast import skill
from lbamodel.studies.retrospective.sigma_b import LEAST_PEELS, estimate_sigma_b
from lbamodel.studies.running.fits import standing, verdict
from lbamodel.studies.running.jobs import Outcome

# Each key of "mohns_rho", and the key of a peel's row that it rests on.
RHO_KEYS = {"mmb": "mmb_t", "recruitment": "recruits_million", "ofl": "ofl_t"}


def summarise_peels(terminal_year: int, outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """From the outcomes of `peel_jobs`. A peel that did not converge counts, and is named; one that failed cannot."""
    full, *peels = outcomes
    rows = [_row(terminal_year - back, peel) for back, peel in enumerate(peels, 1)]
    for number, (row, peel) in enumerate(zip(rows, peels, strict=True)):
        row |= _hindsight(peel.result, full.result, number)
    full_row = _row(terminal_year, full)
    convergence = verdict(zip([outcome.name for outcome in outcomes], [full_row, *rows], strict=True))
    forecasts = [
        {**forecast, "converged": row["converged"]}
        for row, peel in zip(rows[::-1], peels[::-1], strict=True)
        for forecast in (peel.result["forecasts"] if peel.result else [])
    ]
    return {
        "convergence": convergence,
        "mohns_rho": {name: _mohns_rho(rows, key) for name, key in RHO_KEYS.items()},
        "sigma_b": _sigma_b(rows, convergence),
        "hindcast": {"skill": skill(forecasts), "forecasts": forecasts},
        "full_fit": full_row,
        "peels": rows,
    }


def _row(terminal_year: int, outcome: Outcome) -> dict[str, Any]:
    """MMB is that of the last completed mating, and recruits are the males of the terminal year."""
    fit = outcome.result
    return {
        "terminal_year": terminal_year,
        "mmb_year": terminal_year - 1,
        "mmb_t": fit and float(fit["mmb"][1, -1]),
        "recruits_million": fit and float(fit["recruitment"][1, -1]),
        "ofl_t": fit and float(fit["ofl"]["interval"][1]),
        "ofl_log_sd": fit and fit["ofl"]["log_sd"],
        "bmsy_t": fit and fit["medians"].get("bmsy_t"),
        "status": fit and fit["status"],
        **standing(outcome),
    }


def _hindsight(peel: Mapping[str, Any] | None, full: Mapping[str, Any] | None, number: int) -> dict[str, Any]:
    """The full fit's values for a peel's own last years. Their series start in the same year."""
    values: list[float | None] = [None] * 4
    if peel and full:
        ofl = full["hindsight"][number]
        values = [float(full[name][1, peel[name].shape[1] - 1]) for name in ("mmb", "recruitment")]
        values += [float(ofl["interval"][1]), ofl["log_sd"]]
    return {
        f"hindsight_{key}": value
        for key, value in zip([*RHO_KEYS.values(), "ofl_log_sd"], values, strict=True)
    }


def _mohns_rho(rows: Sequence[Mapping[str, Any]], key: str) -> float | None:
    """The mean over peels of (peel - full fit) / full fit."""
    pairs = [(row[key], row[f"hindsight_{key}"]) for row in rows if row[f"hindsight_{key}"] is not None]
    if not pairs or not all(full for _, full in pairs):
        return None
    return float(np.mean([peel / full - 1 for peel, full in pairs]))


def _sigma_b(rows: Sequence[Mapping[str, Any]], convergence: Mapping[str, Any]) -> dict[str, Any]:
    """It goes into advice with no further look at the peels, so it is given only if all are sound."""
    if not convergence["ok"]:
        short = ", ".join(convergence["failed"] + convergence["not_converged"])
        return {"estimate": None, "withheld": f"not every fit converged ({short})"}
    if len(rows) < LEAST_PEELS:
        return {"estimate": None, "withheld": f"it needs at least {LEAST_PEELS} peels, and 10 are better"}
    ofl, hindsight, sd, hindsight_sd = (
        np.array([row[key] for row in rows])
        for key in ("ofl_t", "hindsight_ofl_t", "ofl_log_sd", "hindsight_ofl_log_sd")
    )
    if not (np.isfinite([sd, hindsight_sd]).all() and ofl.all() and hindsight.all()):
        return {"estimate": None, "withheld": "the OFL is often 0 in some season, and then has no logarithm"}
    return estimate_sigma_b(np.log(ofl / hindsight), sd, hindsight_sd)
