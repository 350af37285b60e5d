"""TOML as text: parsing it within the limits, and finding the row of a key."""

import functools
import re
import tomllib
from collections import Counter
from typing import Any

from lbamodel.assessment.readers.limits import MAX_KEY_DEPTH, MAX_SETTINGS, MAX_SETTINGS_CHARACTERS
from lbamodel.support.problems import InputError, Problem

type Key = tuple[str | int, ...]

_KEY = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_NEXT_KEY = rf"\.[ \t]*+{_KEY}[ \t]*+"
_DOTTED = rf"{_KEY}[ \t]*+(?:{_NEXT_KEY})*+"
_HEADER = re.compile(rf"\s*+\[\[?\s*+({_DOTTED})\]")
_ASSIGNMENT = re.compile(rf"\s*+({_DOTTED})=")
_DEEP_KEY = re.compile(rf"(?:{_NEXT_KEY}){{{MAX_KEY_DEPTH}}}")
_LONG_NUMBER = re.compile(r"[\d_]{600}")
TOO_DEEP = f"settings are nested over {MAX_KEY_DEPTH} deep", "Write keys as docs/settings.md gives them."
_TOO_LONG = "a whole number has too many digits", "Correct it."


class NotToml(InputError):
    """Text that breaks TOML's rules, rather than a limit."""


def parse_toml(text: str, name: str) -> dict[str, Any]:
    def refusal(fault: tuple[str, str], place: re.Match[str] | None = None) -> InputError:
        return InputError(Problem(name, text.count("\n", 0, place.start()) + 1 if place else None, *fault))

    if len(text) > MAX_SETTINGS_CHARACTERS:
        raise refusal(
            (f"has over {MAX_SETTINGS_CHARACTERS:,} characters", "Check that it is the right file.")
        )
    if deep := _DEEP_KEY.search(text):
        raise refusal(TOO_DEEP, deep)
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _not_toml(text, name, error) from None
    except RecursionError:
        raise refusal(TOO_DEEP) from None
    except ValueError:  # Python's own limit on digits
        raise refusal(_TOO_LONG, _LONG_NUMBER.search(text)) from None
    entries: list[tuple[tuple[str, ...], int, Any]] = [((), 0, values)]
    for key, depth, value in entries:
        if depth > MAX_KEY_DEPTH or (isinstance(value, int) and abs(value) >= 2**63):
            fault = TOO_DEEP if depth > MAX_KEY_DEPTH else _TOO_LONG
            raise InputError(Problem(name, row_of(text, key), *fault))
        if isinstance(value, dict):
            entries += [((*key, part), depth + 1, child) for part, child in value.items()]
        elif isinstance(value, list):
            entries += [(key, depth + 1, child) for child in value]
        if len(entries) > MAX_SETTINGS:
            remedy = "Put data in the tables. In [parameters], a * stands for many names."
            raise refusal((f"holds over {MAX_SETTINGS:,} values", remedy))
    return values


def _not_toml(text: str, name: str, error: tomllib.TOMLDecodeError) -> NotToml:
    place = re.search(r"at line (\d+)", str(error))
    row = int(place[1]) if place else None
    remedy = 'Write each setting once, as key = value, with text in "straight quotes" and decimals as 0.5.'
    line = text.split("\n")[row - 1] if row else ""
    if hidden := [c for c in line.partition("#")[0] if not c.isprintable() and c != "\t"]:
        remedy = f"The row holds an invisible character, U+{ord(hidden[0]):04X}. Type it again."
    return NotToml(Problem(name, row, f"not valid TOML: {error}", remedy))


def row_of(text: str, key: Key) -> int | None:
    """The first row that gives `key` or something inside it; or else the one that gives the most of it."""
    whole, begun = _rows(text)
    # A position counts only among tables that are written as [[name]].
    key = tuple(part for i, part in enumerate(key) if isinstance(part, str) or key[: i + 1] in whole)
    outer = (whole[key[:depth]] for depth in range(len(key), 0, -1) if key[:depth] in whole)
    return begun.get(key) or next(outer, None)


@functools.lru_cache(maxsize=4)
def _rows(text: str) -> tuple[dict[Key, int], dict[Key, int]]:
    """The first row of each key that is written whole, and of each beginning of one."""
    whole: dict[Key, int] = {}
    begun: dict[Key, int] = {}
    table: Key = ()
    repeats: Counter[Key] = Counter()
    for row, line in enumerate(text.split("\n"), 1):
        if match := _HEADER.match(line):
            table = _split(match[1])
            if line.lstrip().startswith("[["):
                repeats[table] += 1
                table = (*table, repeats[table] - 1)
            key = table
        elif match := _ASSIGNMENT.match(line):
            key = table + _split(match[1])
        else:
            continue
        whole.setdefault(key, row)
        for depth in range(1, len(key) + 1):
            begun.setdefault(key[:depth], row)
    return whole, begun


def _split(dotted: str) -> tuple[str, ...]:
    return tuple(part[1:-1] if part[0] in "\"'" else part for part in re.findall(_KEY, dotted))
