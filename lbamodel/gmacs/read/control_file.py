"""The control file: biology, parameters, priors and weights."""

from dataclasses import dataclass
from itertools import pairwise, product
from typing import NamedTuple

from lbamodel.assessment.readers.limits import MAX_YEARS
from lbamodel.gmacs.read.control_curves import Gear, Growth, read_gears, read_growth
from lbamodel.gmacs.read.data_file import DataFile, Dimensions
from lbamodel.gmacs.read.parameter_rows import (
    Blocks,
    ParameterRow,
    block_group,
    parameter,
    plain_parameter,
    refuse_trends,
)
from lbamodel.gmacs.read.tokens import END_MARK, Tokens, read_in_some_layout

_PENALTIES = 13
_SEX_RATIO_PENALTY = 6


class Recruitment(NamedTuple):
    """Female sizes are offsets in ln from the males'."""

    years: range
    estimated: bool
    male_share: float | None  # None where it is estimated each year
    starts_in_equilibrium: bool
    mean_mm: dict[str, ParameterRow]
    scale: dict[str, ParameterRow]
    log_sd: ParameterRow
    autocorrelation: ParameterRow


class Mortality(NamedTuple):
    """Females may have no `base` (it is the males'), a `relative` one (an offset in ln), or the males' blocks."""

    base: ParameterRow | None
    relative: bool
    blocks: list[tuple[range, ParameterRow]]
    blocks_multiply: bool
    shares_blocks: bool


class IndexControl(NamedTuple):
    """A parameter is None where it is another index's."""

    analytic: bool
    weight: float
    emphasis: float
    q: ParameterRow | None
    extra_cv: ParameterRow | None


class FControl(NamedTuple):
    estimated: bool
    female_ratio: float | None  # None where it is estimated


class LengthControl(NamedTuple):
    """Series with the same `group` are joined into one vector.

    `by_sample_size` says whether each is first multiplied by its sample size. It is None in the layouts of
    2.20.28 and before, whose versions differ in that.
    """

    likelihood: int
    tail_compressed: bool
    group: int
    as_survey: bool
    by_sample_size: bool | None
    weight: float
    multiplier: ParameterRow


@dataclass(frozen=True)
class ControlFile:
    name: str
    recruitment: Recruitment
    weight: dict[str, list[float]]
    mature: dict[str, list[float]]
    legal: dict[str, list[float]]
    recruit_bins: dict[str, int]
    growth: dict[str, Growth]
    mortality: dict[str, Mortality]
    gears: list[Gear]
    indices: list[IndexControl]
    fishing: list[FControl]
    lengths: list[LengthControl]
    catch_emphasis: list[float]
    sex_ratio_weight: float


class _Layout(NamedTuple):
    treatments: bool  # a count of environmental treatments: in 2.20.32
    size_option: bool  # a choice of recruit size distribution: from 2.20.29
    growth_switch: bool  # females may take the males' growth: from 2.20.33
    wide_rows: bool  # leading parameters in 14 columns: in 2.20.32
    tail_flags: bool  # tail compression has a row of switches: in 2.20.18
    q_row: bool  # size series name a survey's q: in 2.20.18


def refuse_older_layout(tokens: Tokens) -> None:
    """Before 2.20 the file opens with a count of parameters and then natural mortality, not with blocks."""
    if len(tokens.values) > 8 and tokens.values[1].lstrip("0").startswith("."):
        raise tokens.unsupported("the control file of a GMACS version before 2.20")


def read_control_file(tokens: Tokens, data: DataFile) -> ControlFile:
    mixtures = map(_Layout._make, product((True, False), repeat=len(_Layout._fields)))
    layouts = [layout for layout in mixtures if layout.size_option or not layout.growth_switch]
    return read_in_some_layout(tokens, layouts, lambda tokens, layout: _read(tokens, layout, data))


