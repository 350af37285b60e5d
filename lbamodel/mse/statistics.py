"""How a rule performed, with the Monte Carlo error of each figure."""

from typing import Annotated, NamedTuple, TypedDict, get_args

import numpy as np

from lbamodel.mse.closed_loop import Trajectory

# The short term is the first 10 years, and the medium term the 20 after them.
_TERMS = {"first_10": slice(0, 10), "next_20": slice(10, 30)}


class Performance(TypedDict):
    """Each statistic, with its label. None stands for a figure that does not exist, or for never."""

    mean_recruits_million: Annotated[float | None, "Mean recruits (million)"]
    mean_total_t: Annotated[float | None, "Mean dead catch (t)"]
    mean_retained_t: Annotated[float | None, "Mean retained catch (t)"]
    mean_mmb_t: Annotated[float | None, "Mean MMB (t)"]
    mean_mature_females_t: Annotated[float | None, "Mean mature female biomass (t)"]
    mean_f: Annotated[float | None, "Mean F"]
    rebuilding_years: Annotated[float | None, "Median years to rebuild"]
    p_rebuilt: Annotated[float | None, "Chance of rebuilding"]
    p_below_bmsy: Annotated[float | None, "Share of years below B_MSY"]
    p_overfished: Annotated[float | None, "Share of years below half of B_MSY"]
    p_below_quarter: Annotated[float | None, "Share of years below a quarter of B_MSY"]
    p_closed: Annotated[float | None, "Share of years with no directed catch"]
    p_overfishing: Annotated[float | None, "Share of years with F above the true F_OFL"]
    p_capped: Annotated[float | None, "Share of years when the catch could not be taken"]
    final_ratio: Annotated[float | None, "Final biomass over B_MSY"]
    first_10_retained_t: Annotated[float | None, "Mean retained catch, years 1-10 (t)"]
    first_10_cv: Annotated[float | None, "Its CV between replicates, years 1-10"]
    first_10_change: Annotated[float | None, "Relative change in catch a year, years 1-10"]
    next_20_retained_t: Annotated[float | None, "Mean retained catch, years 11-30 (t)"]
    next_20_cv: Annotated[float | None, "Its CV between replicates, years 11-30"]
    next_20_change: Annotated[float | None, "Relative change in catch a year, years 11-30"]


LABELS: dict[str, str] = {key: get_args(kind)[1] for key, kind in Performance.__annotations__.items()}


class Statistic(NamedTuple):
    """The quartiles are over replicates. NaN stands for a figure that does not exist, and inf for never."""

    value: float
    mc_error: float
    q25: float = np.nan
    median: float = np.nan
    q75: float = np.nan


def performance(run: Trajectory, ratio: np.ndarray, began_rebuilt: np.ndarray) -> dict[str, Statistic]:
    """ratio[year, replicate] is the biomass over B_MSY to judge by: the true one, or its estimate."""
    # A stock can start exactly on a threshold and stay there, and rounding must not decide its side.
    ratio = np.round(ratio, 9)
    reached = ratio >= 1
    years = np.where(began_rebuilt, 0, np.where(reached.any(axis=0), reached.argmax(axis=0) + 1, np.inf))
    yearly = {
        "mean_recruits_million": run.recruits / 1e6,
        "mean_total_t": run.total_t,
        "mean_retained_t": run.retained_t,
        "mean_mmb_t": run.mmb_t,
        "mean_mature_females_t": run.mature_females_t,
        "mean_f": run.f,
        "p_below_bmsy": ratio < 1,
        "p_overfished": ratio < 0.5,
        "p_below_quarter": ratio < 0.25,
        "p_closed": run.f == 0,
        "p_overfishing": run.overfishing,
        "p_capped": run.capped,
    }
    found = {name: _mean(values.mean(axis=0)) for name, values in yearly.items()}
    found |= {
        "rebuilding_years": _median(years),
        "p_rebuilt": _mean(np.isfinite(years) * 1.0),
        "final_ratio": _mean(ratio[-1]),
    }
    for term, span in _TERMS.items():
        if len(ratio) >= span.stop:
            catch_t = run.retained_t[span]
            change = np.abs(np.diff(run.retained_t[max(span.start - 1, 0) : span.stop], axis=0)).sum(axis=0)
            found[f"{term}_retained_t"] = _mean(catch_t.mean(axis=0))
            found[f"{term}_cv"] = _cv(catch_t.mean(axis=0))
            found[f"{term}_change"] = _mean(
                change / np.maximum(catch_t.sum(axis=0), np.maximum(change / 2, 1e-300))
            )
    return {name: found.get(name, Statistic(np.nan, np.nan)) for name in LABELS}


def _quartiles(values: np.ndarray) -> list[float]:
    return np.quantile(values, [0.25, 0.5, 0.75], method="inverted_cdf").tolist()


def _mean(values: np.ndarray) -> Statistic:
    error = values.std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else np.nan
    return Statistic(float(values.mean()), float(error), *_quartiles(values))


def _median(values: np.ndarray) -> Statistic:
    """Its error is a quarter of the distribution-free 95% interval, which lies 1/√n either side of 0.5."""
    reach = min(1 / np.sqrt(len(values)), 0.5)
    low, high = np.quantile(values, [0.5 - reach, 0.5 + reach], method="inverted_cdf")
    quartiles = _quartiles(values)
    return Statistic(
        quartiles[1], float(high - low) / 4 if high < np.inf and len(values) > 1 else np.nan, *quartiles
    )


def _cv(values: np.ndarray) -> Statistic:
    """Its error is by the delta method, from each replicate's influence."""
    if len(values) < 2:
        return Statistic(np.nan, np.nan)
    if values.std() <= 1e-12 * values.mean():
        return Statistic(0.0, 0.0)
    relative = values / values.mean() - 1
    cv = relative.std(ddof=1)
    influence = relative**2 / (2 * cv) - cv * relative
    return Statistic(float(cv), float(influence.std(ddof=1) / np.sqrt(len(values))))
