"""What the strategy reads of a fitted stock, at each year's survey."""

from dataclasses import replace
from typing import Any

import numpy as np

from lbamodel.advice.alaska.strategy import REPORTED, Abundance, abundance
from lbamodel.advice.current_stock import CurrentStock
from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.settings.state import StateStrategy


def strategy_of(state: CurrentStock) -> StateStrategy:
    """As it stands in the season of the advice. The assessment must have one."""
    strategy = state.assessment.settings.advice.state_strategy
    assert strategy is not None
    return strategy.in_season(state.assessment.terminal_year)


def surveyed(state: CurrentStock, year: int | None = None) -> Abundance:
    """By default, in the terminal year."""
    years, ratio = state.assessment.years, state.females_per_male
    assert ratio is not None
    year = year or years[-1]
    stock = replace(state.stock, weight_t=state.weight_in(year))
    return abundance(strategy_of(state), stock, state.draws.numbers[:, years.index(year)], ratio)


def has_survey(assessment: Assessment) -> bool:
    """Whether the terminal year has one. Without it, that year's recruits are only those of the prior."""
    records: list[Any] = [*assessment.surveys, *assessment.survey_numbers]
    return any(record.year == assessment.terminal_year and not record.ghost for record in records)


def surveyed_by_year(state: CurrentStock) -> dict[str, np.ndarray]:
    """Each of `REPORTED`, as [draw, year]."""
    by_year = [surveyed(state, year) for year in state.assessment.years]
    return {name: np.column_stack([getattr(seen, name) for seen in by_year]) for name in REPORTED}
