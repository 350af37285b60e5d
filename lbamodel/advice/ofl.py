"""Reference points and the overfishing level of each tier, for every draw."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lbamodel.advice.abc import overfishing_chance, true_ofl
from lbamodel.advice.control_rule import solve_rule
from lbamodel.advice.current_stock import TARGET_SPR, CurrentStock
from lbamodel.advice.declared import Declared, declare
from lbamodel.advice.stock_recruit.curve_fit import MOST_FAULTY_SHARE, CurveFit, harmonic_mean
from lbamodel.advice.summary import abc_warnings, at_declared_ofl, describe, summarise, tier_abc
from lbamodel.assessment.advice_years import finished_seasons
from lbamodel.assessment.settings.years import label
from lbamodel.population.catch import f_for_catch
from lbamodel.population.season import Season, fish
from lbamodel.population.solve import MAX_F
from lbamodel.support.problems import InputError

__all__ = ["TARGET_SPR", "Advice", "advise", "describe"]


@dataclass(frozen=True)
class Advice:
    """`quantities` holds a vector of draws for each key of the summary's "quantities".

    Whatever the tier, it also holds mmb_t, b35_t, f35 and f40. Tiers 5 and 6 have no f_ofl and bmsy_t, and
    Tier 6 has no ofl_t. Tier 1 adds ofl_at_fmsy_t, the OFL at each draw's own F_MSY.
    """

    state: CurrentStock
    quantities: dict[str, np.ndarray]
    dead_t: np.ndarray  # [draw, part]: the coming season's catch at `directed_f`
    directed_f: np.ndarray  # F_OFL; in Tier 5 the F that takes the OFL; in Tier 6, 0
    tier: int
    years: list[int]  # those behind B_MSY, or behind Tier 5's mean catch
    f_target: np.ndarray | None = None  # the control rule's F*
    curve_fit: CurveFit | None = None

    @property
    def reference_t(self) -> np.ndarray:
        """B_MSY, or B35% in the tiers that have none."""
        return self.quantities.get("bmsy_t", self.quantities["b35_t"])

    @property
    def ratio(self) -> np.ndarray:
        return self.quantities["mmb_t"] / self.reference_t

    @property
    def basis(self) -> str:
        """The tier's method in a few words."""
        years, gamma = label(self.years), self.state.assessment.settings.advice.gamma
        curve = self.curve_fit.curve.curve.title() if self.curve_fit else ""
        return (
            f"mean F_MSY of a {curve} curve, recruits of {years}",
            f"F_MSY of a {curve} curve, recruits of {years}",
            f"F35% and B35%, recruits of {years}",
            f"F = {gamma:g} × M, mean MMB of {years}",
            f"mean dead catch of {years}",
            "no OFL",
        )[self.tier - 1]

    @cached_property
    def abc(self) -> dict[str, Any]:
        """The summary's "abc". Tier 6 has none."""
        abc = tier_abc(self.state.assessment.settings.advice, self.tier, self.quantities)
        return self._with_harmonic_mean(abc, self.curve_fit) if self.curve_fit else abc

    @cached_property
    def declared(self) -> Declared:
        """The one OFL that is set, as it falls on each draw."""
        return declare(self.state.stock, self.state.numbers, self.directed_f, "total")

    @cached_property
    def declared_mmb_t(self) -> np.ndarray:
        return fish(self.state.stock, self.state.numbers, self.declared.f).mmb_t

    def summary(self) -> dict[str, Any]:
        assessment = self.state.assessment
        last_mmb = self.state.draws.mmb_t[:, -1]
        shown = {key: draws for key, draws in self.quantities.items() if self.tier < 5 or key == "ofl_t"}
        summary = {
            "season": assessment.season,
            "tier": self.tier,
            "basis": self.basis,
            **summarise(assessment.settings.advice, self.tier, shown, last_mmb),
            "at_declared_ofl": at_declared_ofl(self.declared.catch_t, self.declared_mmb_t, self.reference_t)
            if self.tier < 5
            else None,
            "last_mating": {"year": assessment.terminal_year - 1, "mmb_t": describe(last_mmb)},
            "bmsy_years": label(self.years) if self.tier < 5 else None,
            "ofl_parts": self._parts() if self.tier < 6 else [],
            "advice_warnings": self._warnings()
            + abc_warnings(assessment.settings.advice, self.tier)
            + self.state.warnings() * (self.tier < 5),
        }
        if self.curve_fit:
            summary["stock_recruit"] = self.curve_fit.summary()
            summary["abc"] = self.abc
        return summary

    def _parts(self) -> list[dict[str, Any]]:
        dead_t = _mean_catch(self.state, self.years) if self.tier == 5 else self.dead_t
        return [
            {
                "fleet": p.fleet,
                "sex": p.sex,
                "part": "retained" if p.retained else "discarded",
                "ofl_t": describe(t),
            }
            for p, t in zip(self.state.stock.parts, dead_t.T, strict=True)
        ]

    def _with_harmonic_mean(self, abc: dict[str, Any], fit: CurveFit) -> dict[str, Any]:
        """The median catch when the harmonic mean of F_MSY is F*. Like a buffer, it can only lower the ABC."""
        state, settings = self.state, self.state.assessment.settings.advice
        f_target = np.array(min(harmonic_mean(fit.msy.f), MAX_F))
        f = solve_rule(state.stock, state.numbers, f_target, self.reference_t, settings.alpha, settings.beta)
        catch_t = float(np.median(_dead_t(state, fish(state.stock, state.numbers, f)).sum(axis=1)))
        abc = {**abc, "rule": settings.abc_rule, "harmonic_mean_abc_t": catch_t}
        if settings.abc_rule == "harmonic-mean" and catch_t < abc["abc_t"]:
            chance = overfishing_chance(true_ofl(self.quantities), catch_t, settings.sigma_b)
            abc.update(abc_t=catch_t, abc_pstar=chance)
        return abc

    def _warnings(self) -> list[str]:
        if self.curve_fit:
            left_out = self.tier == 1 and self.curve_fit.unbounded > 0
            return self.curve_fit.warnings() + ["The mean of F_MSY leaves those draws out."] * left_out
        faults = {}
        if self.tier == 3:
            f35 = self.quantities["f35"]
            faults = {
                "no F brings MMB per recruit down to 35%, so F35% is set to the search limit": f35 == MAX_F,
                "bycatch alone leaves less than 35% of MMB per recruit, so F35% is 0": f35 == 0,
            }
        elif self.tier == 5:
            faults = {"the stock cannot supply the mean catch": self.directed_f == MAX_F}
        return [f"In {draws.mean():.1%} of draws {fault}." for fault, draws in faults.items() if draws.any()]


