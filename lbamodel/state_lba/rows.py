"""A file of bare numbers, read row by row.

Fortran reads on into the next row when one is short, and drops the end of one that is long, so a lost value shifts all
that follows with no complaint. Here every row must have the length that its place calls for.
"""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lbamodel.assessment.readers.decoding import read_text, refusal
from lbamodel.support.problems import InputError, Problem

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", re.IGNORECASE | re.ASCII)
SHIFTED = (
    "Look for a value or a row that is missing or extra, here or above, and check the counts at the top."
)


class Bounded(NamedTuple):
    """A parameter's starting value and bounds, and where they stand."""

    start: float
    lower: float
    upper: float
    file: str
    row: int


def find_file(folder: Path, pattern: str) -> Path | None:
    """The one file whose name matches, in any letter case."""
    try:
        found = sorted(path for path in folder.glob(pattern, case_sensitive=False) if path.is_file())
    except OSError as error:
        raise refusal(folder, f"cannot be listed ({error.strerror})", "Check the folder's name.") from None
    if len(found) > 1:
        raise refusal(found[0], f"could be the same file as {found[1].name}", "Keep one, and move the other.")
    return found[0] if found else None


class Rows:
    """Blanks, tabs or commas separate values, and blank rows are passed over. `row` is the one that was read last."""

    def __init__(self, path: Path) -> None:
        self.file, self.row = path.name, 0
        lines = enumerate(read_text(path).split("\n"), 1)
        cells = ((row, line.replace(",", " ").replace('"', " ").split()) for row, line in lines)
        self._left = [(row, words) for row, words in cells if words][::-1]

    def __len__(self) -> int:
        """The rows that are still to be read."""
        return len(self._left)

    def refusal(self, message: str, remedy: str = SHIFTED) -> InputError:
        return InputError(Problem(self.file, self.row or None, message, remedy))

    def words(self, what: str) -> list[str]:
        if not self._left:
            raise self.refusal(f"the file ends before {what}")
        self.row, words = self._left.pop()
        return words

    def numbers(self, what: str, *counts: int, least: float = 0, most: float = math.inf) -> np.ndarray:
        """The next row, which has one of these `counts` of values."""
        return self.as_numbers(self.words(what), what, *counts, least=least, most=most)

    def as_numbers(
        self, words: list[str], what: str, *counts: int, least: float = 0, most: float = math.inf
    ) -> np.ndarray:
        for word in words:
            if not _NUMBER.fullmatch(word):
                raise self.refusal(f'"{word:.30}" in {what} is not a number', "Correct it.")
        if len(words) not in counts:
            due = " or ".join(map(str, dict.fromkeys(counts)))
            raise self.refusal(f"{what} should have {due} values, and this row has {len(words)}")
        values = np.array([float(word.lower().replace("d", "e")) for word in words])
        for column, value in enumerate(values, 1):
            if not (least <= value <= most and math.isfinite(value)):
                allowed = f"{least:g} or more" if most == math.inf else f"from {least:g} to {most:g}"
                raise self.refusal(f"value {column} of {what} is {value:g}, and must be {allowed}")
        return values

    def matrix(
        self, what: str, rows: int, *counts: int, least: float = 0, most: float = math.inf
    ) -> np.ndarray:
        """Its first row settles which of the `counts` all must have."""
        read = []
        for i in range(rows):
            read.append(self.numbers(f"{what} (row {i + 1} of {rows})", *counts, least=least, most=most))
            counts = (len(read[0]),)
        return np.array(read)

    def whole(self, value: float, what: str, least: int, most: int) -> int:
        """A value of the row that was read last."""
        if value != int(value) or not least <= value <= most:
            due = str(least) if least == most else f"a whole number from {least} to {most}"
            raise self.refusal(f"{what} is {value:g}, and should be {due}")
        return int(value)

    def bounded(self, what: str) -> Bounded:
        start, lower, upper = self.numbers(f"the start and bounds of {what}", 3).tolist()
        if lower > upper:
            raise self.refusal(f"the lower bound of {what}, {lower:g}, is above its upper bound, {upper:g}")
        return Bounded(start, lower, upper, self.file, self.row)

    def finish(self, last: str) -> None:
        if self._left:
            self.row = self._left[-1][0]
            raise self.refusal(f"the file should have ended with {last}")
