"""The data file: dimensions, seasons, catches, survey indices and size compositions."""

from dataclasses import dataclass
from itertools import pairwise, product
from typing import NamedTuple

from lbamodel.assessment.readers.limits import MAX_BINS, MAX_FLEETS, MAX_YEARS
from lbamodel.gmacs.read.tokens import END_MARK, Tokens, read_in_some_layout

_MOST_SEASONS = 366
_MOST_SERIES = 20 * MAX_FLEETS
_SECTION_MARK = "999"
# What each integer code stands for, and the words that replace the codes in the newer format.
_SEXES = ("both", "male", "female")
_PARTS = ("total", "retained", "discarded")
_SHELLS = ("all", "new", "old")
_SEX_WORDS = {"undetermined": 0, "male": 1, "males": 1, "female": 2, "females": 2}
_PART_WORDS = {"total": 0, "retained": 1, "discard": 2, "discarded": 2}
_SHELL_WORDS = {"undetermined": 0, "new_shell": 1, "old_shell": 2}
_MATURITY_WORDS = {"undetermined": 0, "mature": 1, "immature": 2}
_UNIT_WORDS = {"biomass": 1, "abundance": 2}
_INDEX_WORDS = {"sel": 1, "sel+ret": 2}


@dataclass(frozen=True)
class Dimensions:
    """`last_year` has the last fishery. Seasons count from 1, and fleets (surveys included) from 0."""

    first_year: int
    last_year: int
    sexes: tuple[str, ...]
    shells: int
    recruit_season: int
    molt_season: int
    mating_season: int
    bins_by_sex: dict[str, int]
    edges_mm: list[float]
    season_shares: dict[int, list[float]]  # of each year's natural mortality
    fleets: list[str]
    continuous: list[int]  # 1 for a season whose fishing is continuous

    @property
    def bins(self) -> int:
        return len(self.edges_mm) - 1


class Place(NamedTuple):
    """Where an observation stands in the file, and what it is of."""

    row: int
    series: int
    year: int
    season: int
    fleet: int
    sex: str


class CatchRow(NamedTuple):
    at: Place
    part: str
    value: float
    is_weight: bool
    cv: float
    effort: float
    handling_mortality: float


class IndexRow(NamedTuple):
    """`at.series` numbers the catchability."""

    at: Place
    value: float
    is_weight: bool
    cv: float
    timing: float


class LengthRow(NamedTuple):
    at: Place
    part: str
    shell: str
    sample_size: float
    values: list[float]


@dataclass(frozen=True)
class DataFile:
    name: str
    size: Dimensions
    catch_series: int
    catches: list[CatchRow]
    effort_as_tcsam02: bool
    index_series: int
    indices: list[IndexRow]
    length_series: int
    lengths: list[LengthRow]
    growth_observations: int
    has_environment: bool


class _Layout(NamedTuple):
    format_flags: bool
    index_number_column: bool  # from 2.20.29
    maturity_flag: bool = False  # of data on male maturity: by 2.20.37
    effort_flag: bool = False  # and a column of catches in words that goes with it: from 2.20.37


def read_data_file(tokens: Tokens) -> DataFile:
    layouts = [_Layout(*flags) for flags in product((True, False), repeat=2)]
    layouts += [
        _Layout(True, numbered, True, effort) for numbered, effort in product((True, False), repeat=2)
    ]
    return read_in_some_layout(tokens, layouts, _read)


def _read(tokens: Tokens, layout: _Layout) -> DataFile:
    size = _dimensions(tokens)
    catch_in_words = _in_words(tokens, layout, "catch")
    as_tcsam02 = layout.effort_flag and tokens.integer("the option for effort extrapolation", 0, 1) == 1
    catches = _catches(tokens, size, catch_in_words, layout.effort_flag)
    indices = _indices(tokens, size, _in_words(tokens, layout, "survey"), layout.index_number_column)
    if tokens.peek() == _SECTION_MARK:
        tokens.word("")
    lengths = _lengths(tokens, size, _in_words(tokens, layout, "size composition"))
    kind = tokens.integer("the type of growth data", 0, 4)
    growth_rows = tokens.count("the number of growth observations")
    for _ in range(growth_rows):
        tokens.line(4 if kind in (1, 4) else 8, "a growth observation")
    if layout.maturity_flag and tokens.integer("the flag of male maturity data", 0, 1):
        raise tokens.unsupported("data on the share of males that are mature")
    return DataFile(
        tokens.file, size, *catches, as_tcsam02, *indices, *lengths, growth_rows, _environment(tokens)
    )


def _in_words(tokens: Tokens, layout: _Layout, section: str) -> bool:
    return layout.format_flags and tokens.integer(f"the format flag of the {section} data", 0, 1) == 1


