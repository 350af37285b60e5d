"""A real Dask scheduler and workers, each a process of its own on the loopback interface."""

import json
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
from study_jobs import draw, wait_at_gate, wait_until, waiting_at

from lbamodel import InputError
from lbamodel.studies.running.jobs import Job
from lbamodel.studies.running.runner import Runner

distributed = pytest.importorskip("distributed")

# Not `dask scheduler` and `dask worker`, so that their status pages stay on the loopback interface too.
SERVER = """
import asyncio, pathlib, sys
from distributed import Scheduler, Worker

async def serve():
    private = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    node = Worker(sys.argv[1], nthreads=1, **private) if sys.argv[1:] else Scheduler(port=0, **private)
    async with node:
        print(node.address, flush=True)
        await node.finished()

asyncio.run(serve())
"""


@contextmanager
def cluster(folder, workers):
    """The address and the processes, scheduler first. Each works in an empty folder of its own."""
    processes = []

    def start(*arguments):
        home = folder / f"node-{len(processes)}"
        home.mkdir()
        environment = {
            **os.environ,
            "PYTHONPATH": str(Path(__file__).parents[1]),
            "DASK_TEMPORARY_DIRECTORY": str(home),
        }
        command = [sys.executable, "-c", SERVER, *arguments]
        processes.append(
            subprocess.Popen(command, cwd=home, env=environment, stdout=subprocess.PIPE, text=True)
        )
        return processes[-1]

    try:
        address = start().stdout.readline().strip()
        for worker in [start(address) for _ in range(workers)]:
            assert worker.stdout.readline()
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.communicate()


@pytest.mark.slow
def test_a_retrospective_survives_a_killed_worker_and_equals_the_local_one(tmp_path, small_folder, call):
    arguments = ["retro", small_folder, "--peels", 2, "--draws", 100, "--chains", 2, "--json"]
    _, local, _ = call(*arguments, "--cores", 1, "--out", tmp_path / "local")
    with cluster(tmp_path, workers=2) as (address, _), ThreadPoolExecutor() as pool:
        with distributed.Client(address, set_as_default=False) as client:
            pids = client.run(os.getpid)
            study = pool.submit(call, *arguments, "--scheduler", address, "--out", tmp_path / "remote")
            # Once one fit is in, and while another is under way.
            wait_until(lambda: list(tmp_path.glob("remote.partial/*.job")) or study.done())
            busy = [pids[worker] for worker, tasks in client.processing().items() if tasks]
        psutil.Process(busy[0]).kill()
        _, remote, _ = study.result()
    assert json.loads(remote) == json.loads(local)
    assert [peel["failed"] for peel in json.loads(remote)["peels"]] == [False, False]
    assert (tmp_path / "remote/tables/series.csv").read_text() == (
        tmp_path / "local/tables/series.csv"
    ).read_text()


def test_a_lost_scheduler_is_reported_and_the_finished_jobs_are_kept(tmp_path):
    log = tmp_path / "log"
    jobs = [Job("quick", draw, {"log": str(log)}), Job("slow", wait_at_gate, {"gate": str(tmp_path)})]
    with cluster(tmp_path, workers=1) as (address, processes), ThreadPoolExecutor() as pool:
        study = pool.submit(Runner(tmp_path / "out", scheduler=address).run, jobs)
        wait_until(
            lambda: (waiting_at(tmp_path) and list(tmp_path.glob("out.partial/*.job"))) or study.done()
        )
        processes[0].kill()
        with pytest.raises(InputError, match="was lost"):
            study.result()
    (tmp_path / "open").touch()
    assert all(outcome.result for outcome in Runner(tmp_path / "out", cores=1).run(jobs))
    assert len(log.read_text().split()) == 1


def test_an_unreachable_scheduler_is_one_clear_error(tmp_path, small_folder, call, monkeypatch):
    monkeypatch.setattr("lbamodel.studies.running.cluster.CONNECT_SECONDS", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        status, _, errors = call(
            "retro", small_folder, "--peels", 1, "--scheduler", address, "--out", tmp_path / "out"
        )
    assert status == 2
    assert f"no Dask scheduler answered at {address}" in errors and "Traceback" not in errors
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("address", ["", "8786", "127.0.0.1", "tcp://127.0.0.1:", "127.0.0.1:99999"])
def test_what_is_no_address_is_never_tried(tmp_path, address):
    with pytest.raises(InputError, match="is not an address"):
        Runner(tmp_path / "out", scheduler=address).run([Job("job", draw)])


def test_without_dask_the_remedy_is_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="cluster extra"):
        Runner(tmp_path / "out", scheduler="tcp://127.0.0.1:0").run([Job("job", draw)])
