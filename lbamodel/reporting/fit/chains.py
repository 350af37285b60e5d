"""How well the sampler explored the posterior, and what held it back."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.stats import binom, rankdata

from lbamodel.advice.alaska.surveyed import surveyed
from lbamodel.reporting import style
from lbamodel.reporting.entries import Entry
from lbamodel.reporting.page import Page
from lbamodel.reporting.worded.culprits import chains_apart_table, culprits_sentences, fit_correlations_table
from lbamodel.results.posterior import Posterior
from lbamodel.sampler.convergence import Verdict
from lbamodel.studies.bridge.naming import Naming

_RANK_BINS = 20
_MOST_WATCHED = 3
# More would only blacken a trace, and swell its file.
_MOST_TRACED = 250
_MOST_LAG = 20


def add_culprits(page: Page, verdict: Verdict) -> None:
    """Nothing, for a fit that converged."""
    entry = Entry(verdict, Verdict)
    if not (sentences := culprits_sentences(entry)):
        return
    page.section("Why it did not converge")
    page.text(sentences)
    if entry["chains_apart"]:
        page.add("chains_apart", chains_apart_table(entry["chains_apart"]))
    if entry["most_correlated"]:
        page.add("most_correlated", fit_correlations_table(entry))
    page.text(
        "The data may not tell such parameters apart. Fix one of them, or give it a prior from outside evidence, and "
        "fit again. `lbamodel profile --jitter 10` looks for rival modes."
    )


def add_sampler(page: Page, posterior: Posterior, parameters: pd.DataFrame) -> None:
    chains = posterior.idata["posterior"].sizes["chain"]
    shown = {name: draws.reshape(chains, -1) for name, draws in _watched(posterior, parameters).items()}
    naming = Naming(posterior.assessment, posterior.assessment)
    titles = [naming.parameter(name) if name in posterior.draws.names else name for name in shown]
    _add_traces(page, shown, titles)
    _add_ranks(page, shown, titles)
    _add_energy(page, posterior.idata["sample_stats"]["energy"].transpose("chain", "draw").values)


def _watched(posterior: Posterior, parameters: pd.DataFrame) -> dict[str, np.ndarray]:
    """The advice, the parameter with the highest R-hat, and those with the least ESS."""
    estimated = parameters[parameters["parameter"].isin(posterior.draws.names)]
    by_rhat = estimated.sort_values("rhat", ascending=False, na_position="first")["parameter"]
    by_ess = estimated.sort_values("ess_bulk", na_position="first")["parameter"]
    worst = list(dict.fromkeys([by_rhat.iloc[0], *by_ess]))[:_MOST_WATCHED]
    advice = posterior.advice.quantities
    shown = {"OFL (t)": advice["ofl_t"]} if "ofl_t" in advice else {"MMB (t)": advice["mmb_t"]}
    if posterior.assessment.settings.advice.is_state_model:
        shown = {"Mature females (million)": surveyed(posterior.state).mature_females / 1e6}
    return shown | {name: posterior.draws.parameter(name) for name in worst}


def autocorrelation(draws: np.ndarray, lags: int) -> np.ndarray:
    """Of draws[chain, draw] at lags from 0, [chain, lag], as R's acf gives it. NaN for a chain that never moves."""
    centred, count = draws - draws.mean(axis=1, keepdims=True), draws.shape[1]
    products = np.array(
        [(centred[:, lag:] * centred[:, : count - lag]).sum(axis=1) for lag in range(lags + 1)]
    ).T
    return products / np.where(np.ptp(draws, axis=1, keepdims=True) > 0, products[:, :1], np.nan)


