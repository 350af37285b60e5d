"""What one cell of a table means: a heading, a word, a year or a number in any common notation."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

# A workbook's numbers arrive as floats; everything else is text.
type Cell = str | float

_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", ".", "-", "--", "–", "—"}
_SEXES = {
    **dict.fromkeys(("m", "male", "males"), "male"),
    **dict.fromkeys(("f", "female", "females"), "female"),
    **dict.fromkeys(("both", "both sexes", "all", "combined", "m+f"), "both"),
}
_INVISIBLE = str.maketrans({"\u200b": None, "\u2060": None, "\u00a0": " ", "\u202f": " ", "\u2009": " "})
_MARK_NAMES = {".": "point", ",": "comma"}
_OTHER = {".": ",", ",": "."}


def _notation(mark: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{_OTHER[mark]} '’])\d{{3}}(?:(?P=group)\d{{3}})*"
    digits = rf"(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
    return re.compile(rf"[-+−]?{digits}(?:[eE][-+−]?\d+)?(?: ?%)?", re.ASCII)


_NOTATIONS = {mark: _notation(mark) for mark in ".,"}


class BadCell(ValueError):
    """Its arguments are the fault and the remedy."""


def tidy(cell: Cell) -> Cell:
    if isinstance(cell, float):
        return cell
    text = cell.strip() if cell.isascii() else cell.translate(_INVISIBLE).strip()
    # A quote that follows a tab or a space is not seen as one by the CSV reader.
    return text[1:-1].strip() if len(text) > 1 and text[0] == text[-1] == '"' else text


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def heading(cell: Cell) -> str:
    """Lower case, with underscores for spaces. A length such as 65.0, R's X65 or 160+ becomes its number."""
    name = "_".join(as_text(cell).lower().split())
    if match := re.fullmatch(r"x?(\d{1,6}(?:[.,]\d*)?)\+?(?:_?mm)?", name, re.ASCII):
        return as_text(float(match[1].replace(",", ".")))
    return name


def word(cell: Cell, column: str) -> str:
    text = "" if is_missing(cell) else " ".join(as_text(cell).split())
    if column == "sex":
        return _SEXES.get(text.lower(), text.lower())
    return text.lower() if column in ("part", "shell", "maturity") else text


def year(cell: Cell) -> float | None:
    """The first year of a season such as 2012/13; None if the cell is not written as a season."""
    if isinstance(cell, float):
        return None
    if re.fullmatch(r"[12][,.]\d{3}", cell, re.ASCII):
        return float(cell[0] + cell[2:])
    if match := re.fullmatch(r"(\d{4}) ?[/–-] ?(\d{2}|\d{4})", cell, re.ASCII):
        if not str(int(match[1]) + 1).endswith(match[2]):
            raise BadCell("is not one season", "Write two years in a row, as in 2012/13, or the first alone.")
        return float(match[1])
    if re.fullmatch(r"\d{4}-\d\d-\d\d.*|\d+[/.]\d+[/.]\d+|[A-Za-z]{3}-\d\d|\d+-[A-Za-z]{3}", cell):
        remedy = "A spreadsheet turns 2011/12 into a date: write the first year alone, as in 2011."
        raise BadCell("is a date, not a year", remedy)
    return None


def decimal_marks(cell: Cell) -> str:
    """The decimal marks under which a cell is a number: "1.5" gives ".", "1,234" gives ".,"."""
    if isinstance(cell, float) or (cell.isascii() and cell.isdigit()):
        return ".,"
    return "".join(
        mark for mark, notation in _NOTATIONS.items() if len(cell) < 400 and notation.fullmatch(cell)
    )


def _reads_two_ways(cell: Cell) -> bool:
    return isinstance(cell, str) and ("." in cell or "," in cell) and len(decimal_marks(cell)) == 2


@dataclass(frozen=True)
class NumberStyle:
    """How a table writes numbers. "1,234" and "1.234" read two ways, so the other cells must decide.

    `mark` is the decimal mark, or None if nothing shows it. In the `doubtful` columns the other mark may be
    a thousands separator, or a decimal mark typed by another hand.
    """

    mark: str | None
    doubtful: frozenset[str]

    @classmethod
    def of(cls, columns: Mapping[str, Sequence[Cell]], separator: str) -> "NumberStyle":
        texts = {name: {c for c in cells if isinstance(c, str)} for name, cells in columns.items()}
        votes = [decimal_marks(cell) for cells in texts.values() for cell in cells]
        if "." in votes or "," in votes:
            mark = max(".,", key=votes.count)
        else:
            commas = any("," in cell and _reads_two_ways(cell) for cells in texts.values() for cell in cells)
            if separator == ";" or (commas and separator != ","):
                return cls(None, frozenset())
            mark = "."
        if separator == "," and mark == ".":
            return cls(mark, frozenset())
        return cls(mark, frozenset(name for name, cells in texts.items() if _doubtful(cells, mark)))

    def number(self, cell: Cell, column: str) -> float:
        if is_missing(cell):
            return math.nan
        value = cell if isinstance(cell, float) else self._parse(cell, column)
        if not math.isfinite(value):
            raise BadCell("is not a finite number", "Correct it, or write NA if it is missing.")
        return value

    def _parse(self, cell: str, column: str) -> float:
        marks = decimal_marks(cell)
        if not marks:
            raise BadCell("is not a number", "Write the number alone, or NA if it is missing.")
        mark = self.mark or marks[0]
        if mark not in marks:
            name = _MARK_NAMES[mark]
            fault = f"has a decimal {_MARK_NAMES[marks]}, but the rest of the table has decimal {name}s"
            raise BadCell(fault, f"Write it with a decimal {name}.")
        undecided = self.mark is None or (column in self.doubtful and _OTHER[mark] in cell)
        if undecided and _reads_two_ways(cell):
            fault = "is ambiguous: its mark may separate thousands or decimals"
            raise BadCell(fault, "Remove thousands separators; add a final 0 to a decimal.")
        digits = re.sub(rf"[{_OTHER[mark]} '’%]", "", cell).replace(",", ".").replace("−", "-")
        if cell.endswith("%"):
            return float(digits) / 100 if "e" in digits.lower() else float(f"{digits}e-2")
        return float(digits)


def _doubtful(cells: Iterable[str], mark: str) -> bool:
    """A column has decimals, and no cell of it, such as 1,234.5, proves that it also groups thousands."""
    numbers = [cell for cell in cells if mark in decimal_marks(cell)]
    proven = any(_OTHER[mark] in cell and not _reads_two_ways(cell) for cell in numbers)
    return not proven and any(mark in cell for cell in numbers)
