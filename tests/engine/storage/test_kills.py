"""Real processes, really killed."""

import os
import random
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

pytestmark = [pytest.mark.system, pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")]
# $PAUSE slows the generator down without changing the design.
STUDY = ("scenario=toy", "generator=toy.paced", "estimators=[moody,mean,resampled]", "replicates=300")
FAST_SAVES = "checkpoint_seconds=0.05"


@pytest.fixture
def expected(toy, cli, rows, monkeypatch):
    with Path("toy.py").open("a") as file:
        file.write("\n\ndef paced(rng, n):\n    return normal(rng, n, pause=float(os.environ.get('PAUSE', 0)))\n")
    cli(*STUDY, "out=uninterrupted")
    monkeypatch.setenv("PAUSE", "0.01")
    return rows("uninterrupted")


def stored_bytes():
    try:
        return sum(path.stat().st_size for path in Path("a/replicates").glob("part-*"))
    except FileNotFoundError:  # They are being packed.
        return 0


def wait_for_saves(process, count):
    deadline = time.monotonic() + 120
    for _ in range(count):
        before = stored_bytes()
        while stored_bytes() == before:
            assert process.poll() is None, process.communicate()
            assert time.monotonic() < deadline
            time.sleep(0.005)


def family(process):
    """The live processes in its group, as {pid: command}."""
    listing = subprocess.run(["ps", "-eww", "-o", "pgid=,pid=,stat=,args="], capture_output=True, text=True).stdout
    fields = [line.split(None, 3) for line in listing.splitlines()]
    return {int(f[1]): f[3] for f in fields if int(f[0]) == process.pid and not f[2].startswith("Z")}


def test_runs_killed_at_random_moments_resume_to_the_same_rows(expected, launch, cli, rows, monkeypatch):
    chance = random.Random(20)
    kills = [
        (signal.SIGKILL, os.killpg, 2), (signal.SIGINT, os.killpg, 2), (signal.SIGTERM, os.kill, 1),
        (signal.SIGKILL, os.kill, 2), (signal.SIGTERM, os.killpg, 2), (signal.SIGKILL, os.kill, 1),
    ]  # fmt: skip
    kept = 0
    for number, send, jobs in kills:
        process = launch(*STUDY, "out=a", f"jobs={jobs}", FAST_SAVES)
        wait_for_saves(process, chance.randint(2, 5))
        time.sleep(chance.uniform(0, 0.1))
        send(process.pid, number)
        _, errors = process.communicate(timeout=60)  # ends only when the workers have let go of the pipes too
        if number != signal.SIGKILL:
            assert process.returncode == 1
            assert "the same command goes on" in errors
            assert "Traceback" not in errors
        assert kept < len(rows("a")) < len(expected)
        kept = len(rows("a"))
    monkeypatch.delenv("PAUSE")
    assert f"computed {600 - kept // 3} replicates" in cli(*STUDY, "out=a").stderr
    assert_frame_equal(rows("a"), expected, check_exact=True)


def test_a_dead_worker_costs_only_its_chunk(expected, launch, rows, monkeypatch):
    monkeypatch.setenv("PAUSE", "0.005")
    process = launch(*STUDY, "out=a", "jobs=2", FAST_SAVES)
    wait_for_saves(process, 3)
    os.kill(next(pid for pid, command in family(process).items() if "LokyProcess" in command), signal.SIGKILL)
    _, errors = process.communicate(timeout=120)
    assert process.returncode == 0, errors
    assert "a worker died" in errors
    assert_frame_equal(rows("a"), expected, check_exact=True)


def test_processes_sharing_a_folder_neither_duplicate_nor_lose_rows(expected, launch, rows, monkeypatch):
    monkeypatch.setenv("PAUSE", "0.003")
    processes = [
        launch(*STUDY, "out=a", "checkpoint_seconds=0.02"),
        launch(*STUDY, "out=a", "checkpoint_seconds=0.03"),
        launch(*STUDY, "out=a", "checkpoint_seconds=0.01", "estimators=[mean]", "replicates=170"),
    ]
    wait_for_saves(processes[0], 1)
    while processes[0].poll() is None:
        with suppress(FileNotFoundError):  # A read that packing overtakes must be made again.
            assert not rows("a").duplicated(["condition", "estimator", "replicate"]).any()
        time.sleep(0.2)
    for process in processes:
        errors = process.communicate(timeout=120)[1]
        assert process.returncode == 0, errors
    assert_frame_equal(rows("a"), expected, check_exact=True)


def test_an_interrupt_that_an_estimator_swallows_is_not_stored_as_its_failure(toy, rows):
    with Path("toy.py").open("a") as file:
        file.write(
            "\n\ndef swallows(data, rng):\n    import signal\n    try:\n        if data[0] > 2:\n"
            "            signal.raise_signal(signal.SIGINT)\n    except BaseException:\n"
            "        raise FitError('something went wrong')\n    return mean(data, rng)\n"
        )
    toy("estimator.swallows._target_=toy.swallows", "estimators=[swallows]", "replicates=300", expect=1)
    assert set(rows("results/toy")["status"]) == {"ok"}
