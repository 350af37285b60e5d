"""What a control rule is told each year: the stock as estimated, and what any F would do to it."""

from collections.abc import Iterable
from functools import cached_property, reduce

import numpy as np

from lbamodel.population.stock import fates
from lbamodel.simulation.operating_model import COLUMNS, MATING, MMB_T, REPEAT_MATING, OperatingModel
from lbamodel.simulation.reference_points import ReferencePoints

_NODES = 48


class FateTables:
    """The fate of one crab at each F of a grid, from the real dynamics, [draw, sex, bin, node].

    Solving a rule then takes one product with the numbers instead of a search. Interpolation errs by about
    0.1%, and only in the choice of F: the year itself is always run exactly.
    """

    def __init__(self, model: OperatingModel) -> None:
        stock = model.stock
        self.f = model.f_grid(_NODES)
        self.u = self.f / (1 + self.f)
        shape = (*stock.molt_probability.shape, _NODES)
        self.at_mating, self.retained_t, self.dead_t = np.zeros((3, *shape))
        for node, f in enumerate(self.f):
            chances = fates(stock, f)
            self.at_mating[..., node] = chances.at_mating
            for p, (part, sex) in enumerate(zip(stock.parts, stock.part_sex, strict=True)):
                dead_t = chances.caught[:, p] * part.lethality * stock.weight_t[sex]
                self.dead_t[:, sex, :, node] += dead_t
                self.retained_t[:, sex, :, node] += dead_t * part.retained
        self.retained_sexes = sorted({stock.sexes.index(part.sex) for part in stock.parts if part.retained})

    def at(self, curve: np.ndarray, f: np.ndarray | float) -> np.ndarray:
        """curve[replicate, node] at F."""
        place = np.broadcast_to(np.minimum(f / (1 + f) / self.u[1], _NODES - 1), len(curve))
        node, rows = np.minimum(place.astype(int), _NODES - 2), np.arange(len(curve))
        return curve[rows, node] + (place - node) * (curve[rows, node + 1] - curve[rows, node])

    def root(self, excess: np.ndarray) -> np.ndarray:
        """The F at which a falling excess[replicate, node] reaches 0, or the nearer end of the grid."""
        above, rows = (excess > 0).sum(axis=1), np.arange(len(excess))
        node = np.clip(above - 1, 0, _NODES - 2)
        before, after = excess[rows, node], excess[rows, node + 1]
        inside = (above > 0) & (above < _NODES)
        u = (node + before / np.where(inside, before - after, 1)) * self.u[1] * inside
        return np.where(above == _NODES, self.f[-1], u / (1 - u))


def _sum_over_bins(numbers: np.ndarray, table: np.ndarray) -> np.ndarray:
    """numbers[replicate, bin] times table[draw, bin, node], where one draw may serve every replicate."""
    return numbers @ table[0] if len(table) == 1 else (numbers[:, None] @ table)[:, 0]


class Outlook:
    """The true stock's spawners and catches this year against F, each [replicate, node]."""

    def __init__(self, model: OperatingModel, tables: FateTables, numbers: np.ndarray) -> None:
        self.model, self.tables, self.numbers = model, tables, numbers

    @cached_property
    def spawners_t(self) -> np.ndarray:
        model = self.model
        if model.settings.recruitment.spawners == "mmb":
            return self._at_mating(model.tallies[MMB_T], 0)
        census = np.zeros((COLUMNS, len(self.numbers), _NODES))
        census[MATING] = [
            self._at_mating(*it) for it in zip(model.tallies[MATING], (0, 0, 1, 1), strict=True)
        ]
        census[REPEAT_MATING] = model.repeat_mating(self.numbers)[:, :, None]
        return model.spawners_t(census)

    def _at_mating(self, tally: np.ndarray, sex: int) -> np.ndarray:
        counted = np.einsum("rhb,hb->rb", self.numbers[:, sex], tally[sex])
        return _sum_over_bins(counted, self.tables.at_mating[:, sex])

    @cached_property
    def retained_t(self) -> np.ndarray:
        return self._catch_t(self.tables.retained_t, self.tables.retained_sexes)

    @cached_property
    def dead_t(self) -> np.ndarray:
        return self._catch_t(self.tables.dead_t, range(self.numbers.shape[1]))

    def _catch_t(self, table: np.ndarray, sexes: Iterable[int]) -> np.ndarray:
        by_sex = (_sum_over_bins(self.numbers[:, s, 0] + self.numbers[:, s, 1], table[:, s]) for s in sexes)
        return reduce(np.add, by_sex)

    def sloped_f(self, f_target: np.ndarray, bmsy_t: np.ndarray) -> np.ndarray:
        """The F of the sloping rule at the spawners which that F leaves, as in `advice.solve_rule`."""
        rules, tables = self.model.settings.rules, self.tables
        ratio, top = self.spawners_t / np.reshape(bmsy_t, (-1, 1)), np.reshape(f_target, (-1, 1))
        on_slope = tables.root(top / (1 - rules.alpha) * (ratio - rules.alpha) - tables.f)
        return np.minimum(np.minimum(on_slope, tables.root(ratio - rules.beta)), f_target)


class Estimate:
    """The argument of a control rule. Arrays run over replicates, and a rule returns a retained catch in t.

    `year` is 1 in the first season. f_msy, b_msy_t, f_proxy (F35%), b_proxy_t (B35%) and the males'
    natural_mortality are known without error.
    """

    def __init__(self, outlook: Outlook, points: ReferencePoints, year: int, error: np.ndarray) -> None:
        self._outlook, self._points, self._error, self.year = outlook, points, error, year
        self._catch_error = error if outlook.model.settings.errors.observation_scales_catch else 1.0
        known = (points.f_msy, points.b_msy_t, points.f_proxy, points.b_proxy_t)
        # These views are read-only, so that one rule cannot change what the next is told.
        self.f_msy, self.b_msy_t, self.f_proxy, self.b_proxy_t, self.natural_mortality = (
            np.broadcast_to(it, error.shape) for it in (*known, outlook.model.stock.natural_mortality[:, 0])
        )

    def spawners_t(self, f: np.ndarray | float = 0.0) -> np.ndarray:
        """Estimated MMB (or ESB, where recruitment depends on that) at mating, after a directed F."""
        return self._error * self._outlook.tables.at(self._outlook.spawners_t, _checked(f))

    def catch_t(self, f: np.ndarray | float) -> np.ndarray:
        """The retained catch that a directed F is expected to take."""
        return self._catch_error * self._outlook.tables.at(self._outlook.retained_t, _checked(f))

    def sloped_f(self, f_target: np.ndarray | float, bmsy_t: np.ndarray | float) -> np.ndarray:
        """The F that the sloping control rule gives, with the α and β of the settings."""
        return self._outlook.sloped_f(_checked(f_target), bmsy_t / self._error)


def _checked(f: np.ndarray | float) -> np.ndarray:
    f = np.asarray(f, dtype=float)
    if not (np.isfinite(f) & (f >= 0)).all():
        raise ValueError("F must be finite and 0 or more")
    return f
