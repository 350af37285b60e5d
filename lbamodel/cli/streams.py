"""Standard output and error. A reader that has seen enough, such as `head`, must not cost a command its work."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

# A closed pipe is EPIPE on Linux and macOS, and EINVAL on Windows. A closed terminal is EIO.
_NO_READER = (errno.EPIPE, errno.EINVAL, errno.EIO, errno.ECONNRESET)


class _Outlet:
    """A stream that drops what nobody reads, and writes ? for a character that its encoding lacks."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        encoding = self._stream.encoding or "utf-8"
        with self._unless_closed():
            self._stream.write(str.encode(text, encoding, "replace").decode(encoding))
        return len(text)

    def flush(self) -> None:
        with self._unless_closed():
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextmanager
    def _unless_closed(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno not in _NO_READER:
                raise
            # Python flushes the stream again as it exits, and other processes inherit it.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def outliving_readers() -> Iterator[None]:
    """Within this, printing to a closed pipe does nothing. So a command ends as it would have, with its own status."""
    with ExitStack() as stack:
        for redirect, stream in ((redirect_stdout, sys.stdout), (redirect_stderr, sys.stderr)):
            outlet: Any = _Outlet(stream or stack.enter_context(open(os.devnull, "w", encoding="utf-8")))
            stack.enter_context(redirect(outlet))
            stack.callback(outlet.flush)
        yield
