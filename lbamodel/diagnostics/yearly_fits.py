"""Yearly observations beside what the model expects of them."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from lbamodel.model.draws import Draws
from lbamodel.results.check_summary import Statistic

SURVEY_KINDS = ("survey", "survey_numbers")
STATISTIC_WORDS: dict[Statistic, str] = {
    "estimate": "estimate",
    "total": "total",
    "catch": "catch",
    "mean-length": "mean length",
    "plus-group-share": "plus-group share",
    "old-shell-share": "old-shell share",
    "female-share": "female share",
    "mature-share": "mature share",
    "mature-by-size": "mature share",
    "length-bins": "length bins",
    "growth": "growth",
    "parameter": "parameter",
}


def statistic_in_words(statistic: Statistic, sex: str = "") -> str:
    """Such as "mean length of males"."""
    return f"{STATISTIC_WORDS[statistic]} of {sex}s" if sex else STATISTIC_WORDS[statistic]


@dataclass(frozen=True)
class YearlyFit:
    """One number a year: a survey estimate, a catch, or a statistic of a length sample.

    If the model is right, each draw's `residuals` are independent and standard normal.
    """

    kind: str  # "survey", "survey_numbers", "catch" or "lengths"
    series: str
    statistic: Statistic
    unit: str
    rows: np.ndarray  # [year], positions in the assessment's list of this kind
    years: np.ndarray
    observed: np.ndarray  # [year]
    expected: np.ndarray  # [draw, year]
    replicates: np.ndarray  # [draw, year], with observation noise
    residuals: np.ndarray  # [draw, year]
    sex: str = ""
    ghost: bool = False  # predicted, and not fitted

    @property
    def quantity(self) -> str:
        """Such as "mean length"."""
        return statistic_in_words(self.statistic)

    @property
    def what(self) -> str:
        """Such as "mean length of males"."""
        return statistic_in_words(self.statistic, self.sex)

    @property
    def typical_residuals(self) -> np.ndarray:
        """Their mean over the draws, [year]."""
        return self.residuals.mean(axis=0)

    @property
    def pit(self) -> np.ndarray:
        """The chance that a replicate falls below the observation, [year]."""
        return ndtr(self.residuals).mean(axis=0)


def positions[K: Hashable](keys: Iterable[K]) -> dict[K, np.ndarray]:
    """Where each key occurs, in the order of first appearance."""
    found: dict[K, list[int]] = {}
    for position, key in enumerate(keys):
        found.setdefault(key, []).append(position)
    return {key: np.array(rows) for key, rows in found.items()}


def total_fits(draws: Draws, which: slice, rng: np.random.Generator) -> Iterator[YearlyFit]:
    """The surveys and catches. A series given in both t and crabs makes a yearly of each."""
    statistics: dict[str, Statistic] = {"survey": "estimate", "catch": "catch"}
    for kind, statistic in statistics.items():
        if kind not in draws.model.observations:
            continue
        records, (means, sds) = draws.model.observations[kind].records, draws.expected(kind, which)
        for (series, unit), rows in positions((record.series, record.unit) for record in records).items():
            observed, mean, sd = np.array([records[row].value for row in rows]), means[:, rows], sds[:, rows]
            years = np.array([records[row].year for row in rows])
            residuals = (np.log(observed) - mean) / sd
            yield YearlyFit(
                kind,
                series,
                statistic,
                unit,
                rows,
                years,
                observed,
                np.exp(mean),
                rng.lognormal(mean, sd),
                residuals,
                ghost=records[rows[0]].ghost,
            )
