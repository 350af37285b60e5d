import io
import locale
import os
import pickle
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from every_feature import write_every_feature
from filelock import FileLock
from hypothesis import HealthCheck, settings
from small_stock import write_small_stock

import lbamodel

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"

# A test that uses one of these, directly or through another fixture, is marked slow.
EXPENSIVE_FIXTURES = {"once", "run"}
MOST_WORKERS = 4  # each holds PyMC and a model, and a fit starts processes of its own


def pytest_configure():
    # A shell's background job ignores Ctrl-C, and so would every command that the tests start and interrupt.
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    # The tests' read_text() and write_text() mean UTF-8, which is not Windows' default.
    # That hides no fault, since support/test_encodings.py checks that the package never relies on the default.
    if locale.getencoding().lower() != "utf-8":
        io.text_encoding = lambda encoding, stacklevel=2: encoding or "utf-8"
    os.environ.update(POWERSHELL_TELEMETRY_OPTOUT="1", POWERSHELL_UPDATECHECK="Off")


def pytest_xdist_auto_num_workers(config):
    """Tests that are named run in one process, which starts sooner and shows what they print."""
    from lbamodel.support.processes import available_cores

    return 0 if config.option.file_or_dir else min(available_cores(), MOST_WORKERS)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if EXPENSIVE_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def once(tmp_path_factory):
    """once(name, make) is make(folder), which only the first worker to ask runs. Do not edit what is in the folder."""
    base = tmp_path_factory.getbasetemp()
    root = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "once"
    root.mkdir(exist_ok=True)

    def made_once(name, make):
        result = root / f"{name}.pickle"
        with FileLock(root / f"{name}.lock"):
            if not result.exists():
                shutil.rmtree(root / name, ignore_errors=True)
                result.write_bytes(pickle.dumps(make(root / name)))
        return pickle.loads(result.read_bytes())

    return made_once


@pytest.fixture(scope="session")
def peers():
    """Other programs' files, which are not the project's to distribute."""
    if not (SHARED / "peers").is_dir():
        pytest.skip("../shared/peers, with other programs' files, is absent")
    return SHARED / "peers"


@pytest.fixture(scope="session")
def run():
    """Run the command line in a process of its own."""

    def run_command(*arguments, **options):
        command = [sys.executable, "-m", "lbamodel", *map(str, arguments)]
        options["env"] = {**options.get("env", os.environ), "PYTHONIOENCODING": "utf-8"}
        return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=900, **options)

    return run_command


@pytest.fixture
def call(capsys):
    """Run the command line in this process, which is quicker: (exit status, standard output, standard error)."""
    from lbamodel.cli import main

    def call_command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return call_command


@pytest.fixture(scope="session")
def bbrkc():
    return lbamodel.load("bbrkc")


@pytest.fixture(scope="session")
def small_folder(tmp_path_factory):
    """Shared by all tests: copy it before editing."""
    return write_small_stock(tmp_path_factory.mktemp("small"))


@pytest.fixture(scope="session")
def small(small_folder):
    return lbamodel.load(small_folder)


@pytest.fixture(scope="session")
def every_feature(tmp_path_factory):
    return lbamodel.load(write_every_feature(tmp_path_factory.mktemp("every-feature")))


@pytest.fixture(scope="session")
def small_fit(once, small):
    """As `fit` returned it, not as it was saved, so that tests can compare the two."""
    return once("small-fit", lambda _: lbamodel.fit(small, seed=1))


@pytest.fixture(scope="session")
def small_fit_folder(once, small_fit):
    return once("small", small_fit.save)


@pytest.fixture(scope="session")
def seasons_fit(once):
    return once("seasons-fit", lambda _: lbamodel.fit("small-seasons", mode_only=True))


@pytest.fixture(scope="session")
def molt_fit(once):
    return once("molt-fit", lambda _: lbamodel.fit("small-terminal-molt", mode_only=True))


@pytest.fixture(scope="session")
def bbrkc_fit_folder(once, run):
    """The real data, fitted through the command line with the default settings."""

    def fit(folder):
        result = run("fit", "--out", folder)
        assert result.returncode == 0, result.stderr + result.stdout
        return folder

    return once("bbrkc", fit)
