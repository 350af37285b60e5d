"""Years of estimating the stock, setting a catch by a rule, and fishing, for every replicate at once."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from lbamodel.mse.estimate import Estimate, FateTables, TabledOutlook, sloping_rule
from lbamodel.mse.operating_model import MATURE_FEMALES_T, MMB_T, OperatingModel
from lbamodel.mse.reference_points import ReferencePoints
from lbamodel.mse.rules import RuleFunction
from lbamodel.population.recruitment import log_deviations
from lbamodel.population.season import fish
from lbamodel.population.solve import find_f
from lbamodel.support.problems import InputError, Problem

# Implementation errors stay within the middle 80% of their normal distribution.
_TRUNCATION = 0.1


class Noise(NamedTuple):
    """Multipliers with mean 1, [year, replicate]. Every rule faces the same ones."""

    recruitment: np.ndarray
    observation: np.ndarray
    implementation: np.ndarray


class Start(NamedTuple):
    numbers: np.ndarray  # [draw, class, bin]
    spawners_t: np.ndarray  # [year, draw]: the matings whose offspring have yet to recruit, oldest first


class Trajectory(NamedTuple):
    """Each is [year, replicate]."""

    ratio: np.ndarray  # spawners at mating over B_MSY
    mmb_t: np.ndarray
    mature_females_t: np.ndarray
    recruits: np.ndarray  # both sexes, entering at the end of the year
    retained_t: np.ndarray
    total_t: np.ndarray
    f: np.ndarray
    overfishing: np.ndarray  # F was above the true Tier 3 F_OFL
    capped: np.ndarray  # the stock could not supply the catch


def recruit_variation(model: OperatingModel) -> tuple[np.ndarray, np.ndarray]:
    """The SD and autocorrelation of ln recruits, [draw]: as set, or else those of a fit's recruits."""
    settings, ones = model.settings.recruitment, np.ones(model.stock.draws)
    sd, autocorrelation = 0 * ones, 0 * ones
    if model.past:
        logs = np.log(model.past.recruits[:, :, 0])
        logs -= logs.mean(axis=1, keepdims=True)
        squares = (logs**2).sum(axis=1)
        sd = np.sqrt(squares / max(logs.shape[1] - 1, 1))
        autocorrelation = (logs[:, 1:] * logs[:, :-1]).sum(axis=1) / np.maximum(squares, 1e-300)
    return (
        sd if settings.sd is None else settings.sd * ones,
        autocorrelation if settings.autocorrelation is None else settings.autocorrelation * ones,
    )


def draw_noise(model: OperatingModel, years: int, replicates: int, seed: int) -> Noise:
    """One stream for each kind, so that a longer run begins with the same years."""
    errors = model.settings.errors
    streams = np.random.default_rng(seed).spawn(3)
    normals = [stream.standard_normal((years, replicates)) for stream in streams]

    def lognormal(z: np.ndarray, sd: np.ndarray | float, autocorrelation: np.ndarray | float) -> np.ndarray:
        return np.exp(log_deviations(z, sd, autocorrelation) - sd**2 / 2)

    truncated = ndtri(_TRUNCATION + (1 - 2 * _TRUNCATION) * ndtr(normals[2]))
    return Noise(
        lognormal(normals[0], *recruit_variation(model)),
        lognormal(normals[1], errors.observation_sd, errors.observation_autocorrelation),
        1 + errors.implementation_sd * truncated,
    )


def benchmark_of(model: OperatingModel, points: ReferencePoints) -> tuple[np.ndarray, np.ndarray]:
    """The F and the biomass that the start and the statistics refer to."""
    if model.settings.method.bmsy == "msy":
        return points.f_msy, points.b_msy_t
    return points.f_proxy, points.b_proxy_t


