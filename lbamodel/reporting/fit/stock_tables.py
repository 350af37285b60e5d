"""Yearly tables that a SAFE chapter is expected to have: dead catch by fleet, M by period, and ESB."""

import numpy as np
import pandas as pd

from lbamodel.advice.alaska.surveyed import surveyed_by_year
from lbamodel.advice.current_stock import CurrentStock
from lbamodel.advice.mortality_groups import mortality_by_group
from lbamodel.advice.recorded_catch import dead_catch_by_fleet
from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.settings.years import label
from lbamodel.reporting.exhibits import rows_of
from lbamodel.reporting.labels import statistics
from lbamodel.reporting.page import Page
from lbamodel.reporting.worded.yearly import dead_catch_table, esb_table, mortality_tables
from lbamodel.studies.profiles.quantities import RecentRecruits


def add_stock_tables(page: Page, state: CurrentStock) -> None:
    add_dead_catch(page, dead_catch_by_fleet(state.draws), bool(state.assessment.both_sexes))
    periods = mortality_by_period(state)
    page.add("mortality_periods", next(mortality_tables(rows_of(periods))), periods, folded=True)
    recent = RecentRecruits()  # for the chapter to set beside their profile
    of_recent = statistics(recent.of(state.draws)[:, None])
    page.csv(
        "recent_recruits",
        pd.DataFrame({"quantity": recent.description(state.assessment), "unit": recent.unit, **of_recent}),
    )
    if not why_no_esb(state.assessment):
        # Beside the strategy's thresholds, a reader needs the ESB that they are meant for.
        strategy = state.assessment.settings.advice.state_strategy
        weights = "strategy" if strategy and strategy.female_grams else "model"
        esb_t = surveyed_by_year(state)["esb_t"] if weights == "strategy" else state.esb_by_year()
        esb = pd.DataFrame(
            {"year": state.assessment.years, "unit": "t", **statistics(esb_t), "weights": weights}
        )
        page.add("esb", esb_table(rows_of(esb)), esb, folded=True)


def add_dead_catch(page: Page, by_fleet: pd.DataFrame, lacks_females: bool = False) -> None:
    if not by_fleet.empty:
        shown = dead_catch_table(rows_of(by_fleet), page.label, lacks_females)
        page.add("dead_catch", shown, by_fleet, folded=True)


def mortality_by_period(state: CurrentStock) -> pd.DataFrame:
    """A period is all the years in which every group has the same M, draw for draw. They need not be adjacent."""
    by_group, years = mortality_by_group(state), np.array(state.assessment.years)
    m = np.stack(list(by_group.values()))  # [group, draw, year]
    periods: dict[int, list[int]] = {}  # by the position of their first years
    for y in range(len(years)):
        # Rounding may part the advice's M, which is a mean over years, from the same M in the fit.
        alike = (first for first in periods if np.allclose(m[:, :, first], m[:, :, y], rtol=1e-10, atol=0))
        periods.setdefault(next(alike, y), []).append(y)
    spans = [label(years[members].tolist()) for members in periods.values()]
    return pd.concat(
        pd.DataFrame({"crabs": group.label, "years": spans, **statistics(values[:, list(periods)])})
        for group, values in by_group.items()
    )


def why_no_esb(assessment: Assessment) -> str | None:
    if "female" not in assessment.sexes:
        return "the model has no females"
    if assessment.settings.advice.females_per_male is None:
        return "the assessment does not state how many females a male can mate"
    return None
