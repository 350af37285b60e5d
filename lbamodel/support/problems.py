"""What is wrong with an input, where it is, and what to do about it."""

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """`file` is a file name or a command-line flag; `row` counts from 1, as an editor does."""

    file: str
    row: int | None
    message: str
    remedy: str

    def __str__(self) -> str:
        place = self.file if self.row is None else f"{self.file}, row {self.row}"
        return f"{place}: {self.message.rstrip('.')}. {self.remedy}".strip()


class InputError(ValueError):
    """Every problem found in the inputs, reported together."""

    def __init__(self, problems: Problem | Iterable[Problem]) -> None:
        self.problems = [problems] if isinstance(problems, Problem) else list(dict.fromkeys(problems))
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def suggest(word: str, choices: Iterable[str]) -> str:
    """A remedy for an unknown word: the nearest known one, or else the list."""
    known = sorted(set(choices))
    nearest = difflib.get_close_matches(word.lower(), known, n=1)
    if nearest:
        return f'Did you mean "{nearest[0]}"?'
    if not known:
        return "None is defined: remove it or define it."
    return "Use one of: " + ", ".join(known[:20]) + (", ..." if len(known) > 20 else ".")


def check_range(arguments: Mapping[str, tuple[float | None, float, float]]) -> None:
    """Each flag has its value, or None if it was not given, and the least and the most that it may be."""
    if found := [
        Problem(flag, None, f"{value} is out of range", f"Give {least} to {most}.")
        for flag, (value, least, most) in arguments.items()
        if value is not None and not least <= value <= most
    ]:
        raise InputError(found)
