"""Carrying a study from its description to its results, on any back end."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from simstudy import reports
from simstudy.data import RunError, checks
from simstudy.engine import plan, spans
from simstudy.engine.forecast import cpu_seconds
from simstudy.engine.options import Options
from simstudy.engine.pilot import pilot
from simstudy.engine.progress import Progress, duration, tell
from simstudy.engine.runner import Runner
from simstudy.engine.slurm import Slurm, queued
from simstudy.engine.spans import Span
from simstudy.engine.store import Store
from simstudy.engine.study import Study

from .precision import Precision
from .results import Results


def prepared(study: Study) -> Study:
    """Check what the reports will need now, not after the run; a user's own figures go into the manifest."""
    reports.Layout.read(study.about.get("layout"), list(study.axes))
    checks.choice("summaries", study.about.get("summaries", "performance"), ("performance", "posterior"))
    if study.about.get("published") is None or "figures" in study.about:
        return study
    figures = reports.read_figures(study.about["published"]).to_numpy().tolist()
    return replace(study, about=study.about | {"figures": figures})


def execute(study: Study, options: Options, command: Sequence[str] | None = None) -> Results | None:
    """Compute what is missing and write the summaries. None means that the study is not finished yet."""
    study = prepared(study)
    with Runner(study, options, command) as runner:
        goal = Goal(runner)
        if options.dry_run:
            _print_forecast(runner, goal)
            return None
        if options.backend == "slurm":
            if not _submit(runner, goal, command):
                return None
        else:
            runner.complete(goal.ranges(options.share))
            while runner.missing(goal.updated().ranges(options.share)):
                runner.complete(goal.ranges(options.share))
            runner.report()
        left = plan.size(runner.missing(goal.updated().ranges()))
    if left:
        tell(f"shard {options.shard} is done; the others have {'at least ' * goal.is_open}{left:,} replicates to go")
        return None
    results = Results(Store(runner.folder.path, goal.counts, goal.estimators, runner.folder.parts), study)
    written = results.save()
    if goal.precision and goal.precision.capped:
        capped = len(goal.precision.capped)
        tell(f"{capped} of {len(study.cells)} cells reached max_replicates={goal.precision.cap} short of target_mcse")
    if options.progress:
        tell(f"wrote {' and '.join(map(str, written))}")
    return results


class Goal:
    """How many replicates each cell is to have: a fixed count, or as many as its precision needs so far."""

    def __init__(self, runner: Runner) -> None:
        self.runner, study, options = runner, runner.study, runner.options
        self.estimators = [method.name for method in study.methods]
        self.counts = {cell.condition: study.replicates for cell in study.cells}
        self.precision = None
        if options.target_mcse:
            self.precision = Precision(
                options.target_mcse, options.batch, options.cap, list(self.counts), self.estimators
            )
            self.counts = self.precision.counts

    @property
    def is_open(self) -> bool:
        return self.precision is not None

    def updated(self) -> "Goal":
        if self.precision:
            self.runner.folder.parts.catch_up()
            self.precision.look(self.runner.folder.path, self.runner.folder.parts)
        return self

    def ranges(self, shard: tuple[int, int] = (1, 1)) -> dict[str, Span]:
        """A shard takes a share of every cell; or whole cells, when their counts are not known ahead."""
        if self.precision:
            return {condition: (0, count) for condition, count in list(self.counts.items())[shard[0] - 1 :: shard[1]]}
        return plan.wanted(self.runner.study, shard)


def _print_forecast(runner: Runner, goal: Goal) -> None:
    study, options = runner.study, runner.options
    ranges = goal.ranges(options.share)
    todo = runner.missing(ranges)
    lines = {
        "Scenario": study.name,
        "Cells": f"{len(study.cells):,}",
        "Estimators": ", ".join(goal.estimators),
        "Replicates": f"{study.replicates:,} a cell, {spans.size(ranges.values()):,} in all",
        "To compute": f"{plan.size(todo):,}",
        "Folder": str(runner.folder.path),
    }
    if goal.precision:
        lines["Replicates"] = f"batches of {options.batch:,} until target_mcse is met, {options.cap:,} a cell at most"
        lines["To compute"] += " in the first batch"
    if todo:
        pilot(study, runner.recipe, todo, runner.proven, tell)
        seconds = cpu_seconds(runner.recipe, todo)
        workers = options.slurm["tasks"] * options.slurm["cpus"] if options.backend == "slurm" else options.workers
        lines["Estimated time"] = (
            f"{duration(seconds / workers)} on {workers} worker{'s' * (workers > 1)} ({duration(seconds)} of CPU time)"
        )
        if goal.precision:
            lines["Estimated time"] += f"; up to {duration(seconds / workers * options.cap / options.batch)} at the cap"
    print(*(f"{name + ':':16}{value}" for name, value in lines.items()), sep="\n")
    tell("this was a dry run: nothing was stored")


def _submit(runner: Runner, goal: Goal, command: Sequence[str] | None) -> bool:
    """Queue the shards whose work is neither done nor queued. True once there is nothing left to wait for."""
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
            tasks.append((partial(execute, study, there, command), {"ranges": claimed, "estimators": goal.estimators}))
    if tasks:
        tell(f"submitted Slurm job {slurm.submit(study.name, tasks)} with {len(tasks)} tasks; logs are in {slurm.logs}")
    elif not runner.missing(goal.ranges()):
        tell("nothing to submit: the study is finished")
        return True
    else:
        tell(f"nothing to submit: the rest is in {len(waiting)} queued tasks")
    if not slurm.wait:
        tell(f"follow it with: simstudy status {folder}")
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
    with Progress(runner.study.name, left, runner.options.progress and not goal.is_open) as progress:
        while True:
            try:
                if not queued(runner.folder.path):
                    return
            except RunError as error:  # a busy controller is no reason to give up
                tell(str(error))
            time.sleep(min(1 + (time.monotonic() - started) / 20, 60))
            progress.advance(left - progress.done - plan.size(runner.missing(goal.ranges())))
