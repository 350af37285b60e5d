"""Jobs on a Dask cluster. Inputs and results travel with the jobs, so no disk is shared."""

import logging
import pickle
import secrets
import time
from collections.abc import Callable, Generator, Sequence
from typing import Any

from lbamodel.studies.running.jobs import Job, failure, releases
from lbamodel.support.problems import InputError, Problem

CONNECT_SECONDS = 5


def run_on_cluster[R](
    jobs: Sequence[Job[R]], seed: int, address: str, notify: Callable[[str], None]
) -> Generator[tuple[Job[R], str]]:
    """Each job with the text of its outcome, as they finish. Dask repeats the job of a worker that dies."""

    # A nested function travels whole, so the scheduler needs no lbamodel, and a worker without it says so.
    def work(payload: bytes) -> str:
        from lbamodel.studies.running.jobs import execute

        return execute(*pickle.loads(payload))

    client = _connect(address)
    try:
        if not client.nthreads():
            notify("The scheduler has no workers yet. The fits will start when one joins.")
        run = secrets.token_hex(4)
        pending = {
            client.submit(
                work, pickle.dumps((job, job.seed(seed), releases())), key=f"lbamodel-{run}-{n}", priority=-n
            ): job
            for n, job in enumerate(jobs)
        }
        while pending:
            time.sleep(0.05)
            for future in [future for future in pending if future.status in ("finished", "error")]:
                try:
                    text = future.result()
                except Exception as error:
                    if future.status != "error":
                        raise _lost(address) from None
                    text = failure(f"on the cluster, {type(error).__name__}: {error}")
                yield pending.pop(future), text
                future.release()
            if pending and (client.status != "running" or any(future.cancelled() for future in pending)):
                raise _lost(address)
    except OSError:
        raise _lost(address) from None
    finally:
        client.close(timeout=CONNECT_SECONDS)


def _lost(address: str) -> InputError:
    remedy = "The finished fits are kept. Run the command again, on a cluster or without --scheduler."
    return InputError(Problem("--scheduler", None, f"the connection to {address} was lost", remedy))


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        remedy = "Install lbamodel with its cluster extra, as in `uv sync --extra cluster`."
        raise InputError(Problem("--scheduler", None, "needs Dask, which is not installed", remedy)) from None
    host, _, port = address.rpartition("://")[2].rpartition(":")
    if not host or not port.isdecimal() or not 0 < int(port) < 65536:
        remedy = "Give what `dask scheduler` prints, in the form tcp://HOST:PORT."
        raise InputError(Problem("--scheduler", None, f'"{address}" is not an address', remedy))
    # Its tracebacks would bury our one line about the same fault.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # Dask has a different exception for each protocol and kind of peer
        message = f"no Dask scheduler answered at {address} ({error})"
        remedy = "Check the address and that the scheduler is running, or leave it out to use this machine."
        raise InputError(Problem("--scheduler", None, message, remedy)) from None
