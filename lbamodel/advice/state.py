"""The stock as the advice sees it: recent biology and fisheries, and the crabs alive at the last survey."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lbamodel.advice.males import males_of
from lbamodel.assessment.advice_years import recent_lag
from lbamodel.assessment.assessment import Assessment
from lbamodel.assessment.years import season
from lbamodel.model.draws import Draws
from lbamodel.population.equilibrium import f_at_spr, unfished_mmb_per_recruit
from lbamodel.population.stock import Stock

# The share of unfished MMB per recruit that defines Tier 3.
TARGET_SPR = 0.35


@dataclass(frozen=True)
class State:
    assessment: Assessment
    draws: Draws
    stock: Stock
    numbers: np.ndarray  # [draw, sex, shell, bin]

    def recruits(self, years: range) -> np.ndarray:
        """Crabs, [draw, year, sex]."""
        return self.draws.history.recruits[:, np.subtract(years, self.assessment.years[1])]

    @property
    def mean_recruits(self) -> np.ndarray:
        """The arithmetic mean over the recruitment window, [draw, sex]."""
        return self.recruits(self.assessment.window("recruitment_years")).mean(axis=1)

    @cached_property
    def base_stock(self) -> Stock:
        """With base M, for reference points. With a die-off's M they would allow more catch from fewer crabs."""
        if self.assessment.settings.advice.mortality_years is None:
            return self.stock
        return replace(self.stock, natural_mortality=self.draws.history.base_mortality)

    @cached_property
    def males(self) -> Stock:
        return males_of(self.base_stock)

    @cached_property
    def f35(self) -> np.ndarray:
        return f_at_spr(self.males, TARGET_SPR)

    @cached_property
    def f40(self) -> np.ndarray:
        return f_at_spr(self.males, 0.40)

    @cached_property
    def b35_t(self) -> np.ndarray:
        return TARGET_SPR * unfished_mmb_per_recruit(self.males) * self.mean_recruits[:, 0]

    def warnings(self) -> list[str]:
        history, assessment = self.draws.history, self.assessment
        if assessment.settings.advice.mortality_years is not None:
            return []
        last, base = (
            np.median(m, axis=0) for m in (history.natural_mortality[:, -1], history.base_mortality)
        )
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


def current_state(draws: Draws, assessment: Assessment | None = None) -> State:
    """`assessment` may differ from that of the draws in [advice] alone, whose windows are used here."""
    assessment = assessment or draws.assessment
    history, structure, parts = draws.history, draws.wiring.structure, draws.parts

    def rows(window: str) -> np.ndarray:
        return np.subtract(assessment.window(window), assessment.years[0])

    recent_f = history.f[:, rows("bycatch_years")].mean(axis=1)
    directed = np.array([part.directed for part in parts])
    share = np.tile(directed.astype(float), (len(draws), 1))
    for p, part in enumerate(parts):
        if (
            part.directed
            and part.sex == "female"
            and assessment.settings.fleets[part.fleet].female_f == "ratio"
        ):
            share[:, p] = _female_ratio(draws, assessment, p, recent_f)
    timing, recent_curves = rows("timing_years"), structure.part_curve[rows("selectivity_years")]
    mortality = history.base_mortality
    if assessment.settings.advice.mortality_years is not None:
        mortality = history.natural_mortality[:, rows("mortality_years")].mean(axis=1)
    stock = Stock(
        sexes=assessment.sexes,
        parts=parts,
        edges_mm=assessment.edges_mm,
        weight_t=draws.by_sex("weight_t"),
        mature=np.repeat(draws.by_sex("mature")[:, None], 2, axis=1),
        legal=draws.by_sex("legal"),
        # Rounded, so that lags which are equal each year stay one pulse, on the same side of mating.
        lag=np.round([recent_lag(assessment, part.fleet) for part in parts], 12),
        mating_lag=float(np.round(assessment.mating_lag[timing].mean(), 12)),
        natural_mortality=mortality,
        molt_probability=history.curves[:, structure.molt_curve[-1]],
        growth=history.growth,
        recruit_sizes=history.recruit_sizes,
        selectivity=np.divide(sum(history.curves[:, curves] for curves in recent_curves), len(recent_curves)),
        bycatch_f=recent_f * ~directed,
        directed_share=share,
    )
    return State(assessment, draws, stock, np.ascontiguousarray(history.numbers[:, -1]))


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
