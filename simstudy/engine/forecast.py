"""The time that some work should take, from a short trial."""

from time import perf_counter

import numpy as np

from . import plan
from .compute.chunk import compute
from .compute.recipe import Recipe
from .compute.rows import Segment

# The timing samples this many stretches of the missing work, for about this long in all.
SAMPLES, SECONDS = 20, 3.0


def cpu_seconds(recipe: Recipe, todo: list[Segment]) -> float:
    """The time that one worker would need, from a short pilot. The kernels must be compiled already."""
    sampled = np.unique(np.linspace(0, len(todo) - 1, SAMPLES).round().astype(int))
    # Both ends first, so that a pilot cut short still spans the grid.
    order = [sampled[0], *sampled[:0:-1]]
    started, pace = perf_counter(), {}
    for index in order:
        rows = compute(recipe, [todo[index]], SECONDS / len(sampled))
        pace[index] = rows.seconds / plan.size(rows.done)
        if len(pace) >= 2 and perf_counter() - started > 10 * SECONDS:
            break
    known = sorted(pace)
    paces = np.interp(np.arange(len(todo)), known, [pace[index] for index in known])
    return float(paces @ [len(segment) for segment in todo])