def _dimensions(tokens: Tokens) -> Dimensions:
    first = tokens.integer("the first year", 0, 9990)
    last = tokens.integer("the last year", first + 1, 1e30)
    if last - first + 2 > MAX_YEARS:
        raise tokens.error(f"{first} to {last} is over the limit of {MAX_YEARS} years", "Check both years.")
    seasons = tokens.count("the number of seasons", _MOST_SEASONS, 1)
    fleets = tokens.count("the number of fleets", MAX_FLEETS, 1)
    sexes = _SEXES[1 : 1 + tokens.integer("the number of sexes", 1, 2)]
    shells = tokens.integer("the number of shell conditions", 1, 2)
    if tokens.integer("the number of maturity states", 1, 2) == 2:
        raise tokens.unsupported("two maturity states (a terminal molt, as in snow and Tanner crab)")
    bins = tokens.count("the number of size classes", MAX_BINS, 2)
    events = [
        tokens.integer(f"the season of {e}", 1, seasons)
        for e in ("recruitment", "molting", "mating", "output")
    ]
    bins_by_sex = {sex: tokens.integer(f"the largest {sex} size class", 2, bins) for sex in sexes}
    edges = tokens.line(bins + 1, "the size breaks", 0, 1e5)
    if any(lower >= upper for lower, upper in pairwise(edges)):
        raise tokens.error("the size breaks do not increase")
    by_year = tokens.integer("the input type of natural mortality by season", 1, 2) == 2
    shares: dict[int, list[float]] = {}
    for year in range(first, last + 1):
        what = f"natural mortality by season in {year}"
        shares[year] = tokens.line(seasons, what, 0, 1) if by_year or year == first else shares[first]
        if abs(sum(shares[year]) - 1) > 0.002:
            raise tokens.error(f"the shares of {what} sum to {sum(shares[year]):g}", "Make them sum to 1.")
    names: list[str] = []
    while len(names) < fleets:
        if tokens.peek().replace(".", "").isdigit():
            tokens.word("")
            raise tokens.error(f"a number stands where the name of fleet {len(names) + 1} of {fleets} should")
        names += filter(None, tokens.word("the fleets' names").split(":"))
    if len(names) > fleets or len(set(names)) < fleets:
        raise tokens.error(f"the {fleets} fleets need as many names, all different")
    continuous = [tokens.integer("a season's type", 0, 2) for _ in range(seasons)]
    return Dimensions(
        first,
        last,
        sexes,
        shells,
        events[0],
        events[1],
        events[2],
        bins_by_sex,
        edges,
        shares,
        names,
        continuous,
    )


def _place(tokens: Tokens, size: Dimensions, series: int, codes: list[float]) -> Place:
    year, season, fleet, sex = codes
    sex_name = _SEXES[tokens.whole(sex, "the sex", 0, len(size.sexes))]
    return Place(
        tokens.row,
        series,
        tokens.whole(year, "the year", max(size.first_year - MAX_YEARS, 0), size.last_year + MAX_YEARS),
        tokens.whole(season, "the season", 1, len(size.continuous)),
        tokens.whole(fleet, "the fleet", 1, len(size.fleets)) - 1,
        sex_name if len(size.sexes) == 2 else "male",
    )


def _heading(tokens: Tokens, size: Dimensions) -> tuple[int, int, int, int]:
    """The words that open a table of the newer format, as the codes of fleet, sex, maturity and shell."""
    fleet = tokens.choice("the fleet", {name.lower(): code for code, name in enumerate(size.fleets, 1)})
    sex = tokens.choice("the sex", _SEX_WORDS)
    return (
        fleet,
        sex,
        tokens.choice("the maturity", _MATURITY_WORDS),
        tokens.choice("the shell", _SHELL_WORDS),
    )


def _catches(
    tokens: Tokens, size: Dimensions, in_words: bool, averaging_column: bool
) -> tuple[int, list[CatchRow]]:
    count = tokens.count("the number of catch series", _MOST_SERIES, 1)
    declared = (
        [] if in_words else [tokens.count("the number of rows of a catch series") for _ in range(count)]
    )
    rows = []
    for series in range(count):
        if in_words:
            unit, part = tokens.choice("the unit", _UNIT_WORDS), tokens.choice("the catch type", _PART_WORDS)
            fleet, sex, maturity, shell = _heading(tokens, size)
            if maturity or shell:
                raise tokens.unsupported("catch by maturity or shell condition")
            declared.append(tokens.count("the number of rows of a catch series"))
        for _ in range(declared[series]):
            v = tokens.line(
                7 + averaging_column if in_words else 11, f"a row of catch series {series + 1}", 0
            )
            if in_words:
                # The column that marks years for averaging effort serves TCSAM02's method alone.
                v = [*v[:2], fleet, sex, *v[2:4], part, unit, *v[4:6], v[-1]]
            rows.append(
                CatchRow(
                    _place(tokens, size, series, v[:4]),
                    part=_PARTS[tokens.whole(v[6], "the catch type", 0, 2)],
                    value=v[4] * v[8],
                    is_weight=tokens.whole(v[7], "the unit", 1, 2) == 1,
                    cv=tokens.within(v[5], "the cv", 1e-9, 1e30),
                    effort=v[9],
                    handling_mortality=tokens.within(v[10], "the discard mortality", 0, 1),
                )
            )
    return count, rows


