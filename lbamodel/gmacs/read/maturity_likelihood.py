"""The likelihood of the maturity data. Gmacsall.out leaves it out, and only gmacs.rep1 has it."""

import re

from lbamodel.assessment.readers.decoding import read_text
from lbamodel.gmacs.read.run import Run
from lbamodel.gmacs.read.tokens import is_number
from lbamodel.support.problems import InputError

FILE = "gmacs.rep1"


def read_maturity_likelihood(run: Run) -> float | None:
    """Times its weight. None unless that file lies beside Gmacsall.out, and has it."""
    if run.output is None:
        return None
    try:
        text = read_text(run.output.path.with_name(FILE))
    except InputError:
        return None
    line = re.search(r"^MMO_data +summary .*", text, re.MULTILINE)
    return float(line[0].split()[-1]) if line and is_number(line[0].split()[-1]) else None
