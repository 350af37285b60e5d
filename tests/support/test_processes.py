"""Workers, by each way of starting them: Linux forks, and Windows and macOS spawn."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import psutil
import pytest
from study_jobs import is_gone, wait_at_gate, wait_until, waiting_at

from lbamodel.support import processes
from lbamodel.support.processes import Died, side_by_side

METHODS = ["fork", "spawn"] if processes.START_METHOD == "fork" else ["spawn"]


@pytest.fixture(params=METHODS)
def method(request, monkeypatch):
    monkeypatch.setattr(processes, "START_METHOD", request.param)
    return request.param


def divide(numerator, item, on_step):
    if item == "die":
        psutil.Process().kill()
    on_step()
    return numerator / item


def at_gate(gate, on_step):
    wait_at_gate(0, gate)


def test_a_death_costs_only_its_own_item_and_errors_come_home(method):
    steps = []
    results = dict(side_by_side(partial(divide, 12), [1, "die", 3, 4], 2, attempts=2, report=steps.append))
    assert isinstance(results.pop(1), Died) and results == {0: 12, 2: 4, 3: 3} and steps[-1] == 3
    with pytest.raises(ZeroDivisionError):
        list(side_by_side(partial(divide, 12), [1, 0], 2))


SCRIPT = """
import os, pathlib, signal, sys, threading
from lbamodel.support import processes
from test_processes import at_gate, wait_at_gate, wait_until

method, gate, stage = sys.argv[1:]

def press_ctrl_c():
    # It goes to every process of this group, or on Windows of this console.
    wait_until(pathlib.Path(gate, "press").exists)
    os.kill(0, getattr(signal, "CTRL_C_EVENT", signal.SIGINT))

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=press_ctrl_c, daemon=True).start()
    processes.START_METHOD = method
    try:
        list(processes.side_by_side(at_gate, [gate, gate], 2))
    except KeyboardInterrupt:
        sys.exit(130)
elif stage == "starting":
    # A worker that is still loading its libraries. Ctrl-C must not be able to reach it.
    assert sys.platform == "win32" or signal.SIGINT in signal.pthread_sigmask(signal.SIG_BLOCK, [])
    wait_at_gate(0, gate)
"""
# So that its Ctrl-C reaches no other process.
APART = {"creationflags": subprocess.CREATE_NO_WINDOW} if os.name == "nt" else {"start_new_session": True}


@pytest.mark.parametrize(
    ("method", "stage", "stop"),
    [
        *((method, "working", stop) for method in METHODS for stop in ("Ctrl-C", "kill")),
        ("spawn", "starting", "Ctrl-C"),
    ],
)
@pytest.mark.slow
def test_workers_end_with_their_parent_and_in_silence(tmp_path, method, stage, stop):
    (tmp_path / "script.py").write_text(SCRIPT)
    path = os.pathsep.join(
        [*map(str, Path(__file__).parents[:2]), *filter(None, [os.environ.get("PYTHONPATH")])]
    )
    with subprocess.Popen(
        [sys.executable, tmp_path / "script.py", method, tmp_path, stage],
        env=os.environ | {"PYTHONPATH": path},
        stderr=subprocess.PIPE,
        text=True,
        **APART,
    ) as parent:
        wait_until(lambda: len(waiting_at(tmp_path)) == 2 or parent.poll() is not None)
        workers = waiting_at(tmp_path)
        if stop == "kill":
            parent.kill()
        else:
            (tmp_path / "press").touch()
        wait_until(lambda: all(map(is_gone, workers)))
        errors = parent.stderr.read()
    assert len(workers) == 2 and "Traceback" not in errors
    assert (parent.returncode, errors) == (130, "") if stop == "Ctrl-C" else parent.returncode not in (0, 130)
