"""Chains side by side. nutpie calls back into Python for each gradient, so they need processes."""

import multiprocessing
import os
import signal
import sys
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from typing import Any

from lbamodel.inference.chain import Chain, ChainPlan, run_chain
from lbamodel.inference.mode import LogDensity

_worker: dict[str, Any] = {}


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_chains(
    log_density: LogDensity, plans: Sequence[ChainPlan], cores: int, report: Callable[[int], None]
) -> list[Chain]:
    """Each plan has its own seed, so the draws do not depend on `cores`. `report` gets the draws so far."""
    if min(cores, len(plans)) == 1 or multiprocessing.current_process().daemon:
        done = 0

        def count() -> None:
            nonlocal done
            done += 1
            report(done)

        return [run_chain(log_density, plan, count) for plan in plans]

    # A fork inherits the compiled function. Elsewhere each worker loads it from the cache.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    counts = context.RawArray("q", len(plans))
    pool = ProcessPoolExecutor(
        min(cores, len(plans)), context, _start_worker, (log_density, counts, os.getpid())
    )
    try:
        with warnings.catch_warnings():
            # The only other threads are idle ones of BLAS, which is safe to fork.
            warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
            futures = [pool.submit(_run, number, plan) for number, plan in enumerate(plans)]
        while wait(futures, timeout=0.1).not_done:
            report(sum(counts))
        return [future.result() for future in futures]
    except BaseException:
        for process in list(pool._processes.values()):
            process.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(log_density: LogDensity, counts: Any, parent: int) -> None:
    import threading

    from threadpoolctl import threadpool_limits

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threadpool_limits(1)
    _worker.update(log_density=log_density, counts=counts)

    def leave_with_parent() -> None:
        while os.getppid() == parent:
            threading.Event().wait(0.5)
        os._exit(1)

    threading.Thread(target=leave_with_parent, daemon=True).start()


def _run(number: int, plan: ChainPlan) -> Chain:
    def count() -> None:
        _worker["counts"][number] += 1

    return run_chain(_worker["log_density"], plan, count)
