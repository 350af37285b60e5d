"""What a template's placeholders stand for: values, paragraphs, tables and figures."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from lbamodel.advice.tiers import TIERS
from lbamodel.reporting.safe.citing import Caution, Entry, Line, Span, cautions_of, words

if TYPE_CHECKING:
    from lbamodel.reporting.safe.materials import Materials

INTERVAL = {"Median": "median", "2.5%": "q025", "97.5%": "q975"}


@dataclass(frozen=True)
class Table:
    caption: Line
    headings: list[Line]
    rows: list[list[Line]]
    note: Line = field(default_factory=list)

    @property
    def cautions(self) -> list[Caution]:
        return cautions_of(self.caption, self.note, *(cell for row in self.rows for cell in row))


@dataclass(frozen=True)
class Figure:
    caption: Line
    png: bytes
    cautions: tuple[Caution, ...] = ()


type Piece = Line | Table | Figure
type Maker = Callable[[Materials], Iterable[Piece]]


class Absent(Exception):
    """There is nothing to show. `line` says why, and is a gap if the author can do something about it."""

    def __init__(self, line: Line) -> None:
        self.line = line


def gap(what: str, remedy: str) -> Line:
    return [Span(f"[Missing: {what}. {remedy}]", "gap")]


def is_gap(line: Line) -> bool:
    return any(span.look == "gap" for span in line)


def not_applicable(reason: str) -> Absent:
    return Absent(words(f"Not applicable: {reason}."))


PLACEHOLDERS: dict[str, Maker] = {}


def placeholder[M: Maker](make: M) -> M:
    """A function called bridge_table makes {{table.bridge}}, and so on for text and figure."""
    name, _, kind = make.__name__.rpartition("_")
    PLACEHOLDERS[f"{kind}.{name}"] = make
    return make


type Column = str | Callable[[Entry], Line]


def table(
    caption: Line | str, rows: Iterable[Entry], columns: Mapping[str, Column], note: Line | str = ""
) -> Table:
    """A column is a "path:form" within each row, or a function of the row. One that is all blank is left out."""

    def cell(row: Entry, column: Column) -> Line:
        if callable(column):
            return column(row)
        path, _, form = column.partition(":")
        return [row.at(path).cite(form)]

    rows = list(rows)
    if not rows:
        raise not_applicable("there is nothing to list")
    cells = {heading: [cell(row, column) for row in rows] for heading, column in columns.items()}
    cells = {heading: own for heading, own in cells.items() if any(span.text for it in own for span in it)}
    caption, note = (words(it) if isinstance(it, str) else it for it in (caption, note))
    return Table(
        caption, [words(it) for it in cells], [list(row) for row in zip(*cells.values(), strict=True)], note
    )


def weight(tonnes: Entry) -> Line:
    return tonnes.say("{} t ({:lb} million lb)")


def tier_label(row: Entry) -> Line:
    """Such as "3b", from anything with a tier and a status."""
    lettered = row["tier"] and TIERS[row["tier"].value].has_bmsy
    return row.say("{tier}{status}" if lettered else "{tier}")


class Contents:
    """What each placeholder gives for one set of materials, worked out when it is first needed."""

    def __init__(self, materials: "Materials") -> None:
        self.names, self._materials = dict.fromkeys(PLACEHOLDERS), materials
        self._made: dict[str, list[Piece]] = {}

    def _pieces(self, name: str) -> list[Piece]:
        if name not in self._made:
            self._made[name] = pieces = []
            try:
                for piece in PLACEHOLDERS[name](self._materials):
                    pieces.append(piece)
            except Absent as absent:
                pieces.append(absent.line)
        return self._made[name]

    def exhibits(self, name: str) -> list[Table | Figure]:
        return [it for it in self._pieces(name) if not isinstance(it, list)]

    def lines(self, name: str) -> list[Line]:
        """For a table or figure that is absent, these say why."""
        return [it for it in self._pieces(name) if isinstance(it, list)]
