"""Work that is shared between threads gives what one core would."""

import threading
from functools import partial

import pytest

from lbamodel.support.threads import in_threads, meanwhile, using_cores


@pytest.mark.parametrize(("cores", "least", "stretches"), [(1, 1, 1), (3, 1, 3), (3, 4, 2), (3, 50, 1)])
def test_threads_cover_the_range_once_and_in_order(cores, least, stretches):
    with using_cores(cores):
        parts = in_threads(lambda part: list(range(10))[part], 10, least)
    assert len(parts) == stretches and [it for part in parts for it in part] == list(range(10))


@pytest.mark.parametrize("cores", [1, 2])
def test_work_beside_a_block_raises_its_own_error(tmp_path, cores):
    with pytest.raises(FileNotFoundError), using_cores(cores), meanwhile((tmp_path / "missing/file").touch):
        pass


@pytest.mark.parametrize("cores", [1, 2, 3])
def test_each_piece_beside_a_block_is_done_once(cores):
    done = []
    with using_cores(cores), meanwhile(*(partial(done.append, number) for number in range(500))):
        pass
    assert sorted(done) == list(range(500))


def test_a_block_that_fails_waits_for_the_piece_that_has_begun():
    began, failed, done = threading.Event(), threading.Event(), []
    with (
        pytest.raises(KeyError),
        using_cores(2),
        meanwhile(lambda: (began.set(), done.append(failed.wait(60)))),
    ):
        began.wait(60)
        failed.set()
        raise KeyError
    assert done == [True]
