"""The outcome of the checks, series by series."""

import numpy as np
import pandas as pd
from scipy.stats import binom

from lbamodel.diagnostics.checks import Checks
from lbamodel.diagnostics.loo import pareto_limit
from lbamodel.diagnostics.yearly_fits import positions
from lbamodel.reporting import style
from lbamodel.reporting.entries import Entry
from lbamodel.reporting.page import Page
from lbamodel.reporting.worded.estimates import SERIES_TESTS, series_checks_table
from lbamodel.results.check_summary import ChecksSummary

_SERIES = {"kind": "Data", "series": "Series"}


def add_check_tables(page: Page, checks: Checks) -> None:
    details = checks.summary["checks"]
    columns = ["kind", "series", "quantity", "count", "coverage_50", "coverage_95", "sdnr"]
    columns += [f"p_{test}" for test in (*SERIES_TESTS, "size_pattern")]
    frame = pd.DataFrame(details["series"]).reindex(columns=columns).astype({"sdnr": float})
    page.add("checks", series_checks_table(Entry(details, ChecksSummary), page.label), frame)
    page.csv("tests", pd.DataFrame(outcome.row() for outcome in checks.outcomes).astype({"year": "Int64"}))
    if details["francis_weights"]:
        caption = (
            f"Francis weights (method TA1.8): the factor on the sample sizes that makes mean {page.size.measure} vary "
            "as the model expects. Under 1, the samples vary more than a multinomial allows, or the model lacks a "
            "process. Applying a weight need not cure that. A weight from only a few years is rough."
        )
        headings = {"series": page.size.plural.capitalize(), "sex": "Sex", "weight": "Francis weight"}
        page.table(
            "francis_weights", pd.DataFrame(details["francis_weights"]), caption, headings, {"weight": ".2f"}
        )


def add_pit(page: Page, checks: Checks) -> None:
    names = {"estimate": "surveys", "total": "survey totals", "catch": "catches"}
    pits = [(names.get(yearly.quantity, yearly.quantity), yearly.pit) for yearly in checks.tested_yearly]
    pits += [(growth.kind, growth.pit) for growth in checks.growth]
    pits += [("maturity", shares.pit) for shares in checks.tested_maturity]
    pits += [("survey_numbers", fit.pit[~np.isnan(fit.observed)]) for fit in checks.tested_numbers]
    groups = positions(name for name, _ in pits)
    caption = (
        "PIT values: the chance that a replicate falls below each observation. Bars should be level, within the grey "
        "band (95% for each bar). A U shape means that the data vary more than the model allows; a hump, that they are "
        "fitted more closely than their errors, as catches with an F of their own and shares near 0 always are."
    )
    with page.figure("pit", caption, len(groups), 3, 1.8) as panels:
        for axes, (name, members) in zip(np.ravel(panels), groups.items(), strict=True):
            pit = np.concatenate([pits[i][1] for i in members])
            axes.axhspan(*binom.interval(0.95, len(pit), 0.1), color="#d9d9d9", linewidth=0)
            axes.stairs(*np.histogram(pit, 10, (0, 1)), fill=True, alpha=0.7, zorder=2)
            axes.set(title=page.size.term(name), xlim=(0, 1), xticks=[0, 0.5, 1])
            axes.locator_params(axis="y", nbins=3, integer=True)
        axes.figure.supxlabel("PIT")
        axes.figure.supylabel("Observations")


def add_loo(page: Page, checks: Checks) -> None:
    if not checks.loo:
        return
    limit, pointwise = pareto_limit(len(checks.draws)), pd.DataFrame(checks.loo)
    headings = _SERIES | {"count": "n", "elpd": "ELPD", "elpd_se": "SE", "p_loo": "Effective parameters"}
    headings["high_pareto_k"] = f"Pareto k over {limit:.2g}"
    caption = (
        "Leave-one-out cross-validation (PSIS-LOO): how well each series is predicted from the rest of the data. The "
        "ELPD of a series with any high Pareto k is unreliable, and usually too good."
    )
    if note := checks.summary["checks"].get("tested_against"):
        caption += f" {note}"
    table = pd.DataFrame(checks.summary["checks"]["loo"]).astype({"elpd_se": float})
    page.table("loo", table, caption, headings, dict.fromkeys(("elpd", "elpd_se", "p_loo"), ",.1f"))
    page.csv("loo_pointwise", pointwise)
    page.numbers_of("pareto_k", "loo_pointwise")
    caption = (
        "Pareto k of every observation, cut off at 2. Above the line the fit leans on that one observation, as it must "
        "on a catch that alone sets its year's F."
    )
    if checks.assessment.increments:
        caption += " An increment with no year is drawn in the first year."
    with page.figure("pareto_k", caption, height=2.7) as axes:
        for marker, (kind, rows) in zip("ox^s+dv", pointwise.groupby("kind", sort=False), strict=False):
            axes.plot(
                rows["year"],
                rows["pareto_k"].clip(upper=2),
                marker,
                label=page.size.term(str(kind)),
                alpha=0.8,
            )
        axes.axhline(limit, color=style.BLACK, ls="--", linewidth=1)
        axes.set_ylabel("Pareto k")
        style.year_axis(axes)
        style.legend_below(axes)
