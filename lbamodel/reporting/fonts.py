"""Fonts for names in other scripts, whose letters Matplotlib's own font lacks."""

from collections.abc import Iterator
from functools import cache

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

_USUAL = "DejaVu Sans"
# It claims every letter, and draws a box for each.
_BOXES = "Last Resort"


def texts_of(artist: Artist) -> Iterator[Text]:
    """As `findobj` gives them, but without the ticks that it would first make, which have no text yet."""
    if isinstance(artist, Text):
        yield artist
    for child in [artist.label, *artist.majorTicks] if isinstance(artist, Axis) else artist.get_children():
        yield from texts_of(child)


def lend_fonts(figure: Figure) -> str:
    """Let each text fall back on installed fonts that have its letters. Returns the letters that none has."""
    lacking: dict[str, None] = {}
    for text in texts_of(figure):
        letters = [letter for letter in text.get_text() if not letter.isascii() and letter.isprintable()]
        families = {letter: _family_with(letter) for letter in letters}
        lacking |= dict.fromkeys(letter for letter, family in families.items() if family is None)
        if lent := sorted({family for family in families.values() if family and family != _USUAL}):
            text.set_fontfamily([_USUAL, *lent, "sans-serif"])
    return "".join(lacking)


@cache
def _family_with(letter: str) -> str | None:
    """The usual font comes first, and the rest by name, so that the letters of one script share a font."""
    upright = [font for font in font_manager.fontManager.ttflist if font.style == "normal"]
    for font in sorted(upright, key=lambda font: (font.name != _USUAL, font.name)):
        if not font.name.startswith(_BOXES) and ord(letter) in _letters_of(font.fname):
            return font.name
    return None


@cache
def _letters_of(file: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(file).get_charmap())
    except (OSError, RuntimeError):  # Matplotlib's list of fonts outlives one that is removed
        return frozenset()
