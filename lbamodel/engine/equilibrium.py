"""The numbers that a year's steps leave unchanged.

Between one molt and the next, each crab only survives or dies, so just before the molt

    N = survival * molt(N) + recruits still alive

Crabs never shrink, so this is solved bin by bin, as a small system over one sex's classes.
"""

from collections.abc import Sequence

import numpy as np

from lbamodel.engine.classes import sexes_of
from lbamodel.engine.lanes import LANES, add_to, load, padded, spread, store, total
from lbamodel.engine.steps.molt import Molt, destinations, maturing_row
from lbamodel.engine.steps.recruit import Recruit
from lbamodel.engine.year import Step, Year
from lbamodel.support.cache import inner_kernel


def equilibrium(year: Year, steps: Sequence[Step]) -> list[int]:
    """The numbers at the start of the year, under its rates."""
    if steps.count(Molt()) != 1 or Recruit() not in steps:
        raise ValueError("An equilibrium needs a year with one molt, and with recruits.")
    tape, width, molt = year.tape, padded(year.bins), steps.index(Molt())
    between = [*steps[molt + 1 :], *steps[:molt]]
    ones, zeros = ([tape.rows(np.full(year.bins, start))] * len(year.classes) for start in (1.0, 0.0))
    survival = year.branch(ones).run([step for step in between if step != Recruit()]).numbers
    recruits = year.branch(zeros).run(between[between.index(Recruit()) :]).numbers
    numbers = list(zeros)
    for sex in sexes_of(year.classes):
        own = [c for c, crabs in enumerate(year.classes) if crabs.sex == sex]
        counts, addresses = [width, year.bins, len(own)], [tape.rows(year.rates.growth[sex])]
        for c in own:
            crabs = year.classes[c]
            counts += [own.index(destination) for destination in destinations(year, crabs)]
            addresses += [
                tape.rows(year.rates.molting[c]),
                maturing_row(year, crabs),
                survival[c],
                recruits[c],
            ]
        out = tape.emit("settle", len(own) * (2 * width + len(own) + 1), counts, addresses)
        for i, c in enumerate(own):
            numbers[c] = out + i * width
    return year.branch(numbers).run(steps[molt:]).numbers


@inner_kernel
def _fill_system(values: np.ndarray, a: np.ndarray, b: int, system: np.ndarray, transposed: bool) -> None:
    """system[to, from] = 1 less the share of bin b that is back in bin b a year on. Its last column is left."""
    width, classes = a[1], a[3]
    rows = 5 + 3 * classes
    same_bin = values[a[rows - 1] + b * width + b]
    for i in range(classes):
        for j in range(classes):
            system[i * (classes + 1) + j] = i == j
    for c in range(classes):
        molting, maturing = values[a[rows + 4 * c] + b], values[a[rows + 4 * c + 1] + b]
        shares = (1 - molting, molting * same_bin * (1 - maturing), molting * same_bin * maturing)
        for fate in range(3):
            to = a[4 + 3 * c + fate]
            cell = c * (classes + 1) + to if transposed else to * (classes + 1) + c
            system[cell] -= shares[fate] * values[a[rows + 4 * to + 2] + b]


@inner_kernel
def _solve(system: np.ndarray, size: int) -> None:
    """Gauss-Jordan, which leaves the solution in the last column. No more crabs return than set out, so it
    needs no pivoting."""
    for i in range(size):
        inverse = 1 / system[i * (size + 1) + i]
        for j in range(i + 1, size + 1):
            system[i * (size + 1) + j] *= inverse
        for other in range(size):
            if other != i:
                for j in range(i + 1, size + 1):
                    system[other * (size + 1) + j] -= (
                        system[other * (size + 1) + i] * system[i * (size + 1) + j]
                    )


@inner_kernel
def settle(values: np.ndarray, a: np.ndarray) -> None:
    """Results: each class's numbers, each class's molting crabs once grown, and room for the system."""
    out, width, bins, classes = a[0], a[1], a[2], a[3]
    rows, grown = 5 + 3 * classes, out + classes * width
    growth, system = a[rows - 1], values[grown + classes * width :]
    for cell in range(out, grown + classes * width, LANES):
        store(values, cell, spread(0.0))
    for b in range(bins):
        _fill_system(values, a, b, system, False)
        for c in range(classes):
            system[c * (classes + 1) + classes] = values[a[rows + 4 * c + 3] + b]
        for c in range(classes):
            arriving, maturing = values[grown + c * width + b], values[a[rows + 4 * c + 1] + b]
            for to, share in ((a[5 + 3 * c], 1 - maturing), (a[6 + 3 * c], maturing)):
                system[to * (classes + 1) + classes] += arriving * share * values[a[rows + 4 * to + 2] + b]
        _solve(system, classes)
        for c in range(classes):
            values[out + c * width + b] = crabs = system[c * (classes + 1) + classes]
            molting = crabs * values[a[rows + 4 * c] + b]
            for end in range(b - b % LANES, width, LANES):
                add_to(values, grown + c * width + end, load(values, growth + b * width + end) * molting)


@inner_kernel
def settle_gradient(values: np.ndarray, slopes: np.ndarray, a: np.ndarray) -> None:
    """The transposed system, from the largest bin down. It gives the worth of one more crab before the molt."""
    out, width, bins, classes = a[0], a[1], a[2], a[3]
    rows, grown = 5 + 3 * classes, out + classes * width
    growth, system = a[rows - 1], slopes[grown + classes * width :]
    for b in range(bins - 1, -1, -1):
        _fill_system(values, a, b, system, True)
        for c in range(classes):
            larger = _worth_of_molting(values, slopes, growth + b * width, grown + c * width, b, width)
            system[c * (classes + 1) + classes] = (
                slopes[out + c * width + b] + values[a[rows + 4 * c] + b] * larger
            )
        _solve(system, classes)
        for c in range(classes):
            crabs, arriving = values[out + c * width + b], values[grown + c * width + b]
            molting, maturing = values[a[rows + 4 * c] + b], values[a[rows + 4 * c + 1] + b]
            slopes[a[rows + 4 * c + 3] + b] += system[c * (classes + 1) + classes]
            shares = (crabs * (1 - molting), arriving * (1 - maturing), arriving * maturing)
            for fate in range(3):
                to = a[4 + 3 * c + fate]
                worth, survival = system[to * (classes + 1) + classes], a[rows + 4 * to + 2] + b
                slopes[survival] += worth * shares[fate]
                worth *= values[survival]
                if fate == 0:
                    slopes[a[rows + 4 * c] + b] -= worth * crabs
                else:
                    slopes[a[rows + 4 * c + 1] + b] += worth * (arriving if fate == 2 else -arriving)
                    slopes[grown + c * width + b] += worth * (maturing if fate == 2 else 1 - maturing)
            d_molting = _worth_of_molting(values, slopes, growth + b * width, grown + c * width, b, width)
            slopes[a[rows + 4 * c] + b] += crabs * d_molting
            for end in range(b - b % LANES, width, LANES):
                add_to(
                    slopes,
                    growth + b * width + end,
                    load(slopes, grown + c * width + end) * (crabs * molting),
                )


@inner_kernel
def _worth_of_molting(
    values: np.ndarray, slopes: np.ndarray, moves: int, grown: int, b: int, width: int
) -> float:
    worth = spread(0.0)
    for end in range(b - b % LANES, width, LANES):
        worth += load(values, moves + end) * load(slopes, grown + end)
    return total(worth)
