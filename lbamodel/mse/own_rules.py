"""Rules that the user has written as Python functions in a file."""

import runpy
import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lbamodel.mse.estimate import Estimate
from lbamodel.mse.rules import RuleFunction
from lbamodel.support.problems import InputError, Problem, suggest

_FORM = "Write FILE.py:FUNCTION, such as my_rules.py:cautious."


def load_rules(references: Sequence[str]) -> dict[str, RuleFunction]:
    """Each is FILE.py:FUNCTION, and the rule takes the function's name. The file is run as any script is."""
    rules: dict[str, RuleFunction] = {}
    for reference in references:
        file, _, name = reference.rpartition(":")
        if not file or not name.isidentifier():
            raise InputError(Problem("--rule", None, f'"{reference}" names no function', _FORM))
        if name in rules:
            raise InputError(Problem("--rule", None, f'two rules are called "{name}"', "Rename one."))
        if not Path(file).is_file():
            raise InputError(Problem(file, None, "is not a file", _FORM))
        try:
            defined = runpy.run_path(file)
        except (Exception, SystemExit) as error:
            raise _failure(file, error) from None
        if not callable(defined.get(name)):
            functions = [key for key, value in defined.items() if callable(value)]
            raise InputError(Problem(file, None, f'has no function "{name}"', suggest(name, functions)))
        rules[name] = _guarded(file, defined[name])
    return rules


def _guarded(file: str, function: RuleFunction) -> RuleFunction:
    def rule(estimate: Estimate) -> Any:
        try:
            return function(estimate)
        except (Exception, SystemExit) as error:
            raise _failure(file, error) from None

    rule.__doc__ = function.__doc__
    return rule


def _failure(file: str, error: BaseException) -> InputError:
    """Placed at the last row of the user's file that ran."""
    rows = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    row = rows[-1] if rows else getattr(error, "lineno", None)
    remedy = "A rule takes one estimate, whose values are arrays over replicates: see docs/control-rules.md."
    return InputError(Problem(file, row, f"{type(error).__name__}: {error}", remedy))
