"""The engine's own cost: overhead a replicate, speed-up from a second worker, memory at scale, and start-up."""

import subprocess
import sys
import tempfile
from pathlib import Path

from harness import SIMSTUDY, cpu_seconds, peak_megabytes, show

import simstudy

CODE = """
import numpy as np
from simstudy import Estimates

TARGETS = [f"b{i}" for i in range(10)]
TRUTH = dict.fromkeys(TARGETS, 0.0)


def draw(rng, cell=0, work=0):
    sum(range(work))
    return rng.standard_normal(10), TRUTH


def itself(data, rng):
    return Estimates(TARGETS, data, 1.0)
"""
TIME_GUARDS = """
import sys, time
from simstudy.engine import plan
from simstudy.engine.config import loading
from simstudy.engine.runner import Runner

study, options = loading.load([f"scenario={sys.argv[1]}", "replicates=20"])
started = time.perf_counter()
with Runner(study, options) as runner:
    runner.check(plan.wanted(study))
print(time.perf_counter() - started)
"""
SCENARIO = "# @package _global_\ngenerator: rows.draw\nestimators: [itself]\nestimator: {itself: rows.itself}\n"


def overhead_seconds() -> float:
    """All the CPU time of a study whose functions do nothing, storing and summarising included."""
    count = 100_000

    def study() -> None:
        with tempfile.TemporaryDirectory() as out:
            estimators = {"nothing": lambda data, rng: {"x": (data, 1.0)}}
            options = {"replicates": count, "jobs": 1, "out": out, "progress": False}
            simstudy.run(lambda rng: (0.5, {"x": 0.0}), estimators, name="trivial", **options)

    return cpu_seconds(study) / count


def speed_up(folder: str) -> None:
    work = 200_000
    count = int(60 / cpu_seconds(lambda: [sum(range(work)) for _ in range(100)]) * 100)
    study = [*SIMSTUDY, "scenario=rows", f"params.work={work}", f"replicates={count}"]
    one, two = (peak_megabytes([*study, f"jobs={jobs}", f"out=jobs{jobs}"], folder)[1] for jobs in (1, 2))
    show(f"one worker ({one:.0f} s) / two workers", f"{one / two:.2f}", "at least 1.8")


def scale(folder: str) -> None:
    seconds = {}
    for cells in (100, 1000):
        grid = f"grid.cell=[{','.join(map(str, range(cells)))}]"
        memory, seconds[cells] = peak_megabytes(
            [*SIMSTUDY, "scenario=rows", grid, "jobs=1", f"out=cells{cells}"], folder
        )
    show(f"10 million rows over 1,000 cells ({seconds[1000]:.0f} s): peak memory", f"{memory:.0f} MB", "under 1,000")
    show("its time / that of 1 million rows over 100 cells", f"{seconds[1000] / seconds[100]:.1f}", "about 10")


def guards() -> None:
    """What checking the stored rows adds to the rerun of a finished study, in a process that has loaded nothing."""
    for scenario in ("mcshane_table2", "guo_table3_2", "sinha_table1"):
        with tempfile.TemporaryDirectory() as folder:
            peak_megabytes([*SIMSTUDY, f"scenario={scenario}", "replicates=20"], folder)
            seconds = subprocess.check_output([sys.executable, "-c", TIME_GUARDS, scenario], cwd=folder, text=True)
        show(f"the guards on a rerun of {scenario}", f"{float(seconds):.2f} s", "under 1")


def start_up() -> None:
    for command in ("list", "--help"):
        seconds = sorted(peak_megabytes([*SIMSTUDY, command])[1] for _ in range(5))[2]
        show(f"simstudy {command}", f"{seconds:.2f} s", "under 0.5")


def main() -> None:
    start_up()
    show("the engine's cost for each replicate", f"{1e6 * overhead_seconds():.0f} us", "under 100")
    guards()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "conf", "scenario").mkdir(parents=True)
        Path(folder, "conf", "scenario", "rows.yaml").write_text(SCENARIO)
        Path(folder, "rows.py").write_text(CODE)
        speed_up(folder)
        scale(folder)


if __name__ == "__main__":
    main()
