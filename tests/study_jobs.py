"""Quick jobs for testing the runner. Workers import them by name."""

import os
import time
from pathlib import Path

import numpy as np
import psutil


def draw(seed, size=3, log=None):
    if log:
        with open(log, "a") as file:
            file.write(f"{seed}\n")
    return {
        "values": np.random.default_rng(seed).normal(size=size),
        "nested": {"nan": np.nan, "n": np.int64(size)},
    }


def fail_unless(seed, path):
    if not Path(path).exists():
        raise RuntimeError("no good")
    return draw(seed)


def die(seed):
    psutil.Process().kill()


def wait_at_gate(seed, gate):
    """Leave this process's number in the folder `gate`, and wait until it holds a file called open."""
    Path(gate, f"{os.getpid()}.pid").touch()
    wait_until(Path(gate, "open").exists)
    return draw(seed)


def waiting_at(gate):
    return [int(path.stem) for path in Path(gate).glob("*.pid")]


def wait_until(condition):
    for _ in range(6000):
        if value := condition():
            return value
        time.sleep(0.05)
    raise TimeoutError


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
