"""The fits to the shares of crabs that are mature."""

import math

import numpy as np
import pandas as pd

from lbamodel.assessment.labels import marked
from lbamodel.diagnostics.maturity_fits import MaturityFit
from lbamodel.reporting.exhibits import rows_of
from lbamodel.reporting.fit.growth_data import BARS, draw_against_size
from lbamodel.reporting.page import Page
from lbamodel.reporting.worded.maturity_data import crabs_counted, maturity_by_size_table

_PAGE_INCHES = 7.5


def add_maturity_data(page: Page, fits: list[MaturityFit], shell: str, figures: bool) -> None:
    if not fits:
        return
    page.section("Fits to maturity data")
    by_size = pd.concat(map(_by_size, fits))
    page.add("maturity_by_size", maturity_by_size_table(rows_of(by_size), page.label, shell), by_size)
    page.csv("maturity_fits", pd.concat(map(_by_sample, fits)))
    for fit in fits if figures else ():
        page.numbers_of(f"maturity_{fit.series}", "maturity_fits", series=[fit.series])
        _add_figure(page, fit, shell)


def _by_sample(fit: MaturityFit) -> pd.DataFrame:
    low, high = np.quantile(fit.replicates, [0.025, 0.975], axis=0)
    return pd.DataFrame(
        {"series": fit.series, "year": fit.years, "lower_mm": fit.lower_mm, "upper_mm": fit.upper_mm}
        | {"crabs": fit.crabs, "observed": fit.observed, "expected": fit.expected.mean(axis=0)}
        | {"replicate_q025": low, "replicate_q975": high, "residual": fit.residuals.mean(axis=0)}
        | {"fitted": not fit.ghost}
    )


def _by_size(fit: MaturityFit) -> pd.DataFrame:
    low, high = np.quantile(fit.replicates, [0.025, 0.975], axis=0)
    outside = (fit.observed < low - 1e-9) | (fit.observed > high + 1e-9)
    return pd.DataFrame(
        {"series": fit.series, "lower_mm": lower_mm, "upper_mm": upper_mm, "years": len(samples)}
        | {"crabs": fit.crabs[samples].sum(), "observed": float(fit.pooled(fit.observed, samples))}
        | {"expected": fit.pooled(fit.expected, samples).mean(), "years_outside": int(outside[samples].sum())}
        | {"fitted": not fit.ghost}
        for (lower_mm, upper_mm), samples in fit.by_size.items()
    )


def _add_figure(page: Page, fit: MaturityFit, shell: str) -> None:
    series, by_year = marked(page.label(fit.series), fit.ghost), fit.by_year
    caption = (
        f"{series}: the share of {crabs_counted(shell)} that are mature, by size and year. Points are observed, at "
        f"the middle of their range of sizes, and the line is the model's mean. {BARS} n is the sample size."
    )
    columns = 3 if len(by_year) <= 9 else 4 if len(by_year) <= 24 else 5
    height = min(2.0, _PAGE_INCHES / math.ceil(len(by_year) / columns))
    middles_mm, expected = (fit.lower_mm + fit.upper_mm) / 2, fit.expected.mean(axis=0)
    name = f"maturity_{fit.series}"
    with page.figure(name, caption, len(by_year), columns, height, sharex=True, sharey=True) as panels:
        for axes, (year, samples) in zip(np.ravel(panels), by_year.items(), strict=True):
            shares = (values[..., samples] for values in (fit.observed, expected, fit.replicates))
            draw_against_size(axes, middles_mm[samples], *shares)
            axes.set(
                title=f"{year}, n = {fit.crabs[samples].sum():,.0f}", ylim=(-0.05, 1.05), yticks=[0, 0.5, 1]
            )
        axes.figure.supxlabel(page.size.axis)
        axes.figure.supylabel("Share mature")
