"""Looking at the crabs: a named moment of the year, and totals or length proportions of what is there."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lbamodel.engine.lanes import LANES, add_to, load, padded, spread, store, total
from lbamodel.engine.tape import Tape, Traced
from lbamodel.engine.year import Year
from lbamodel.forms.form import Values
from lbamodel.support.cache import inner_kernel


@dataclass(frozen=True)
class Observe:
    name: str

    def record(self, year: Year) -> None:
        year.seen[self.name] = list(year.numbers)


SURVEY, MATING = Observe("survey"), Observe("mating")


class Term(NamedTuple):
    """factor * curve[bin] * the crabs of a row."""

    row: int
    curve: Values
    factor: Values = 1.0


def alive(year: Year, moment: Observe, measure: Sequence[Values | None]) -> list[Term]:
    """measure[class][bin] is what one crab counts for, or None to leave the class out."""
    rows = zip(year.seen[moment.name], measure, strict=True)
    return [Term(row, curve) for row, curve in rows if curve is not None]


def caught(year: Year, parts: Sequence[int], measure: Sequence[Values | None]) -> list[Term]:
    """What some parts catch, before handling mortality."""
    tape, rates = year.tape, year.rates
    return [
        Term(row, tape.once(np.multiply, rates.selectivity[p], measure[c]), rates.f[p])
        for p, c, row in year.exposed
        if p in parts and measure[c] is not None
    ]


def _addresses(tape: Tape, terms: Sequence[Term]) -> list[int]:
    return [it for row, curve, factor in terms for it in (row, tape.rows(curve), tape.number(factor))]


def totals(tape: Tape, bins: int, each: Sequence[Sequence[Term]]) -> Traced:
    """One sum over bins for each list of terms."""
    counts = [padded(bins), len(each), *map(len, each)]
    addresses = _addresses(tape, [term for terms in each for term in terms])
    return tape.at(tape.emit("count", len(each), counts, addresses), len(each))


def proportions(tape: Tape, cells: int, samples: Sequence[Sequence[tuple[int, Term]]]) -> Traced:
    """[sample, cell], each sample summing to 1. A term's bins go to the cells from its number on.

    Bins that would run into the next block of cells must hold no crabs.
    """
    terms = [term for sample in samples for _, term in sample]
    width, stride = padded(len(terms[0].curve)), padded(cells)
    counts = [width, len(samples), stride, *map(len, samples), *(cell for it in samples for cell, _ in it)]
    out = tape.emit("compose", len(samples) * (stride + 1) + width, counts, _addresses(tape, terms))
    return tape.at(out + stride * np.arange(len(samples)), cells)


@inner_kernel
def count(values: np.ndarray, a: np.ndarray) -> None:
    out, width, results = a[0], a[1], a[2]
    t = 3 + results
    for i in range(results):
        counted = spread(0.0)
        for _ in range(a[3 + i]):
            term = spread(0.0)
            for b in range(0, width, LANES):
                term += load(values, a[t] + b) * load(values, a[t + 1] + b)
            counted, t = counted + term * values[a[t + 2]], t + 3
        values[out + i] = total(counted)


@inner_kernel
def count_gradient(values: np.ndarray, slopes: np.ndarray, a: np.ndarray) -> None:
    out, width, results = a[0], a[1], a[2]
    t = 3 + results
    for i in range(results):
        for _ in range(a[3 + i]):
            row, curve, slope, term = a[t], a[t + 1], slopes[out + i] * values[a[t + 2]], spread(0.0)
            for b in range(0, width, LANES):
                crabs, measure = load(values, row + b), load(values, curve + b)
                term += crabs * measure
                add_to(slopes, row + b, measure * slope)
                add_to(slopes, curve + b, crabs * slope)
            slopes[a[t + 2]] += slopes[out + i] * total(term)
            t += 3


@inner_kernel
def compose(values: np.ndarray, a: np.ndarray) -> None:
    """Results: the proportions, room for the last sample's bins to run over, then 1 / each sample's sum."""
    out, width, samples, stride = a[0], a[1], a[2], a[3]
    k, inverses = 4 + samples, out + samples * stride + width
    t = k + (len(a) - k) // 4
    for cell in range(out, inverses, LANES):
        store(values, cell, spread(0.0))
    for i in range(samples):
        first, counted = out + i * stride, spread(0.0)
        for _ in range(a[4 + i]):
            row, curve, factor, cell = a[t], a[t + 1], values[a[t + 2]], first + a[k]
            for b in range(0, width, LANES):
                seen = load(values, row + b) * load(values, curve + b) * factor
                add_to(values, cell + b, seen)
                counted += seen
            t, k = t + 3, k + 1
        values[inverses + i] = inverse = 1 / total(counted)
        for cell in range(first, first + stride, LANES):
            store(values, cell, load(values, cell) * inverse)


@inner_kernel
def compose_gradient(values: np.ndarray, slopes: np.ndarray, a: np.ndarray) -> None:
    out, width, samples, stride = a[0], a[1], a[2], a[3]
    k, inverses = 4 + samples, out + samples * stride + width
    t = k + (len(a) - k) // 4
    for i in range(samples):
        first, weighted, inverse = out + i * stride, spread(0.0), values[inverses + i]
        for cell in range(first, first + stride, LANES):
            weighted += load(slopes, cell) * load(values, cell)
        mean = total(weighted)
        for _ in range(a[4 + i]):
            row, curve, factor, cell, d_factor = a[t], a[t + 1], values[a[t + 2]], first + a[k], spread(0.0)
            for b in range(0, width, LANES):
                crabs, selected = load(values, row + b), load(values, curve + b)
                d_seen = (load(slopes, cell + b) - mean) * inverse
                d_factor += d_seen * crabs * selected
                add_to(slopes, row + b, d_seen * factor * selected)
                add_to(slopes, curve + b, d_seen * factor * crabs)
            slopes[a[t + 2]] += total(d_factor)
            t, k = t + 3, k + 1
