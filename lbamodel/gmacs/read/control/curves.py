"""The control file's section on selectivity and retention."""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from itertools import product

from lbamodel.gmacs.read.control.parameter_rows import ParameterReader, ParameterRow, Section
from lbamodel.gmacs.read.data.dimensions import Dimensions
from lbamodel.gmacs.read.tokens import Tokens

ROLES = ("selectivity", "retention")


class CurveForm(IntEnum):
    """With the order of the parameters. Lengths and widths are in mm."""

    MIRROR = -1  # another fleet's curve for the same sex
    BY_BIN = 0
    FIRST_BINS = 1  # the last value continues
    LOGISTIC = 2  # L50, and the width: 1 / slope
    LOGISTIC_95 = 3  # L50 and L95
    DOUBLE_NORMAL = 4  # left width, peak, right width
    ZERO = 5  # before 2.20.29 the files have these two codes the other way round
    ONE = 6
    FLAT_TOPPED_NORMAL = 7  # four parameters
    FALLING_LOGISTIC = 8  # L50, slope, and then values that replace the first bins
    SPLINE = 9  # the knots, and then the values at them
    SLOPE_ONLY_LOGISTIC = 10  # it is 0.999 in the last bin
    GIVEN = 11
    FLOORED_SPLINE = 12  # as SPLINE; 0 below the knots and 1 above
    STACKED_LOGISTIC = 13  # five parameters
    RISING_NORMAL = 14  # width and peak; 1 above the peak
    TCSAM02_DOUBLE_NORMAL = 15  # left width, peak, right width, the plateau's share, and the largest size


@dataclass(frozen=True)
class Curve:
    """Parameters are on the natural scale."""

    row: int  # of its type
    form: CurveForm
    parameters: list[ParameterRow] = field(default_factory=list)
    mirrors: int | None = None  # the fleet, under CurveForm.MIRROR
    one_at: int | None = None  # the curve is divided by its value in this bin, from 0
    maximum: ParameterRow | None = None  # of retention, where it is estimated
    given: dict[int, list[float]] = field(default_factory=dict)  # by year, under CurveForm.GIVEN
    # The rest are version 2.01's.
    years_at_one: tuple[int, ...] = ()  # no period covers these, so GMACS leaves the curve at 1
    high_grading: dict[int, ParameterRow] = field(default_factory=dict)  # by year: retention times 1 - p

    @property
    def plateau(self) -> list[ParameterRow]:
        """The rows, with those of their blocks, that set the plateau of TCSAM02's double normal."""
        mains = self.parameters[3:] if self.form == CurveForm.TCSAM02_DOUBLE_NORMAL else []
        return [row for main in mains for row in (main, *(block for _, block in main.later))]


@dataclass(frozen=True)
class Gear:
    """A fleet's curves by sex. Where females have none, they share the males'."""

    selectivity: dict[str, Curve]
    retention: dict[str, Curve]
    retains: list[str]  # the sexes that are kept; the others' retention is 0 whatever their curve
    within: int | None  # the fleet whose selectivity multiplies this one's

    def curves(self, role: str) -> dict[str, Curve]:
        return self.selectivity if role == "selectivity" else self.retention


def blank_curves(tokens: Tokens, size: Dimensions, role: str, flat_swapped: bool) -> dict[str, list[Curve]]:
    """From the rows of types: by sex and fleet, and as yet without parameters."""
    fleets, curves = len(size.fleets), {}
    for sex in size.sexes:
        what = f"the {sex} {role} types"
        codes = tokens.codes(fleets, what, -fleets, max(CurveForm))
        codes = [{5: 6, 6: 5}.get(code, code) if flat_swapped else code for code in codes]
        curves[sex] = [
            Curve(tokens.row, CurveForm(max(code, -1)), mirrors=-code - 1 if code < 0 else None)
            for code in codes
        ]
    return curves


def by_sex(tokens: Tokens, size: Dimensions, what: str, high: int) -> dict[str, list[int]]:
    """A row for each sex, with a code for each fleet."""
    return {sex: tokens.codes(len(size.fleets), f"the {sex} {what}", 0, high) for sex in size.sexes}


