"""M through the years, for each group of crabs that has an M of its own."""

from typing import NamedTuple

import numpy as np

from lbamodel.advice.current_stock import CurrentStock
from lbamodel.assessment.assessment import Assessment


class Group(NamedTuple):
    stage: str
    from_mm: float | None  # None for the stage's smallest crabs
    label: str  # such as "mature males under 120 mm"

    @property
    def sex(self) -> str:
        return self.stage.removeprefix("immature_")


def mortality_groups(assessment: Assessment) -> list[Group]:
    groups, stages = [], assessment.settings.stages
    for stage, own in stages.items():
        crabs = "mature " * (f"immature_{stage}" in stages) + stage.replace("_", " ") + "s"
        sizes = own.mortality_from_mm
        groups.append(Group(stage, None, crabs + (f" under {sizes[0]:g} mm" if sizes else "")))
        groups += [Group(stage, mm, f"{crabs} from {mm:g} mm") for mm in sizes]
    return groups


def mortality_by_group(state: CurrentStock) -> dict[Group, np.ndarray]:
    """[draw, year]. The last is the M that the advice gives the coming season."""
    draws, groups = state.draws, mortality_groups(state.assessment)
    bins = [int(np.searchsorted(draws.model.processes.middles_mm, it.from_mm or 0)) for it in groups]
    by_year = [
        [draws.model.processes.mortality_by_bin(it.stage, year)[b] for year in draws.model.fishing_years]
        for it, b in zip(groups, bins, strict=True)
    ]
    past, stages = draws.evaluate([draws.model.tape.trace(by_year)])[0], [it.stage for it in draws.classes]
    return {
        it: np.column_stack([past[:, g], state.stock.natural_mortality[:, stages.index(it.stage), b]])
        for g, (it, b) in enumerate(zip(groups, bins, strict=True))
    }
