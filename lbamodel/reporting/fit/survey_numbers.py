"""Fits to a survey's numbers by bin and shell."""

import numpy as np
import pandas as pd

from lbamodel.assessment.labels import marked
from lbamodel.diagnostics.numbers_fits import NumbersFit
from lbamodel.reporting.fit.lengths import BUBBLE_KEY, Shares, draw_bubbles, draw_shares
from lbamodel.reporting.labels import scaled_unit
from lbamodel.reporting.page import Page


def add_numbers_fits(page: Page, fits: list[NumbersFit], full: bool) -> None:
    if not fits:
        return
    page.section(f"Fits to survey numbers by {page.size.measure}")
    page.csv("numbers_fits", pd.concat(map(_table, fits)))
    for fit in fits:
        page.numbers_of(f"numbers_residuals_{fit.series}", "numbers_fits", series=[fit.series])
        if full:
            page.numbers_of(f"numbers_fit_{fit.series}", "numbers_fits", series=[fit.series])
            add_numbers_fit(page, fit)
        add_numbers_residuals(page, fit)


def add_numbers_fit(page: Page, fit: NumbersFit) -> None:
    totals = np.nansum(fit.observed, axis=1)
    divisors = np.where(totals > 0, totals, np.nansum(fit.expected, axis=1))[:, None]
    scale, unit = scaled_unit("crabs", totals.max())
    caption = (
        f"{marked(page.label(fit.series), fit.ghost)}: numbers by {page.size.measure} and year, as shares of that "
        f"year's observed total, which follows the year in {unit}. Colour is observed, the line is the model's, and "
        "the grey band holds 95% of replicates. The last bin of each block is its plus group."
    )
    shares = Shares(
        fit.years, *(values / divisors for values in (fit.observed.clip(min=0), fit.expected, fit.interval))
    )
    notes = [f"{total / scale:.3g}" for total in totals]
    draw_shares(page, f"numbers_fit_{fit.series}", caption, fit, fit, shares, notes)


def add_numbers_residuals(page: Page, fit: NumbersFit) -> None:
    caption = (
        f"{marked(page.label(fit.series), fit.ghost)}: standardised residuals of the numbers by {page.size.measure}, "
        f"on the log scale. {BUBBLE_KEY}"
    )
    draw_bubbles(page, f"numbers_residuals_{fit.series}", caption, fit, fit, {"": fit.typical_residuals})


def _table(fit: NumbersFit) -> pd.DataFrame:
    year, cell = np.nonzero(~np.isnan(fit.observed))
    is_split = ~np.isnan(fit.observed[:, fit.old_shell]).all(axis=1)
    return pd.DataFrame(
        {
            "series": fit.series,
            "year": fit.years[year],
            "sex": fit.sex[cell],
            "shell": np.where(fit.old_shell[cell], "old", np.where(is_split[year], "new", "all")),
            "lower_mm": fit.lower_mm[cell],
            "observed": fit.observed[year, cell],
            "expected": fit.expected[year, cell],
            "replicate_q025": fit.interval[0, year, cell],
            "replicate_q975": fit.interval[1, year, cell],
            "residual": fit.typical_residuals[year, cell],
            "fitted": not fit.ghost,
        }
    )
