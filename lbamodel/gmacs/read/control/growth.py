"""The control file's section on growth, molting and maturing."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import partial

from lbamodel.gmacs.read.control.parameter_rows import ParameterReader, ParameterRow, Section
from lbamodel.gmacs.read.data.dimensions import Dimensions
from lbamodel.gmacs.read.tokens import Tokens

type Matrix = list[list[float]]  # [bin before][bin after]


class GrowthForm(IntEnum):
    GIVEN = 1
    GIVEN_WITH_MOLTING = 2  # the matrix includes the crabs that do not molt
    GAMMA_INCREMENT = 3
    GAMMA_SIZE = 4  # of the size after the molt
    VARYING_K = 5  # von Bertalanffy: L infinity, K, and the SD of K
    VARYING_L_INFINITY = 6  # L infinity, K, and the SD of L infinity
    VARYING_BOTH = 7  # L infinity, K, and the SD of each
    NORMAL = 8
    # From 2.20.35: the gamma forms as in TCSAM02, cut off after some bins.
    GAMMA_INCREMENT_RESCALED = 9
    GAMMA_INCREMENT_ACCUMULATED = 10
    GAMMA_SIZE_RESCALED = 11
    GAMMA_SIZE_ACCUMULATED = 12


class IncrementForm(IntEnum):
    """The mean increment at length L, and the order of its parameters."""

    NONE = 0
    LINEAR = 1  # a - b L
    BY_BIN = 2  # GMACS's 3 is the same
    POWER = 4  # exp(a) L^b - L. The scale is in ln
    POWER_THROUGH_POINTS = 5  # a size before the molt and its mean size after, and then a second such pair


class ChanceForm(IntEnum):
    GIVEN = 0
    ALWAYS = 1
    LOGISTIC = 2  # the length at 50%, and the width as a share of it. Molting falls with size
    BY_BIN = 3


@dataclass(frozen=True)
class Chance:
    """Of molting or of maturing, by size."""

    row: int
    form: ChanceForm
    parameters: list[ParameterRow]
    given: dict[int, list[float]]  # by year, for the sex's bins; empty unless ChanceForm.GIVEN


@dataclass(frozen=True)
class Growth:
    """Of one sex."""

    row: int
    form: GrowthForm
    increment_form: IncrementForm
    increment: list[ParameterRow]  # in mm; or else the von Bertalanffy parameters
    scale: ParameterRow | None  # the gamma's scale or the normal's SD
    given: dict[int, Matrix]  # by year, for the sex's bins; empty unless the form is a given one
    molting: Chance
    maturing: Chance | None  # None with one maturity state


GIVEN_FORMS = (GrowthForm.GIVEN, GrowthForm.GIVEN_WITH_MOLTING)
_VON_BERTALANFFY = {GrowthForm.VARYING_K: 3, GrowthForm.VARYING_L_INFINITY: 3, GrowthForm.VARYING_BOTH: 4}


def growth_forms(
    tokens: Tokens, matrix: float, increment: float, what: str
) -> tuple[GrowthForm, IncrementForm]:
    form = tokens.member(GrowthForm, matrix, f"the {what} type")
    if form in _VON_BERTALANFFY or (form in GIVEN_FORMS and not 1 <= increment <= 5):
        return form, IncrementForm.NONE
    code = tokens.whole(increment, f"the increment type of {what}", 1, 5)
    return form, IncrementForm.BY_BIN if code == 3 else IncrementForm(code)


def growth_parameter_count(form: GrowthForm, increment: IncrementForm, bins: int) -> int:
    """The scale included."""
    counts = {IncrementForm.NONE: 0, IncrementForm.BY_BIN: bins + 1, IncrementForm.POWER_THROUGH_POINTS: 5}
    return _VON_BERTALANFFY.get(form, counts.get(increment, 3))


def chance_parameter_count(form: ChanceForm, bins: int) -> int:
    return {ChanceForm.LOGISTIC: 2, ChanceForm.BY_BIN: bins}.get(form, 0)


def split_scale(
    rows: list[ParameterRow], increment: IncrementForm
) -> tuple[list[ParameterRow], ParameterRow | None]:
    return (rows, None) if increment == IncrementForm.NONE else (rows[:-1], rows[-1])


def read_matrix(tokens: Tokens, bins: int, sex: str) -> Matrix:
    """The file's columns are the starting bins."""
    rows = [tokens.line(bins, f"a row of the {sex} growth matrix", 0) for _ in range(bins)]
    return [list(column) for column in zip(*rows, strict=True)]


def read_growth(reader: ParameterReader) -> dict[str, Growth]:
    tokens, size = reader.tokens, reader.size
    forms, matrix_blocks, option_rows = {}, {}, {}
    for sex in size.sexes:
        matrix, increment, group = tokens.codes(3, f"the {sex} growth options", -1)
        forms[sex], option_rows[sex] = growth_forms(tokens, matrix, increment, f"{sex} growth"), tokens.row
        if forms[sex][0] in GIVEN_FORMS:
            matrix_blocks[sex] = reader.blocks(max(group, 0), f"{sex} growth")

    chances, chance_blocks = {}, {}
    for event in ("molting", "maturing")[: len(size.maturities)]:
        for sex in size.sexes:
            what = f"{sex} {event}"
            code, group = tokens.codes(2, f"the {what} options", 0)
            chances[what] = Chance(tokens.row, tokens.member(ChanceForm, code, f"the {what} type"), [], {})
            if code == ChanceForm.GIVEN:
                chance_blocks[what] = reader.blocks(group, what), size.bins_by_sex[sex]

    rows = {
        sex: reader.varying(
            Section.GROWTH, [f"{sex} growth"] * growth_parameter_count(*forms[sex], size.bins)
        )
        for sex in size.sexes
    }
    for what, chance in chances.items():
        count = chance_parameter_count(chance.form, size.bins)
        chances[what] = replace(chance, parameters=reader.varying(Section.GROWTH, [what] * count))
    matrices = {
        sex: _by_period(size, blocks, partial(read_matrix, tokens, size.bins_by_sex[sex], sex))
        for sex, blocks in matrix_blocks.items()
    }
    for what, (blocks, bins) in chance_blocks.items():
        given = _by_period(size, blocks, partial(tokens.line, bins, f"the chances of {what}", 0))
        chances[what] = replace(chances[what], given=given)
    return {
        sex: Growth(
            option_rows[sex],
            *forms[sex],
            *split_scale(rows[sex], forms[sex][1]),
            given=matrices.get(sex, {}),
            molting=chances[f"{sex} molting"],
            maturing=chances.get(f"{sex} maturing"),
        )
        for sex in size.sexes
    }


def _by_period[T](size: Dimensions, blocks: list[range], read: Callable[[], T]) -> dict[int, T]:
    """One value a period, in order of first occurrence. The years in no block form one period."""
    periods = {
        year: max((i for i, block in enumerate(blocks) if year in block), default=-1) for year in size.years
    }
    values = {period: read() for period in dict.fromkeys(periods.values())}
    return {year: values[period] for year, period in periods.items()}
