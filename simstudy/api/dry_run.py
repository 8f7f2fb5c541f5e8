"""``dry_run``: what a run would compute, and how long it should take."""

from simstudy.core import spans
from simstudy.core.messages import counted, tell
from simstudy.engine import plan
from simstudy.engine.forecast import cpu_seconds
from simstudy.engine.progress import duration
from simstudy.engine.runner import Runner

from .goal import Goal


def print_forecast(runner: Runner, goal: Goal) -> None:
    study, options = runner.study, runner.options
    ranges = goal.ranges(options.share)
    todo = runner.missing(ranges)
    lines = {
        "Scenario": study.name,
        "Cells": f"{len(study.cells):,}",
        "Estimators": ", ".join(goal.estimators),
        "Replicates": f"{study.replicates:,} a cell, {spans.size(ranges.values()):,} in all",
        "To compute": f"{plan.size(todo):,}",
        "Folder": str(runner.folder.shown),
    }
    if goal.precision:
        lines["Replicates"] = f"batches of {options.batch:,} until target_mcse is met, {options.cap:,} a cell at most"
        lines["To compute"] += " in the first batch"
    if todo:
        runner.trial.try_out(todo, runner.proven)
        seconds = cpu_seconds(runner.recipe, todo)
        workers = options.slurm["tasks"] * options.slurm["cpus"] if options.backend == "slurm" else options.workers
        lines["Estimated time"] = (
            f"{duration(seconds / workers)} on {counted(workers, 'worker')} ({duration(seconds)} of CPU time)"
        )
        if goal.precision:
            lines["Estimated time"] += f"; up to {duration(seconds / workers * options.cap / options.batch)} at the cap"
    print(*(f"{name + ':':16}{value}" for name, value in lines.items()), sep="\n")
    tell("this was a dry run: nothing was stored")
