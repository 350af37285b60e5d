"""Work on other cores, in the standard library's executors. Workers ignore Ctrl-C and end with their parent."""

import ctypes
import functools
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing.process import BaseProcess
from typing import Any

from threadpoolctl import threadpool_limits

# A fork inherits compiled code. Elsewhere each worker loads the libraries, and then the code from the cache.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"

# Takes an item, and a function to call after each step of the work.
type Work[Item, Result] = Callable[[Item, Callable[[], None]], Result]

_inherited: tuple[Work[Any, Any] | None, ctypes.c_int64] | None = None  # set in a worker only


class Died:
    """In the place of a result: the process ended without one, as when the system runs out of memory."""


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def may_start_workers() -> bool:
    return _inherited is None and not multiprocessing.current_process().daemon


def may_fork(cores: int) -> bool:
    return cores > 1 and START_METHOD == "fork" and may_start_workers()


def forked(work: Callable[[], object]) -> BaseProcess:
    """A process that does the work and says nothing. Its exit code is 0 if that went well."""

    def quietly() -> None:
        try:
            _start(None, ctypes.c_int64())
            work()
        except BaseException:
            os._exit(1)
        os._exit(0)

    process = multiprocessing.get_context("fork").Process(target=quietly, daemon=True)
    with _starting():
        process.start()
    return process


def side_by_side[Item, Result](
    work: Work[Item, Result],
    items: Sequence[Item],
    cores: int,
    attempts: int = 1,
    report: Callable[[int], None] = lambda steps: None,
) -> Generator[tuple[int, Result | Died]]:
    """Each item's number and result, as they finish. `report` gets the steps so far. Close it after use."""
    if min(cores, len(items)) <= 1 or not may_start_workers():
        steps = 0

        def count() -> None:
            nonlocal steps
            steps += 1
            report(steps)

        yield from ((number, work(item, count)) for number, item in enumerate(items))
        return
    waiting = deque((number, 1) for number in range(len(items)))
    workers: list[Worker[Item, Result]] = []
    idle: list[Worker[Item, Result]] = []
    running: dict[Future[Result], tuple[Worker[Item, Result], int, int]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < cores:
                if not idle:
                    workers.append(Worker(work))
                worker, (number, attempt) = idle.pop() if idle else workers[-1], waiting.popleft()
                running[worker.submit(items[number])] = worker, number, attempt
            finished = wait(running, 0.1, FIRST_COMPLETED).done
            report(sum(worker.steps.value for worker in workers))
            for future in finished:
                worker, number, attempt = running.pop(future)
                if not isinstance(future.exception(), BrokenProcessPool):
                    idle.append(worker)
                    yield number, future.result()
                elif attempt < attempts:
                    waiting.appendleft((number, attempt + 1))
                else:
                    yield number, Died()
    finally:
        with _interrupt_deferred():
            for worker in workers:
                worker.stop()


class Worker[Item, Result]:
    """One process in an executor of its own, since a death fails everything that an executor holds."""

    def __init__(self, work: Work[Item, Result]) -> None:
        context = multiprocessing.get_context(START_METHOD)
        self.steps = context.RawValue(ctypes.c_int64)
        # Sent with the items: as an argument of the process, it would hold us up until that had loaded PyMC.
        self._pickled = None if START_METHOD == "fork" else pickle.dumps(work)
        inherited = (None if self._pickled else work, self.steps)
        self._executor: Any = ProcessPoolExecutor(1, context, _start, inherited)

    def submit(self, item: Item) -> Future[Result]:
        """The first item starts the process. If that dies, the result raises BrokenProcessPool."""
        future: Future[Result] = Future()
        with _starting():
            try:
                future = self._executor.submit(_run, self._pickled, item)
                # With our end open, the executor would wait for ever on a result that a death cut short.
                self._executor._result_queue._writer.close()
            except BrokenProcessPool as error:
                future.set_exception(error)
        return future

    def stop(self) -> None:
        for process in list(self._executor._processes.values()):
            process.kill()
        self._executor.shutdown()


@contextmanager
def _starting() -> Iterator[None]:
    with _interrupt_deferred(), warnings.catch_warnings():
        # The other threads only wait, for BLAS or for workers, and a fork uses none of their locks.
        warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
        yield


@contextmanager
def _interrupt_deferred() -> Iterator[None]:
    """Ctrl-C takes effect after the block. A process that starts within it is deaf to Ctrl-C from birth."""
    pressed = []
    handler = (
        signal.getsignal(signal.SIGINT) if threading.current_thread() is threading.main_thread() else None
    )
    if handler is not None:
        signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, True)
    else:
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        if sys.platform == "win32":
            ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
        else:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        if handler is not None:
            signal.signal(signal.SIGINT, handler)
        if pressed:
            signal.raise_signal(signal.SIGINT)


def _start(work: Work[Any, Any] | None, steps: ctypes.c_int64) -> None:
    global _inherited
    _inherited = work, steps
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_leave_with_parent, daemon=True).start()


def _leave_with_parent() -> None:
    """This waits on the parent's handle on Windows, where a dead parent's number stays, and on a pipe elsewhere."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


_unpickle_once = functools.cache(pickle.loads)


def _run(pickled: bytes | None, item: Any) -> Any:
    assert _inherited is not None
    inherited_work, steps = _inherited
    work = inherited_work or _unpickle_once(pickled)

    def count() -> None:
        steps.value += 1

    # Only now, when the work has loaded its libraries, can their threads be limited.
    with threadpool_limits(1):
        return work(item, count)
