"""Random stocks of every kind that the engine holds, and their year again in plain NumPy, from its equations."""

from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st
from scipy import special

from lbamodel.engine.classes import CrabClass, Part
from lbamodel.engine.steps.die import Die
from lbamodel.engine.steps.molt import Molt
from lbamodel.engine.steps.observe import MATING, SURVEY
from lbamodel.engine.steps.recruit import Recruit
from lbamodel.population.stock import Stock

# The (shell, maturity) classes that a sex may have.
KINDS = (
    [("all", "all")],
    [("new", "all"), ("old", "all")],
    [("all", "immature"), ("all", "mature")],
    [("all", "immature"), ("new", "mature"), ("old", "mature")],
    [(shell, maturity) for maturity in ("mature", "immature") for shell in ("old", "new")],
)


def random_stock(rng, classes=None, bins=None, draws=2):
    """Its steps come in any order. M differs by size, fishing may share a step with it, and a molt may be terminal."""
    if classes is None:
        sexes = ("male", "female")[: rng.integers(1, 3)]
        classes = tuple(CrabClass(sex, *kind) for sex in sexes for kind in KINDS[rng.integers(len(KINDS))])
    bins, sexes = bins or int(rng.integers(1, 10)), list(dict.fromkeys(crabs.sex for crabs in classes))
    parts = (
        Part("pot", "male", True, True, 1.0),
        Part("pot", "male", False, True, 0.2, str(rng.choice(["all", "new"]))),
        Part("trawl", sexes[-1], False, False, float(rng.choice([0.0, 0.8]))),
    )
    steps = [SURVEY, MATING, Molt(), Recruit(), Die(0.4), Die(0.0, (0, 2)), Die(0.35, (0, 1))]
    steps += [Die(0.25, tuple(np.flatnonzero(rng.random(3) < 0.5).tolist()))]
    shape = (draws, len(classes), bins)
    m, molting = rng.uniform(0.1, 0.6, shape), rng.uniform(0.05, 1, shape)
    if rng.random() < 0.5:
        m[:, 1:] = m[:, -1:]
    if rng.random() < 0.5:
        molting[:, [crabs.maturity == "mature" for crabs in classes]] = 0
    growth = np.triu(rng.uniform(0.05, 1, (draws, len(sexes), bins, bins)))
    return Stock(
        classes,
        parts,
        tuple(steps[i] for i in rng.permutation(len(steps))),
        edges_mm=60 + 5.0 * np.arange(bins + 1),
        weight_t=rng.uniform(0.5, 2, shape[1:]),
        mature=rng.uniform(0.1, 1, shape[1:]),
        legal=np.ones(shape[1:]),
        natural_mortality=m,
        molting=molting,
        growth=growth / growth.sum(axis=-1, keepdims=True),
        maturing=rng.uniform(0, 1, (draws, len(sexes), bins)),
        recruit_sizes=rng.dirichlet(np.ones(bins), (draws, len(sexes))),
        selectivity=rng.uniform(0, 1, (draws, len(parts), bins)),
        bycatch_f=np.array([0, 0, 1]) * rng.uniform(0, 0.3, (draws, 1)),
        directed_share=np.array([1, 1, 0]) * rng.uniform(0.5, 1, (draws, len(parts))),
    )


generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)


class Outcome(NamedTuple):
    numbers: np.ndarray  # [class, bin], at the year's end
    seen: dict  # [name][class, bin]
    caught: np.ndarray  # [part, class, bin]
    natural_deaths: float


def plain_year(stock, draw, numbers, directed_f, recruits):
    def row(sex, shell, maturity):
        (found,) = (
            c
            for c, crabs in enumerate(stock.classes)
            if crabs.sex == sex and crabs.shell in ("all", shell) and crabs.maturity in ("all", maturity)
        )
        return found

    f = stock.bycatch_f[draw] + stock.directed_share[draw] * directed_f
    n, seen, natural_deaths = np.array(numbers, dtype=float), {}, 0.0
    caught = np.zeros((len(stock.parts), *n.shape))
    for step in stock.steps:
        if isinstance(step, Die):
            capture = np.zeros(caught.shape)
            for p in step.parts:
                for c, crabs in enumerate(stock.classes):
                    if crabs.sex == stock.parts[p].sex and (stock.parts[p].shell, crabs.shell) != (
                        "new",
                        "old",
                    ):
                        capture[p, c] = f[p] * stock.selectivity[draw, p]
            m = stock.natural_mortality[draw] * step.duration
            z = m + sum(rate * part.lethality for rate, part in zip(capture, stock.parts, strict=True))
            caught += n * capture * special.exprel(-z)
            natural_deaths += np.sum(n * m * special.exprel(-z))
            n = n * np.exp(-z)
        elif isinstance(step, Molt):
            before, n = n, np.zeros(n.shape)
            for c, (sex, _, maturity) in enumerate(stock.classes):
                s, molting = stock.sexes.index(sex), stock.molting[draw, c]
                grown = (before[c] * molting) @ stock.growth[draw, s]
                maturing = stock.maturing[draw, s] if maturity == "immature" else 0
                n[row(sex, "old", maturity)] += before[c] * (1 - molting)
                n[row(sex, "new", maturity)] += grown * (1 - maturing)
                n[row(sex, "new", "mature")] += grown * maturing
        elif isinstance(step, Recruit):
            for s, sex in enumerate(stock.sexes):
                n[row(sex, "new", "immature")] += recruits[s] * stock.recruit_sizes[draw, s]
        else:
            seen[step.name] = n.copy()
    return Outcome(n, seen, caught, natural_deaths)


def plain_equilibrium(stock, draw, directed_f, recruits):
    """A year is N' = A N + b, so this builds A one crab at a time and solves for N' = N."""
    shape = stock.weight_t.shape
    one_each = np.eye(stock.weight_t.size)
    a = [
        plain_year(stock, draw, one.reshape(shape), directed_f, 0 * recruits).numbers.ravel()
        for one in one_each
    ]
    b = plain_year(stock, draw, np.zeros(shape), directed_f, recruits).numbers.ravel()
    return np.linalg.solve(one_each - np.transpose(a), b).reshape(shape)
