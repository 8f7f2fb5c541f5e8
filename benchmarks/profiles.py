"""For each published scenario, a replicate's CPU time, and the functions that take most of it under cProfile."""

import cProfile
import gc
import pstats
from functools import partial
from pathlib import Path

from harness import cpu_seconds, show

from simstudy.engine.compute import chunk
from simstudy.engine.config import loading
from simstudy.reports import built_in_figures

CELLS, SECONDS, SHOWN = 8, 1.0, 3


def profile(name: str) -> None:
    study, _ = loading.load([f"scenario={name}"])
    recipe, cells = chunk.Recipe.of(study, None), study.cells[:: max(1, len(study.cells) // CELLS)]

    def work(replicates: int) -> None:
        chunk.compute(recipe, [chunk.Segment(cell, tuple(recipe.methods), 0, replicates) for cell in cells])

    replicates = max(1, int(SECONDS / cpu_seconds(partial(work, 2), 1) * 2))
    show(name, f"{1000 * cpu_seconds(partial(work, replicates)) / replicates / len(cells):.2f} ms")
    gc.collect()
    gc.freeze()  # A full collection would be charged to whichever function it interrupted.
    with cProfile.Profile() as profiler:
        work(replicates)
    seconds = {(Path(file).stem, function): row[2] for (file, _, function), row in pstats.Stats(profiler).stats.items()}
    for key in sorted(seconds, key=seconds.__getitem__, reverse=True)[:SHOWN]:
        show(f"  {'.'.join(key).removeprefix('~.')}", f"{seconds[key] / sum(seconds.values()):.0%}")


def main() -> None:
    for name in built_in_figures()["scenario"].unique():
        profile(name)


if __name__ == "__main__":
    main()
