import subprocess
import sys
from pathlib import Path

import pytest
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
        return subprocess.run(command, capture_output=True, text=True, timeout=900, **options)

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
def small_fit(small):
    return lbamodel.fit(small, seed=1)


@pytest.fixture(scope="session")
def small_fit_folder(small_fit, tmp_path_factory):
    return small_fit.save(tmp_path_factory.mktemp("fits") / "small")


@pytest.fixture(scope="session")
def bbrkc_fit_folder(run, tmp_path_factory):
    """The real data, fitted once through the command line with the default settings."""
    folder = tmp_path_factory.mktemp("fits") / "bbrkc"
    result = run("fit", "--out", folder)
    assert result.returncode == 0, result.stderr + result.stdout
    return folder
