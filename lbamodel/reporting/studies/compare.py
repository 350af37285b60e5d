"""The page that sets fits side by side, for `sensitivity` and `compare`."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from lbamodel.advice.summary import by_name
from lbamodel.reporting import style
from lbamodel.reporting.entries import Entry
from lbamodel.reporting.page import Page
from lbamodel.reporting.state.compare import add_decisions
from lbamodel.reporting.studies import intervals, overlays
from lbamodel.reporting.studies.page import frame, study_page
from lbamodel.reporting.worded.buffers import own_buffers_table
from lbamodel.reporting.worded.likelihoods import best_fit_sentence, likelihood_rows, likelihood_tables
from lbamodel.reporting.worded.scenarios import (
    Model,
    descriptions_table,
    estimates_table,
    models_of,
    pooled_lines,
    range_sentence,
    ranking_lines,
    scenarios_table,
)
from lbamodel.reporting.worded.state_scenarios import decisions_sentences
from lbamodel.studies.scenarios.comparison import Comparison, ComparisonSummary, FitRow
from lbamodel.studies.scenarios.extract import Extract
from lbamodel.studies.scenarios.overlays import TABLES
from lbamodel.studies.scenarios.pooling import Pooled
from lbamodel.studies.scenarios.ranking import Ranking
from lbamodel.support.origin import command_of, is_of_state_model

_PARTS = {
    "all": "all but catches",
    "survey": "surveys",
    "lengths": "lengths",
    "growth": "tags and increments",
    "maturity": "maturity data",
}


def write_comparison_report(folder: Path, comparison: Comparison, subtitle: str) -> None:
    summary, extracts = comparison.summary, comparison.extracts
    models = models_of(Entry(summary, ComparisonSummary))
    saved_fits = [fit["fit"] for fit in summary["fits"]] if command_of(summary) == "compare" else []
    verdict = decisions_sentences if is_of_state_model(summary) else range_sentence
    conclusion = [verdict(models), best_fit_sentence(models)]
    page = study_page(folder, summary, subtitle, saved_fits, conclusion=conclusion)
    _advice(page, summary, models)
    if extracts:
        if not is_of_state_model(summary):
            intervals.draw_advice(page, models)
        if summary["pooled"] and comparison.pooled is not None:
            _pooled(page, summary["pooled"], comparison.pooled, extracts)
        # Scenarios that share their draws would only repeat these.
        numbers = {
            fit["fit"]: number
            for number, fit in enumerate(summary["fits"], 1)
            if fit["fit"] in extracts and fit.get("draws_from", fit["fit"]) == fit["fit"]
        }
        page.section("Fit to the data")
        _likelihoods(page, models)
        _mean_likelihoods(page, {name: extracts[name] for name in numbers}, summary["approximate"])
        _loo(page, summary["loo"])
        _overlays(page, numbers, extracts)
    page.write()


def _advice(page: Page, summary: ComparisonSummary, models: Sequence[Model]) -> None:
    page.section("Advice")
    for note in summary["notes"]:
        page.warn(note)
    page.add("descriptions", descriptions_table(models))
    if is_of_state_model(summary):
        add_decisions(page, models)
    else:
        page.add("fits", scenarios_table(models), _fits_frame(summary["fits"]))
    if any(model.details["estimated_parameters"] for model in models):
        page.add("estimates", estimates_table(models, page.size))


def _fits_frame(fits: Sequence[FitRow]) -> pd.DataFrame:
    rows = []
    for fit in fits:
        row = {key: value for key, value in fit.items() if not isinstance(value, dict)}
        row["standing"] = "approximate" if fit.get("approximate") else fit["converged"]
        if not fit["failed"]:
            quantities = {
                **by_name(fit["quantities"]),
                "mmb_over_bmsy": fit["mmb_over_bmsy"],
                "mean_recruits_million": fit["mean_recruits_million"],
                **{f"m_{sex}": m for sex, m in fit["natural_mortality"].items()},
            }
            for name, quantity in quantities.items():
                if quantity:
                    row[name] = quantity["median"]
                    row |= {f"{name}_q025": quantity["q025"], f"{name}_q975": quantity["q975"]}
            ofl = fit["quantities"]["ofl_t"]
            row |= {"ofl_cv": ofl["sd"] / ofl["mean"] if ofl["mean"] else None, "abc_t": fit["abc"]["abc_t"]}
        rows.append(row)
    first = ["fit", *intervals.advice_headings(fit["tier"] for fit in fits if not fit["failed"])]
    first += ["ofl_change", "ofl_cv", "status", "survey_rmse", "lengths_misplaced", "standing"]
    table = frame(rows)
    return table.reindex(columns=list(dict.fromkeys([*first, *table.columns])))


def _short(name: str) -> str:
    return style.shorten(name, 32)


def _pooled(page: Page, pooled: Pooled, draws: np.ndarray, extracts: Mapping[str, Extract]) -> None:
    page.section("Pooled OFL")
    entry = Entry(pooled, Pooled)
    page.bullets(pooled_lines(entry))
    weights = {name: weight for name, weight in pooled["weights"].items() if weight}
    low, high = np.quantile(draws, [0.0005, 0.9995])
    edges = np.linspace(0.97 * low, 1.03 * high + 1e-9, 70)
    caption = "The pooled OFL distribution, made of each fit's draws in proportion to its weight."
    with page.figure("pooled_ofl", caption) as axes:
        below, handles = np.zeros(len(edges) - 1), []
        for index, (name, weight) in enumerate(weights.items()):
            ofl_t = extracts[name]["ofl_draws"]
            above = below + 100 * weight * np.histogram(ofl_t, edges)[0] / len(ofl_t)
            fill = {"color": style.colour(index), "alpha": 0.7 if index < len(style.PALETTE) else 0.35}
            handles.append(axes.stairs(above, edges, baseline=below, fill=True, linewidth=0, **fill))
            below = above
        handles.append(axes.axvline(pooled["ofl_t"]["median"], color=style.BLACK))
        handles.append(axes.axvline(pooled["abc"]["abc_t"], color=style.BLACK, linestyle="--"))
        labels = [
            *(f"{_short(name)} ({weight:.1%})" for name, weight in weights.items()),
            "OFL (median)",
            "ABC",
        ]
        axes.legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1))
        axes.set(xlabel="OFL (t)", ylabel="Share of draws (%)")
    page.add("pooled_buffers", own_buffers_table(entry), frame(pooled["buffers"]), folded=True)
    page.csv("pooled_ofl_draws", pd.DataFrame({"ofl_t": draws}))


def _overlays(page: Page, numbers: Mapping[str, int], extracts: Mapping[str, Extract]) -> None:
    """`numbers` are the fits' places in the summary. A chapter goes by them, as it would read 24.10 as 24.1."""
    for table in TABLES:
        rows = [
            {"fit": name, **row, "fit_number": number}
            for name, number in numbers.items()
            for row in extracts[name]["overlays"][table]
        ]
        if rows:
            page.csv(table, pd.DataFrame(rows))
    drawn = [overlays.Drawn(name, extracts[name]["overlays"]) for name in numbers]
    page.section("Series")
    for quantity in overlays.SERIES:
        overlays.draw_series(page, drawn, quantity)
    page.section("Surveys and selectivity")
    overlays.draw_survey_fits(page, drawn)
    overlays.draw_selectivity(page, drawn)
    page.section("Size compositions")
    overlays.draw_size_fits(page, drawn)


