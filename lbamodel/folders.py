"""Output folders that appear whole or not at all."""

import ctypes
import json
import os
import re
import secrets
import shutil
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lbamodel.assessment.problems import InputError, Problem

UNFINISHED = ".unfinished-"
# Overwriting replaces these even where the new result lacks them. Anything else is the user's, and stays.
_RESULTS = {"summary.json", "posterior.nc", "inputs", "tables", "figures", "report.html"}


def choose_folder(out: Path | None, label: str, overwrite: bool = False) -> Path:
    """`out`, once it is known to be usable; or else a new name under fits/. Call this before long work."""
    if out is None:
        slug = re.sub(r"[^a-z0-9]+", "-", label.lower()).strip("-")[:60] or "result"
        out = Path("fits") / f"{slug}-{time.strftime('%Y%m%d-%H%M%S')}"
        if out.exists():
            out = out.with_name(f"{out.name}-{secrets.token_hex(2)}")
    try:
        if out.exists() and not out.is_dir():
            raise InputError(Problem(str(out), None, "is a file", "Name a folder."))
        if out.exists() and any(out.iterdir()) and not overwrite:
            remedy = "Name another folder, or add --overwrite to replace the results in it."
            raise InputError(Problem(str(out), None, "already holds something", remedy))
        parent = next(folder for folder in out.resolve().parents if folder.exists())
        probe = parent / f"{UNFINISHED}{secrets.token_hex(4)}"
        probe.mkdir()
        probe.rmdir()
    except (OSError, StopIteration) as error:
        raise _unwritable(out, error) from None
    return out


def _unwritable(folder: Path, error: Exception) -> InputError:
    reason = getattr(error, "strerror", None) or error
    remedy = "Nothing was changed. Check the free space and the permissions, or name another folder."
    return InputError(Problem(str(folder), None, f"cannot be written ({reason})", remedy))


@contextmanager
def whole_folder(folder: Path, overwrite: bool = False) -> Iterator[Path]:
    """Yield a hidden folder to write in. It takes the place of `folder` only if the block finishes."""
    target = choose_folder(folder, "", overwrite).resolve()
    draft = target.with_name(f"{UNFINISHED}{secrets.token_hex(4)}")
    try:
        draft.mkdir(parents=True)
        yield draft
        # Another run may have taken the name in the meantime.
        choose_folder(folder, "", overwrite)
        if (target / "posterior.nc").exists() and not (draft / "posterior.nc").exists():
            raise InputError(
                Problem(str(folder), None, "holds a fit, which this would replace", "Name another folder.")
            )
    except BaseException as error:
        shutil.rmtree(draft, ignore_errors=True)
        if isinstance(error, OSError):
            raise _unwritable(folder, error) from None
        raise
    try:
        _publish(draft, target)
    except OSError as error:
        raise _unwritable(folder, error) from None


def _publish(draft: Path, target: Path) -> None:
    if not target.exists():
        draft.rename(target)
        return
    replaced = _RESULTS | {entry.name for entry in draft.iterdir()}
    if Path.cwd().is_relative_to(target) or target.is_mount():
        _publish_in_place(draft, target, replaced)
    else:
        _exchange(draft, target)
        for entry in draft.iterdir():
            if entry.name not in replaced:
                entry.rename(target / entry.name)
    shutil.rmtree(draft, ignore_errors=True)


def _publish_in_place(draft: Path, target: Path, replaced: set[str]) -> None:
    """For a folder that cannot be renamed. The summary goes first and comes last, so no mixture has one."""
    fresh = sorted(draft.iterdir(), key=lambda entry: entry.name == "summary.json")
    old = draft / UNFINISHED
    old.mkdir()
    for name in sorted(replaced, key=lambda name: name != "summary.json"):
        if (target / name).exists():
            shutil.move(target / name, old / name)
    for entry in fresh:
        shutil.move(entry, target / entry.name)


def _exchange(first: Path, second: Path) -> None:
    """Swap two folders: in one step on Linux, so that not even a kill can come between."""
    try:
        here, exchange = -100, 2
        if ctypes.CDLL(None).renameat2(here, os.fsencode(first), here, os.fsencode(second), exchange) == 0:
            return
    except (AttributeError, OSError, TypeError):
        pass
    aside = second.with_name(f"{second.name}.replaced-{secrets.token_hex(4)}")
    second.rename(aside)
    try:
        first.rename(second)
    except BaseException:
        aside.rename(second)
        raise
    aside.rename(first)


def to_json(summary: Mapping[str, Any]) -> str:
    """Strict JSON: NumPy values become plain ones, and what is not finite becomes null."""
    text = json.dumps(summary, default=lambda value: value.tolist())
    return json.dumps(json.loads(text, parse_constant=lambda _: None), indent=1)


def write_summary(summary: Mapping[str, Any], folder: Path) -> None:
    """Write this last: it is what marks a folder as a result."""
    (folder / "summary.json").write_text(to_json(summary) + "\n", encoding="utf-8")
