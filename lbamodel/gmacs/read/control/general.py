"""The control file's general controls: switches of recruitment, the first year and the reference points."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from lbamodel.gmacs.read.data.dimensions import Dimensions
from lbamodel.gmacs.read.tokens import Tokens


class TerminalMolt(IntEnum):
    """The size at which the chance of maturing is taken."""

    NONE = 0
    SIZE_AFTER = 1
    SIZE_BEFORE = 2  # from 2.20.35


class Start(IntEnum):
    """The first year's numbers."""

    UNFISHED = 0  # in equilibrium at R0, which then replaces mean recruitment
    FISHED = 1  # in equilibrium, with a parameter for each fleet's F
    FREE = 2  # exp(parameter) in each cell
    SHARES = 3  # initial recruits times softmax(parameters)
    EMPTY = 5


class GeneralControls(NamedTuple):
    row: int
    recruit_years: range  # those with a deviation, labelled by the year in which the recruits arrive
    recruits_estimated: bool
    male_share: float  # of recruits; only a start where it is estimated
    sex_ratio_estimated: bool  # year by year
    terminal_molt: TerminalMolt
    start: Start
    reference_cell: int  # under Start.SHARES the cell without a parameter, from 0 over all classes' bins
    males_in_spawners: float  # lambda: females have the rest. If negative, both sexes count in full
    stock_recruit: bool  # a Beverton-Holt curve inside the fit
    averages_sex_ratio: bool  # reference points use its mean over the projection file's years, not the last
    equilibrium_years: int  # how long GMACS runs the stock to find an equilibrium
    deviations_estimated: bool  # the parameters' yearly deviations
    bias_ramp: tuple[
        int, ...
    ]  # the years when the correction starts, is full, is last full, and ends; or none
    second_size_form: bool  # of recruits' sizes, as for Tanner crab
    females_copy_growth: bool


# Each control's description and limits. A layout is a sequence of these keys.
_CONTROLS: dict[str, tuple[str, float, float]] = {
    "first": ("the first year of recruitment", 0, 9998),
    "last": ("the last year of recruitment", 0, 9998),
    "terminal molt": ("the terminal molt flag", 0, 2),
    "recruit phase": ("the phase of recruitment", -999, 999),
    "sex phase": ("the phase of the sex ratio", -999, 999),
    "male share": ("the initial sex ratio", 0, 1),
    "start": ("the type of initial conditions", 0, 5),
    "reference": ("the reference size class", 0, 9998),
    "lambda": ("lambda, the males' share in spawning biomass", -1e30, 1),
    "stock-recruit": ("the stock-recruit flag", 0, 9),
    "averages": ("the flag of the mean sex ratio", -999, 1e6),
    "equilibrium": ("the years of an equilibrium", -999, 1e6),
    "deviation phase": ("the phase of deviations", -999, 1e6),
    **{f"ramp {number}": ("a year of the bias correction", -999, 1e6) for number in range(4)},
    "size form": ("the recruit size option", 0, 1),
    "copy growth": ("the switch that copies male growth", 0, 1),
    "unused": ("a control of the fitting", -1e9, 1e9),
}
_FRACTIONS = ("male share", "lambda")
ALL_CONTROLS = tuple(key for key in _CONTROLS if key != "unused")  # in the order of 2.20.33


def read_general_controls(tokens: Tokens, size: Dimensions, keys: Sequence[str]) -> GeneralControls:
    v: dict[str, float] = {"reference": 1}
    for key in keys:
        what, low, high = _CONTROLS[key]
        v[key] = (tokens.number if key in _FRACTIONS else tokens.integer)(what, low, high)
        if key == "first":
            row = tokens.row
            v[key] = tokens.whole(v[key] or size.first_year, what, size.first_year, size.last_year)
        elif key == "last":
            tokens.whole(v[key], what, v["first"], size.last_year)
        elif key == "start":
            tokens.member(Start, v[key], what)
        elif key == "reference" and v["start"] == Start.SHARES:
            tokens.whole(v[key], what, 0, len(size.classes) * size.bins)
    return GeneralControls(
        row,
        recruit_years=range(int(v["first"]), int(v["last"]) + 1),
        recruits_estimated=v["recruit phase"] > 0,
        male_share=v["male share"],
        sex_ratio_estimated=v["sex phase"] > 0 and len(size.sexes) == 2,
        terminal_molt=TerminalMolt(int(v.get("terminal molt", 0))),
        start=Start(int(v["start"])),
        reference_cell=max(int(v["reference"]) - 1, 0),
        males_in_spawners=v["lambda"],
        stock_recruit=bool(v["stock-recruit"]),
        averages_sex_ratio=bool(v.get("averages")),
        equilibrium_years=int(v["equilibrium"]),
        deviations_estimated=v.get("deviation phase", 0) > 0,
        bias_ramp=tuple(int(value) for key, value in v.items() if key.startswith("ramp")),
        second_size_form=bool(v.get("size form")),
        females_copy_growth=bool(v.get("copy growth")),
    )
