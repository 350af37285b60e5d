"""Commands that are printed for the user to paste, into sh, PowerShell 5.1 or later, or cmd."""

import re
import shlex
import sys
from os import PathLike

_PLAIN = re.compile(r"[\w./:=+-]+")
_PLAIN_ON_WINDOWS = re.compile(r"[\w./\\:=+-]+")
# What keeps its meaning between double quotes. PowerShell takes curly quotation marks for straight ones.
_ACTIVE_IN_POWERSHELL = re.compile('[$`"“”„]')
_ACTIVE_IN_SH = re.compile(r'[$`"\\!]')


def shell_line(*arguments: str | float | PathLike[str]) -> str:
    """The arguments in one line. A report is mailed, so they are quoted for every shell wherever that can be done."""
    quoted = _for_windows if sys.platform == "win32" else _for_sh
    return " ".join(quoted(str(argument)) for argument in arguments)


def with_single_quotes(toml: str) -> str:
    """The same value for --set, since PowerShell 5.1 drops the double quotes inside an argument."""

    def literal(string: re.Match[str]) -> str:
        return string[0] if re.search(r"['\\]", string[1]) else f"'{string[1]}'"

    return re.sub(r'"((?:[^"\\]|\\.)*)"', literal, toml)


def _for_sh(word: str) -> str:
    if _PLAIN.fullmatch(word):
        return word
    return shlex.quote(word) if _ACTIVE_IN_SH.search(word) else f'"{word}"'


def _for_windows(word: str) -> str:
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    # Windows takes \" for a quotation mark, and halves the backslashes that come before one.
    escaped = re.sub(r'(\\*)"', r'\1\1\\"', word)
    if " " in word:
        escaped = re.sub(r"(\\+)$", r"\1\1", escaped)
    if _ACTIVE_IN_POWERSHELL.search(word):
        return "'" + re.sub("(['‘’‚‛])", r"\1\1", escaped) + "'"
    return f'"{escaped}"'
