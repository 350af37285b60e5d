"""Work shared between cores by threads. It suits kernels, NumPy and HDF5, which let go of Python's lock."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import pairwise

_cores = ContextVar("cores", default=1)


@contextmanager
def using_cores(cores: int) -> Iterator[None]:
    """Outside such a block, all work stays on one core."""
    before = _cores.set(cores)
    try:
        yield
    finally:
        _cores.reset(before)


def allowed_cores() -> int:
    return _cores.get()


@contextmanager
def meanwhile(*pieces: Callable[[], object]) -> Iterator[None]:
    """Do these pieces of work beside the block, or on one core before it. When it ends, none is still running."""
    if _cores.get() == 1:
        for piece in pieces:
            piece()
        yield
        return
    executor = ThreadPoolExecutor(_cores.get() - 1)
    try:
        futures = [executor.submit(piece) for piece in pieces]
        yield
        # This thread now takes those that have not begun, from the last.
        for piece, future in zip(pieces[::-1], futures[::-1], strict=True):
            if future.cancel():
                piece()
            else:
                future.result()
    finally:
        executor.shutdown(cancel_futures=True)


def in_threads[T](work: Callable[[slice], T], count: int, least: int) -> list[T]:
    """The work of each stretch of range(count), none shorter than `least`. It must not depend on where they end."""
    threads = max(min(_cores.get(), count // least), 1)
    first, *others = (slice(*ends) for ends in pairwise(count * i // threads for i in range(threads + 1)))
    if not others:
        return [work(first)]
    with ThreadPoolExecutor(len(others)) as executor, using_cores(1):
        running = executor.map(work, others)
        return [work(first), *running]
