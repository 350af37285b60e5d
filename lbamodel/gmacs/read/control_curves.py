"""The control file's sections on curves in length: growth, molting, selectivity and retention."""

from dataclasses import dataclass

from lbamodel.gmacs.read.data_file import Dimensions
from lbamodel.gmacs.read.parameter_rows import Blocks, ParameterRow, varying_parameters
from lbamodel.gmacs.read.tokens import Tokens

LOGISTIC, LOGISTIC_95 = 2, 3
# Which of these is flat at 0 and which at 1 differs between versions. The retention flag settles it.
FLAT = (5, 6)
_GAMMA_INCREMENT = 3
_OTHER_GROWTH = {
    1: "a given growth matrix",
    2: "a given size-transition matrix",
    4: "gamma-distributed size after the molt",
    **dict.fromkeys((5, 6, 7), "von Bertalanffy growth"),
    8: "a normally distributed increment",
}
_OTHER_MOLTING = {0: "given molting probabilities", 3: "a molting probability for each size class"}
_OTHER_CURVES = {
    **dict.fromkeys((0, 1), "nonparametric"),
    **dict.fromkeys((4, 7), "double-normal"),
    **dict.fromkeys((9, 12), "cubic-spline"),
    8: "declining logistic",
    10: "one-parameter logistic",
    11: "pre-specified",
    13: "stacked logistic",
}


@dataclass(frozen=True)
class Growth:
    """`increment` is one parameter a bin, or else the intercept and (falling) slope of a line."""

    linear: bool
    increment: list[ParameterRow]
    scale: ParameterRow
    molting: list[ParameterRow]  # length at 50% and its cv; none where all molt


@dataclass(frozen=True)
class CurveControl:
    """A negative `kind` names the fleet that is copied. `one_at` counts bins from 1, and 0 is none."""

    kind: int
    parameters: list[ParameterRow]
    one_at: int = 0


@dataclass(frozen=True)
class Gear:
    """Where females have no curve, they share the males'."""

    selectivity: dict[str, CurveControl]
    retention: dict[str, CurveControl]
    retains: list[str]
    within: int | None


def read_growth(tokens: Tokens, size: Dimensions, blocks: Blocks) -> dict[str, Growth]:
    forms = {sex: tokens.codes(3, f"the {sex} growth options", -1) for sex in size.sexes}
    molts = {sex: tokens.codes(2, f"the {sex} molting options", 0)[0] for sex in size.sexes}
    lacking = []
    for sex, (matrix, increment, _) in forms.items():
        tokens.whole(matrix, f"the {sex} growth type", 1, 8)
        tokens.whole(molts[sex], f"the {sex} molting type", 0, 3)
        if matrix != _GAMMA_INCREMENT:
            lacking.append(f"{_OTHER_GROWTH[matrix]} for {sex}s (growth type {matrix})")
        elif tokens.whole(increment, f"the {sex} increment type", 1, 5) > 3:
            lacking.append(f"power-law growth for {sex}s (increment type {increment})")
        if molts[sex] in _OTHER_MOLTING:
            lacking.append(f"{_OTHER_MOLTING[molts[sex]]} for {sex}s (molting type {molts[sex]})")
    if lacking:
        raise tokens.unsupported(*lacking)
    rows = {
        sex: varying_parameters(tokens, blocks, 3 if form[1] == 1 else size.bins + 1, f"{sex} growth")
        for sex, form in forms.items()
    }
    return {
        sex: Growth(
            linear=forms[sex][1] == 1,
            increment=rows[sex][:-1],
            scale=rows[sex][-1],
            molting=varying_parameters(tokens, blocks, 2 * (molts[sex] == LOGISTIC), f"{sex} molting"),
        )
        for sex in size.sexes
    }


def read_gears(tokens: Tokens, size: Dimensions, blocks: Blocks) -> list[Gear]:
    fleets = len(size.fleets)

    def by_sex(what: str, low: int, high: int) -> dict[str, list[int]]:
        return {sex: tokens.codes(fleets, f"the {sex} {what}", low, high) for sex in size.sexes}

    split = {"selectivity": tokens.codes(fleets, "the flags of selectivity by sex", 0, 1)}
    kinds = {"selectivity": by_sex("selectivity types", -fleets, 99)}
    within = tokens.codes(fleets, "the gears that others lie within", 0, fleets)
    by_sex("extra selectivity parameters", 0, 999)
    last_is_one = by_sex("flags of selectivity 1 in the last class", 0, 1)
    one_at = by_sex("classes where selectivity is 1", 0, size.bins)
    split["retention"] = tokens.codes(fleets, "the flags of retention by sex", 0, 1)
    kinds["retention"] = by_sex("retention types", -fleets, 99)
    retains = by_sex("retention flags", 0, 1)
    by_sex("extra retention parameters", 0, 999)
    has_ceiling = by_sex("flags of estimated maximum retention", 0, 1)

    present = [
        (role, sex, fleet)
        for role in kinds
        for sex in size.sexes
        for fleet in range(fleets)
        if sex == "male" or split[role][fleet]
    ]
    lacking = []
    for role, sex, fleet in present:
        kind, what = kinds[role][sex][fleet], f"{role} of {sex}s in {size.fleets[fleet]:.60}"
        if kind >= 0 and kind not in (LOGISTIC, LOGISTIC_95, *FLAT):
            lacking.append(f"{_OTHER_CURVES.get(kind, 'an unknown')} {what} (type {kind})")
        if role == "retention" and has_ceiling[sex][fleet]:
            lacking.append(f"an estimated maximum {what}")
    if lacking:
        raise tokens.unsupported(*lacking)

    gears = [
        Gear({}, {}, [sex for sex in size.sexes if retains[sex][fleet]], outer - 1 if outer else None)
        for fleet, outer in enumerate(within)
    ]
    for role, sex, fleet in present:
        kind, what = kinds[role][sex][fleet], f"{sex} {role} in {size.fleets[fleet]:.60}"
        rows = varying_parameters(tokens, blocks, 2 * (kind in (LOGISTIC, LOGISTIC_95)), what)
        scaled = size.bins if last_is_one[sex][fleet] else one_at[sex][fleet]
        getattr(gears[fleet], role)[sex] = CurveControl(kind, rows, scaled * (role == "selectivity"))
    return gears
