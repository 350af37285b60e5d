"""Worker processes, for work that needs Python's lock throughout. They start in the same way on every system.

loky starts them without running the caller's script again, so that needs no `if __name__ == "__main__":`.
Workers ignore Ctrl-C and end with their parent. They take seconds to load the libraries, so they are used again.
"""

import atexit
import ctypes
import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager, suppress
from typing import Any

_IDLE_SECONDS = 60  # after which a worker ends, so that a notebook gets its memory back
_ENVIRONMENT = {
    # Each worker has one core.
    **dict.fromkeys(
        ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
    ),
    # loky would take a large fit after a small one for a leak, and replace its worker.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",
}

_workers: list["Worker"] = []
_lock = threading.RLock()
_is_worker = False


class Died:
    """In the place of a result: the process ended without one, as when the system runs out of memory."""


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def may_start_workers() -> bool:
    return not _is_worker and not multiprocessing.current_process().daemon


def workers(count: int) -> list["Worker"]:
    """The first so many. Each starts its process when it is first given work."""
    with _lock:
        _workers[:] = [
            worker for worker in _workers if worker.takes_work and worker.born_into == _surroundings()
        ]
        _workers.extend(Worker() for _ in range(count - len(_workers)))
        return _workers[:count]


def side_by_side[Item, Result](
    work: Callable[[Item], Result], items: Sequence[Item], cores: int, attempts: int = 1
) -> Generator[tuple[int, Result | Died]]:
    """Each item's number and result, as they finish. Close it after use, which stops whatever is still running."""
    if min(cores, len(items)) <= 1 or not may_start_workers():
        yield from enumerate(map(work, items))
        return
    waiting = deque((number, 1) for number in range(len(items)))
    running: dict[Future[Result], tuple[Worker, int, int]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < cores:
                busy = [worker for worker, _, _ in running.values()]
                worker = next(worker for worker in workers(len(busy) + 1) if worker not in busy)
                number, attempt = waiting.popleft()
                with _interrupt_deferred():
                    running[worker.submit(work, items[number])] = worker, number, attempt
            # On Windows, Ctrl-C cannot break into a wait.
            for future in wait(running, 0.1, FIRST_COMPLETED).done:
                worker, number, attempt = running.pop(future)
                if not isinstance(future.exception(), BrokenExecutor):
                    yield number, future.result()
                    continue
                worker.stop()
                if attempt < attempts:
                    waiting.appendleft((number, attempt + 1))
                else:
                    yield number, Died()
    finally:
        with _interrupt_deferred():
            for worker, _, _ in running.values():
                worker.stop()


class Worker:
    """One process in an executor of its own, since a death fails everything that an executor holds."""

    def __init__(self) -> None:
        self.born_into, self.takes_work = _surroundings(), True
        self._executor: Any = None
        self._unfinished: set[Future[Any]] = set()
        self._idling: threading.Timer | None = None

    @property
    def backlog(self) -> int:
        return len(self._unfinished)

    def submit[Result](self, function: Callable[..., Result], *arguments: object) -> Future[Result]:
        """The arguments are copied at once. If the process dies or cannot start, the result raises BrokenExecutor."""
        import cloudpickle

        call = cloudpickle.dumps((function, arguments))
        future: Future[Result] = Future()
        with _lock, _interrupt_deferred():
            try:
                future = self._executor.submit(_run, call) if self._executor else self._start_on(call)
            except (RuntimeError, OSError) as error:
                future.set_exception(BrokenExecutor(error))
            self._unfinished.add(future)
            if self._idling:
                self._idling.cancel()
        future.add_done_callback(self._finished)
        return future

    def _start_on(self, call: bytes) -> Future[Any]:
        from loky import ProcessPoolExecutor
        from loky.backend import get_context

        if sys.platform != "win32":
            # loky would start it along with the worker, which it would then leave open to Ctrl-C.
            from multiprocessing import resource_tracker

            resource_tracker.ensure_running()
        # Nothing is sent along it. The worker's end closes when this process ends, however that happens.
        lifeline, self._lifeline = multiprocessing.Pipe(duplex=False)
        self._executor = ProcessPoolExecutor(
            1, context=get_context("loky"), initializer=_start, initargs=(lifeline,), env=_ENVIRONMENT
        )
        with _deaf():
            future = self._executor.submit(_run, call)
        # With our end open, the executor would wait for ever on a result that a death cut short.
        self._executor._result_queue._writer.close()
        return future

    def _finished(self, future: Future[Any]) -> None:
        self._unfinished.discard(future)
        if isinstance(future.exception(), BrokenExecutor):
            self.takes_work = False
        elif self.takes_work and not self._unfinished:
            self._idling = threading.Timer(_IDLE_SECONDS, self._retire)
            self._idling.daemon = True
            with suppress(RuntimeError):  # Python is on its way out.
                self._idling.start()

    def _retire(self) -> None:
        with _lock:
            if self.takes_work and not self._unfinished:
                self.stop()

    def stop(self) -> None:
        self.takes_work = False
        if self._executor:
            self._executor.shutdown(kill_workers=True)


def _surroundings() -> tuple[object, ...]:
    """What a worker takes from its parent as it starts, and could not follow a change in."""
    return os.getpid(), os.environ.get("LBAMODEL_CACHE"), *sys.path


@contextmanager
def _interrupt_deferred() -> Iterator[None]:
    """Ctrl-C takes effect after the block."""
    pressed = []
    handler = (
        signal.getsignal(signal.SIGINT) if threading.current_thread() is threading.main_thread() else None
    )
    if handler is not None:
        signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    try:
        yield
    finally:
        if handler is not None:
            signal.signal(signal.SIGINT, handler)
        if pressed:
            signal.raise_signal(signal.SIGINT)


@contextmanager
def _deaf() -> Iterator[None]:
    """A process that starts within the block is deaf to Ctrl-C from birth."""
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


def _start(lifeline: Any) -> None:
    global _is_worker
    _is_worker = True
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_leave_with_parent, args=(lifeline,), daemon=True).start()
    # The libraries make a million lasting objects, and searching those for garbage takes seconds.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def _leave_with_parent(lifeline: Any) -> None:
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(1)


def _run(call: bytes) -> Any:
    """Unpickled here, so that a failure in that is the call's error and not the worker's death."""
    function, arguments = pickle.loads(call)
    return function(*arguments)
