"""Gmacsall.out: GMACS's results. Unlike its inputs it names its tables, so they are found by name."""

import math
import re
from collections.abc import Iterable
from pathlib import Path

from lbamodel.assessment.readers.decoding import read_text, refusal
from lbamodel.support.problems import InputError


class OutputFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.text = read_text(path)

    @property
    def version(self) -> str:
        match = re.search(r"GMACS Version (\d[\w.]{0,20})", self.text[:2000], re.IGNORECASE | re.ASCII)
        return match[1].rstrip(".") if match else ""

    def lacks(self, what: str) -> InputError:
        return refusal(self.path, f"has no readable {what}", "It is cut short, or from another version.")

    def entry(self, label: str) -> list[str]:
        """The words after "label:" on its line; none where there is no such line."""
        match = re.search(
            rf"^ ?{re.escape(label)} {{0,80}}:([^#\n]*)", self.text, re.MULTILINE | re.IGNORECASE
        )
        return match[1].split() if match else []

    def has(self, name: str) -> bool:
        return self._heading(name) is not None

    def _heading(self, name: str) -> re.Match[str] | None:
        pattern = rf"^-{{0,2}}{re.escape(name)}: (dataframe|matrix|list|vector)[^\S\n]*$"
        return re.search(pattern, self.text, re.MULTILINE)

    def lines(self, name: str) -> list[str]:
        """Those between "name: dataframe" and its end mark, headings included and comments left out."""
        start = self._heading(name)
        end = self.text.find("\n>EO", start.end()) if start else -1
        if start is None or end < 0:
            raise self.lacks(f"table {name}")
        lines = (line.strip() for line in self.text[start.end() : end].split("\n"))
        return [line for line in lines if line and not line.startswith("#")]

    def table(self, name: str) -> list[list[str]]:
        return [line.split() for line in self.lines(name)]

    def vector(self, name: str) -> list[float]:
        """The numbers on the line below "name: vector"; none where there is no such line."""
        start = self._heading(name)
        below = self.text[start.end() :].split("\n", 2)[1:2] if start else []
        return self.numbers("".join(below).split(), name)

    def column(self, table: str, heading: str) -> list[float]:
        """Of a quantity that cannot be negative."""
        headings, *rows = self.table(table) or [[]]
        if heading not in headings:
            raise self.lacks(f"column {heading} in {table}")
        position, what = headings.index(heading), f"{heading} in {table}"
        values = self.numbers(("".join(row[position : position + 1]) for row in rows), what)
        if any(value < 0 for value in values):
            raise self.lacks(what)
        return values

    def numbers(self, words: Iterable[str], what: str) -> list[float]:
        try:
            values = [float(word) for word in words]
        except ValueError:
            raise self.lacks(what) from None
        if not all(map(math.isfinite, values)):
            raise self.lacks(what)
        return values
