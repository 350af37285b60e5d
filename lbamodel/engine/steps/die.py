"""Natural and fishing deaths, together.

    Z       = M * duration + sum over parts of F * selectivity * lethality
    after   = N exp(-Z)
    exposed = N (1 - exp(-Z)) / Z

A part catches F * selectivity * exposed, and kills `lethality` of that.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lbamodel.engine.lanes import (
    LANES,
    add_to,
    any_differ,
    any_less,
    exp,
    if_less,
    load,
    padded,
    polynomial,
    spread,
    store,
    total,
)
from lbamodel.engine.tape import Traced
from lbamodel.engine.year import Step, Year
from lbamodel.support.cache import inner_kernel

# Below this Z, series are more exact than the differences.
_SMALL_Z = 0.03
_SHARE = (1 / 5040, -1 / 720, 1 / 120, -1 / 24, 1 / 6, -1 / 2, 1.0)
_SHARE_SLOPE = (-1 / 5760, 1 / 840, -1 / 144, 1 / 30, -1 / 8, 1 / 3, -1 / 2)


@dataclass(frozen=True)
class Die:
    """`duration` is in years. With none it is a pulse of fishing, and with no `parts` natural mortality alone."""

    duration: float
    parts: tuple[int, ...] = ()

    def record(self, year: Year) -> None:
        tape, rates, width = year.tape, year.rates, padded(year.bins)
        fishing = [p for p in self.parts if isinstance(rates.f[p], Traced) or rates.f[p] != 0]
        alike: dict[tuple[int, tuple[int, ...]], list[int]] = {}
        for c, crabs in enumerate(year.classes):
            parts = tuple(p for p in fishing if year.parts[p].takes(crabs))
            if parts or self.duration:
                alike.setdefault((tape.rows(rates.natural_mortality[c]), parts), []).append(c)
        for (m, parts), classes in alike.items():
            addresses = [m, tape.number(self.duration), *(year.numbers[c] for c in classes)]
            for p in parts:
                addresses += [
                    tape.rows(rates.selectivity[p]),
                    *map(tape.number, (rates.f[p], rates.lethality[p])),
                ]
            rows = 2 * len(classes) + 3 if parts else len(classes) + 1
            out = tape.emit("die", rows * width, [width, len(classes)], addresses)
            for i, c in enumerate(classes):
                year.numbers[c] = out + (1 + i) * width
                year.exposed += [(p, c, out + (3 + len(classes) + i) * width) for p in parts]


def time_of(steps: Sequence[Step], index: int) -> float:
    """The years that have passed when a step begins."""
    return sum(step.duration for step in steps[:index] if isinstance(step, Die))


@inner_kernel
def die(values: np.ndarray, a: np.ndarray) -> None:
    """Rows of results: exp(-Z), each class after; with fishing, (1 - exp(-Z)) / Z, its slope, each exposed."""
    out, width, classes, m, duration = a[0], a[1], a[2], a[3], values[a[4]]
    first_part, shares = 5 + classes, out + (1 + classes) * width
    last_z = escape = spread(np.nan)
    for b in range(0, width, LANES):
        z = load(values, m + b) * duration
        for p in range(first_part, len(a), 3):
            z += load(values, a[p] + b) * (values[a[p + 1]] * values[a[p + 2]])
        if first_part < len(a):
            share, slope = polynomial(z, _SHARE), polynomial(z, _SHARE_SLOPE)
            escape = 1 - z * share
            if any_less(_SMALL_Z, z):
                escape, inverse = exp(0 - z), 1 / z
                share = if_less(_SMALL_Z, z, (1 - escape) * inverse, share)
                slope = if_less(_SMALL_Z, z, (escape - share) * inverse, slope)
            store(values, shares + b, share)
            store(values, shares + width + b, slope)
            for c in range(classes):
                store(values, shares + (2 + c) * width + b, load(values, a[5 + c] + b) * share)
        elif any_differ(z, last_z):  # M is mostly the same at every size
            escape, last_z = exp(0 - z), z
        store(values, out + b, escape)
        for c in range(classes):
            store(values, out + (1 + c) * width + b, load(values, a[5 + c] + b) * escape)


@inner_kernel
def die_gradient(values: np.ndarray, slopes: np.ndarray, a: np.ndarray) -> None:
    out, width, classes, m, duration = a[0], a[1], a[2], a[3], values[a[4]]
    first_part, shares = 5 + classes, out + (1 + classes) * width
    for b in range(0, width, LANES):
        d_z = spread(0.0)
        for c in range(classes):
            crabs = load(values, a[5 + c] + b)
            d_crabs = load(slopes, out + (1 + c) * width + b) * load(values, out + b)
            d_z -= d_crabs * crabs
            if first_part < len(a):
                d_exposed = load(slopes, shares + (2 + c) * width + b)
                d_crabs += d_exposed * load(values, shares + b)
                d_z += d_exposed * crabs * load(values, shares + width + b)
            add_to(slopes, a[5 + c] + b, d_crabs)
        add_to(slopes, m + b, d_z * duration)
        store(slopes, out + b, d_z)
    for p in range(first_part, len(a), 3):
        f, lethality, d_rate = values[a[p + 1]], values[a[p + 2]], spread(0.0)
        for b in range(0, width, LANES):
            d_z = load(slopes, out + b)
            d_rate += d_z * load(values, a[p] + b)
            add_to(slopes, a[p] + b, d_z * (f * lethality))
        slopes[a[p + 1]] += total(d_rate) * lethality
        slopes[a[p + 2]] += total(d_rate) * f
