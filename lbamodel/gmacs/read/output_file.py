"""Gmacsall.out: GMACS's results. Unlike its inputs it names its tables, so they are found by name."""

import math
import re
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

    def _lacks(self, what: str) -> InputError:
        return refusal(self.path, f"has no readable {what}", "It is cut short, or from another version.")

    def entry(self, label: str) -> list[str]:
        """The words after "label:" on its line; none where there is no such line."""
        match = re.search(
            rf"^ ?{re.escape(label)} {{0,80}}:([^#\n]*)", self.text, re.MULTILINE | re.IGNORECASE
        )
        return match[1].split() if match else []

    def quantity(self, label: str) -> float:
        return self._number("".join(self.entry(label)[:1]), label)

    def table(self, name: str) -> list[list[str]]:
        """The rows of words between "name: dataframe" and its end mark, headings included."""
        start = re.search(rf"^-{{0,2}}{re.escape(name)}: (dataframe|matrix) *$", self.text, re.MULTILINE)
        end = self.text.find("\n>EO", start.end()) if start else -1
        if start is None or end < 0:
            raise self._lacks(f"table {name}")
        return [line.split() for line in self.text[start.end() : end].split("\n") if line.strip()]

    def column(self, table: str, heading: str) -> list[float]:
        headings, *rows = self.table(table) or [[]]
        if heading not in headings:
            raise self._lacks(f"column {heading} in {table}")
        position = headings.index(heading)
        return [self._number("".join(row[position : position + 1]), f"{heading} in {table}") for row in rows]

    def _number(self, word: str, what: str) -> float:
        try:
            if 0 <= float(word) < math.inf:
                return float(word)
        except ValueError:
            pass
        raise self._lacks(what)
