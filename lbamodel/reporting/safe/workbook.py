"""tables.xlsx: the chapter's tables with their full digits, and where each of its figures comes from."""

import io
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from lxml.etree import SerialisationError
from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from lbamodel.advice.alaska.summary import NOT_THE_STATES
from lbamodel.reporting.entries import Caution, Line, Span, cautions_of, marks_of, plain, printable
from lbamodel.reporting.exhibits import Figure, Table
from lbamodel.reporting.safe.content import Contents
from lbamodel.reporting.safe.word.filling import Filled
from lbamodel.support.problems import InputError, Problem

_MOST_LETTERS = 32_767  # in a cell
_LONGEST_SHEET_NAME = 31
_WARNING = Font(bold=True, color="B03000")

type Cell = str | float | Line | None


def workbook(title: str, contents: Contents, filled: Filled, cautions: Sequence[Caution]) -> bytes:
    """A table that the template leaves out is here too, under its placeholder's name."""
    book = Workbook()
    book.properties.creator = None
    index, listed = book.worksheets[0], list[list[Cell]]()
    index.title = "Contents"
    for label, name, table in _labelled_tables(contents, filled):
        sheet = book.create_sheet(_sheet_name(label, book.sheetnames))
        _add_table(sheet, label, table)
        listed.append([sheet.title, f"{{{{{name}}}}}", plain(table.caption)])
    listed.append(
        ["Sources", None, "Each number that was filled in, with the file and the key that it comes from."]
    )
    listed.append(["Placeholders", None, "What each placeholder of a template gives for this fit."])
    _fill(index, [title], ["Sheet", "Placeholder", "Content"], listed, cautions)
    headings = ["Where", "As printed", "Unit", "Value in the file", "File", "Key", "Warning"]
    _fill(book.create_sheet("Sources"), [], headings, list(_sources(filled)), [])
    _fill(
        book.create_sheet("Placeholders"),
        [],
        ["Placeholder", "Gives"],
        list(_placeholders(contents)),
        cautions,
    )
    content = io.BytesIO()
    try:
        book.save(content)
    except (OSError, SerialisationError) as error:  # openpyxl writes each sheet to a temporary file first
        message = f"cannot be written ({getattr(error, 'strerror', None) or error})"
        remedy = "Nothing was changed. Check the free space in this folder for temporary files."
        raise InputError(Problem(tempfile.gettempdir(), None, message, remedy)) from None
    return content.getvalue()


def _labelled_tables(contents: Contents, filled: Filled) -> list[tuple[str, str, Table]]:
    """Each with its label and its placeholder: in the chapter's order, and then those that it leaves out."""
    tables = [(label, name, table) for label, name, table in filled.placed if isinstance(table, Table)]
    placed = filled.labels
    for name in contents.names:
        if name.startswith("table.") and name not in placed:
            for i, table in enumerate(contents.exhibits(name)):
                assert isinstance(table, Table)
                tables.append((name.removeprefix("table.") + (f" {i + 1}" if i else ""), name, table))
    return tables


def _sheet_name(label: str, taken: Sequence[str]) -> str:
    """Excel allows 31 letters, forbids some, and wants no two alike. An author's restart can repeat a label."""
    stem = re.sub(r"[\\/*?:\[\]']", " ", printable(label)).strip()
    name, copies = stem[:_LONGEST_SHEET_NAME], 1
    while name.casefold() in map(str.casefold, taken):
        copies += 1
        name = f"{stem[: _LONGEST_SHEET_NAME - 6]} ({copies})"
    return name


def _add_table(sheet: Worksheet, label: str, table: Table) -> None:
    headings = [plain(heading) for heading in table.headings]
    rows: list[list[Cell]] = [list(row) for row in table.rows]
    if table.cautions:
        headings.append("Warning")
        rows = [[*row, marks_of(cautions_of(*row))] for row in table.rows]
    above = [f"{label}. {plain(table.caption)}", *filter(None, [plain(table.note)])]
    _fill(sheet, above, headings, rows, table.cautions)


