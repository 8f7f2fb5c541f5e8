"""``backend=slurm``: queueing what a study lacks, and waiting for it."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from simstudy.core import RunError, spans
from simstudy.core.errors import quoted_path
from simstudy.core.messages import tell
from simstudy.core.spans import Span
from simstudy.engine import plan
from simstudy.engine.backends.slurm import Slurm, queued
from simstudy.engine.config.options import Options
from simstudy.engine.progress import Progress
from simstudy.engine.runner import Runner

from .goal import Goal


def submit(runner: Runner, goal: Goal, run: Callable[[Options], object]) -> bool:
    """Queue the shards whose work is neither done nor queued; each will call `run` with its own options.

    True once there is nothing left to wait for.
    """
    study, options, folder = runner.study, runner.options, runner.folder.path
    slurm = Slurm(folder, options.slurm)
    runner.start(goal.ranges())
    # Asked before the results are read, so that a task which ends in between is not taken for lost.
    waiting = queued(folder)
    runner.folder.parts.catch_up()
    goal.updated()
    taken = {key: list(held) for key, held in runner.folder.parts.coverage.items()}
    for record in waiting.values():
        for name in record["estimators"]:
            for condition, span in record["ranges"].items():
                taken[condition, name] = spans.union([*taken.get((condition, name), []), span])
    tasks = []
    for index in range(1, slurm.tasks + 1):
        ranges = goal.ranges((index, slurm.tasks))
        if plan.missing(study, ranges, taken):
            shard = f"{index}/{slurm.tasks}"
            there = replace(
                options, backend="local", shard=shard, jobs=None, out=str(folder.absolute()), on_code_change="stop"
            )
            claimed: Mapping[str, Span] = dict.fromkeys(ranges, (0, options.cap)) if goal.precision else ranges
            tasks.append((partial(run, there), {"ranges": claimed, "estimators": goal.estimators}))
    if tasks:
        tell(f"submitted Slurm job {slurm.submit(study.name, tasks)} with {len(tasks)} tasks; logs are in {slurm.logs}")
    elif not runner.missing(goal.ranges()):
        tell("nothing to submit: the study is finished")
        return True
    else:
        tell(f"nothing to submit: the rest is in {len(waiting)} queued tasks")
    if not slurm.wait:
        tell(f"follow it with: simstudy status {quoted_path(runner.folder.shown)}")
        return False
    _wait(runner, goal)
    if left := plan.size(runner.missing(goal.updated().ranges())):
        raise RunError(
            f"the Slurm tasks ended with {left:,} replicates missing: see the logs in {slurm.logs}. "
            "The same command submits only what is missing"
        )
    return True


def _wait(runner: Runner, goal: Goal) -> None:
    left, started = plan.size(runner.missing(goal.ranges())), time.monotonic()
    with Progress(runner.study.name, left, runner.options.progress and goal.precision is None) as progress:
        while True:
            try:
                if not queued(runner.folder.path):
                    return
            except RunError as error:  # a busy controller is no reason to give up
                tell(str(error))
            time.sleep(min(1 + (time.monotonic() - started) / 20, 60))
            progress.advance(left - progress.done - plan.size(runner.missing(goal.ranges())))
