"""The cache of compiled code, tried with small kernels in processes of their own."""

import os
import subprocess
import sys

import pytest

from lbamodel.support.cache import cache_folder

INNER = "from lbamodel.support.cache import kernel\n\n@kernel\ndef inner(x):\n    return x + {}\n"
OUTER = """
from inner import inner
from lbamodel.support.cache import compile_lock, kernel

@kernel
def outer(x):
    return 2 * inner(x)

with compile_lock():
    print(outer(1), "cached" if outer.stats.cache_hits else "compiled")
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "inner.py").write_text(INNER.format(1))
    (tmp_path / "outer.py").write_text(OUTER)

    def start_process(cache=tmp_path / "cache"):
        environment = os.environ | {"LBAMODEL_CACHE": str(cache)}
        command = [sys.executable, "-B", "outer.py"]
        return subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True)

    return start_process


def output(process):
    return process.communicate()[0].strip()


@pytest.mark.slow
def test_two_at_once_compile_once_and_a_changed_callee_is_never_stale(start, tmp_path):
    assert sorted(map(output, [start(), start()])) == ["4 cached", "4 compiled"]
    (tmp_path / "inner.py").write_text(INNER.format(2))
    assert output(start()) == "6 compiled"


@pytest.mark.slow
@pytest.mark.parametrize("damage", ["truncated", "one byte"])
def test_damaged_files_are_compiled_anew(start, tmp_path, damage):
    output(start())
    for path in (tmp_path / "cache").rglob("*.nbc"):
        content = bytearray(path.read_bytes())
        content[len(content) // 2] ^= 0xFF
        path.write_bytes(content[:100] if damage == "truncated" else content)
    assert [output(start()), output(start())] == ["4 compiled", "4 cached"]


@pytest.mark.slow
def test_code_that_a_killed_process_added_for_another_processor_is_kept(start, tmp_path, monkeypatch):
    killed = "import os, sys\nif 'NUMBA_CPU_NAME' in os.environ:\n    sys.stdout.flush()\n    os._exit(1)\n"
    (tmp_path / "outer.py").write_text(OUTER + killed)
    assert output(start()) == "4 compiled"
    with monkeypatch.context() as other:
        other.setenv("NUMBA_CPU_NAME", "generic")
        assert [output(start()), output(start())] == ["4 compiled", "4 cached"]
    assert output(start()) == "4 cached"


def test_a_folder_that_cannot_be_used_is_done_without(start, tmp_path):
    assert output(start(cache=tmp_path / "inner.py" / "cache")) == "4 compiled"


@pytest.mark.slow
def test_only_caches_that_have_long_lain_unused_are_removed(start, tmp_path):
    cache = tmp_path / "cache"
    output(start())
    (current,) = cache.glob("*/kernels")
    old = [cache / ("a" * 16), current / ("b" * 16)]
    recent, users = cache / ("c" * 8), [cache / ("d" * 8), cache / "thesis"]
    for folder in (*old, recent, *users):
        folder.mkdir()
        (folder / ("notes.txt" if folder == users[0] else "checksums.json")).touch()
    for path in cache.rglob("*"):
        if path != recent:
            os.utime(path, (0, 0))
    output(start())
    assert not any(folder.exists() for folder in old) and all(folder.exists() for folder in (recent, *users))
    assert output(start()) == "4 cached"


@pytest.mark.parametrize("name", ["O'Example", "a,b", "Zoë O'Example, #2"])
def test_pytensor_takes_any_home_folder(tmp_path, name):
    program = (
        "from lbamodel.support.cache import cache_folder, use_for_pytensor; use_for_pytensor(); import pytensor;"
        "assert pytensor.config.base_compiledir == cache_folder()"
    )
    environment = os.environ | {"LBAMODEL_CACHE": str(tmp_path / name), "PYTENSOR_FLAGS": ""}
    subprocess.run([sys.executable, "-c", program], env=environment, check=True)
    assert any((tmp_path / name).iterdir())


def test_pytensor_does_not_look_for_a_compiler_that_is_not_there(tmp_path):
    """On Windows, it would advise installing one."""
    program = (
        "import sys; sys.addaudithook(lambda event, what: event == 'subprocess.Popen' and print(what[1]));"
        "from lbamodel.support.cache import use_for_pytensor; use_for_pytensor(); import pytensor;"
        "assert pytensor.config.cxx == '' and pytensor.config.floatX == 'float32'"
    )
    environment = os.environ | {"PATH": str(tmp_path), "PYTENSOR_FLAGS": "floatX=float32"}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "") and "g++" not in done.stdout


def test_a_folder_too_deep_for_pytensor_s_files_is_done_without(tmp_path, monkeypatch):
    def refuse(folder, length):
        raise FileNotFoundError

    monkeypatch.setenv("LBAMODEL_CACHE", str(tmp_path))
    monkeypatch.setattr("lbamodel.support.long_paths.make_file", refuse)
    assert cache_folder.__wrapped__().name.startswith("lbamodel-cache-")


def test_paths_are_short_enough_for_windows(small):
    from lbamodel.fitting.target import Target

    Target(small)
    folder = cache_folder()
    longest = max(len(str(path.relative_to(folder.parent))) for path in folder.rglob("*.nbc"))
    # The longest user name that Windows allows, and the ending that Numba adds while it writes a file.
    assert len(rf"C:\Users\{'x' * 20}\AppData\Local\lbamodel") + 1 + longest + len(".tmp.") + 16 <= 230
