"""One piece of work on a second core, while the caller gets on with another."""

import multiprocessing
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from threadpoolctl import threadpool_limits


@contextmanager
def alongside[T](work: Callable[[], T], cores: int) -> Iterator[Callable[[], T]]:
    """Yield a function that waits for the result of `work`, which must not change what the caller holds.

    With one core, where there is no fork, or if the second process fails, that function does the work itself.
    So an error is always raised in the caller's process, with its traceback.
    """

    def here() -> T:
        # One BLAS thread makes the result the same in either process.
        with threadpool_limits(1):
            return work()

    if cores == 1 or sys.platform != "linux" or multiprocessing.current_process().daemon:
        yield here
        return
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def there() -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        # Should the caller be killed, sending then fails instead of blocking for ever.
        receiver.close()
        with suppress(Exception):
            sender.send(here())

    def result() -> Any:
        try:
            return receiver.recv()
        except (EOFError, OSError):
            return here()

    process = context.Process(target=there, daemon=True)
    with warnings.catch_warnings():
        # The only other threads are idle ones of BLAS, which is safe to fork.
        warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
        process.start()
    sender.close()
    try:
        yield result
    finally:
        process.kill()
        process.join()
        receiver.close()
