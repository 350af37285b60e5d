"""The names that Windows does not allow a folder."""

import re
import sys
from pathlib import Path

from lbamodel.support.problems import InputError, Problem

_FORBIDDEN = re.compile(r'[<>:"|?*]|^(con|prn|aux|nul|com[1-9]|lpt[1-9])$', re.IGNORECASE)


def check_name(folder: Path) -> None:
    for name in folder.parts[1:] if folder.anchor else folder.parts:
        if sys.platform == "win32" and (found := _FORBIDDEN.search(name)):
            message = f"has {found[0]} in its name, which Windows does not allow"
            raise InputError(Problem(str(folder), None, message, "Name another folder."))
