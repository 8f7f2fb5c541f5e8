"""One task of a Slurm array: ``python -m simstudy.engine.backends.slurm_task STUDY RESTARTS SHARD``.

A small process watches the one that works, which may be deep in compiled code when Slurm says to stop. At a time limit
or a preemption Slurm sends SIGTERM some time before SIGKILL, and in that time the watcher puts the task back in the
queue. It imports only the standard library.
"""

import os
import pickle
import re
import select
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress

# Runs the given shard, and calls the given function whenever it has stored rows.
Task = Callable[[int, Callable[[], object]], object]
# Slurm usually allows 30 seconds between the two signals.
PATIENCE = 12
AGAIN = "The command that submitted it submits what is missing"


def main(study: str, restarts: int, shard: int) -> int:
    so_far = int(os.environ.get("SLURM_RESTART_COUNT") or 0)
    if so_far > restarts:
        _say(f"this task has been restarted more often than slurm.restarts={restarts} allows. {AGAIN}")
        return 1
    signals: list[int] = []
    signal.signal(signal.SIGTERM, lambda number, _: signals.append(number))
    reading, writing = os.pipe()
    child = os.fork()
    if child == 0:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        os.close(reading)
        return _work(study, shard, writing)
    status = None
    while not signals and status is None:
        select.select([], [], [], 0.2)
        status = _status_of(child, os.WNOHANG)
    if status != 0:
        _go_on(so_far, restarts, has_stored=bool(select.select([reading], [], [], 0)[0]))
    if status is None and (status := _status_of(child, os.WNOHANG)) is None:
        os.kill(child, signal.SIGTERM)
        status = _status_of(child, 0)
    return 1 if status is None or status < 0 else status


def _status_of(child: int, flags: int) -> int | None:
    ended, status = os.waitpid(child, flags)
    return os.waitstatus_to_exitcode(status) if ended else None


def _work(study: str, shard: int, pipe: int) -> int:
    def note_progress() -> None:
        with suppress(OSError):  # The pipe is full, so the watcher knows.
            os.write(pipe, b".")

    os.set_blocking(pipe, False)
    try:
        from simstudy.core import FitError, InputError, RunError

        try:
            _load(study)(shard, note_progress)
        except (InputError, RunError, FitError) as error:
            _say(f"error: {error}")
            return 1
    except KeyboardInterrupt:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        _say("stopped. What was finished is kept")
        return 1
    return 0


def _load(study: str) -> Task:
    from simstudy.core import RunError

    with open(study, "rb") as file:
        folder, path, pickled = pickle.load(file)
    sys.path[:] = dict.fromkeys([folder, *path, *sys.path])
    try:
        task: Task = pickle.loads(pickled)
    except (ImportError, AttributeError) as error:
        raise RunError(
            f"this task cannot load the study's code ({error}): the nodes need your modules installed, or to see the "
            f"folder {folder}"
        ) from None
    return task


def _go_on(so_far: int, restarts: int, has_stored: bool) -> None:
    """Requeue the task if Slurm stopped it for its time limit or for another job, and not if someone cancelled it."""
    job = os.environ["SLURM_JOB_ID"]
    if "SLURM_ARRAY_JOB_ID" in os.environ:  # The plain number of an array's last task stands for the whole array.
        job = f"{os.environ['SLURM_ARRAY_JOB_ID']}_{os.environ['SLURM_ARRAY_TASK_ID']}"
    state = dict(
        re.findall(r"(?<!\S)(JobState|Reason|Restarts|PreemptTime)=(\S+)", _scontrol("show", "job", job) or "")
    )
    if state.get("Reason") == "TimeLimit" or state.get("JobState") == "TIMEOUT":
        what = "reached its time limit"
    elif state.get("PreemptTime", "None") != "None" or state.get("JobState") == "PREEMPTED":
        what = "was preempted"
    else:
        return
    if int(state.get("Restarts", 0)) > so_far:
        _say(f"this task {what}, and Slurm has requeued it")
    elif not has_stored:
        _say(f"this task {what} before it stored anything, so it is not requeued. It may need a longer slurm.time")
    elif so_far >= restarts:
        _say(f"this task {what}, and has used up slurm.restarts={restarts}. {AGAIN}")
    else:
        # Said first, since requeueing may end this process.
        _say(f"this task {what}, and goes back into the queue (restart {so_far + 1} of {restarts})")
        _scontrol("requeue", job)


def _scontrol(*words: str) -> str | None:
    environment = {name: value for name, value in os.environ.items() if name != "SLURM_CLUSTERS"}
    try:
        answer = subprocess.run(
            ["scontrol", *words], capture_output=True, text=True, errors="replace", env=environment, timeout=PATIENCE
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        complaint = str(error)
    else:
        if not answer.returncode:
            return answer.stdout
        complaint = answer.stderr.strip()
    _say(f"scontrol {words[0]} failed, so this task is not requeued: {complaint}")
    return None


def _say(message: str) -> None:
    print(f"simstudy: {message}", file=sys.stderr, flush=True)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3])))
