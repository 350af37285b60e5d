"""The control file's leading parameters: recruitment and the first year's numbers."""

from typing import NamedTuple

from lbamodel.gmacs.read.control.general import GeneralControls, Start
from lbamodel.gmacs.read.control.parameter_rows import ParameterRow
from lbamodel.gmacs.read.data.dimensions import CrabClass, Dimensions


class Recruitment(NamedTuple):
    """Numbers are in the model's unit. The females' `mean_mm` and `scale` are offsets in ln from the males'."""

    log_unfished: ParameterRow  # ln R0
    log_initial: ParameterRow  # ln of the first year's total, under Start.SHARES and Start.FISHED
    log_mean: ParameterRow  # ln mean recruits of one sex
    mean_mm: dict[str, ParameterRow]
    scale: dict[str, ParameterRow]  # of the gamma distribution of their sizes
    log_sd: ParameterRow
    steepness: ParameterRow
    autocorrelation: ParameterRow


class FirstYear(NamedTuple):
    """What `GeneralControls.start` calls for; the rest is empty."""

    cells: dict[CrabClass, list[ParameterRow | None]]  # in ln, by bin; None is the reference cell, which is 0
    fishing: list[ParameterRow]  # by fleet, for the fished equilibrium


def recruitment_names(size: Dimensions) -> list[str]:
    sizes = [
        name for sex in size.sexes for name in (f"{sex} recruit size", f"the scale of {sex} recruit size")
    ]
    return [
        "ln R0",
        "ln initial recruits",
        "ln mean recruits",
        *sizes,
        "ln sigma R",
        "steepness",
        "recruit autocorrelation",
    ]


def leading_names(size: Dimensions, start: Start) -> list[str]:
    cells = size.bins * len(size.classes)
    count = {Start.FISHED: len(size.fleets), Start.FREE: cells, Start.SHARES: cells - 1}.get(start, 0)
    return recruitment_names(size) + ["the first year's numbers"] * count


def sort_leading(
    rows: list[ParameterRow], size: Dimensions, general: GeneralControls
) -> tuple[Recruitment, FirstYear]:
    """`rows` are those of `leading_names`."""
    count = len(recruitment_names(size))
    unfished, initial, mean, *sizes, log_sd, steepness, autocorrelation = rows[:count]
    mean_mm, scale = (dict(zip(size.sexes, sizes[i::2], strict=True)) for i in (0, 1))
    recruitment = Recruitment(unfished, initial, mean, mean_mm, scale, log_sd, steepness, autocorrelation)
    if general.start not in (Start.FREE, Start.SHARES):
        return recruitment, FirstYear({}, rows[count:])
    cells: list[ParameterRow | None] = [*rows[count:]]
    if general.start == Start.SHARES:
        cells.insert(general.reference_cell, None)
    by_class = {crabs: cells[i * size.bins : (i + 1) * size.bins] for i, crabs in enumerate(size.classes)}
    return recruitment, FirstYear(by_class, [])
