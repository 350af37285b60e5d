"""One piece of work on a second core, while the caller gets on with another."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from lbamodel.support import processes


@contextmanager
def on_second_core[T](work: Callable[[], T], cores: int) -> Iterator[Callable[[], T]]:
    """Yield a function that waits for the result of `work`, which must not change what the caller holds.

    With one core, where there is no fork, or if the second process fails, that function does the work itself.
    So an error is always raised in the caller's process, with its traceback.
    """

    def here(*_: object) -> T:
        # One BLAS thread makes the result the same in either process.
        with threadpool_limits(1):
            return work()

    if not processes.may_fork(cores):
        yield here
        return
    worker = processes.Worker[None, T](here)
    try:
        future = worker.submit(None)
        yield lambda: here() if future.exception() else future.result()
    finally:
        worker.stop()
