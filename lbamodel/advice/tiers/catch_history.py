"""Tiers 5 and 6, which use no estimate of biomass."""

from collections.abc import Mapping

import numpy as np

from lbamodel.advice.abc import SigmaB, buffered_abc
from lbamodel.advice.current_stock import CurrentStock
from lbamodel.advice.stock_recruit.curve_fit import CurveFit
from lbamodel.advice.summary import Abc
from lbamodel.advice.tiers.tier import Limit, Tier, in_draws
from lbamodel.assessment.advice_years import finished_seasons
from lbamodel.assessment.settings.advice import RuleSettings
from lbamodel.assessment.settings.years import label
from lbamodel.population.catch import f_for_catch
from lbamodel.population.season import fish
from lbamodel.support.problems import Message, with_remedy


class Tier5(Tier):
    """The OFL is the mean dead catch of some years, and the buffer alone sets the ABC."""

    number = 5
    method = "mean catch"
    options = ("catch_years",)
    has_bmsy = False
    has_pstar = False
    bmsy_is_b35 = True

    def limit(self, state: CurrentStock, curve_fit: CurveFit | None) -> Limit:
        assessment = state.assessment
        years = finished_seasons(assessment, ("catch_years",), assessment.settings.advice.catch_years)
        ofl_t = _mean_catch(state, years).sum(axis=1)
        yearly_t = state.draws.dead_t[:, np.subtract(years, assessment.years[0])].sum(axis=2).mean(axis=0)
        f = f_for_catch(state.stock, state.numbers, ofl_t, "total").f
        season = fish(state.stock, state.numbers, f)
        warnings = in_draws({"the stock cannot supply the mean catch": f == state.stock.max_f})
        warnings += before_first_catch(assessment.settings.advice, years, yearly_t)
        quantities = {"ofl_t": ofl_t, "mmb_t": season.mmb_t}
        basis = f"mean dead catch of {label(years)}"
        return Limit(state, quantities, season.dead_t, f, years, basis, warnings)

    def abc(self, settings: RuleSettings, quantities: Mapping[str, np.ndarray], sigma_b: SigmaB) -> Abc:
        return buffered_abc(float(np.median(quantities["ofl_t"])), settings.buffer)

    def abc_warnings(self, settings: RuleSettings) -> list[str]:
        message = Message(
            "no-buffer",
            "Tier 5 has no P* or sigma_b, and advice.buffer is 0, so the ABC equals the OFL. Set a buffer.",
            statement="Tier 5 has no P*, and no buffer is set, so the ABC equals the OFL.",
        )
        return [] if settings.buffer else [message]

    def ofl_parts_t(self, limit: Limit) -> np.ndarray:
        return _mean_catch(limit.state, limit.years)


class Tier6(Tier):
    """No OFL, and no directed fishery."""

    number = 6
    method = "no OFL"
    has_ofl = False
    has_bmsy = False
    has_pstar = False
    bmsy_is_b35 = True

    def limit(self, state: CurrentStock, curve_fit: CurveFit | None) -> Limit:
        f = np.zeros(state.stock.draws)
        season = fish(state.stock, state.numbers, f)
        basis = "the State's own model" if state.assessment.settings.advice.is_state_model else self.method
        return Limit(state, {"mmb_t": season.mmb_t}, season.dead_t, f, [], basis, [])


def before_first_catch(settings: RuleSettings, years: list[int], dead_t: np.ndarray) -> list[str]:
    """A model may start long before its fishery, and by default those years count in the mean."""
    first = int(np.argmax(dead_t > 0))
    if settings.catch_years != ["all"] or first == 0:
        return []
    statement = (
        f"The mean catch takes in {label(years[:first])}, before the first catch, which lowers it by "
        f"{first / len(years):.0%}."
    )
    return [with_remedy("years-before-catch", statement, "Choose the years with advice.catch_years.")]


def _mean_catch(state: CurrentStock, years: list[int]) -> np.ndarray:
    """Dead catch in t, [draw, part]. The model's estimates fill the years in which bycatch went unobserved."""
    return state.draws.dead_t[:, np.subtract(years, state.assessment.years[0])].mean(axis=1)
