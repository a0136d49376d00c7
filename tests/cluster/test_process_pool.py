"""Helper processes, and what happens when they fail."""

import os
import threading

import pytest
from survey_files import wait_for

from astropy_aovtr.cluster.process_pool import share_out

psutil = pytest.importorskip("psutil")


def after_a_helper(flag, in_helper):
    """Return a task that this process holds up until a helper has begun an item."""
    parent = os.getpid()

    def task(item):
        if os.getpid() == parent:
            wait_for(flag.exists)
        else:
            flag.touch()
            print("noise on standard output", flush=True)
            in_helper()
        return item, os.getpid()

    return task


@pytest.fixture(autouse=True)
def nothing_is_left_running():
    before = set(psutil.Process().children())
    yield
    assert set(psutil.Process().children()) <= before


def test_each_item_is_done_once_here_or_by_a_helper(tmp_path):
    items, workers = zip(
        *share_out(after_a_helper(tmp_path / "flag", int), range(30), 2), strict=True
    )
    assert sorted(items) == list(range(30)) and len(set(workers)) == 2


def test_the_work_of_a_helper_that_dies_is_done_here(tmp_path):
    task = after_a_helper(tmp_path / "flag", lambda: os._exit(1))
    with pytest.warns(UserWarning, match="not every core"):
        assert sorted(share_out(task, range(9), 2)) == [(n, os.getpid()) for n in range(9)]


def test_a_task_that_cannot_be_pickled_is_done_here():
    lock = threading.Lock()
    with pytest.warns(UserWarning, match="not every core"):
        assert list(share_out(lambda n: n + lock.locked(), range(9), 2)) == list(range(9))


def test_an_error_is_raised_here_and_stops_the_helpers():
    with pytest.raises(ZeroDivisionError):
        list(share_out(lambda n: 1 / n, range(20), 3))
