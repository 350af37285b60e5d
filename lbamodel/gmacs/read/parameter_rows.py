"""The control file's description of one parameter: start, bounds, prior, and blocks of years."""

from dataclasses import dataclass, replace

from lbamodel.gmacs.read.tokens import Tokens

type Blocks = list[list[range]]  # by group; group 0 has none

_PRIORS = ("uniform", "normal", "lognormal", "beta", "gamma")


@dataclass(frozen=True)
class ParameterRow:
    """`later` holds the parameters that take its place in blocks of years."""

    row: int
    start: float
    lower: float
    upper: float
    prior: str
    a: float
    b: float
    estimated: bool
    later: tuple[tuple[range, "ParameterRow"], ...] = ()

    def in_year(self, year: int) -> "ParameterRow":
        return next((other for years, other in reversed(self.later) if year in years), self)


def parameter(tokens: Tokens, values: list[float], what: str) -> ParameterRow:
    """From start, lower, upper, prior type, its two arguments, and phase."""
    start, lower, upper, prior, a, b, phase = values[:7]
    estimated = tokens.whole(phase, f"the phase of {what}", -999, 999) > 0
    family = _PRIORS[tokens.whole(prior, f"the prior type of {what}", 0, 4)]
    if estimated and not (lower <= start <= upper and lower < upper):
        raise tokens.error(f"{what} starts at {start:g}, outside its bounds of {lower:g} and {upper:g}")
    return ParameterRow(tokens.row, start, lower, upper, family, a, b, estimated)


def plain_parameter(tokens: Tokens, what: str) -> ParameterRow:
    return parameter(tokens, tokens.line(7, what), what)


def block_group(tokens: Tokens, blocks: Blocks, code: float, what: str) -> list[range]:
    return blocks[tokens.whole(code, f"the block group of {what}", 0, len(blocks) - 1)]


def refuse_trends(tokens: Tokens, link: float, walk: float, what: str) -> None:
    if tokens.whole(link, f"the environmental link of {what}", 0, 9):
        raise tokens.unsupported(f"an environmental link in {what}")
    if tokens.whole(walk, f"the random-walk flag of {what}", 0, 99):
        raise tokens.unsupported(f"a random walk in {what}")


def varying_parameters(tokens: Tokens, blocks: Blocks, count: int, what: str) -> list[ParameterRow]:
    """`count` rows of 14 values, and then a row of 8 for each block of each."""
    mains = []
    for _ in range(count):
        values = tokens.line(14, f"a parameter of {what}")
        mains.append((parameter(tokens, values, what), block_group(tokens, blocks, values[7], what)))
        refuse_trends(tokens, values[9], values[11], what)
    parameters = []
    for main, group in mains:
        later = []
        for years in group:
            values = tokens.line(8, f"a block's parameter of {what}")
            later.append((years, parameter(tokens, values, what)))
            if tokens.whole(values[7], f"the relative flag of {what}", 0, 1):
                raise tokens.unsupported(f"a block of {what} given relative to the base value")
        parameters.append(replace(main, later=tuple(later)))
    return parameters
