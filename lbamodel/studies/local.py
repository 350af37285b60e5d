"""Jobs on this machine's cores, in workers that load the libraries once."""

import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections import Counter, deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any

from lbamodel.studies.jobs import Job, execute, failure, releases

_ATTEMPTS = 2


def run_locally(jobs: Sequence[Job], seed: int, cores: int) -> Generator[tuple[Job, str]]:
    """Each job with the text of its outcome, as they finish. A worker that dies is replaced."""
    if min(cores, len(jobs)) <= 1:
        for job in jobs:
            yield job, execute(job, job.seed(seed), releases())
        return
    waiting, attempts = deque(jobs), Counter[str]()
    workers: dict[Any, Any] = {}
    running: dict[Any, Job] = {}
    try:
        while waiting or running:
            while waiting and len(running) < cores:
                pipe = next((pipe for pipe in workers if pipe not in running), None) or _start(workers)
                job = running[pipe] = waiting.popleft()
                attempts[job.name] += 1
                with suppress(OSError):  # A dead worker shows when its pipe is read.
                    pipe.send((job, job.seed(seed), releases()))
            ready: list[Any] = wait(list(running))
            for pipe in ready:
                job = running.pop(pipe)
                try:
                    text = pipe.recv()
                except (EOFError, OSError):
                    status = _stop(workers.pop(pipe), pipe)
                    if attempts[job.name] < _ATTEMPTS:
                        waiting.appendleft(job)
                        continue
                    text = failure(
                        f"its process died {_ATTEMPTS} times (status {status}); memory may be short"
                    )
                yield job, text
    finally:
        for pipe, process in workers.items():
            _stop(process, pipe)


def _start(workers: dict[Any, Any]) -> Any:
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs, os.getpid()), daemon=True)
    with warnings.catch_warnings():
        # The only other threads are idle ones of BLAS, which is safe to fork.
        warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
        process.start()
    theirs.close()
    workers[ours] = process
    return ours


def _stop(process: Any, pipe: Any) -> int:
    process.kill()
    process.join()
    pipe.close()
    return process.exitcode


def _serve(pipe: Any, parent: int) -> None:
    from threadpoolctl import threadpool_limits

    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threadpool_limits(1)
    threading.Thread(target=leave_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(execute(*pipe.recv()))
