import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core.compiler import Flags

from simstudy.core.compiling import ahead, settings
from simstudy.estimators import matched
from simstudy.scenarios.matched import hormone_study

SLOW = """
from simstudy.core.compiling.ahead import compile_early
from simstudy.core.kernels import kernel

@kernel
def double(x):
    return 2 * x

def example():
    return (1.0,)

compile_early(double, example)
"""
CALL = """
import time, slow
from simstudy.core.compiling.ahead import slow_kernels

with slow_kernels(lambda: True):
    while slow.double._cache.is_empty():
        time.sleep(0.01)
    print(slow.double(2.0), sum(slow.double.stats.cache_hits.values()))
with slow_kernels(lambda: 1 / 0):  # With nothing left to compile, it does not even ask.
    pass
"""


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_each_example_has_the_types_that_its_kernel_is_called_with():
    data, _ = hormone_study(np.random.default_rng(1))
    for method in (matched.conditional_scores, matched.rc1, matched.rc2):
        method(data)
    assert ahead._slow
    for kernel, example in ahead._slow:
        assert tuple(map(numba.typeof, example())) in kernel.signatures


def test_a_helper_that_is_busy_or_has_failed_does_not_hold_up_the_block(tmp_path, capfd):
    with ahead.in_background([partial(os.mkdir, tmp_path / "begun"), partial(time.sleep, 600)]):
        wait_for((tmp_path / "begun").exists)
    with ahead.in_background([partial(os.mkdir, tmp_path / "again"), partial(int, "no number")]):
        wait_for((tmp_path / "again").exists)
    assert capfd.readouterr() == ("", "")


def test_numbas_flags_are_listed_as_numba_lists_them_and_are_left_as_they_were():
    flags, usual = Flags(), Flags.values
    flags.nrt, flags.fastmath = True, {"reassoc"}
    with settings._quick_flags():
        assert list(flags.values().items()) == list(usual(flags).items())
    assert Flags.values is usual


@pytest.mark.system
def test_a_kernel_that_a_helper_compiled_comes_from_the_cache(tmp_path):
    (tmp_path / "slow.py").write_text(SLOW)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    printed = subprocess.check_output([sys.executable, "-c", CALL], cwd=tmp_path, env=environment, timeout=120)
    assert printed.split() == [b"4.0", b"1"]


@pytest.mark.system
@pytest.mark.skipif(sys.platform != "linux", reason="it looks in /proc")
def test_a_helper_ends_when_its_parent_is_killed(tmp_path):
    note = "import os, time; open('id', 'w').write(str(os.getpid())); os.rename('id', 'helper'); time.sleep(600)"
    program = (
        "import time, functools\nfrom simstudy.core.compiling.ahead import in_background\n"
        f"with in_background([functools.partial(exec, {note!r})]): time.sleep(600)"
    )
    with subprocess.Popen([sys.executable, "-c", program], cwd=tmp_path) as parent:
        try:
            wait_for((tmp_path / "helper").exists)
        finally:
            parent.kill()
    status = Path("/proc", (tmp_path / "helper").read_text(), "status")

    def has_ended():
        try:
            return "zombie" in status.read_text()
        except OSError:
            return True

    wait_for(has_ended)
