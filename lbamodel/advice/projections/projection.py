"""The stock carried forward from every draw, under harvest policies that all meet the same recruitment and M."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np

from lbamodel.advice.alaska.decision import settled_tac_t
from lbamodel.advice.alaska.strategy import abundance
from lbamodel.advice.alaska.surveyed import strategy_of
from lbamodel.advice.current_stock import CurrentStock, FutureMortality
from lbamodel.advice.declared import Declared, declare, declare_retained
from lbamodel.advice.ofl import Advice
from lbamodel.advice.projections.policies import DECLARES, STATE_POLICIES, Policies, Policy
from lbamodel.advice.projections.summary import PolicySummary, ProjectedYear, ProjectionSummary
from lbamodel.advice.stock_recruit.curve_fit import (
    CurveFit,
    past_spawners,
    recruits_per_male,
    season_spawners,
)
from lbamodel.advice.summary import bands, describe
from lbamodel.advice.tiers import TIERS
from lbamodel.assessment.settings.years import label, season
from lbamodel.population.catch import CatchF, f_for_catch
from lbamodel.population.recruitment import StockRecruit, log_deviations
from lbamodel.population.season import fish
from lbamodel.population.stock import Stock
from lbamodel.support.problems import Message

MAX_YEARS = 200
# Draws are projected this many at a time, which keeps the arrays in the processor's cache.
_BATCH = 500
# Enough for a season's recruits to settle, where they come from its own spawners.
_MOST_PASSES = 30

type Source = Literal["resample", "mean"] | CurveFit
# (years since the terminal one, which draws, their spawners[draw, year] from the model's first) -> [draw, sex]
type Recruitment = Callable[[int, np.ndarray, np.ndarray], np.ndarray]


class Path(NamedTuple):
    """One policy's outcome. Each is [draw, year], and the first year is the season that the advice is for."""

    mmb_t: np.ndarray  # at mating
    retained_t: np.ndarray
    total_t: np.ndarray  # dead catch of every fleet and both sexes
    f: np.ndarray
    capped: np.ndarray
    surveyed: np.ndarray  # [draw, year, field of Abundance]; empty but in the State's own model

    def first(self, years: int) -> "Path":
        return Path(*(by_year[:, :years] for by_year in self))