def _likelihoods(page: Page, models: Sequence[Model]) -> None:
    if tables := likelihood_tables(models, most_models=len(models)):
        page.add("likelihoods", tables[0], pd.DataFrame(likelihood_rows(models)))


def _mean_likelihoods(page: Page, extracts: Mapping[str, Extract], approximate: bool) -> None:
    first = next(iter(extracts.values()))
    rows = []
    for name, extract in extracts.items():
        for source, value in extract["log_likelihood"].items():
            terms, firsts = ((fit["data"].get(source), fit["robust"].get(source)) for fit in (extract, first))
            change = value - first["log_likelihood"][source] if terms == firsts else np.nan
            rows.append((name, source, value, change))
    table = pd.DataFrame(rows, columns=["fit", "source", "log_likelihood", "change"])
    page.csv("log_likelihood", table)
    if len(extracts) > 1:
        wide = table.pivot(index="source", columns="fit", values="change")
        wide = wide.reindex(index=list(first["log_likelihood"]), columns=list(extracts)[1:])
        headings = {"source": "Data", **{f"change_{name}": str(name) for name in wide.columns}}
        wide = wide.add_prefix("change_").reset_index()
        caption = (
            "The log-likelihood of each data source, averaged over the draws, less that of the first fit: "
            "above 0 fits better. It is blank where the data, their weights or the kind of likelihood differ."
        )
        if approximate:  # whose draws stray from the ridges, so that their mean says little
            page.csv("log_likelihood_change", wide)
        else:
            page.table(
                "log_likelihood_change", wide, caption, headings, dict.fromkeys(headings, "+.1f"), True
            )


def _loo(page: Page, loo: Ranking | None) -> None:
    if loo is None:
        return
    opening, items = ranking_lines(Entry(loo, Ranking))
    page.text(opening)
    page.bullets(items)
    differences = (
        frame(loo["differences"]).replace({"part": _PARTS}).astype({"difference": float, "se": float})
    )
    headings = {"fit": "Fit", "part": "Data", "difference": "ELPD difference", "se": "SE"}
    headings |= {"max_pareto_k": "Highest Pareto k", "withheld": "Why it is not given"}
    caption = f"PSIS-LOO against {loo['reference']}, by kind of data. Above 0 predicts a left-out observation better."
    formats = {"difference": "+.1f", "se": ".1f", "max_pareto_k": ".2f"}
    page.table("loo", differences, caption, headings, formats, folded=len(differences) > 12)
