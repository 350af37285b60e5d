"""Editing a table that is text. It keeps its encoding, line endings, separator, quotes and comments."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from lbamodel.agency.editing.edits import Cells, Edits
from lbamodel.assessment.readers.cell_values import Cell, decimal_marks
from lbamodel.assessment.readers.decoding import decode, refusal
from lbamodel.assessment.readers.tables import as_inert_text, encoding_for_excel

_LINE_END = re.compile(r"\r\r\n|\r\n|\r|\n")


def edited_text(raw: bytes, path: Path, separator: str, decimal_mark: str, edits: Edits) -> bytes:
    encoding = _encoding(raw, path)
    text = raw.decode(encoding)
    body = text.rstrip("\x1a")  # DOS's mark for the end of a file
    ending = text[len(body) :]
    starts = [0, *(match.end() for match in _LINE_END.finditer(body))]
    newline = match[0] if (match := _LINE_END.search(body)) else "\n"

    def written(cells: Cells) -> dict[int, str]:
        return {column: _written(cell, separator, decimal_mark) for column, cell in cells.items()}

    for row in sorted(edits.changed, reverse=True):
        body = _with_cells(body, starts[row - 1], separator, written(edits.changed[row]))
    if edits.added and not body.endswith(("\n", "\r")):
        body += newline
    blank = "NA" if separator == " " else ""
    for cells in map(written, edits.added):
        body += separator.join(cells.get(column, blank) for column in range(edits.width)) + newline
    if encoding == "utf-8" and text.isascii():
        encoding = encoding_for_excel(body)
    try:
        return (body + ending).encode(encoding)
    except UnicodeEncodeError:
        raise refusal(path, "its encoding cannot hold a name in the new rows", "Save it as UTF-8.") from None


def _encoding(raw: bytes, path: Path) -> str:
    """The one that gives the text that was read. These keep a byte-order mark as a character."""
    as_read = decode(raw, path)
    for encoding in ("utf-8", "utf-16-le", "utf-16-be", "cp1252"):
        with suppress(UnicodeError):
            if _LINE_END.sub("\n", raw.decode(encoding).replace("\ufeff", "").rstrip("\x1a")) == as_read:
                return encoding
    raise refusal(path, "cannot be written in the encoding that it has", "Save it as UTF-8.")


def _written(cell: Cell, separator: str, decimal_mark: str) -> str:
    if isinstance(cell, str):
        text = as_inert_text(cell)
    else:
        text = np.format_float_positional(float(cell), trim="-").replace(".", decimal_mark)
        if decimal_mark in text and len(decimal_marks(text)) > 1 and separator != ",":
            text += "0"  # or 1.234 could be read as a thousand and more
    if separator in text or '"' in text or text.startswith("#"):
        return '"' + text.replace('"', '""') + '"'
    return text


def _with_cells(text: str, start: int, separator: str, cells: dict[int, str]) -> str:
    """The text, with these cells changed in the row that begins at `start`."""
    gap = r"[ \t]+" if separator == " " else re.escape(separator)
    stops = r" \t" if separator == " " else re.escape(separator)
    # Its leading spaces, its content, and the separator if another cell follows.
    lead = r"[ \t]*" if separator == " " else " *"
    cell = re.compile(rf'({lead})((?:"(?:[^"]|"")*")?[^{stops}\r\n]*)({gap})?')
    pieces, position = [], start
    for column in range(max(cells) + 1):
        match = cell.match(text, position)
        assert match  # every part of the pattern may be empty
        is_short = match[3] is None and column < max(cells)
        pieces += [match[1], cells.get(column, match[2]), separator if is_short else match[3] or ""]
        position = match.end()
    return text[:start] + "".join(pieces) + text[position:]
