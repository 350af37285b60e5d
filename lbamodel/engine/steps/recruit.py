"""Recruits arrive, as immature new shells: after = N + recruits * sizes."""

from dataclasses import dataclass

import numpy as np

from lbamodel.engine.classes import class_for
from lbamodel.engine.lanes import LANES, add_to, load, padded, spread, store, total
from lbamodel.engine.year import Year
from lbamodel.support.cache import inner_kernel


@dataclass(frozen=True)
class Recruit:
    def record(self, year: Year) -> None:
        tape, width = year.tape, padded(year.bins)
        for sex, recruits in year.rates.recruits.items():
            c = class_for(year.classes, sex, "new", "immature")
            addresses = [year.numbers[c], tape.rows(year.rates.recruit_sizes[sex]), tape.number(recruits)]
            year.numbers[c] = tape.emit("recruit", width, [width], addresses)


@inner_kernel
def recruit(values: np.ndarray, a: np.ndarray) -> None:
    out, width, crabs, sizes, recruits = a[0], a[1], a[2], a[3], values[a[4]]
    for b in range(0, width, LANES):
        store(values, out + b, load(values, crabs + b) + load(values, sizes + b) * recruits)


@inner_kernel
def recruit_gradient(values: np.ndarray, slopes: np.ndarray, a: np.ndarray) -> None:
    out, width, crabs, sizes, recruits = a[0], a[1], a[2], a[3], values[a[4]]
    d_recruits = spread(0.0)
    for b in range(0, width, LANES):
        d_after = load(slopes, out + b)
        add_to(slopes, crabs + b, d_after)
        add_to(slopes, sizes + b, d_after * recruits)
        d_recruits += d_after * load(values, sizes + b)
    slopes[a[4]] += total(d_recruits)