def _indices(tokens: Tokens, size: Dimensions, in_words: bool, numbered: bool) -> tuple[int, list[IndexRow]]:
    count = tokens.count("the number of survey indices", _MOST_SERIES, 1)
    kinds = [] if in_words else [tokens.integer("an index's type", 1, 2) for _ in range(count)]
    rows = []
    for _ in range(count if in_words else 1):
        if in_words:
            # The manual and the program give these two words in opposite orders.
            words = sorted(tokens.word("an index's unit and type").lower() for _ in range(2))
            if words[0] not in _UNIT_WORDS or words[1] not in _INDEX_WORDS:
                raise tokens.error("an index should open with biomass or abundance, and sel or sel+ret")
            unit = _UNIT_WORDS[words[0]]
            kinds.append(_INDEX_WORDS[words[1]])
            fleet, sex, maturity, shell = _heading(tokens, size)
            if shell:
                raise tokens.unsupported("an index by shell condition")
        if 2 in kinds:
            raise tokens.unsupported("an index of retained crabs (fishery CPUE)")
        for _ in range(tokens.count("the number of survey rows")):
            v = tokens.line((7 if in_words else 10) + numbered, "a survey row", 0)
            if in_words:
                if v[5] not in (1, unit):
                    raise tokens.unsupported("an index with a multiplier")
                v = [*v[:3], fleet, sex, maturity, *v[3:5], unit, *v[6:]]
            at = _place(tokens, size, tokens.whole(v[0], "the index's number", 1, count) - 1, v[1:5])
            if tokens.whole(v[5], "the maturity", 0, 2):
                raise tokens.unsupported("an index by maturity state")
            if numbered:
                tokens.whole(v[10], "the index's second number", 1, _MOST_SERIES)
            rows.append(IndexRow(at, v[6], tokens.whole(v[8], "the unit", 1, 2) == 1, v[7], v[9]))
    return count, rows


def _lengths(tokens: Tokens, size: Dimensions, in_words: bool) -> tuple[int, list[LengthRow]]:
    count = tokens.count("the number of size-composition series", _MOST_SERIES, 1)
    heights = [] if in_words else [tokens.count("the number of rows of a size series") for _ in range(count)]
    widths = [] if in_words else [tokens.integer("a size series' bins", 2, size.bins) for _ in range(count)]
    rows = []
    for series in range(count):
        if in_words:
            part = tokens.choice("the catch type", _PART_WORDS)
            fleet, sex, maturity, shell = _heading(tokens, size)
            heights.append(tokens.count("the number of rows of a size series"))
            widths.append(tokens.integer("a size series' bins", 2, size.bins))
        for _ in range(heights[series]):
            v = tokens.line((3 if in_words else 8) + widths[series], f"a row of size series {series + 1}", 0)
            if in_words:
                v = [*v[:2], fleet, sex, part, shell, maturity, *v[2:]]
            at = _place(tokens, size, series, v[:4])
            codes = [tokens.whole(c, "the type, shell or maturity", 0, 2) for c in v[4:7]]
            if codes[2] or at.sex == "both":
                raise tokens.unsupported(
                    "lengths by maturity state" if codes[2] else "lengths with the sexes pooled"
                )
            if widths[series] != size.bins_by_sex[at.sex]:
                raise tokens.error(f"{at.sex}s have {size.bins_by_sex[at.sex]} bins, not {widths[series]}")
            rows.append(LengthRow(at, _PARTS[codes[0]], _SHELLS[codes[1]], v[7], v[8:]))
    return count, rows


def _environment(tokens: Tokens) -> bool:
    """Whether there are environmental series. No imported model uses them, so they are only passed over."""
    flags: list[int] = []
    while tokens.peek() != str(END_MARK) and len(flags) < 2:
        flags.append(tokens.integer("the environmental data's format or count", 0, _MOST_SERIES))
    found = False
    while flags and any(flags[-1:]) and tokens.peek() != str(END_MARK):
        found = bool(tokens.word(f"its closing {END_MARK}"))
    tokens.end()
    return found
