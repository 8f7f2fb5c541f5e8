"""Tasks that are shared with forked helpers give what one process would give, and leave no process behind."""

import os
import signal
import sys
import time
from functools import partial

import pytest

from simstudy.reports.sharing import shared, usable_processes

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="helpers are forked only on Linux")


@pytest.fixture
def meeting(tmp_path):
    """meeting(in_helper, here) gives two tasks. Whichever this process takes waits until a helper has the other."""
    parent, record = os.getpid(), tmp_path / "helper"

    def task(in_helper, here):
        if os.getpid() != parent:
            (tmp_path / "draft").write_text(str(os.getpid()))
            (tmp_path / "draft").rename(record)
            wait_for(tmp_path / "parent")
            return in_helper()
        (tmp_path / "parent").touch()
        wait_for(record)
        return here()

    yield lambda in_helper, here: [partial(task, in_helper, here)] * 2
    with pytest.raises(ProcessLookupError):
        os.kill(int(record.read_text()), 0)


def wait_for(path):
    deadline = time.monotonic() + 60
    while not path.exists():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.mark.parametrize("processes", [1, 3])
@pytest.mark.parametrize("count", [0, 1, 600])
def test_the_results_come_in_order(count, processes):
    assert shared([partial(pow, i, 2) for i in range(count)], processes) == [i**2 for i in range(count)]


def test_a_helper_takes_a_share_and_returns_more_than_a_pipe_holds(meeting):
    assert sorted(shared(meeting(lambda: bytes(10**6), bytes), 2)) == [b"", bytes(10**6)]


@pytest.mark.parametrize("fault", [lambda: 1 / 0, sys.exit, lambda: os.kill(os.getpid(), signal.SIGKILL)])
def test_what_a_helper_does_not_finish_is_done_again(meeting, fault):
    assert shared(meeting(fault, os.getpid), 2) == [os.getpid()] * 2


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_an_error_is_raised_at_once_and_ends_the_helper(meeting, error):
    def fail():
        raise error

    with pytest.raises(error):
        shared(meeting(signal.pause, fail), 2)


def test_the_work_is_done_where_no_process_can_be_started(monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    assert shared([os.getpid] * 3, 2) == [os.getpid()] * 3


def test_one_core_gets_no_helper(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {0})
    assert usable_processes() == 1
