"""The stock as the advice sees it: recent biology and fisheries, and the crabs alive at the last survey."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lbamodel.assessment.advice_years import recent_lag
from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.settings.years import season
from lbamodel.model.draws import Draws
from lbamodel.population.pulses import pulse_year
from lbamodel.population.reference_points import Equilibrium
from lbamodel.population.stock import Stock

# The share of unfished MMB per recruit that defines Tier 3.
TARGET_SPR = 0.35


@dataclass(frozen=True)
class CurrentStock:
    assessment: Assessment
    draws: Draws
    stock: Stock
    numbers: np.ndarray  # [draw, class, bin]

    def recruits(self, years: range) -> np.ndarray:
        """Crabs, [draw, year, sex]."""
        return self.draws.recruits[:, np.subtract(years, self.assessment.years[1])]

    @property
    def mean_recruits(self) -> np.ndarray:
        """The arithmetic mean over the recruitment window, [draw, sex]."""
        return self.recruits(self.assessment.window("recruitment_years")).mean(axis=1)

    @cached_property
    def base_stock(self) -> Stock:
        """With base M, for reference points. With a die-off's M they would allow more catch from fewer crabs."""
        if self.assessment.settings.advice.mortality_years is None:
            return self.stock
        return replace(self.stock, natural_mortality=_by_class(self.draws, self.draws.base_mortality))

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
        last, base = (np.median(m, axis=0) for m in (draws.natural_mortality[:, -1], draws.base_mortality))
        return [
            f"Extra mortality lasts into {season(assessment.terminal_year - 1)}, when the {sex}s' M was {m:.2f}, but "
            f'the advice takes it to have ended (M = {base_m:.2f}). Set advice.mortality_years: "last 1" carries it '
            "into the coming season, and years without it confirm that it has ended."
            for sex, m, base_m in zip(assessment.sexes, last, base, strict=True)
            if m != base_m
        ]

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
    mortality = draws.base_mortality
    if assessment.settings.advice.mortality_years is not None:
        mortality = draws.natural_mortality[:, rows("mortality_years")].mean(axis=1)
    last, trace = model.years[model.fishing_years[-1]].rates, model.tape.trace
    recent = trace([model.years[year].rates.selectivity for year in assessment.window("selectivity_years")])
    by_sex = [[of_sex[sex] for sex in sexes] for of_sex in (last.growth, last.recruit_sizes)]
    numbers, selectivity, molting, growth, recruit_sizes = (
        np.ascontiguousarray(it)
        for it in draws.evaluate([model.numbers[-1], recent.mean(axis=0), last.molting, *by_sex])
    )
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
        natural_mortality=_by_class(draws, mortality),
        molting=molting,
        growth=growth,
        maturing=np.zeros((1, len(sexes), model.bins)),
        recruit_sizes=recruit_sizes,
        selectivity=selectivity,
        bycatch_f=recent_f * ~directed,
        directed_share=share,
    )
    return CurrentStock(assessment, draws, stock, numbers)


def _by_class(draws: Draws, by_sex: np.ndarray) -> np.ndarray:
    """[draw, sex] as [draw, class, bin]."""
    by_class = by_sex[:, [draws.assessment.sexes.index(crabs.sex) for crabs in draws.classes]]
    return np.repeat(by_class[:, :, None], draws.model.bins, axis=2)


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
