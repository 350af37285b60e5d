"""How each survey's numbers by bin are fitted: cell by cell, and in each year's total."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from lbamodel.diagnostics.yearly_fits import YearlyFit, positions
from lbamodel.model.draws import Draws


@dataclass(frozen=True)
class NumbersFit:
    """One survey and sex. Arrays end in [year, cell] over the cells that it ever has, with NaN where a year lacks one.

    If the model is right, each draw's `residuals` are independent and standard normal.
    """

    series: str
    years: np.ndarray
    sex: np.ndarray  # [cell], as are the next two
    old_shell: np.ndarray
    lower_mm: np.ndarray
    observed: np.ndarray  # crabs
    expected: np.ndarray  # their posterior mean
    interval: np.ndarray  # [2, year, cell]: 95% of replicates
    residuals: np.ndarray  # [draw, year, cell]
    total: YearlyFit
    ghost: bool  # predicted, and not fitted

    @property
    def typical_residuals(self) -> np.ndarray:
        return self.residuals.mean(axis=0)

    @property
    def pit(self) -> np.ndarray:
        """The chance that a replicate falls below the observation."""
        return ndtr(self.residuals).mean(axis=0)


def numbers_fits(draws: Draws, which: slice, rng: np.random.Generator) -> Iterator[NumbersFit]:
    if not (records := draws.assessment.survey_numbers):
        return
    cells, expected = draws.survey_numbers, draws.expected("survey_numbers", which)
    replicates, residuals = cells.simulate(rng, expected), cells.residuals(expected)
    blank, totals, seen = np.where(cells.used, 0.0, np.nan), cells.totals(expected), cells.values.sum(axis=1)
    interval = np.quantile(replicates, [0.025, 0.975], axis=0).clip(min=0)
    by_cell = [values + blank for values in (cells.values, cells.crabs(expected).mean(axis=0), interval)]
    for series, rows in positions(record.series for record in records).items():
        first, years = records[rows[0]], np.array([records[row].year for row in rows])
        used = np.flatnonzero(cells.used[rows].any(axis=0))
        total = YearlyFit(
            kind="survey_numbers",
            series=series,
            statistic="total",
            unit="crabs",
            rows=rows,
            years=years,
            observed=seen[rows],
            expected=totals.median[:, rows],
            replicates=replicates[:, rows].sum(axis=2),
            residuals=totals.residuals(seen)[:, rows],
            ghost=first.ghost,
        )
        observed, mean, spread, z = (values[..., rows, :][..., used] for values in (*by_cell, residuals))
        yield NumbersFit(
            series=series,
            years=years,
            sex=np.full(len(used), first.sex),
            old_shell=cells.old_shell[used],
            lower_mm=cells.lower_mm[used],
            observed=observed,
            expected=mean,
            interval=spread,
            residuals=z,
            total=total,
            ghost=first.ghost,
        )