def _add_traces(page: Page, shown: Mapping[str, np.ndarray], titles: Sequence[str]) -> None:
    chains, count = next(iter(shown.values())).shape
    traced, lags = np.arange(0, count, -(-count // _MOST_TRACED)), min(_MOST_LAG, count - 1)
    correlations = {name: autocorrelation(draws, lags) for name, draws in shown.items()}
    thinned = "Evenly spaced draws are traced. " if len(traced) < count else ""
    caption = (
        "Traces (left) and autocorrelations (right) of the advice and of the three parameters with the worst R-hat "
        f"or ESS. Each colour is a chain. {thinned}Chains that mix well overlap with no trend, and their "
        "autocorrelation soon falls into the grey band (95% for independent draws)."
    )
    height = 0.45 + 1.2 * len(shown)
    # A fixed layout and few ticks keep this quick to draw.
    with page.canvas("traces", caption, height) as figure:
        room = {"left": 0.085, "right": 0.985, "bottom": 0.45 / height, "top": 1 - 0.25 / height}
        grid = {"width_ratios": [2.2, 1], "hspace": 0.35, "wspace": 0.2, **room}
        panels = figure.subplots(len(shown), 2, squeeze=False, sharex="col", gridspec_kw=grid)
        for (trace, lagged), (name, draws), title in zip(panels, shown.items(), titles, strict=True):
            trace.plot(traced + 1, draws[:, traced].T, linewidth=0.5, alpha=0.8)
            trace.set_title(style.shorten(title, 95), size=8.5)
            trace.set(xlim=(0, count))
            trace.yaxis.set_major_formatter(style.THOUSANDS)
            trace.locator_params(nbins=3)
            lagged.axhspan(-1.96 / count**0.5, 1.96 / count**0.5, color="#d9d9d9", linewidth=0)
            lagged.plot(correlations[name].T, linewidth=0.9)
            lowest = np.nan_to_num(correlations[name]).min()
            lagged.set(xlim=(0, max(lags, 1)), ylim=(min(lowest, -0.2) - 0.05, 1), yticks=[0, 0.5, 1])
        panels[0, 1].set_title("Autocorrelation")
        panels[-1, 0].set_xlabel("Draw")
        style.year_axis(panels[-1, 1], "Lag (draws)", ticks=4)
    chain, lag = np.divmod(np.arange(chains * (lags + 1)), lags + 1)
    rows = [
        pd.DataFrame({"quantity": name, "chain": chain, "lag": lag, "autocorrelation": by_lag.ravel()})
        for name, by_lag in correlations.items()
    ]
    page.csv("autocorrelation", pd.concat(rows))


def _add_ranks(page: Page, shown: Mapping[str, np.ndarray], titles: Sequence[str]) -> None:
    caption = (
        "Rank plots of the advice and of the three parameters with the worst R-hat or ESS. All draws are ranked "
        "together, and each line counts one chain's. Chains that agree are level, and mostly inside the grey band "
        "(95% for independent draws)."
    )
    with page.figure("ranks", caption, len(shown), 2, 1.8) as panels:
        for axes, draws, title in zip(np.ravel(panels), shown.values(), titles, strict=True):
            axes.axhspan(*binom.interval(0.95, draws.shape[1], 1 / _RANK_BINS), color="#d9d9d9", linewidth=0)
            for ranks in rankdata(draws).reshape(draws.shape) / draws.size:
                axes.stairs(*np.histogram(ranks, _RANK_BINS, (0, 1)), baseline=None, zorder=2)
            axes.set_title(style.wrapped(title, 48), size=8.5)
            axes.set(ylim=(0, None), xlim=(0, 1), xticks=[0, 0.5, 1])
            axes.locator_params(axis="y", nbins=4)
        axes.figure.supxlabel("Rank, as a share of all draws")
        axes.figure.supylabel("Draws")


def _add_energy(page: Page, energy: np.ndarray) -> None:
    steps = np.diff(energy, axis=1)
    bfmi = np.mean(steps**2, axis=1) / energy.var(axis=1, ddof=1)
    caption = (
        "The sampler's energy, and its change from one draw to the next. Where the change is much narrower, the tails "
        f"are explored slowly. The worst chain's BFMI is {bfmi.min():.2f}; under 0.3 is a warning."
    )
    with page.figure("energy", caption, height=2.4) as axes:
        axes.stairs(
            *np.histogram(energy - energy.mean(), 40, density=True),
            fill=True,
            alpha=0.5,
            label="Energy, less its mean",
        )
        axes.stairs(
            *np.histogram(steps, 40, density=True),
            color=style.VERMILION,
            linewidth=1.4,
            label="Change in energy",
        )
        axes.set(xlabel="Energy (log density)", ylabel="Probability density")
        style.legend_below(axes)
