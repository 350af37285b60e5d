"""The finished jobs of an unfinished study, one file each, so that it can resume."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from lbamodel.assessment.problems import InputError, Problem

_LOCK = "running.lock"


class Ledger:
    """A file has three lines: the job's fingerprint, a checksum, and the text of its outcome."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @contextmanager
    def held(self) -> Iterator[None]:
        """For one run at a time. The lock ends with the process, however that ends."""
        lock = filelock.FileLock(self.folder / _LOCK)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            lock.acquire(timeout=0)
        except filelock.Timeout:
            remedy = "Wait for it, or name another folder with --out."
            raise InputError(
                Problem(str(self.folder), None, "is in use by a running study", remedy)
            ) from None
        except OSError as error:
            raise self._unwritable(error) from None
        try:
            yield
        finally:
            lock.release()
            if not any(self.folder.glob("*.job")):
                self.remove()

    def read(self, name: str) -> tuple[str, str] | None:
        """The fingerprint and the text. None if the job is not there whole, so that it is run again."""
        try:
            fingerprint, checksum, text = self._path(name).read_text(encoding="utf-8").split("\n")
        except (OSError, ValueError):
            return None
        return (fingerprint, text) if checksum == _checksum(fingerprint + text) else None

    def write(self, name: str, fingerprint: str, text: str) -> None:
        draft = self._path(name).with_suffix(".draft")
        try:
            draft.write_text(f"{fingerprint}\n{_checksum(fingerprint + text)}\n{text}", encoding="utf-8")
            os.replace(draft, self._path(name))
        except OSError as error:
            raise self._unwritable(error) from None

    def remove(self) -> None:
        """Only our own files go. Anything else in a folder of this name is the user's."""
        for pattern in ("*.job", "*.draft", _LOCK):
            for path in self.folder.glob(pattern):
                with suppress(OSError):
                    path.unlink()
        with suppress(OSError):
            self.folder.rmdir()

    def _path(self, name: str) -> Path:
        return self.folder / f"{_checksum(name)[:20]}.job"

    def _unwritable(self, error: OSError) -> InputError:
        remedy = "Check the free space and the permissions, then run the command again."
        return InputError(Problem(str(self.folder), None, f"cannot be written ({error.strerror})", remedy))


def _checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