def curve_parameter_count(form: CurveForm, extra: int, bins: int) -> int:
    return {
        **dict.fromkeys((CurveForm.MIRROR, CurveForm.ZERO, CurveForm.ONE, CurveForm.GIVEN), 0),
        **dict.fromkeys((CurveForm.LOGISTIC, CurveForm.LOGISTIC_95, CurveForm.RISING_NORMAL), 2),
        **dict.fromkeys((CurveForm.SPLINE, CurveForm.FLOORED_SPLINE), 2 * extra),
        **dict.fromkeys((CurveForm.STACKED_LOGISTIC, CurveForm.TCSAM02_DOUBLE_NORMAL), 5),
        CurveForm.BY_BIN: bins,
        CurveForm.FIRST_BINS: extra,
        CurveForm.DOUBLE_NORMAL: 3,
        CurveForm.FLAT_TOPPED_NORMAL: 4,
        CurveForm.FALLING_LOGISTIC: 2 + extra,
        CurveForm.SLOPE_ONLY_LOGISTIC: 1,
    }[form]


def blank_gears(size: Dimensions, retains: dict[str, list[int]], within: list[int]) -> list[Gear]:
    return [
        Gear({}, {}, [sex for sex in size.sexes if retains[sex][fleet]], outer - 1 if outer else None)
        for fleet, outer in enumerate(within)
    ]


def read_gears(reader: ParameterReader, flat_swapped: bool) -> list[Gear]:
    tokens, size = reader.tokens, reader.size
    fleets = len(size.fleets)
    split = {"selectivity": tokens.codes(fleets, "the flags of selectivity by sex", 0, 1)}
    blank = {"selectivity": blank_curves(tokens, size, "selectivity", flat_swapped)}
    within = tokens.codes(fleets, "the gears that others lie within", 0, fleets)
    extra = by_sex(tokens, size, "extra selectivity parameters", 999)
    last_is_one = by_sex(tokens, size, "flags of selectivity 1 in the last class", 1)
    one_at = by_sex(tokens, size, "classes where selectivity is 1", size.bins)
    split["retention"] = tokens.codes(fleets, "the flags of retention by sex", 0, 1)
    blank["retention"] = blank_curves(tokens, size, "retention", flat_swapped)
    gears = blank_gears(size, by_sex(tokens, size, "retention flags", 1), within)
    # GMACS counts a retention's parameters by the selectivity's `extra`, and not by these.
    by_sex(tokens, size, "extra retention parameters", 999)
    has_maximum = by_sex(tokens, size, "flags of estimated maximum retention", 1)

    places = list(product(ROLES, size.sexes, range(fleets)))
    for role, sex, fleet in places:
        if sex == "female" and not split[role][fleet]:
            continue
        curve = blank[role][sex][fleet]
        count = curve_parameter_count(curve.form, extra[sex][fleet], size.bins)
        maximum = role == "retention" and has_maximum[sex][fleet]
        row_count = count + 1 if maximum else count
        rows = reader.varying(Section.CURVES, [f"{sex} {role} in {size.fleets[fleet]:.60}"] * row_count)
        scaled = size.bins if last_is_one[sex][fleet] else one_at[sex][fleet]
        gears[fleet].curves(role)[sex] = replace(
            curve,
            parameters=rows[:count],
            maximum=rows[-1] if maximum else None,
            one_at=scaled - 1 if scaled and role == "selectivity" else None,
        )
    for role, sex, fleet in places:
        # These rows are there even for females that share the males' curve.
        if blank[role][sex][fleet].form == CurveForm.GIVEN:
            what = f"the given {sex} {role} in {size.fleets[fleet]:.60}"
            given = {year: [min(max(p, 0), 1) for p in tokens.line(size.bins, what)] for year in size.years}
            if sex in (curves := gears[fleet].curves(role)):
                curves[sex] = replace(curves[sex], given=given)
    return gears
