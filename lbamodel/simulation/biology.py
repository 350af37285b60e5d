"""A life history as a `Stock` of one draw."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from lbamodel.population.growth import bin_probabilities, growth_rows
from lbamodel.population.stages import IMMATURE, MATURE_NEW, MATURE_OLD, STAGES, stage_moves
from lbamodel.population.stock import Part, Stock
from lbamodel.simulation.life_history import Growth, LifeHistory, RecruitSizes, SexBiology
from lbamodel.simulation.operating_model import Traits
from lbamodel.simulation.settings import ByLength

_GRAMS_PER_T = 1e6


class _Sex(NamedTuple):
    """One sex over stages and lengths, as Stock and Traits hold it."""

    weight_t: np.ndarray
    mature: np.ndarray
    molt_probability: np.ndarray
    growth: np.ndarray
    recruit_sizes: np.ndarray
    old_shell: np.ndarray
    ready: np.ndarray


def build_stock(history: LifeHistory) -> tuple[Stock, Traits]:
    edges, timing, fishery = history.edges_mm(), history.timing, history.fishery
    biology = (history.sexes.male, history.sexes.female)
    stages = 1 if all(sex.molting == "by-length" for sex in biology) else STAGES
    sexes = _Sex(*map(np.array, zip(*(_sex(history, sex, stages) for sex in biology), strict=True)))

    def by_bin(curve: ByLength, old_shell: ByLength | None = None) -> np.ndarray:
        values = np.tile(curve.over(edges), (stages, 1))
        if old_shell:
            values[MATURE_OLD] = old_shell.over(edges)
        return values.ravel()

    captured = by_bin(fishery.selectivity, fishery.old_shell_selectivity)
    retained = captured * by_bin(fishery.retention, fishery.old_shell_retention)
    discarded = captured - retained + by_bin(fishery.extra_male_discards)
    handling, bycatch = fishery.handling_mortality, by_bin(history.bycatch.selectivity)
    parts = {
        Part("directed", "male", True, True, 1.0): retained,
        Part("directed", "male", False, True, handling): discarded,
        Part("directed", "female", False, True, handling): by_bin(fishery.female_selectivity),
        Part("bycatch", "male", False, False, 1.0): bycatch,
        Part("bycatch", "female", False, False, 1.0): bycatch,
    }
    directed = np.array([[part.directed for part in parts]], dtype=float)
    stock = Stock(
        sexes=("male", "female"),
        parts=tuple(parts),
        edges_mm=edges,
        weight_t=sexes.weight_t,
        mature=np.repeat(sexes.mature[:, None], 2, axis=1),
        legal=np.outer([1, 0], by_bin(ByLength(from_mm=fishery.legal_mm))),
        lag=np.where(directed[0], timing.fishery, timing.bycatch),
        mating_lag=timing.mating,
        natural_mortality=np.array([[sex.natural_mortality for sex in biology]]),
        molt_probability=sexes.molt_probability[None],
        growth=sexes.growth[None],
        recruit_sizes=sexes.recruit_sizes[None],
        selectivity=np.array([list(parts.values())]),
        bycatch_f=history.bycatch.dead_f * (1 - directed),
        directed_share=directed,
        stages=stages,
    )
    seen = np.array([by_bin(sex.survey_selectivity) for sex in biology])
    return stock, Traits(sexes.old_shell[0], sexes.ready[1], seen, timing.survey)


def _sex(history: LifeHistory, sex: SexBiology, stages: int) -> _Sex:
    """A sex that molts by length lives in the first stage alone, where maturity is a share of each bin."""
    edges, own_edges = history.edges_mm(), history.edges_mm(sex.to_mm)
    bins, own = len(edges) - 1, len(own_edges) - 1
    growth = np.eye(bins)
    growth[:own, :own] = _growth(sex.growth, own_edges)
    maturity = sex.maturity.over(edges)
    mature, recruits = np.zeros((2, stages, bins))
    molt, ready = np.ones((2, stages, bins))
    old_shell = np.zeros((2, stages, bins))
    old_shell[1] = 1
    recruits[IMMATURE, :own] = _recruit_sizes(sex.recruits, own_edges)
    weight = np.tile(_weight_t(sex.weight_g, edges), (stages, 1))
    if sex.molting == "by-length":
        mature[IMMATURE], molt[IMMATURE] = maturity, (sex.molt_probability or ByLength()).over(edges)
        moves = np.kron(np.eye(stages), growth)
    else:
        moves = stage_moves(growth, maturity, biennial=sex.molting == "biennial")
        mature[MATURE_NEW:] = old_shell[:, MATURE_OLD] = 1
        weight[IMMATURE] = _weight_t(sex.immature_weight_g or sex.weight_g, edges)
        ready[MATURE_OLD] = sex.molting == "terminal"
    return _Sex(
        weight_t=weight.ravel(),
        mature=mature.ravel(),
        molt_probability=molt.ravel(),
        growth=moves,
        recruit_sizes=recruits.ravel(),
        old_shell=old_shell.reshape(2, -1),
        ready=ready.ravel(),
    )


def _weight_t(weight_g: list[float], edges: np.ndarray) -> np.ndarray:
    """The mean of a L^b over each bin."""
    a, b = weight_g
    return a * np.diff(edges ** (b + 1)) / (b + 1) / np.diff(edges) / _GRAMS_PER_T


def _growth(growth: Growth, edges: np.ndarray) -> np.ndarray:
    """From each bin's midpoint. The last bin is a plus group, and no crab shrinks."""
    midpoints = (edges[:-1] + edges[1:]) / 2
    increment = growth.increment_mm[0] + growth.increment_mm[1] * midpoints
    if growth.gamma_scale:
        return bin_probabilities(growth_rows(edges, increment), edges, growth.gamma_scale)
    below = stats.norm.cdf(edges[1:-1], (midpoints + increment)[:, None], growth.sd_mm)
    return np.diff(np.triu(below), prepend=0, append=1)


def _recruit_sizes(recruits: RecruitSizes, edges: np.ndarray) -> np.ndarray:
    if recruits.gamma_scale:
        shape = (recruits.mean_mm - recruits.origin_mm) / recruits.gamma_scale
        shares = np.diff(stats.gamma.cdf(edges, shape, recruits.origin_mm, recruits.gamma_scale))
    else:
        shares = np.diff(stats.norm.cdf(edges, recruits.mean_mm, recruits.sd_mm))
    return shares / shares.sum()
