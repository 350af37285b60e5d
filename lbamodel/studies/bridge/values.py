"""A setting's value in a reader's words."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from lbamodel.assessment.settings.years import check_syntax

_DIGITS = range(4, 18)
# The values of a choice that are no plain words with the hyphens taken out.
_CHOICES = {
    "ar1": "autocorrelated",
    "pstar": "P*",
    "lba": "the original LBA's",
    "gmacs": "as in GMACS",
    "baranov": "Baranov's",
    "mmb": "MMB",
    "esb": "ESB",
    "ricker": "Ricker",
    "beverton-holt": "Beverton-Holt",
    "dirichlet": "Dirichlet",
    "dirichlet-multinomial": "Dirichlet-multinomial",
    "dirichlet-tree": "Dirichlet tree",
    "record": "by the record",
}
_PRIOR_PARTS = {"mean": "mean", "median": "median", "sd": "SD", "alpha": "alpha", "beta": "beta"}
_YEARS_KEYS = ("periods", "closed")


def spaced(name: str) -> str:
    return name.replace("_", " ")


def years_in_words(text: str) -> str:
    """Such as "1984 onward" for "1984-"."""
    text = text.strip().lower()
    for pattern, words in {
        r"all": "all years",
        r"last(?:\s+1)?(?:\s+years?)?": "the last year",
        r"last\s+(\d+).*": r"the last \1 years",
        r"(.+?)\s*(?:-|–|to)\s*last\s*-\s*1": r"\1 to the last year but one",
        r"(.+?)\s*(?:-|–|to)\s*last\s*-\s*(\d+)": r"\1 to \2 years before the last",
        r"(.+?)\s*(?:-|–|to)\s*(?:last)?": r"\1 onward",
        r"(?:-|–|to)\s*(\d.*)": r"up to \1",
    }.items():
        if match := re.fullmatch(pattern, text):
            return match.expand(words)
    return text


def pair_in_words(
    key: tuple[str, ...], before: Any, after: Any, parameter: Callable[[str], str]
) -> tuple[str, str]:
    """Two values as the settings mean them, with as many digits as it takes to tell them apart.

    `parameter` puts a parameter's name into words.
    """
    for digits in _DIGITS:
        wording = _Wording(digits, parameter)
        old, new = wording.setting(key, before), wording.setting(key, after)
        if old != new:
            break
    return old, new


class _Wording:
    def __init__(self, digits: int, parameter: Callable[[str], str]) -> None:
        self._digits, self._parameter = digits, parameter

    def setting(self, key: tuple[str, ...], value: Any) -> str:
        if key[0] == "parameters":
            return self._prior(value) if value else "the default"
        is_whole_table = key[-1] in ("immature", "state_strategy") or len(key) == 1
        is_whole_table |= len(key) == 2 and key[0] not in (
            "population",
            "advice",
            "tags",
            "increments",
            "maturity_data",
        )
        if is_whole_table and isinstance(value, dict | None):
            return "included" if value is not None and value.get("use", True) else "left out"
        if key[-1] == "use":
            return "included" if value else "left out"
        if key[0] == "variation" and key[-1] == "parameters":
            return "; ".join(map(self._parameter, value))
        return self._value(key[-1], value)

    def _value(self, name: str, value: Any) -> str:
        if value is None or value in ([], {}):
            return "none"
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, int):
            return str(value)
        if isinstance(value, float):
            return self._number(value)
        if isinstance(value, list):
            separator = "; " if isinstance(value[0], dict) else ", "
            return separator.join(self._value(name, item) for item in value)
        if isinstance(value, dict):
            return self._table(value)
        if name.endswith("years") or name in _YEARS_KEYS:
            return years_in_words(check_syntax(value))
        return _CHOICES.get(value, spaced(value).replace("-", " "))

    def _table(self, table: Mapping[str, Any]) -> str:
        given = {name: value for name, value in table.items() if value is not None}
        if table.keys() == {"sd"}:  # a catch's error
            return self._number(given["sd"]) if given else "estimated"
        if table.keys() == {"column", "otherwise"}:
            column = [f"by year ({spaced(given['column'])})"] if "column" in given else []
            otherwise = [self._number(given["otherwise"])] if "otherwise" in given else []
            return ", or else ".join(column + otherwise)
        # A season and a period of growth open with what they are called.
        opening = [self._value(name, given.pop(name)) for name in ("name", "years") if name in given]
        if opening:
            return f"{opening[0]}: {', '.join(self._value(name, value) for name, value in given.items())}"
        return ", ".join(
            f"{self._value('', name)} {self._value(name, value)}" for name, value in given.items()
        )

    def _prior(self, entry: Mapping[str, Any]) -> str:
        given = {name: value for name, value in entry.items() if value is not None}
        if "fixed" in given:
            return f"fixed at {self._number(given['fixed'])}"
        if "deviation" in given:
            return f"a fixed deviation of {self._number(given['deviation'])}"
        if "same_as" in given:
            return f"the same as: {self._parameter(given['same_as'])}"
        parts = [
            f"{words} {self._number(given[name])}" for name, words in _PRIOR_PARTS.items() if name in given
        ]
        parts += [
            f"a source with mean {self._number(source['mean'])} and SD {self._number(source['sd'])}"
            for source in given.get("sources", [])
        ]
        text = f"a {given['prior']} prior" if "prior" in given else "the default prior"
        if parts:
            text += f" with {' and '.join(parts)}"
        for name, words in {"lower": "above", "upper": "below"}.items():
            if name in given:
                text += f", {words} {self._number(given[name])}"
        return text

    def _number(self, value: float) -> str:
        """Never with an exponent."""
        if abs(value) >= 10_000:
            return f"{value:,.{max(self._digits - 5, 0)}f}"
        return np.format_float_positional(value, self._digits, fractional=False, trim="-")
