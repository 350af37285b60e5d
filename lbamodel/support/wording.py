"""Text is written for crabs measured by carapace length, and turned into width as it is shown."""

import re

# The word by itself. Within a name, a key, a path or quotes it stays: length_proportions.csv, [lengths.trawl].
_WORD = re.compile(r"""(?<![\w./\\\["'`-])([Ll])ength(s?)(?![\w/\\\]"`=-]|\.[\w"])""")
_PHRASES = re.compile(r"\b([Ll])ength-based\b")


def worded(text: str, size_measure: str | None) -> str:
    """`size_measure` is that of [population]."""
    if size_measure != "width":
        return text
    text = _PHRASES.sub(lambda it: ("S" if it[1] == "L" else "s") + "ize-based", text)
    return _WORD.sub(lambda it: ("W" if it[1] == "L" else "w") + "idth" + it[2], text)
