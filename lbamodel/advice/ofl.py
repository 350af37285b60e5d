"""A length-based stock's advice under one tier, for every draw."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import NotRequired

import numpy as np

from lbamodel.advice.abc import true_ofl
from lbamodel.advice.against_gmacs import far_from_gmacs
from lbamodel.advice.current_stock import CurrentStock
from lbamodel.advice.declared import Declared, at_declared_ofl, declare
from lbamodel.advice.known_removals import excess_warnings
from lbamodel.advice.large_males import large_males, shares_killed
from lbamodel.advice.record.summary import Record, record_summary
from lbamodel.advice.stock_recruit.curve_fit import CurveFit
from lbamodel.advice.stock_recruit.summary import CurveSummary
from lbamodel.advice.summary import Abc, AdviceSummary, OflPart, describe
from lbamodel.advice.tiers import TIERS
from lbamodel.advice.tiers.tier import Limit
from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.settings.years import label
from lbamodel.forms.priors import Parameter, Prior
from lbamodel.population.season import fish
from lbamodel.support.problems import InputError, with_remedy

# An estimated M is far from the stated one where either is over this many times the other.
_FAR = 1.2


class LengthBasedAdvice(AdviceSummary):
    stock_recruit: NotRequired[CurveSummary]


@dataclass(frozen=True, kw_only=True)
class Advice(Limit):
    """Whatever the tier, `quantities` holds mmb_t, b35_t, f35 and f40."""

    tier: int

    @property
    def reference_t(self) -> np.ndarray:
        """B_MSY, or B35% in the tiers that have none."""
        return self.quantities.get("bmsy_t", self.quantities["b35_t"])

    @property
    def ratio(self) -> np.ndarray:
        return self.quantities["mmb_t"] / self.reference_t

    @cached_property
    def abc(self) -> Abc:
        """Tier 6 has none."""
        return TIERS[self.tier].length_based_abc(self)

    @cached_property
    def declared(self) -> Declared:
        """The one OFL that is set, as it falls on each draw."""
        return declare(self.state.stock, self.state.numbers, self.directed_f, "total")

    @cached_property
    def declared_mmb_t(self) -> np.ndarray:
        return fish(self.state.stock, self.state.numbers, self.declared.f).mmb_t

    @property
    def has_large_males(self) -> bool:
        """Whether it has an OFL that may fall mostly on them."""
        return TIERS[self.tier].has_ofl and self.state.assessment.settings.sexes["male"].immature is not None

    @cached_property
    def large_males_taken(self) -> np.ndarray:
        """The share of them that the declared OFL kills, [draw]."""
        season = fish(self.state.stock, self.state.numbers, self.declared.f)
        return shares_killed(season, [large_males(self.state).counted])[:, 0]

    def summary(self) -> LengthBasedAdvice:
        assessment, tier = self.state.assessment, TIERS[self.tier]
        settings, last_mmb = assessment.settings.advice, self.state.draws.mmb_t[:, -1]
        shown = {key: draws for key, draws in self.quantities.items() if tier.has_bmsy or key == "ofl_t"}
        basis = self.basis
        if settings.currency == "size":
            basis += f", spawners from {settings.spawning_mm:g} mm"
        warnings = self.warnings + tier.abc_warnings(settings) + self._large_male_warnings()
        if self.tier == settings.tier:
            warnings += far_from_gmacs(self)
        warnings += excess_warnings(self.state.excess_removals)
        at_declared = None
        if tier.has_bmsy:
            warnings += self.state.warnings() + self._mortality_warnings()
            at_declared = at_declared_ofl(self.declared.catch_t, self.declared_mmb_t, self.reference_t)
        summary: LengthBasedAdvice = {
            "season": assessment.season,
            "tier": None if settings.is_state_model else self.tier,
            "basis": basis,
            **tier.summarise(settings, shown, last_mmb, self.sigma_b),
            "at_declared_ofl": at_declared,
            "last_mating": {"year": assessment.terminal_year - 1, "mmb_t": describe(last_mmb)},
            "bmsy_years": label(self.years) if tier.has_bmsy else None,
            "ofl_parts": self._parts() if tier.has_ofl else [],
            "advice_warnings": warnings,
        }
        if self.curve_fit:
            summary["stock_recruit"], summary["abc"] = self.curve_fit.summary(), self.abc
        return summary

    @property
    def last_mmb_over_bmsy(self) -> np.ndarray:
        return self.state.draws.mmb_t[:, -1] / self.reference_t

    def record_summary(self) -> Record | None:
        if self.by_record is None:
            return None
        return record_summary(self.by_record, true_ofl(self.quantities), self.abc, self.last_mmb_over_bmsy)

    def _large_male_warnings(self) -> list[str]:
        if not self.has_large_males:
            return []
        state, settings = self.state, self.state.assessment.settings.advice
        share, from_mm = np.median(self.large_males_taken), large_males(state).from_mm
        # A spawning size well under the legal one would hide what the fishery does to those that it keeps.
        if share <= 0.5 and (legal_mm := state.assessment.settings.sexes["male"].legal_mm or 0) > from_mm:
            season, legal = fish(state.stock, state.numbers, self.declared.f), state.stock.legal
            share, from_mm = np.median(shares_killed(season, [state.stock.among("male") * legal])), legal_mm
        if share <= 0.5:
            return []
        warning = f"A catch at the OFL would kill {share:.0%} of the males from {from_mm:g} mm up."
        if settings.currency == "size" or not TIERS[self.tier].has_bmsy:
            return [warning]
        setting = 'advice.currency = "size"'
        if settings.spawning_mm is None:
            setting = f"advice.spawning_mm and {setting}"
        warning += " The control rule allows that because smaller mature males count as spawners too."
        return [with_remedy("large-males-taken", warning, f"Set {setting} to count only the large.")]

    def _mortality_warnings(self) -> list[str]:
        state = self.state
        m = describe(state.reference_mortality(self.tier))
        stated = _stated_mortality(state.assessment)
        estimated = state.mortality_processes or _male_mortality(state.assessment).name in state.draws.names
        if not estimated or not stated or stated / _FAR <= m["median"] <= stated * _FAR:
            return []
        way = "higher" if m["median"] > stated else "lower"
        statement = (
            f"The males' M behind the reference points is estimated at {m['median']:.2f} (95% interval {m['q025']:.2f} "
            f"to {m['q975']:.2f}), far from the stated {stated:g}. The target F and the OFL rise with M, so this is a "
            f"{way} OFL than the stated M would give. An estimate of M also takes up other faults of the model."
        )
        return [with_remedy("m-far-from-stated", statement, "Check it against what is known of the stock.")]

    def _parts(self) -> list[OflPart]:
        return [
            OflPart(
                fleet=p.fleet, sex=p.sex, part="retained" if p.retained else "discarded", ofl_t=describe(t)
            )
            for p, t in zip(self.state.stock.parts, TIERS[self.tier].ofl_parts_t(self).T, strict=True)
        ]


def _male_mortality(assessment: Assessment) -> Parameter:
    return next(parameter for parameter in assessment.parameters if parameter.mortality_of == "male")


def _stated_mortality(assessment: Assessment) -> float | None:
    """The males' M as it is fixed, or the centre of its prior. A uniform prior states none."""
    mortality = _male_mortality(assessment)
    if mortality.same_as:
        by_name = {parameter.name: parameter for parameter in assessment.parameters}
        mortality = by_name[mortality.same_as]
    if mortality.prior is None:
        return mortality.start
    if isinstance(mortality.prior, Prior) and mortality.prior.family != "uniform":
        return mortality.prior.typical
    return None


def advise(state: CurrentStock, tier: int | None = None, curve_fit: CurveFit | None = None) -> Advice:
    """At the assessment's own tier, unless another is given. Only fitting a stock-recruit curve loads PyMC."""
    tier = tier or state.assessment.settings.advice.tier
    if np.all(state.b35_t == 0):
        message = "no male recruit ever becomes a spawner"
        remedy = "Check the males' maturing curve and growth."
        raise InputError(state.assessment.document.problem(("sexes", "male"), message, remedy))
    limit = TIERS[tier].limit(state, curve_fit)
    of_limit = {field.name: getattr(limit, field.name) for field in fields(Limit)}
    of_limit["quantities"] = {**limit.quantities, "b35_t": state.b35_t, "f35": state.f35, "f40": state.f40}
    return Advice(**of_limit, tier=tier)