@dataclass(frozen=True)
class Projection:
    advice: Advice
    draws: np.ndarray  # which of the posterior's draws
    recruitment: str
    policies: dict[str, Policy]
    paths: dict[str, Path]
    declared: dict[str, Declared]  # the first season's one catch, under the policies that work one out

    @property
    def years(self) -> list[int]:
        first = self.advice.state.assessment.terminal_year
        return list(range(first, first + next(iter(self.paths.values())).mmb_t.shape[1]))

    @property
    def bmsy_t(self) -> np.ndarray:
        return self.advice.reference_t[self.draws, None]

    def rows(self) -> list[ProjectedYear]:
        return [
            {
                "policy": name,
                "year": year,
                "mmb_t": describe(path.mmb_t[:, y]),
                "retained_t": describe(path.retained_t[:, y]),
                "total_t": describe(path.total_t[:, y]),
                "f": describe(path.f[:, y]),
                "p_below_msst": float(np.mean(path.mmb_t[:, y] < self.bmsy_t[:, 0] / 2)),
                "p_above_bmsy": float(np.mean(path.mmb_t[:, y] > self.bmsy_t[:, 0])),
                "p_closed": float(np.mean(path.f[:, y] == 0)),
                "p_capped": float(path.capped[:, y].mean()),
            }
            for name, path in self.paths.items()
            for y, year in enumerate(self.years)
        ]

    def first(self, years: int) -> Self:
        paths = {name: path.first(years) for name, path in self.paths.items()}
        return replace(self, paths=paths)

    def _above_bmsy(self, name: str) -> np.ndarray:
        last_mmb = self.advice.state.draws.mmb_t[self.draws, -1:]
        return np.hstack([last_mmb, self.paths[name].mmb_t]) > self.bmsy_t

    def chances_above_bmsy(self, name: str) -> list[float]:
        """At the last completed mating, and then at each projected one."""
        return self._above_bmsy(name).mean(axis=0).tolist()

    def rebuilding_years(self, name: str) -> int | None:
        """The seasons until the first of those matings with an even chance."""
        return next((n for n, chance in enumerate(self.chances_above_bmsy(name)) if chance >= 0.5), None)

    def policy_summary(self, name: str) -> PolicySummary:
        seasons = self.rebuilding_years(name)
        return {
            "description": self.policies[name].description,
            "label": self.policies[name].label,
            "fixed_f": self.policies[name].f,
            "declared_catch_t": self.declared[name].catch_t if name in self.declared else None,
            "declared_as": DECLARES.get(name),
            "rebuilding_years": seasons,
            "rebuilding_year": None if seasons is None else self.years[0] - 1 + seasons,
            "p_ever_above_bmsy": float(self._above_bmsy(name).any(axis=1).mean()),
        }

    def warnings(self) -> list[str]:
        advice = self.advice.state.assessment.settings.advice
        notes: list[str] = []
        if advice.currency == "size":
            notes = [
                f"MMB and its reference points count only mature males from {advice.spawning_mm:g} mm up."
            ]
        for block in self.advice.state.blocks_held_past_their_end(self.years[-1]):
            held = f"ends in {block.lasts_to}, but the projection keeps it in every later year."
            statement = f'The block of years "{block.name.replace("_", " ")}" {held}'
            notes.append(Message("block-held", f"variation.{block.name} {held}", statement))
        for name, path in self.paths.items():
            if path.capped.any():
                capped = (
                    f"the stock cannot supply the catch in {path.capped.any(axis=1).mean():.1%} of draws, "
                    f"first in {season(self.years[path.capped.any(axis=0).argmax()])}. "
                    f"There the catch is capped at what F = {self.advice.state.stock.max_f:g} takes."
                )
                statement = f'Under the policy "{self.policies[name].label}", {capped}'
                notes.append(Message("catch-capped", f'Under "{name}" {capped}', statement))
        return notes

    def summary(self) -> ProjectionSummary:
        state = self.advice.state
        summary: ProjectionSummary = {
            "years": self.years,
            "draws": len(self.draws),
            "recruitment": self.recruitment,
            "mortality_varies": state.mortality_drifts,
            "bmsy_t": describe(self.bmsy_t),
            "bmsy_is_b35": TIERS[self.advice.tier].bmsy_is_b35,
            "policies": {name: self.policy_summary(name) for name in self.paths},
            "rows": self.rows(),
            "fans": {
                name: {"mmb_t": bands(path.mmb_t), "retained_t": bands(path.retained_t)}
                for name, path in self.paths.items()
            },
            "past": {
                "years": list(state.assessment.years[:-1]),
                "mmb_t": bands(state.draws.mmb_t[self.draws]),
            },
            "warnings": self.warnings(),
        }
        if (tac_t := settled_tac_t(state)) is not None:
            summary["state_tac_t"] = tac_t
        return summary


def project(
    advice: Advice,
    years: int,
    policies: Sequence[str] | None = None,
    *,
    source: Source = "resample",
    window: range | None = None,
    seed: int = 1,
    most_draws: int | None = None,
    fixed_f: float | Sequence[float] | None = None,
    fixed_catch_t: float | None = None,
) -> Projection:
    """Recruits come from the years of `window`, by default B35%'s, or from a fitted curve."""
    state, rng = advice.state, np.random.default_rng(seed)
    count = min(most_draws or len(state.numbers), len(state.numbers))
    draws = np.linspace(0, len(state.numbers) - 1, count).round().astype(int)
    if isinstance(source, CurveFit):
        text, recruitment = _from_curve(source, years, rng)
    else:
        text, recruitment = _from_window(
            state, window or state.assessment.window("recruitment_years"), source, years, rng
        )
    spawners = past_spawners(state)
    # From a stream of its own, so that neither M nor the recruits depend on how the other is drawn.
    # It is always as long, so that a longer projection starts as a shorter one does.
    mortality = state.future_mortality(MAX_YEARS, rng.spawn(1)[0])
    chosen = Policies(advice, np.arange(len(state.numbers)), fixed_f, fixed_catch_t).choose(policies)
    declared = {}
    for policy in chosen:
        if policy.name in STATE_POLICIES and (tac_t := settled_tac_t(state)) is not None:
            declared[policy.name] = declare_retained(state.stock, state.numbers, tac_t)
        elif policy.name in DECLARES:
            f = policy.rule(state.stock, state.numbers, state.assessment.terminal_year).f
            declared[policy.name] = declare(state.stock, state.numbers, f, DECLARES[policy.name])
    batches: dict[str, list[Path]] = {}
    for batch in np.array_split(draws, math.ceil(count / _BATCH)):
        for policy in Policies(advice, batch, fixed_f, fixed_catch_t).choose(policies):
            path = _follow(
                state,
                batch,
                policy,
                declared.get(policy.name),
                recruitment,
                mortality,
                spawners[batch],
                years,
            )
            batches.setdefault(policy.name, []).append(path)
    paths = {name: _joined(parts, np.concatenate) for name, parts in batches.items()}
    return Projection(advice, draws, text, {policy.name: policy for policy in chosen}, paths, declared)


