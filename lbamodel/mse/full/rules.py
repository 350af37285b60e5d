"""The rules that turn an assessment's OFL into the catch to be taken."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lbamodel.advice.abc import abc_summary
from lbamodel.support.problems import InputError, Problem

DEFAULT_RULES = ("pstar-0.49", "pstar-0.4", "pstar-0.25", "buffer-10", "buffer-20")


class Rule(NamedTuple):
    """A P*, or else a flat buffer below the median OFL."""

    name: str
    pstar: float | None
    buffer: float | None

    def abc_t(self, ofl_t: np.ndarray, sigma_b: float) -> float:
        if self.pstar is None:
            return abc_summary(ofl_t, 0.5, 0.0, self.buffer or 0.0)["abc_t"]
        return abc_summary(ofl_t, self.pstar, sigma_b, 0.0)["abc_t"]


def read_rules(names: Sequence[str]) -> list[Rule]:
    return list({rule.name: rule for rule in map(_read, names)}.values())


def _read(name: str) -> Rule:
    if match := re.fullmatch(r"(pstar|buffer)-([0-9]*\.?[0-9]+)", name.strip().lower()):
        kind, value = match[1], float(match[2])
        if kind == "pstar" and 0.05 <= value <= 0.5:
            return Rule(f"pstar-{value:g}", value, None)
        # A buffer of 0.2 is far more likely to be meant as 20% than as 0.2%.
        if kind == "buffer" and (value == 0 or 1 <= value < 100):
            return Rule(f"buffer-{value:g}", None, value / 100)
    remedy = "Write pstar-0.4 for a P* from 0.05 to 0.5, or buffer-20 for a buffer of 0% or of 1% to 99%."
    raise InputError(Problem("--rules", None, f'"{name:.60}" is no rule of --assess full', remedy))
