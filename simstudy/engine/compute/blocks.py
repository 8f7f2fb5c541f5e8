"""Fitting a few replicates with one estimator before turning to the next.

A small fit spends much of its time in fetching its own code, which the estimator before it pushed out of the
processor's caches. Taken in blocks, such fits are about a tenth faster. Each has its own stream, so no result changes.
"""

from collections.abc import Callable, Iterable
from time import perf_counter

from .fitting import Outcome

# A block doubles, up to this many replicates, while it takes less than this many seconds. That bounds the data that it
# holds, and the work that is lost when a chunk ends inside one.
LARGEST, QUICK = 32, 0.05


class InBlocks:
    """Stands in for a function that gives a replicate's outcomes one at a time. Call it for each replicate in turn."""

    def __init__(self, outcomes: Callable[[int], Iterable[Outcome]], stop: int) -> None:
        self._outcomes, self._stop, self._size = outcomes, stop, 1
        self._ready: dict[int, tuple[Outcome, ...]] = {}

    def __call__(self, replicate: int) -> tuple[Outcome, ...]:
        if replicate not in self._ready:
            started, block = perf_counter(), range(replicate, min(replicate + self._size, self._stop))
            by_estimator = list(zip(*map(self._outcomes, block), strict=True))
            self._ready = dict(zip(block, zip(*by_estimator, strict=True), strict=True))
            if perf_counter() - started < QUICK:
                self._size = min(2 * self._size, LARGEST)
        return self._ready.pop(replicate)
