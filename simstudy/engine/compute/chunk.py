"""A chunk: the unit of work that a worker takes."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import replace
from functools import partial
from time import perf_counter

import numpy as np

from simstudy.core import RunError
from simstudy.core.messages import held_notes
from simstudy.rbridge import usage

from . import global_random, watcher
from .blocks import InBlocks
from .fitting import Outcome, recorded_warnings
from .isolation import isolated
from .quiet import contained, one_thread
from .recipe import Recipe
from .rows import Collector, Rows, Segment, differences

MAX_ROWS = 100_000
# Seconds between two looks at whether the global random states have been used.
LOOK_EVERY = 0.05

# From a segment to the function that fits one of its replicates.
Fitter = Callable[[Segment], Callable[[int], Iterable[Outcome]]]

# The tokens of the recipes that draw from the global random states, and of those whose example was reproduced here.
_drawing: set[str] = set()
_reproduced: set[str] = set()
# Warnings and BLAS limits belong to a whole process, so threads of one Dask worker take turns.
_one_at_a_time = threading.RLock()


def compute(recipe: Recipe, segments: list[Segment], budget: float = np.inf) -> Rows:
    """Work through the segments for about `budget` seconds, and for one replicate at least.

    Seeding the global random states for each fit takes longer than a small fit does. So it begins only when a study
    is seen to draw from them, and the chunk then starts again.
    """
    with _one_at_a_time:
        recipe.verify()
        if recipe.isolate:
            return _rows(lambda segment: partial(isolated(recipe).outcomes, segment), segments, budget, lambda: False)
        with one_thread(), contained(), global_random.borrowed() as were_used:
            if recipe.token not in _drawing:
                with _fitter(recipe, seeded=False) as fitter:
                    rows = _rows(fitter, segments, budget, were_used)
                if not were_used():
                    return rows
                _drawing.add(recipe.token)
            with _fitter(recipe, seeded=True) as fitter:
                return replace(_rows(fitter, segments, budget, lambda: False), seeded=True)


def compute_elsewhere(recipe: Recipe, segments: list[Segment], budget: float) -> Rows:
    """As `compute`, in a worker. It first shows that it gets the parent's numbers."""
    with _one_at_a_time, held_notes() as notes:
        _reproduce_example(recipe)
        rows = compute(recipe, segments, budget)
        return replace(rows, notes=tuple(notes), r_usage=deepcopy(usage.seen()))


def _reproduce_example(recipe: Recipe) -> None:
    if recipe.example is not None and recipe.token not in _reproduced:
        again = compute(recipe, recipe.example.done)
        for name, difference in differences(recipe.example.columns, again.columns).items():
            raise RunError(
                f"a worker gets other results from {name} than the main process: {difference.words}. They differ in "
                "something that the study uses, such as a library's version or settings. Make them alike, or set "
                "jobs=1. What was stored is sound"
            )
        _reproduced.add(recipe.token)


def _rows(fitter: Fitter, segments: list[Segment], budget: float, must_stop: Callable[[], bool]) -> Rows:
    started = next_look = perf_counter()
    rows, collected = Rows(), Collector()
    for index, segment in enumerate(segments):
        outcomes = fitter(segment)
        before, replicate, full = len(collected), segment.start, False
        while replicate < segment.stop and not full:
            for name, outcome in zip(segment.estimators, outcomes(replicate), strict=True):
                collected.add(replicate, name, outcome)
            replicate += 1
            now = perf_counter()
            full = len(collected) >= MAX_ROWS or now - started > budget
            if now >= next_look:
                full, next_look = full or must_stop(), now + LOOK_EVERY
        rows.cells.append((segment.cell, len(collected) - before))
        rows.done.append(replace(segment, stop=replicate))
        if full:
            rows.left = list(filter(len, [replace(segment, start=replicate), *segments[index + 1 :]]))
            break
    if watching := watcher.current():
        watching.unit = None
    rows.columns = collected.columns()
    rows.seconds = perf_counter() - started
    return rows


@contextmanager
def _fitter(recipe: Recipe, seeded: bool) -> Iterator[Fitter]:
    def fitter(segment: Segment) -> Callable[[int], Iterable[Outcome]]:
        methods = [recipe.methods[name] for name in segment.estimators]
        outcomes = partial(recipe.replicates(segment.cell, seeded).outcomes, methods=methods, caught=caught)
        # A user's generator might fill the same array for every replicate, so theirs are fitted one by one.
        return InBlocks(outcomes, segment.stop) if recipe.is_all_ours and not watcher.current() else outcomes

    with recorded_warnings() as caught:
        yield fitter
