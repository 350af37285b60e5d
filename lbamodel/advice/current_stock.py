"""The stock as the advice sees it: recent biology and fisheries, and the crabs alive at the last survey."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from lbamodel.assessment.advice_years import finished_seasons, recent_lag
from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.settings.years import season
from lbamodel.forms.variation import ProcessError, Variation
from lbamodel.model.draws import Draws
from lbamodel.model.rates import Processes
from lbamodel.population.pulses import pulse_year
from lbamodel.population.reference_points import Equilibrium
from lbamodel.population.stock import Stock

# The share of unfished MMB per recruit that defines Tier 3.
TARGET_SPR = 0.35


@dataclass(frozen=True)
class CurrentStock:
    assessment: Assessment
    draws: Draws
    stock: Stock  # in the coming season
    numbers: np.ndarray  # [draw, class, bin]
    # For the reference points. With a die-off's M they would allow more catch from fewer crabs.
    base_stock: Stock
    chosen_reference: bool = False  # its M is from `with_reference_mortality`, and holds in every tier

    def recruits(self, years: range) -> np.ndarray:
        """Crabs, [draw, year, sex]."""
        return self.draws.recruits[:, np.subtract(years, self.assessment.years[1])]

    @property
    def mean_recruits(self) -> np.ndarray:
        """The arithmetic mean over the recruitment window, [draw, sex]."""
        return self.recruits(self.assessment.window("recruitment_years")).mean(axis=1)

    @cached_property
    def equilibrium(self) -> Equilibrium:
        return Equilibrium(self.base_stock)

    @cached_property
    def f35(self) -> np.ndarray:
        return self.equilibrium.f_at_spr(TARGET_SPR)

    @cached_property
    def f40(self) -> np.ndarray:
        return self.equilibrium.f_at_spr(0.40)

    @cached_property
    def b35_t(self) -> np.ndarray:
        return self.equilibrium.biomass_at_spr(TARGET_SPR, self.mean_recruits[:, 0])

    def warnings(self) -> list[str]:
        draws, assessment = self.draws, self.assessment
        if assessment.settings.advice.mortality_years is not None:
            return []
        year = assessment.terminal_year - 1
        then = _processes(draws, [year])
        both = [[then.natural_mortality(sex, when) for sex in assessment.sexes] for when in (year, None)]
        last, base = (np.median(m, axis=0) for m in draws.evaluate(both))
        return [
            f"Extra mortality lasts into {season(assessment.terminal_year - 1)}, when the {sex}s' M was {m:.2f}, but "
            f'the advice takes it to have ended (M = {base_m:.2f}). Set advice.mortality_years: "last 1" carries it '
            "into the coming season, and years without it confirm that it has ended."
            for sex, m, base_m in zip(assessment.sexes, last, base, strict=True)
            if m != base_m
        ]

    def with_reference_mortality(self, years: Sequence[int]) -> Self:
        """With the reference points' M taken from other years. None of them gives M without process error."""
        m = _mortality(self.draws, _processes(self.draws, years), [None])
        return replace(self, base_stock=replace(self.base_stock, natural_mortality=m), chosen_reference=True)

    def reference_mortality(self, tier: int) -> np.ndarray:
        """The males' M behind a tier's reference points, [draw]."""
        if tier != 4 or self.chosen_reference or not self.mortality_processes:
            return self.base_stock.male_mortality
        return self.with_reference_mortality(reference_years(self.assessment, tier)).base_stock.male_mortality

    @property
    def mortality_processes(self) -> list[Variation]:
        """The process errors that act on M."""
        return [it for it in self.assessment.variations if it.is_process_error and any(self._acts_on(it))]

    def _acts_on(self, variation: Variation) -> list[bool]:
        """Whether it changes the M of each class."""
        return [
            bool({f"m_{c.sex}", f"m_{c.sex}_log_ratio"} & {*variation.targets}) for c in self.stock.classes
        ]

    def future_mortality(self, years: int, rng: np.random.Generator) -> np.ndarray:
        """M from the coming season on, as its process errors run on, [year, draw, class, 1]."""
        draws, assessment = self.draws, self.assessment
        coming = self.stock.natural_mortality[..., :1]
        factors, added = np.ones((years, *coming.shape)), np.zeros(coming.shape)
        carried = assessment.window("mortality_years") if assessment.settings.advice.mortality_years else ()
        for it in assessment.variations:
            if not any(varies := self._acts_on(it)):
                continue
            if isinstance(it.form, ProcessError) and assessment.terminal_year in it.years:
                _, persistence, sd = it.form.moments(lambda part, it=it: draws.parameter(f"{it.name}_{part}"))  # type: ignore[misc]
                amount = first = draws.parameter(f"{it.name}_{assessment.terminal_year}")
                for year in range(1, years):
                    amount = persistence * amount + sd * rng.standard_normal(len(draws))
                    factors[year][:, varies] *= np.exp(amount - first)[:, None, None]
            elif carried and it.effect == "added" and not it.targets[0].endswith("_log_ratio"):
                # An extra mortality that is carried on is added after the process error, as in the fit.
                share = np.isin(carried, it.years).mean()
                added[:, varies] += share * draws.parameter(it.name)[:, None, None]
        return coming + (coming - added) * (factors - 1)

    @property
    def females_per_male(self) -> np.ndarray | None:
        """The mating ratio of each male bin, if the assessment gives one."""
        setting = self.assessment.settings.advice.females_per_male
        if setting is None:
            return None
        by_length = self.assessment.tables["by_length"]
        ratio = by_length[setting].fillna(0).to_numpy(float) if isinstance(setting, str) else setting
        return np.full(len(by_length), ratio, dtype=float)