def _sources(filled: Filled) -> Iterator[list[Cell]]:
    for place, piece in filled.shown:
        lines = [piece] if isinstance(piece, list) else [piece.caption]
        if isinstance(piece, Table):
            lines += [*piece.headings, *(cell for row in piece.rows for cell in row), piece.note]
        for span in (span for line in lines for span in line):
            if (entry := span.entry) and (span.number is not None or re.search(r"\d", span.text)):
                key = " / ".join(map(str, entry.key))
                if entry.file.endswith(".csv"):
                    key = f"row {int(entry.key[0]) + 2} / {entry.key[1]}"
                unit = "" if span.factor == 1 else "million lb"
                whose = NOT_THE_STATES if entry.key[:1] == ("state_strategy",) else ""
                warning = " ".join(filter(None, [marks_of(entry.cautions), whose]))
                yield [place, span.typeset, unit, span.number, entry.file, key, warning]


def _placeholders(contents: Contents) -> Iterator[list[Cell]]:
    for name in contents.names:
        exhibits: Sequence[Table | Figure] = contents.exhibits(name)
        lines = [exhibit.caption for exhibit in exhibits[:1]] or contents.lines(name)
        yield [f"{{{{{name}}}}}", " ".join(map(plain, lines))]


def _fill(
    sheet: Worksheet,
    above: list[str],
    headings: Sequence[Cell],
    rows: list[list[Cell]],
    cautions: Iterable[Caution],
) -> None:
    notes = [(text, Font(bold=i == 0)) for i, text in enumerate(above)] + [
        (caution.message, _WARNING) for caution in cautions
    ]
    for r, (text, font) in enumerate(notes, 1):
        _put(sheet.cell(r, 1), text).font = font
    top = len(notes) + 1 + bool(notes)
    for c, heading in enumerate(headings, 1):
        cell = _put(sheet.cell(top, c), heading)
        cell.font, cell.border = Font(bold=True), Border(bottom=Side("thin"))
        cell.alignment = Alignment(wrap_text=True, vertical="bottom")
        cells = [_put(sheet.cell(r, c), row[c - 1]) for r, row in enumerate(rows, top + 1)]
        texts = [below.value for below in cells if isinstance(below.value, str)] + str(heading).split()
        sheet.column_dimensions[get_column_letter(c)].width = min(
            max(12, *(len(text) + 2 for text in texts)), 70
        )
        if any(type(below.value) in (int, float) for below in cells):
            cell.alignment = Alignment(wrap_text=True, vertical="bottom", horizontal="right")
    sheet.freeze_panes = f"A{top + 1}"


def _put(cell: Any, content: Cell) -> Any:
    """A number stays a number, shown as in the chapter. Text stays text, even if it starts with =."""
    if isinstance(content, list):
        spans = [span for span in content if span.text and span.look != "raised"]
        if len(spans) == 1 and (number := spans[0].number) is not None:
            cell.value = number * spans[0].factor
            signs = "".join(span.text for span in content if span.look == "raised")
            cell.number_format = _number_format(spans[0]) + (f'" {signs}"' if signs else "")
            return cell
        content = "".join(f" {span.text}" if span.look == "raised" else span.typeset for span in content)
    if isinstance(content, str):
        if content not in ("", "–"):
            cell.value = printable(content)[:_MOST_LETTERS]
            cell.data_type, cell.quotePrefix = "s", content[0] in "=+-@'"
    else:
        cell.value = content
    return cell


def _number_format(span: Span) -> str:
    if "×" in span.text:
        return "0.00E+00"
    decimal_count = len(re.sub(r"\D", "", span.text.partition(".")[2]))
    whole = "#,##0" if "," in span.text else "0"
    fraction = "." + "0" * decimal_count if decimal_count else ""
    return whole + fraction + ("%" if "%" in span.text else "")