def starting_state(model: OperatingModel, points: ReferencePoints, start: float | None) -> Start:
    """An equilibrium stock whose last mating left `start` times B_MSY; or, with None, a fit's last year."""
    lag = model.settings.recruitment.lag_years
    assert lag
    if start is None:
        assert model.past
        if model.settings.recruitment.spawners != "mmb":
            remedy = "Add --start, such as --start 1.0, or let recruitment depend on MMB."
            raise model.refuse("recruitment.spawners", "a fit keeps no past values of ESB", remedy)
        mmb_t = np.pad(model.past.mmb_t, [(0, 0), (lag, 0)], mode="edge")
        return Start(model.past.numbers, mmb_t[:, -lag:].T)
    f, bmsy_t = benchmark_of(model, points)
    if model.settings.method.start_from == "fished-down":

        def excess(f: np.ndarray) -> np.ndarray:
            per_recruit = model.equilibrium().spawners_t(f)
            return per_recruit * points.curve.equilibrium_recruits(per_recruit) / bmsy_t - start

        # Beyond what fishing or its absence can reach, the nearest equilibrium is scaled.
        f = find_f(excess, np.full(model.stock.draws, model.settings.rules.max_f))
    season = model.equilibrium().at(f)
    recruits = start * bmsy_t / model.spawners_t(model.census(season))
    return Start(season.numbers * recruits[:, None, None], np.tile(start * bmsy_t, (lag, 1)))


class Simulator:
    """One stock, start and set of random numbers, on which any number of rules can be run."""

    def __init__(self, model: OperatingModel, points: ReferencePoints, start: Start, noise: Noise) -> None:
        self.model, self.points, self.start, self.noise = model, points, start, noise
        self.years, self.replicates = noise.recruitment.shape
        self.rows = np.arange(self.replicates) % model.stock.draws
        self.stock, self.tables = model.stock.take(self.rows), FateTables(model)

    def run(self, name: str, rule: RuleFunction) -> Trajectory:
        model, points, noise = self.model, self.points, self.noise
        bmsy_t, ofl = benchmark_of(model, points)[1], sloping_rule(model, points.f_proxy, points.b_proxy_t)
        numbers, waiting = self.start.numbers[self.rows], list(self.start.spawners_t[1:])
        result = Trajectory(*np.empty((len(Trajectory._fields), self.years, self.replicates)))
        for year in range(self.years):
            outlook = TabledOutlook(model, self.tables, numbers)
            estimate = Estimate(outlook, points, year + 1, noise.observation[year])
            catch_t = self._checked(name, rule(estimate), year) * noise.implementation[year]
            f = self.tables.root(catch_t[:, None] - outlook.retained_curve)
            season = fish(self.stock, numbers, f)
            census, dead_t = model.census(season), season.dead_t
            spawners_t = model.spawners_t(census)
            waiting.append(spawners_t)
            males = points.curve.recruits(waiting.pop(0)) * noise.recruitment[year]
            recruits = males[:, None] * model.recruit_shares
            result.ratio[year] = spawners_t / bmsy_t
            result.mmb_t[year], result.mature_females_t[year] = census[MMB_T], census[MATURE_FEMALES_T]
            result.recruits[year], result.f[year] = recruits.sum(axis=1), f
            result.retained_t[year] = dead_t[:, self.stock.retained].sum(axis=1)
            result.total_t[year] = dead_t.sum(axis=1)
            result.overfishing[year] = f > ofl.f(outlook) + 1e-9
            result.capped[year] = catch_t > outlook.retained_curve[:, -1] * (1 + 1e-9)
            numbers = season.next_numbers(recruits)
        return result

    def _checked(self, name: str, catch_t: object, year: int) -> np.ndarray:
        remedy = f"Return the retained catch in t, 0 or more: one number, or an array of {self.replicates}."
        try:
            values = np.broadcast_to(np.asarray(catch_t).astype(float, casting="same_kind"), self.replicates)
        except (TypeError, ValueError):
            message = f"returned {' '.join(repr(catch_t).split()):.60} in year {year + 1}"
            raise InputError(Problem(f"rule {name}", None, message, remedy)) from None
        if not (sound := np.isfinite(values) & (values >= 0)).all():
            message = f"returned a catch of {values[~sound][0]:g} in year {year + 1}"
            raise InputError(Problem(f"rule {name}", None, message, remedy))
        return values