def _read(tokens: Tokens, layout: _Layout, data: DataFile) -> ControlFile:
    size = data.size
    blocks = _blocks(tokens, size)
    if layout.treatments and tokens.integer("the number of environmental treatments", 0, 99):
        raise tokens.unsupported("environmental treatments")
    recruitment = _recruitment(tokens, size, blocks, layout)
    weight = _weights(tokens, size)
    mature, legal = (
        {sex: tokens.line(size.bins, f"the {sex} share {what}", 0, 1) for sex in size.sexes}
        for what in ("mature", "legal")
    )
    recruit_bins = {sex: tokens.integer(f"the last {sex} recruit class", 1, size.bins) for sex in size.sexes}
    tokens.integer("the functional maturity flag", 0, 1)
    growth = read_growth(tokens, size, blocks)
    mortality = _mortality(tokens, size, blocks)
    gears = read_gears(tokens, size, blocks)
    indices = _indices(tokens, data.index_series, blocks)
    fishing = []
    for name in size.fleets:
        v = tokens.line(12, f"the controls on F in {name:.60}")
        male, female = (tokens.whole(phase, "a phase of F", -999, 999) > 0 for phase in v[4:6])
        fishing.append(FControl(male, None if female else v[1]))
    lengths = _lengths(tokens, data.length_series, layout)
    tokens.number("the emphasis on tagging data", 0)
    catch_emphasis = tokens.line(data.catch_series, "the emphasis on each catch series", 0)
    for _ in size.fleets:
        tokens.line(4, "a fleet's penalties on F", 0)
    penalties = [tokens.number("a penalty's emphasis", 0) for _ in range(_PENALTIES - 1)]
    if tokens.peek() != str(END_MARK):
        tokens.number("the last penalty's emphasis", 0)
    tokens.end()
    return ControlFile(
        *(tokens.file, recruitment, weight, mature, legal, recruit_bins, growth, mortality),
        *(gears, indices, fishing, lengths, catch_emphasis, penalties[_SEX_RATIO_PENALTY]),
    )


def _blocks(tokens: Tokens, size: Dimensions) -> Blocks:
    groups = tokens.count("the number of block groups", MAX_YEARS)
    blocks: Blocks = [[]]
    for count in [tokens.count("the number of blocks in a group", MAX_YEARS) for _ in range(groups)]:
        blocks.append([])
        for _ in range(count):
            first = tokens.integer("a block's first year", size.first_year - MAX_YEARS, 9998)
            last = tokens.integer("a block's last year", 0, 9998) or size.last_year
            blocks[-1].append(range(first, tokens.whole(last, "a block's last year", first, 9998) + 1))
    return blocks


def _recruitment(tokens: Tokens, size: Dimensions, blocks: Blocks, layout: _Layout) -> Recruitment:
    first = tokens.integer("the first year of recruitment", 0, size.last_year) or size.first_year
    tokens.whole(first, "the first year of recruitment", size.first_year, size.last_year)
    last = tokens.integer("the last year of recruitment", first, size.last_year)
    terminal_molt = tokens.integer("the terminal molt flag", 0, 2)
    estimated, by_sex = (tokens.integer("a phase of recruitment") > 0 for _ in range(2))
    male_share = tokens.number("the initial sex ratio", 0, 1)
    start = tokens.integer("the type of initial conditions", 0, 4)
    tokens.integer("the reference size class", 0, 4 * size.bins)
    males_in_spawners = tokens.number("lambda, the males' share in spawning biomass", high=1)
    stock_recruit = tokens.integer("the stock-recruit flag", 0, 9)
    for _ in range(7):
        tokens.integer("a control of equilibria or bias correction", -999, 1e6)
    other_sizes = layout.size_option and tokens.integer("the recruit size option", 0, 1)
    copies_growth = layout.growth_switch and tokens.integer("the switch that copies male growth", 0, 1)

    def leading(what: str) -> ParameterRow:
        v = tokens.line(14 if layout.wide_rows else 7, what)
        row = parameter(tokens, v if layout.wide_rows else [*v[:3], *v[4:], v[3]], what)
        if layout.wide_rows:
            refuse_trends(tokens, v[9], v[11], what)
            if block_group(tokens, blocks, v[7], what):
                raise tokens.unsupported(f"blocks of years in {what}")
        return row

    for what in ("ln R0", "ln initial recruits", "ln mean recruits"):
        leading(what)
    sizes = {sex: (leading("recruit size"), leading("the scale of recruit size")) for sex in size.sexes}
    log_sd, _, autocorrelation = map(leading, ("ln sigma R", "steepness", "recruit autocorrelation"))
    classes = size.bins * len(size.sexes) * size.shells
    for _ in range({1: len(size.fleets), 2: classes, 3: classes - 1}.get(start, 0)):
        leading("the first year's numbers")
    has_females = len(size.sexes) == 2
    lacking = {
        "a terminal molt": terminal_molt,
        "females in spawning biomass (lambda below 1)": has_females and 0 <= males_in_spawners < 1,
        "both sexes counted in full as spawners (a negative lambda)": has_females and males_in_spawners < 0,
        "females that take the males' growth matrix": has_females and copies_growth,
        "a stock-recruit relationship inside the fit": stock_recruit,
        "the Tanner crab form of recruit sizes": other_sizes,
    }
    if any(lacking.values()):
        raise tokens.unsupported(*(feature for feature, used in lacking.items() if used))
    mean_mm, scale = ({sex: pair[i] for sex, pair in sizes.items()} for i in (0, 1))
    share = None if by_sex else male_share
    return Recruitment(
        range(first, last + 1), estimated, share, start < 2, mean_mm, scale, log_sd, autocorrelation
    )


