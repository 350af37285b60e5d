"""The years behind Tiers 1, 2, 4 and 5, and behind the timing of the coming season."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.readers.document import Document, Key
from lbamodel.assessment.settings.years import window
from lbamodel.support.problems import InputError


class Dated(Protocol):
    """An assessment of either kind, or the reading in which one is being read."""

    @property
    def document(self) -> Document: ...
    @property
    def years(self) -> range: ...
    @property
    def last_year_in_data(self) -> int: ...


def _chosen(dated: Dated, key: Key, spans: Sequence[str], first: int, before_terminal: int) -> list[int]:
    """When years are peeled off, a span that lay wholly among them drops out."""
    last, unpeeled = dated.years[-1] - before_terminal, dated.last_year_in_data - before_terminal
    try:
        remaining = [text for text in spans if _starts_by(text, first, last, unpeeled)]
        return sorted({y for text in remaining or spans for y in window(text, first, last, unpeeled)})
    except ValueError as error:
        raise InputError(dated.document.problem(("advice", *key), str(error), "")) from None


def _starts_by(text: str, first: int, last: int, unpeeled: int) -> bool:
    return window(text, first, unpeeled)[0] <= last or text.strip().lower().startswith("last")


def finished_seasons(dated: Dated, key: Key, spans: Sequence[str]) -> list[int]:
    """The years of the setting at `key` under [advice], among those whose fishery and mating are over."""
    return _chosen(dated, key, spans, dated.years[0], 1)


def recent_lag(assessment: Assessment, fleet: str) -> float:
    """The fleet's mean lag over those of `timing_years` in which it fished, or else that of its last season.

    The lag of a closed season is only a placeholder.
    """
    history, years = assessment.fleets[fleet], assessment.window("timing_years")
    fished = sorted({year for of_sex in history.by_sex.values() for year in of_sex.fished})
    chosen = [year for year in years if year in fished] or fished[-1:] or list(years)
    return float(history.lag[np.subtract(chosen, assessment.years[0])].mean())


def recruit_years(dated: Dated, span: str, lag: int) -> list[int]:
    """The years of recruits whose parents, `lag` years earlier, are in the model."""
    first = dated.years[0] + lag
    if first > dated.years[-1]:
        remedy = f"The model has only {len(dated.years)} years. Give a shorter lag."
        key = ("advice", "stock_recruit", "lag")
        raise InputError(dated.document.problem(key, f"{lag} years leaves no recruits with parents", remedy))
    return _chosen(dated, ("stock_recruit", "years"), [span], first, 0)
