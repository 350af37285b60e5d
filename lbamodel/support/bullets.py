"""Notes under headings, as plain text for the terminal and for comments in a settings file."""

import textwrap
from collections.abc import Iterable, Mapping


def bulleted(notes_by_heading: Mapping[str, Iterable[str]]) -> list[str]:
    """The lines, with each note once. A heading with no notes is left out."""
    lines = []
    for heading, notes in notes_by_heading.items():
        if distinct := dict.fromkeys(notes):
            lines += ["", f"{heading}:"]
        for note in distinct:
            lines += textwrap.wrap(
                note, 106, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False
            )
    return lines[1:]