def current_stock(draws: Draws, assessment: Assessment | None = None) -> CurrentStock:
    """`assessment` may differ from that of the draws in [advice] alone, whose windows are used here."""
    assessment = assessment or draws.assessment
    model, parts, sexes = draws.model, draws.parts, assessment.sexes

    def rows(window: str) -> np.ndarray:
        return np.subtract(assessment.window(window), assessment.years[0])

    recent_f = draws.f[:, rows("bycatch_years")].mean(axis=1)
    directed = np.array([part.directed for part in parts])
    share = np.tile(directed.astype(float), (len(draws), 1))
    for p, part in enumerate(parts):
        if (
            part.directed
            and part.sex == "female"
            and assessment.settings.fleets[part.fleet].female_f == "ratio"
        ):
            share[:, p] = _female_ratio(draws, assessment, p, recent_f)
    coming, last_year = _processes(draws, [assessment.terminal_year]), model.fishing_years[-1]
    mortality_years = (
        assessment.window("mortality_years") if assessment.settings.advice.mortality_years else [None]
    )
    recent = [
        [coming.capture_selectivity(part, year) for part in parts]
        for year in assessment.window("selectivity_years")
    ]
    numbers, selectivity = draws.evaluate([model.numbers[-1], model.tape.trace(recent).mean(axis=0)])
    biology = _biology(draws, coming, last_year)
    # Rounded, so that lags which are equal each year stay one pulse, on the same side of mating.
    lags = np.round([recent_lag(assessment, part.fleet) for part in parts], 12)
    stock = Stock(
        classes=draws.classes,
        parts=parts,
        steps=pulse_year(lags.tolist(), np.round(assessment.mating_lag[rows("timing_years")].mean(), 12)),
        edges_mm=assessment.edges_mm,
        weight_t=model.by_class("weight_t"),
        mature=model.by_class("mature"),
        legal=model.by_class("legal"),
        natural_mortality=_mortality(draws, coming, mortality_years),
        **biology,
        maturing=np.zeros((1, len(sexes), model.bins)),
        selectivity=np.ascontiguousarray(selectivity),
        bycatch_f=recent_f * ~directed,
        directed_share=share,
    )
    # B35% describes a stock that existed only if its M and its recruits come from the same years.
    reference = _processes(draws, reference_years(assessment))
    if any(variation.is_process_error for variation in assessment.variations):
        biology = _biology(draws, reference, last_year)
    base_stock = replace(stock, natural_mortality=_mortality(draws, reference, [None]), **biology)
    return CurrentStock(assessment, draws, stock, np.ascontiguousarray(numbers), base_stock)


def reference_years(assessment: Assessment, tier: int = 3) -> list[int]:
    """The finished seasons among the years of a tier's B_MSY, over which a process error is averaged."""
    advice, last = assessment.settings.advice, assessment.terminal_year - 1
    if tier == 4:
        return finished_seasons(assessment, ("bmsy_years",), advice.bmsy_years)
    return [year for year in assessment.window("recruitment_years") if year <= last] or [last]


def _processes(draws: Draws, process_years: Sequence[int]) -> Processes:
    return Processes(draws.assessment, draws.model.parameters.with_process_error_of(process_years))


def _mortality(draws: Draws, processes: Processes, block_years: Sequence[int | None]) -> np.ndarray:
    """The mean over some years' blocks, or outside all of them, [draw, class, bin]."""
    each = [[processes.natural_mortality(crabs.sex, year) for crabs in draws.classes] for year in block_years]
    return np.repeat(draws.evaluate([each])[0].mean(axis=1)[:, :, None], processes.bins, axis=2)


def _biology(draws: Draws, processes: Processes, year: int) -> dict[str, Any]:
    rates, sexes = processes.rates(year), draws.assessment.sexes
    by_sex = [[of_sex[sex] for sex in sexes] for of_sex in (rates.growth, rates.recruit_sizes)]
    arrays = map(np.ascontiguousarray, draws.evaluate([rates.molting, *by_sex]))
    return dict(zip(("molting", "growth", "recruit_sizes"), arrays, strict=True))


def _female_ratio(
    draws: Draws, assessment: Assessment, part: int, recent_f: np.ndarray
) -> np.ndarray | float:
    """As set; or else the ratio of the sexes' recent mean F; or the typical one after years of closure."""
    setting = assessment.settings.advice.female_f_ratio
    if isinstance(setting, int | float):
        return setting
    male_f = recent_f[:, [it.directed and it.sex == "male" for it in draws.parts].index(True)]
    if setting is None and male_f.all():
        return recent_f[:, part] / male_f
    return np.exp(draws.parameter(f"female_ratio_{draws.parts[part].fleet}_mean"))
