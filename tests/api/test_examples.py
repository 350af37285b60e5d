"""The public names, and the examples in their docstrings."""

import doctest
import inspect
import pkgutil
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from small_gmacs import write_gmacs
from small_state_lba import write_state_lba

import lbamodel
from lbamodel.cli import COMMANDS

FUNCTIONS = [name.replace("-", "_") for name in COMMANDS] + ["open_fit"]


def test_every_command_has_its_function_and_no_subpackage_hides_one():
    assert {name.replace("-", "_") for name in COMMANDS} <= set(lbamodel.__all__)
    assert not {module.name for module in pkgutil.iter_modules(lbamodel.__path__)} & set(lbamodel.__all__)


def test_the_manual_names_every_function():
    manual = (Path(__file__).parents[2] / "docs/python.md").read_text(encoding="utf-8")
    assert [name for name in lbamodel.__all__ if name.islower() and f"`{name}`" not in manual] == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_is_documented(name):
    function = getattr(lbamodel, name)
    listed = re.findall(r"^    ([\w, ]+): ", inspect.getdoc(function).partition("Args:")[2], re.MULTILINE)
    assert ", ".join(listed).split(", ") == list(inspect.signature(function).parameters)


@pytest.fixture(scope="module")
def saved_fit(tmp_path_factory):
    fit = lbamodel.fit("small", mode_only=True)
    return fit, fit.save(tmp_path_factory.mktemp("examples") / "base")


@pytest.mark.slow
@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_runs(name, saved_fit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(saved_fit[1], "fits/base")
    write_gmacs(tmp_path / "gmacs-run")
    write_state_lba(tmp_path / "state-run")
    names = {"lbamodel": lbamodel, "fit": saved_fit[0]}
    example = doctest.DocTestParser().get_doctest(getattr(lbamodel, name).__doc__, names, name, None, None)
    assert example.examples and not doctest.DocTestRunner().run(example).failed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import lbamodel.cli; lbamodel.cli.build_app()", {"numpy", "pandas"}),
        (
            "import lbamodel; lbamodel.check('small'); lbamodel.init()",
            {"pymc", "numba", "matplotlib", "xarray"},
        ),
    ],
)
def test_what_is_quick_loads_no_heavy_library(code, unwanted):
    script = f"{code}; import sys; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert not unwanted & set(loaded.stdout.split())
