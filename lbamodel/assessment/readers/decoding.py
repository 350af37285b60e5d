"""From the bytes of a file to its text, however it was saved."""

import codecs
import re
import unicodedata
from pathlib import Path

from lbamodel.assessment.readers.limits import MAX_FILE_BYTES
from lbamodel.support.problems import InputError, Problem

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
# Decoding with "surrogateescape" keeps each byte that is not UTF-8 as one of these.
_STRAY = re.compile("[\udc80-\udcff]+")


def refusal(path: Path, message: str, remedy: str, row: int | None = None) -> InputError:
    return InputError(Problem(path.name, row, message, remedy))


def read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            fault = "is not an ordinary file" if path.exists() else "does not exist"
            raise refusal(path, fault, f"Check the name, and the folder {path.parent}.")
        if (size := path.stat().st_size) > MAX_FILE_BYTES:
            message = f"is {size / 1e6:,.1f} MB, over the limit of {MAX_FILE_BYTES / 1e6:.0f} MB a file"
            raise refusal(path, message, "Check that it is the right file, and remove what is not needed.")
        return path.read_bytes()
    except OSError as error:
        remedy = "Check its permissions, and close any program that holds it open."
        raise refusal(path, f"cannot be read ({error.strerror})", remedy) from None


def decode(raw: bytes, path: Path) -> str:
    remedy = "Save it again as plain text in UTF-8 (a table may also be .xlsx)."
    if raw.startswith(_OLD_OFFICE):
        raise refusal(path, "is an old (.xls) or password-protected Office file", remedy)
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None) or _unmarked_utf16(raw)
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding not in (None, "utf-8"):
            raise refusal(path, f"is damaged or cut short: it is not valid {encoding}", remedy) from None
        text = _mixed(raw.removeprefix(codecs.BOM_UTF8), path)
    if "\0" in text:
        raise refusal(path, "is not a text file", remedy)
    # Files joined end to end have marks in the middle; DOS editors end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path) -> str:
    """The text of a file in UTF-8, UTF-16 or Windows-1252, with every line ending as a newline."""
    return decode(read_bytes(path), path)


def composed(text: str) -> str:
    """An accent may be stored within its letter or after it, as macOS does. Names are compared in one form."""
    return unicodedata.normalize("NFC", text)


def mixed_encoding(path: Path) -> list[Problem]:
    """A warning for a text file that is only partly UTF-8: the code page of the rest is a guess."""
    raw = read_bytes(path)
    if raw.startswith((b"PK\x03\x04", *(mark for mark, _ in _MARKS[:-1]))) or _unmarked_utf16(raw):
        return []
    text = raw.decode("utf-8", "surrogateescape")
    stray = _STRAY.search(text)
    if not stray or _STRAY.sub("", text).isascii():
        return []
    letters = _legacy(stray, _code_page(raw))
    row = len(re.split(r"\r\r\n|\r\n?|\n", text[: stray.start()]))
    message = f'the file mixes UTF-8 with an older encoding, first in the text read as "{letters:.20}"'
    return [Problem(path.name, row, message, "Check its accents, and save it again as UTF-8.")]


def _legacy(stray: re.Match[str], code_page: str) -> str:
    return stray[0].encode("ascii", "surrogateescape").decode(code_page, errors="replace")


def _unmarked_utf16(raw: bytes) -> str | None:
    """Mostly-ASCII text in UTF-16 has a zero in every other byte."""
    start = raw[:400]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros):
            return encoding
    return None


def _mixed(raw: bytes, path: Path) -> str:
    """Text pasted from an older file leaves the rest in UTF-8, even within a row."""
    code_page, rows = _code_page(raw), []
    for number, row in enumerate(raw.splitlines(keepends=True), 1):
        try:
            rows.append(row.decode("utf-8"))
        except UnicodeDecodeError:
            # Western text has accents here and there. Whole words of such bytes are another script.
            words = re.findall(rb"[\x80-\xff]{4,}", row.partition(b"#")[0])
            if any(len(set(word)) > 2 for word in words):
                message = "its text is in neither Unicode nor Windows-1252"
                raise refusal(path, message, "Save it again as UTF-8.", number) from None
            text = row.decode("utf-8", "surrogateescape")
            rows.append(_STRAY.sub(lambda stray: _legacy(stray, code_page), text))
    return "".join(rows)


def _code_page(raw: bytes) -> str:
    """Code pages differ only in names and comments, never in digits, so no number rests on this choice."""
    legacy = re.sub("[^\x00-\x7f\udc80-\udcff]", "", raw.decode("utf-8", "surrogateescape"))
    stray = legacy.encode("ascii", "surrogateescape")
    try:
        stray.decode("cp1252")
    except UnicodeDecodeError:
        from charset_normalizer import from_bytes

        if best := from_bytes(stray[:100_000], cp_isolation=["mac_roman", "cp850"]).best():
            return best.encoding
    return "cp1252"
