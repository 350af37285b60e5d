"""gmacs.dat: it names the other files, and holds the switches of one run."""

import re
from pathlib import Path
from typing import NamedTuple

from lbamodel.assessment.readers.decoding import composed, read_text, refusal
from lbamodel.gmacs.read.tokens import END_MARK

# After the labels: the jitter's two values, five output switches, the peel, and five controls of the fitting.
_SWITCHES = 13
_PEEL, _MOST_CALLS = 7, 9
TOO_OLD = "Layouts older than 2022 are not read: move such a run to a later version of GMACS."


class Starter(NamedTuple):
    """The units are only labels, and are often wrong. A label is "" where no file states it."""

    files: tuple[str, ...] = ()  # data, control and projection
    weight_unit: str = ""
    number_unit: str = ""
    stock: str = ""
    peeled_years: int = 0  # dropped from the end, for a retrospective run
    only_evaluates: bool = False  # it stops after one call of the objective


def read_starter(path: Path) -> Starter:
    entries = re.sub(r"#.*", "", composed(read_text(path))).split(maxsplit=50)[:50]
    if len(entries) < 3 or entries[2].isdigit():
        remedy = f"It should name the data, control and projection files. Correct it, or remove it. {TOO_OLD}"
        raise refusal(path, "names fewer than three files", remedy)
    # Version 2.01 may have no labels. A unit may start with a digit, as in "1000s", but a stock does not.
    labelled = len(entries) > 5 and not entries[5][0].isdigit()
    weight, number, stock = entries[3:6] if labelled else ("", "", "")
    switches = entries[6 if labelled else 3 :]
    if str(END_MARK) in switches:
        switches = switches[: switches.index(str(END_MARK))]
    if len(switches) > _SWITCHES:  # from 2.20.34 the jitter has three values
        switches = switches[1:]
    counts = {i: int(entry) for i, entry in enumerate(switches) if re.fullmatch(r"[0-9]{1,9}", entry)}
    stock, only_evaluates = stock.replace("_", " "), counts.get(_MOST_CALLS) == 1
    return Starter(tuple(entries[:3]), weight, number, stock, counts.get(_PEEL, 0), only_evaluates)
