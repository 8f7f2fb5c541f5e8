"""``backend=slurm``: queueing what a study lacks, and waiting for it."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from simstudy.core import RunError, spans
from simstudy.core.errors import quoted_path
from simstudy.core.messages import tell
from simstudy.engine import plan
from simstudy.engine.backends.slurm import Slurm
from simstudy.engine.backends.slurm_queue import QueuedTask, queued
from simstudy.engine.config.options import Options
from simstudy.engine.progress import Progress
from simstudy.engine.runner import Runner
from simstudy.engine.storage.division import Division

from .goal import Goal


def submit(runner: Runner, goal: Goal, run: Callable[..., object]) -> bool:
    """Queue the shards whose work is neither done nor queued; each will call `run` with its own options.

    True once there is nothing left to wait for.
    """
    options, folder = runner.options, runner.folder
    slurm = Slurm(folder.path, options.slurm)
    runner.start(goal.ranges())
    # Asked before the results are read, so that a task which ends in between is not taken for lost.
    waiting = queued(folder.path)
    division = Division.of(folder.sharing.request, slurm.tasks)
    if shards := _unclaimed(runner, goal.updated(), division, waiting):
        folder.sharing.hand_out(folder.parts, division, shards)
        there = replace(options, backend="local", jobs=None, out=str(folder.path.absolute()), on_code_change="stop")
        work = {"division": division.to_json(), "estimators": goal.estimators}
        jobs = slurm.submit(runner.study.name, partial(_run_shard, run, there, slurm.tasks), shards, work)
        tell(f"submitted Slurm job {', '.join(jobs)} with {len(shards)} tasks; logs are in {slurm.logs}")
    elif not runner.missing(goal.ranges()):
        tell("nothing to submit: the study is finished")
        return True
    else:
        tell(f"nothing to submit: the rest is in {len(waiting)} queued tasks")
    if not slurm.wait:
        tell(f"follow it with: simstudy status {quoted_path(folder.shown)}")
        return False
    _wait(runner, goal)
    if left := plan.size(runner.missing(goal.updated().ranges())):
        raise RunError(
            f"the Slurm tasks ended with {left:,} replicates missing: see the logs in {slurm.logs}. "
            "The same command submits only what is missing"
        )
    return True


def _run_shard(
    run: Callable[..., object], options: Options, shards: int, shard: int, on_store: Callable[[], object]
) -> None:
    run(replace(options, shard=f"{shard}/{shards}"), on_store=on_store)


def _unclaimed(runner: Runner, goal: Goal, division: Division, waiting: list[QueuedTask]) -> list[int]:
    """The shards with work that is neither stored nor left to a queued task."""
    parts = runner.folder.parts
    parts.catch_up()
    taken = {key: list(held) for key, held in parts.coverage.items()}
    for task in waiting:
        for condition, span in task.ranges().items():
            for name in task.estimators:
                spans.insert(taken.setdefault((condition, name), []), [span])
    todo = plan.missing(runner.study, goal.ranges(), taken)
    return sorted({shard for stretch in plan.stretches(todo) for shard, _ in division.pieces(*stretch)})


def _wait(runner: Runner, goal: Goal) -> None:
    left, started = plan.size(runner.missing(goal.ranges())), time.monotonic()
    with Progress(runner.study.name, left, runner.options.progress and goal.precision is None) as progress:
        while True:
            try:
                if not queued(runner.folder.path):
                    return
            except RunError as error:  # a busy controller is no reason to give up
                if not runner.missing(goal.updated().ranges()):
                    return
                tell(str(error))
            time.sleep(min(1 + (time.monotonic() - started) / 20, 60))
            progress.advance(left - progress.done - plan.size(runner.missing(goal.ranges())))
