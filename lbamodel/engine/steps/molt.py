"""Molting, growth and maturing.

    old shell = N (1 - molting)
    grown     = (N molting) @ growth
    new shell = grown, of which the immature become mature with the chance `maturing` at their new size

A terminal molt is the case in which mature crabs have no chance of molting.
"""

from dataclasses import dataclass

import numpy as np

from lbamodel.engine.classes import CrabClass, class_for
from lbamodel.engine.lanes import LANES, add_to, load, multiply_add, padded, spread, store, total
from lbamodel.engine.year import Year
from lbamodel.support.cache import inner_kernel


def destinations(year: Year, crabs: CrabClass) -> list[int]:
    """The classes of those that do not molt, of those that do, and of those that mature as they do."""
    kinds = (("old", crabs.maturity), ("new", crabs.maturity), ("new", "mature"))
    return [class_for(year.classes, crabs.sex, *kind) for kind in kinds]


def maturing_row(year: Year, crabs: CrabClass) -> int:
    immature = crabs.maturity == "immature"
    return year.tape.rows(year.rates.maturing[crabs.sex] if immature else np.zeros(year.bins))


@dataclass(frozen=True)
class Molt:
    def record(self, year: Year) -> None:
        tape, rates, width = year.tape, year.rates, padded(year.bins)
        if any(isinstance(it, np.ndarray) and np.tril(it, -1).any() for it in rates.growth.values()):
            raise ValueError("A growth matrix moves crabs to a smaller bin, which the molt cannot do.")
        arriving: dict[int, list[int]] = {c: [] for c in range(len(year.classes))}
        for kind in dict.fromkeys(crabs._replace(shell="all") for crabs in year.classes):
            addresses = [tape.rows(rates.growth[kind.sex]), maturing_row(year, kind)]
            for c, crabs in enumerate(year.classes):
                if crabs._replace(shell="all") == kind:
                    addresses += [year.numbers[c], tape.rows(rates.molting[c])]
            out = tape.emit("molt", 5 * width, [width, year.bins], addresses)
            for i, c in enumerate(destinations(year, kind)[: 3 if kind.maturity == "immature" else 2]):
                arriving[c].append(out + i * width)
        for c, rows in arriving.items():
            first, *others = (tape.at(row, width) for row in rows)
            year.numbers[c] = tape.side_by_side(sum(others, first)) if others else rows[0]


@inner_kernel
def molt(values: np.ndarray, a: np.ndarray) -> None:
    """Rows of results: old shells, new shells that did not mature, those that did, molting crabs, grown crabs."""
    out, width, bins, growth, maturing = a[0], a[1], a[2], a[3], a[4]
    molted = out + 3 * width
    for b in range(0, width, LANES):
        staying, molting = spread(0.0), spread(0.0)
        for c in range(5, len(a), 2):
            crabs = load(values, a[c] + b)
            leaving = crabs * load(values, a[c + 1] + b)
            staying, molting = staying + (crabs - leaving), molting + leaving
        store(values, out + b, staying)
        store(values, molted + b, molting)
    for b in range(0, width, LANES):
        grown = spread(0.0)
        for start in range(min(b + LANES, bins)):
            grown = multiply_add(load(values, growth + start * width + b), values[molted + start], grown)
        matured = grown * load(values, maturing + b)
        store(values, out + width + b, grown - matured)
        store(values, out + 2 * width + b, matured)
        store(values, out + 4 * width + b, grown)


@inner_kernel
def molt_gradient(values: np.ndarray, slopes: np.ndarray, a: np.ndarray) -> None:
    out, width, bins, growth, maturing = a[0], a[1], a[2], a[3], a[4]
    molted, grown = out + 3 * width, out + 4 * width
    for b in range(0, width, LANES):
        d_new = load(slopes, out + width + b)
        d_maturing = load(slopes, out + 2 * width + b) - d_new
        add_to(slopes, maturing + b, d_maturing * load(values, grown + b))
        store(slopes, grown + b, d_new + d_maturing * load(values, maturing + b))
    for start in range(bins):
        row, molting, d_molting = growth + start * width, values[molted + start], spread(0.0)
        for b in range(start - start % LANES, width, LANES):
            d_grown = load(slopes, grown + b)
            d_molting = multiply_add(d_grown, load(values, row + b), d_molting)
            add_to(slopes, row + b, d_grown * molting)
        slopes[molted + start] = total(d_molting)
    for b in range(0, width, LANES):
        d_staying = load(slopes, out + b)
        d_leaving = load(slopes, molted + b) - d_staying
        for c in range(5, len(a), 2):
            add_to(slopes, a[c] + b, d_staying + d_leaving * load(values, a[c + 1] + b))
            add_to(slopes, a[c + 1] + b, d_leaving * load(values, a[c] + b))