def _joined(paths: Sequence[Path], join: Callable[[Sequence[np.ndarray]], np.ndarray]) -> Path:
    """One path from several batches of draws, or from several years."""
    return Path(*(join(pieces) for pieces in zip(*paths, strict=True)))


def _follow(
    state: CurrentStock,
    draws: np.ndarray,
    policy: Policy,
    first: Declared | None,
    recruitment: Recruitment,
    mortality: FutureMortality | None,
    spawners: np.ndarray,
    years: int,
) -> Path:
    stock, numbers = state.stock.take(draws), state.numbers[draws]
    if not policy.bycatch:
        stock = stock.without_bycatch()

    def directed_f(stock: Stock, numbers: np.ndarray, year: int) -> CatchF:
        if first is None or year > 0:
            return policy.rule(stock, numbers, state.assessment.terminal_year + year)
        if stock.arriving is None or not first.f.any():
            return CatchF(first.f[draws], first.capped[draws])
        # The catch was declared before its season's recruits were known.
        return f_for_catch(stock, numbers, first.catch_t, DECLARES[policy.name])

    outcomes = []
    for year in range(years):
        if mortality is not None:
            stock = replace(stock, natural_mortality=mortality.at(year, draws))
        # Recruits that arrive before a fishery or mating count in it, so the season is then run again with them.
        for _ in range(_MOST_PASSES):
            f, capped = directed_f(stock, numbers, year)
            fished = fish(stock, numbers, f)
            with_this_season = np.column_stack([spawners, season_spawners(state, fished)])
            recruits = recruitment(year, draws, with_this_season)
            if stock.arriving is None or np.allclose(recruits, stock.arriving, rtol=1e-10, atol=0):
                break
            stock = replace(stock, arriving=recruits)
        dead_t = fished.dead_t
        retained_t = dead_t[:, stock.retained].sum(axis=1)
        outcomes.append(
            Path(fished.mmb_t, retained_t, dead_t.sum(axis=1), f, capped, _at_survey(state, stock, numbers))
        )
        spawners, numbers = with_this_season, fished.next_numbers(recruits)
    return _joined(outcomes, np.column_stack)


def _at_survey(state: CurrentStock, stock: Stock, numbers: np.ndarray) -> np.ndarray:
    """One year of `Path.surveyed`."""
    if not state.assessment.settings.advice.is_state_model or state.females_per_male is None:
        return np.empty((len(numbers), 1, 0))
    return np.column_stack(abundance(strategy_of(state), stock, numbers, state.females_per_male))[:, None]


def _from_window(
    state: CurrentStock, window: range, source: str, years: int, rng: np.random.Generator
) -> tuple[str, Recruitment]:
    """Each draw takes its own estimates, of both sexes from the same year."""
    past = state.recruits(window)
    if source == "mean":
        mean = past.mean(axis=1)
        return f"constant, at the mean of {label(window)}", lambda year, draws, spawners: mean[draws]
    picks = rng.integers(len(window), size=(years, len(past)))
    return f"resampled from {label(window)}", lambda year, draws, spawners: past[draws, picks[year, draws]]


def _from_curve(fit: CurveFit, years: int, rng: np.random.Generator) -> tuple[str, Recruitment]:
    """R[y] = curve(S[y - lag]) * exp(deviation[y] - sigma² / 2)

    R           male recruits. Females follow in the ratio of the recruitment window
    S           the spawners that are their parents
    deviation   an AR(1) error with SD sigma, which carries on from the last fitted year's
    """
    state, curve = fit.state, fit.curve
    lag, by_sex = state.assessment.settings.advice.stock_recruit.lag, recruits_per_male(state)
    since = state.assessment.terminal_year - fit.pairs.years[-1]
    normals = np.vstack(
        [fit.deviations[:, -1] / fit.sigma, rng.standard_normal((since + years, len(by_sex)))]
    )
    noise = np.exp(log_deviations(normals, fit.sigma, fit.autocorrelation)[since + 1 :] - fit.sigma**2 / 2)

    def recruits(year: int, draws: np.ndarray, spawners: np.ndarray) -> np.ndarray:
        mean = StockRecruit(curve.curve, curve.slope[draws], curve.density[draws]).recruits(spawners[:, -lag])
        return (mean * noise[year, draws])[:, None] * by_sex[draws]

    return (
        f"drawn from a {curve.curve.title()} curve, fitted to the recruits of {label(fit.pairs.years)}",
        recruits,
    )
