"""Work that is shared between cores gives what one core would."""

import os
import time

import pytest

from lbamodel.support import processes
from lbamodel.support.background import write_soon, writing_in_background
from lbamodel.support.threads import in_threads, using_cores

forks = pytest.mark.skipif(processes.START_METHOD != "fork", reason="needs a fork")


@pytest.mark.parametrize(("cores", "least", "stretches"), [(1, 1, 1), (3, 1, 3), (3, 4, 2), (3, 50, 1)])
def test_threads_cover_the_range_once_and_in_order(cores, least, stretches):
    with using_cores(cores):
        parts = in_threads(lambda part: list(range(10))[part], 10, least)
    assert len(parts) == stretches and [it for part in parts for it in part] == list(range(10))


@forks
def test_every_file_is_there_when_the_block_ends(tmp_path):
    with writing_in_background(2):
        for name in "abcde":
            write_soon(lambda name=name: (tmp_path / name).write_text(str(os.getpid())))
    writers = {path.read_text() for path in tmp_path.iterdir()}
    assert len(writers) == 5 and str(os.getpid()) not in writers


def test_a_failed_write_raises_its_own_error(tmp_path):
    with pytest.raises(FileNotFoundError), writing_in_background(2):
        write_soon((tmp_path / "missing/file").touch)


@forks
def test_an_error_stops_the_writers(tmp_path):
    with pytest.raises(KeyError), writing_in_background(2):
        write_soon(lambda: (time.sleep(60), (tmp_path / "late").touch()))
        raise KeyError
    assert not processes.multiprocessing.active_children() and not (tmp_path / "late").exists()
