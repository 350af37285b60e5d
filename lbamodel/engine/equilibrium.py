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
        out = tape.emit("settle", len(own) * (3 + len(own)) * width, counts, addresses)
        for i, c in enumerate(own):
            numbers[c] = out + i * width
    return year.branch(numbers).run(steps[molt:]).numbers


@inner_kernel
def _invert(values: np.ndarray, a: np.ndarray, system: int) -> None:
    """At `system`, the rows [to, from] of the inverse of: 1 less the share of a bin that is back in it a year on.

    It is Gauss-Jordan in place. No more crabs return than set out, so it needs no pivoting.
    """
    width, bins, classes = a[1], a[2], a[3]
    rows, each = 5 + 3 * classes, classes * width
    same_bin = system + classes * each
    for b in range(width):
        values[same_bin + b] = values[a[rows - 1] + b * width + b] if b < bins else 0.0
    for b in range(0, width, LANES):
        for i in range(classes):
            for j in range(classes):
                store(values, system + i * each + j * width + b, spread(i == j))
        for c in range(classes):
            molting, maturing = load(values, a[rows + 4 * c] + b), load(values, a[rows + 4 * c + 1] + b)
            back = molting * load(values, same_bin + b)
            for fate in range(3):
                to = a[4 + 3 * c + fate]
                less = molting - 1 if fate == 0 else back * (maturing - 1 if fate == 1 else 0 - maturing)
                add_to(
                    values, system + to * each + c * width + b, less * load(values, a[rows + 4 * to + 2] + b)
                )
        for i in range(classes):
            pivot = system + i * each + b
            inverse = 1 / load(values, pivot + i * width)
            store(values, pivot + i * width, spread(1.0))
            for j in range(classes):
                store(values, pivot + j * width, load(values, pivot + j * width) * inverse)
            for other in range(classes):
                if other != i:
                    row = system + other * each + b
                    factor = 0 - load(values, row + i * width)
                    store(values, row + i * width, spread(0.0))
                    for j in range(classes):
                        add_to(values, row + j * width, load(values, pivot + j * width) * factor)


@inner_kernel
def settle(values: np.ndarray, a: np.ndarray) -> None:
    """Results: each class's numbers, each class's molting crabs once grown, the inverse, and room to work in."""
    out, width, bins, classes = a[0], a[1], a[2], a[3]
    rows, each = 5 + 3 * classes, classes * width
    growth, grown, inverse = a[rows - 1], out + each, out + 2 * each
    _invert(values, a, inverse)
    arrivals = values[inverse + classes * each :]
    for cell in range(grown, inverse, LANES):
        store(values, cell, spread(0.0))
    for b in range(bins):
        for c in range(classes):
            arrivals[c] = values[a[rows + 4 * c + 3] + b]
        for c in range(classes):
            arriving, maturing = values[grown + c * width + b], values[a[rows + 4 * c + 1] + b]
            for to, share in ((a[5 + 3 * c], 1 - maturing), (a[6 + 3 * c], maturing)):
                arrivals[to] += arriving * (share * values[a[rows + 4 * to + 2] + b])
        for c in range(classes):
            crabs = 0.0
            for other in range(classes):
                crabs += values[inverse + c * each + other * width + b] * arrivals[other]
            values[out + c * width + b] = crabs
            molting = crabs * values[a[rows + 4 * c] + b]
            for end in range(b - b % LANES, width, LANES):
                add_to(values, grown + c * width + end, load(values, growth + b * width + end) * molting)


@inner_kernel
def settle_gradient(values: np.ndarray, slopes: np.ndarray, a: np.ndarray) -> None:
    """The transposed system, from the largest bin down. It gives the worth of one more crab before the molt."""
    out, width, bins, classes = a[0], a[1], a[2], a[3]
    rows, grown = 5 + 3 * classes, out + classes * width
    growth, inverse = a[rows - 1], grown + classes * width
    worths = slopes[inverse:]
    for b in range(bins - 1, -1, -1):
        for c in range(classes):
            worths[c] = 0.0
        for c in range(classes):
            larger = _worth_of_molting(values, slopes, growth + b * width, grown + c * width, b, width)
            own = slopes[out + c * width + b] + values[a[rows + 4 * c] + b] * larger
            for other in range(classes):
                worths[other] += values[inverse + (c * classes + other) * width + b] * own
        for c in range(classes):
            crabs, arriving = values[out + c * width + b], values[grown + c * width + b]
            molting, maturing = values[a[rows + 4 * c] + b], values[a[rows + 4 * c + 1] + b]
            slopes[a[rows + 4 * c + 3] + b] += worths[c]
            shares = (crabs * (1 - molting), arriving * (1 - maturing), arriving * maturing)
            for fate in range(3):
                to = a[4 + 3 * c + fate]
                worth, survival = worths[to], a[rows + 4 * to + 2] + b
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
