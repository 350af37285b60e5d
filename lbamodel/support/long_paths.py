"""Windows allows a path 260 characters, unless long paths are switched on. So the limit is found by trying it."""

import errno
import os
from pathlib import Path

from lbamodel.support.problems import Problem

WITHIN_RESULTS = 96  # "/figures/", a name that a page cuts at 80 characters, a number and ".svg"
_LONGEST_FOLDER_ON_WINDOWS = 247
_LONGEST_NAME = 200  # every system allows 255


def make_file(folder: Path, length: int) -> None:
    """Make an empty file below this absolute folder, whose whole path has that many characters."""
    while (left := length - len(str(folder)) - 1) > _LONGEST_NAME:
        folder /= "x" * (_LONGEST_NAME // 2)
        folder.mkdir()
    (folder / ("x" * max(left, 1))).touch()


def is_too_long(error: Exception) -> bool:
    """Windows says of such a path only that it was not found, or is not valid."""
    if not isinstance(error, OSError):
        return False
    if error.errno in (errno.ENOENT, errno.EINVAL):
        paths = [os.path.abspath(path) for path in (error.filename, error.filename2) if path]
        return any(len(path) > _LONGEST_FOLDER_ON_WINDOWS for path in paths)
    return error.errno == errno.ENAMETOOLONG


def problem(folder: Path) -> Problem:
    message = f"its whole path, of {len(os.path.abspath(folder))} characters, is too long to hold the files"
    remedy = "Nothing was changed. Use a folder with a shorter path: on Windows, 140 characters always do."
    return Problem(str(folder), None, message, remedy)
