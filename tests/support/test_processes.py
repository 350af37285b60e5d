"""Workers: their deaths, their reuse, and their end."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import psutil
import pytest
from study_jobs import is_gone, wait_until, waiting_at

from lbamodel.support import processes
from lbamodel.support.processes import Died, side_by_side

pytestmark = pytest.mark.slow


def test_a_death_costs_only_its_own_item_and_errors_come_home():
    def divide(numerator, item):
        return psutil.Process().kill() if item == "die" else numerator / item

    results = dict(side_by_side(partial(divide, 12), [1, "die", 3, 4], 2, attempts=2))
    assert isinstance(results.pop(1), Died) and results == {0: 12, 2: 4, 3: 3}
    with pytest.raises(ZeroDivisionError):
        list(side_by_side(partial(divide, 12), [1, 0], 2))


def test_workers_are_used_again_and_end_when_long_idle(monkeypatch):
    def numbers():
        return {number for _, number in side_by_side(lambda _: os.getpid(), [0, 0], 2)}

    first = numbers()
    assert len(first - {os.getpid()}) == 2 and numbers() == first
    monkeypatch.setattr(processes, "_IDLE_SECONDS", 0.01)
    numbers()
    wait_until(lambda: all(map(is_gone, first)))
    assert len(numbers() - first) == 2


# It has no guard for its main module.
SCRIPT = """
import functools, os, pathlib, signal, sys, threading
from lbamodel.support.processes import side_by_side
from study_jobs import wait_at_gate, wait_until

gate = sys.argv[1]
print("started")

def press_ctrl_c():
    # It goes to every process of this group, or on Windows of this console.
    wait_until(pathlib.Path(gate, "press").exists)
    os.kill(0, getattr(signal, "CTRL_C_EVENT", signal.SIGINT))

signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=press_ctrl_c, daemon=True).start()
try:
    list(side_by_side(functools.partial(wait_at_gate, 0), [gate, gate], 2))
except KeyboardInterrupt:
    sys.exit(130)
"""
# Python runs it as it starts. It holds a worker there, where Ctrl-C must already be unable to reach it.
SITECUSTOMIZE = """
import os, signal, sys
if "--process-name" in sys.orig_argv:
    assert signal.SIGINT in signal.pthread_sigmask(signal.SIG_BLOCK, [])
    from study_jobs import wait_at_gate
    wait_at_gate(0, os.path.dirname(__file__))
"""
# So that its Ctrl-C reaches no other process.
APART = {"creationflags": subprocess.CREATE_NO_WINDOW} if os.name == "nt" else {"start_new_session": True}


@pytest.mark.parametrize(
    ("stage", "stop"), [("working", "Ctrl-C"), ("working", "kill"), ("starting", "Ctrl-C")]
)
def test_workers_end_with_their_parent_and_in_silence(tmp_path, stage, stop):
    if stage == "starting":
        if os.name == "nt":
            pytest.skip("Windows has no mask of signals")
        (tmp_path / "sitecustomize.py").write_text(SITECUSTOMIZE)
    (tmp_path / "script.py").write_text(SCRIPT)
    path = [tmp_path, Path(__file__).parents[1], *filter(None, [os.environ.get("PYTHONPATH")])]
    with subprocess.Popen(
        [sys.executable, "-u", tmp_path / "script.py", tmp_path],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, path))},
        stdout=subprocess.PIPE,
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
        printed, errors = parent.communicate()
    assert len(workers) == 2 and printed == "started\n" and "Traceback" not in errors
    assert (parent.returncode, errors) == (130, "") if stop == "Ctrl-C" else parent.returncode not in (0, 130)