def _weights(tokens: Tokens, size: Dimensions) -> dict[str, list[float]]:
    kind = tokens.integer("the type of weight at length", 1, 3)
    weights = {}
    for sex in size.sexes:
        if kind == 1:
            a, b = tokens.number("the weight's coefficient", 0), tokens.number("the weight's exponent", 0, 10)
            weights[sex] = [a * ((lower + upper) / 2) ** b for lower, upper in pairwise(size.edges_mm)]
            continue
        years = 1 if kind == 2 else size.last_year - size.first_year + 2
        weights[sex], *later = (tokens.line(size.bins, f"the {sex} weights", 0) for _ in range(years))
        if any(row != weights[sex] for row in later):
            raise tokens.unsupported("weights that change from year to year")
    return weights


def _mortality(tokens: Tokens, size: Dimensions, blocks: Blocks) -> dict[str, Mortality]:
    controls = {}
    for earlier, sex in enumerate(size.sexes):
        what = f"{sex} natural mortality"
        v = tokens.line(13, f"the options of {what}", 0)
        relative, mirror, shares = (
            tokens.whole(v[i], f"a reference in {what}", 0, earlier) for i in (0, 4, 12)
        )
        if not mirror:
            refuse_trends(tokens, v[7], v[9], what)
            if v[1] or v[3]:
                raise tokens.unsupported(f"a spline in {what}" if v[1] else f"{what} that changes with size")
        group = [] if mirror else block_group(tokens, blocks, v[5], what)
        controls[sex] = (
            mirror,
            relative,
            group,
            tokens.whole(v[6], f"the block form of {what}", 0, 1),
            shares,
        )
    mortality = {}
    for sex, (mirror, relative, group, multiply, shares) in controls.items():
        base = None if mirror else plain_parameter(tokens, f"{sex} natural mortality")
        extras = [(years, plain_parameter(tokens, f"a block of {sex} natural mortality")) for years in group]
        mortality[sex] = Mortality(base, bool(relative), extras, bool(multiply), bool(shares or mirror))
    return mortality


def _indices(tokens: Tokens, count: int, blocks: Blocks) -> list[IndexControl]:
    def section(width: int, what: str) -> tuple[list[list[float]], list[ParameterRow | None]]:
        options = []
        for _ in range(count):
            options.append(tokens.line(width, f"the options of {what}", 0))
            mirror, group, link, _, walk = options[-1][-7:-2]
            refuse_trends(tokens, link, walk, what)
            if not tokens.whole(mirror, f"the mirror of {what}", 0, count) and block_group(
                tokens, blocks, group, what
            ):
                raise tokens.unsupported(f"blocks of years in {what}")
        return options, [None if v[-7] else plain_parameter(tokens, what) for v in options]

    options, q = section(10, "catchability")
    _, extra_cv = section(7, "a survey's additional cv")
    return [IndexControl(bool(v[0]), v[1], v[2], q[i], extra_cv[i]) for i, v in enumerate(options)]


def _lengths(tokens: Tokens, count: int, layout: _Layout) -> list[LengthControl]:
    likelihood = tokens.codes(count, "the size likelihood types", 0, 9)
    switches = tokens.codes(count, "the tail compression flags", 0, 1) if layout.tail_flags else [1] * count
    tails = tokens.line(count, "the tail compression shares", 0, 0.5)
    group = tokens.codes(count, "the numbers that join size series", 1, 10 * count)
    kind = tokens.codes(count, "the flags of catch-like or survey-like sizes", -2, 2)
    if 0 in kind:
        raise tokens.error("a flag of catch-like or survey-like sizes is 0, but must be 1, 2, -1 or -2")
    size_weight = tokens.line(count, "the lambda of each size series", 0)
    emphasis = tokens.line(count, "the emphasis of each size series", 0)
    if layout.q_row:
        tokens.codes(count, "the survey of each size series", 0)
    multipliers = [plain_parameter(tokens, "a sample-size multiplier") for _ in range(max(group))]
    return [
        LengthControl(
            likelihood[i],
            bool(switches[i] and tails[i]),
            group[i],
            abs(kind[i]) == 2,
            kind[i] > 0 and (layout.size_option or None),
            size_weight[i] * emphasis[i],
            multipliers[group[i] - 1],
        )
        for i in range(count)
    ]
