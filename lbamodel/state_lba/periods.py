"""The State's groups of years as the periods of an assessment, with the names of their parameters."""

import math
from itertools import groupby
from typing import NamedTuple

import numpy as np

from lbamodel.assessment.settings.years import label
from lbamodel.state_lba.inputs import SexInputs

MOLTING = "molting"  # the curve's name


class MortalityGroup(NamedTuple):
    """`block` names its table under [extra_mortality]. The group of the last season has none, and so goes on."""

    block: str | None
    parameter: str
    group: int
    years: list[int]


class MoltingPeriod(NamedTuple):
    span: str
    stem: str  # of its parameters' names
    curve: int
    same_as: str | None  # the stem of the first period that has this curve


def mortality_groups(inputs: SexInputs) -> list[MortalityGroup]:
    seasons, group_of = np.array(inputs.sizes.years[:-1]), inputs.mortality.group[:-1]
    groups = []
    for group in dict.fromkeys(group_of.tolist()):
        years = seasons[group_of == group].tolist()
        block = None if group == group_of[-1] else f"{inputs.sex}_{years[0]}"
        groups.append(MortalityGroup(block, f"extra_m_{block}" if block else f"m_{inputs.sex}", group, years))
    return groups


def molting_periods(males: SexInputs) -> list[MoltingPeriod]:
    """The last has an open end, so that later years follow it."""
    years = zip(males.sizes.years, males.mortality.molting_curve[:-1].tolist(), strict=False)
    runs = [(curve, [year for year, _ in run]) for curve, run in groupby(years, key=lambda pair: pair[1])]
    periods, first_stems = [], dict[int, str]()
    for i, (curve, run) in enumerate(runs):
        stem = f"{MOLTING}_{run[0]}" if len(runs) > 1 else MOLTING
        periods.append(
            MoltingPeriod(
                label(run) if i < len(runs) - 1 else f"{run[0]}-", stem, curve, first_stems.get(curve)
            )
        )
        first_stems.setdefault(curve, stem)
    return periods


def molting_parameters(a: float, b: float) -> dict[str, float]:
    """The State's curve, 1 - 1 / (1 + a exp(-b L)), is a falling logistic."""
    return {"l50": math.log(a) / b, "slope": b}