def advise(state: CurrentStock, tier: int | None = None, curve_fit: CurveFit | None = None) -> Advice:
    """At the assessment's own tier, unless another is given. The OFL is the dead catch of all fleets and sexes.

    Tiers 1 and 2 need a fitted curve, which `inference.stock_recruit.advise_at_tier` supplies.
    """
    assessment, stock, settings = state.assessment, state.stock, state.assessment.settings.advice
    tier = tier or settings.tier
    proxies = {"b35_t": state.b35_t, "f35": state.f35, "f40": state.f40}
    if tier >= 5:
        years, f, quantities = [], np.zeros(stock.draws), {}
        if tier == 5:
            years = finished_seasons(assessment, ("catch_years",), settings.catch_years)
            quantities["ofl_t"] = _mean_catch(state, years).sum(axis=1)
            f = f_for_catch(stock, state.numbers, quantities["ofl_t"], "total").f
        season = fish(stock, state.numbers, f)
        return Advice(state, {**quantities, "mmb_t": season.mmb_t, **proxies}, season.dead_t, f, tier, years)
    if tier == 4:
        years = finished_seasons(assessment, ("bmsy_years",), settings.bmsy_years)
        f_target = settings.gamma * state.base_stock.male_mortality
        bmsy_t = state.draws.mmb_t[:, np.subtract(years, assessment.years[0])].mean(axis=1)
    elif tier == 3:
        years, f_target, bmsy_t = list(assessment.window("recruitment_years")), state.f35, state.b35_t
    elif curve_fit is None:
        raise ValueError(f"Tier {tier} needs a fitted stock-recruit curve.")
    else:
        years, f_target, bmsy_t = curve_fit.pairs.years, _msy_target(curve_fit, tier), curve_fit.msy.mmb_t
    f = solve_rule(stock, state.numbers, f_target, bmsy_t, settings.alpha, settings.beta)
    season = fish(stock, state.numbers, f)
    dead_t = _dead_t(state, season)
    quantities = {"ofl_t": dead_t.sum(axis=1), "f_ofl": f, "mmb_t": season.mmb_t, "bmsy_t": bmsy_t}
    fit = curve_fit if tier <= 2 else None
    if tier == 1:
        quantities["ofl_at_fmsy_t"] = advise(state, 2, fit).quantities["ofl_t"]
    return Advice(state, {**quantities, **proxies}, dead_t, f, tier, years, f_target, fit)


def _dead_t(state: CurrentStock, season: Season) -> np.ndarray:
    return (
        season.gmacs_dead_t if state.assessment.settings.advice.catch_equation == "gmacs" else season.dead_t
    )


def _mean_catch(state: CurrentStock, years: list[int]) -> np.ndarray:
    """Dead catch in t, [draw, part]. The model's estimates fill the years in which bycatch went unobserved."""
    return state.draws.dead_t[:, np.subtract(years, state.assessment.years[0])].mean(axis=1)


def _msy_target(fit: CurveFit, tier: int) -> np.ndarray:
    """Tier 1 takes the arithmetic mean of F_MSY, and Tier 2 each draw's own."""
    f = fit.msy.f
    # A mean cannot stand many infinite values. A median can, up to half.
    if fit.unbounded > (MOST_FAULTY_SHARE if tier == 1 else 0.5):
        message = (
            f"the data cannot support Tier {tier}. Under the {fit.curve.curve.title()} curve F_MSY has no finite "
            f"value in {fit.unbounded:.0%} of draws, as yield still rises at F = {MAX_F:g}"
        )
        raise InputError(fit.state.assessment.document.problem(("advice", "tier"), message, "Use Tier 3."))
    return np.full(len(f), f[np.isfinite(f)].mean()) if tier == 1 else np.minimum(f, MAX_F)
