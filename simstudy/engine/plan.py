"""What is left to compute, and its division into shards and chunks."""

import itertools
import threading
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from time import perf_counter

from simstudy.core.spans import Coverage, Span

from .compute.rows import Rows, Segment
from .config.grid import Cell
from .config.study import Study
from .storage.missing import missing as missing_fits

# A chunk lasts a fiftieth of the time the run has taken so far, within these bounds in seconds. So a
# kill costs little, and a run of days does not leave a million files.
SHORTEST, LONGEST = 1.0, 300.0


def share_of(replicates: int, position: int, shard: tuple[int, int]) -> Span:
    """A shard's replicates of the cell at `position`. Each shard has the same share of every cell."""
    index, shards = shard
    turn = (index - 1 + position) % shards
    return replicates * turn // shards, replicates * (turn + 1) // shards


def wanted(study: Study, shard: tuple[int, int] = (1, 1)) -> dict[str, Span]:
    return {cell.condition: share_of(study.replicates, i, shard) for i, cell in enumerate(study.cells)}


def missing(study: Study, ranges: Mapping[str, Span], coverage: Coverage) -> list[Segment]:
    """The work that stands between what is stored and the wanted range of each cell."""
    names = tuple(method.name for method in study.methods)
    cells = [cell for cell in study.cells if cell.condition in ranges]
    whole = (
        Segment(cell, tuple(name for name in names if name not in cell.left_out), *ranges[cell.condition])
        for cell in cells
    )
    return [part for segment in whole for part in _lacking(segment, coverage)]


def _lacking(segment: Segment, coverage: Coverage) -> Iterator[Segment]:
    """The segment's missing fits, in stretches that lack the same estimators."""
    gaps = missing_fits({segment.cell.condition: (segment.start, segment.stop)}, segment.estimators, coverage)
    edges = sorted({edge for found in gaps.values() for gap in found for edge in gap})
    for start, stop in itertools.pairwise(edges):
        names = tuple(name for (_, name), found in gaps.items() if any(a <= start < b for a, b in found))
        if names:
            yield Segment(segment.cell, names, start, stop)


def size(segments: Iterable[Segment]) -> int:
    return sum(map(len, segments))


class Queue:
    """Hands out chunks sized by the pace so far, and takes back what a worker had no time for."""

    def __init__(self, coverage: Coverage, workers: int, checkpoint_seconds: float | None) -> None:
        self.coverage, self.workers, self.fixed = coverage, workers, checkpoint_seconds
        self.waiting: deque[Segment] = deque()
        self.cells: dict[str, Cell] = {}
        self.count = 0
        self.per_second = 0.0
        self.started = perf_counter()
        # joblib draws chunks in a thread of its own.
        self.lock = threading.Lock()

    def fill(self, segments: Sequence[Segment]) -> None:
        with self.lock:
            self.waiting, self.count = deque(segments), size(segments)
            self.cells |= {segment.cell.condition: segment.cell for segment in segments}

    def chunks(self) -> Iterator[tuple[list[Segment], float]]:
        """Each chunk with its time budget. They shrink towards the end, so the workers finish together."""
        while True:
            with self.lock:
                budget = self.fixed or min(max((perf_counter() - self.started) / 50, SHORTEST), LONGEST)
                fair = self.count if self.workers == 1 else self.count / (2 * self.workers)
                if self.per_second:
                    fair = min(max(fair, self.per_second * budget / 20), self.per_second * budget * 0.9)
                chunk = self._take(max(1, int(fair)))
            if not chunk:
                return
            yield chunk, budget

    def finished(self, rows: Rows, workers: int) -> None:
        with self.lock:
            self.workers = workers
            self.per_second = size(rows.done) / max(rows.seconds, 1e-6)
            self.waiting.extendleft(replace(left, cell=self.cells[left.cell.condition]) for left in reversed(rows.left))
            self.count += size(rows.left)

    def _take(self, room: int) -> list[Segment]:
        chunk: list[Segment] = []
        while self.waiting and room > 0:
            segment = self.waiting.popleft()
            if len(segment) > room:
                self.waiting.appendleft(replace(segment, start=segment.start + room))
                segment = replace(segment, stop=segment.start + room)
            self.count -= len(segment)
            # Another process on the same folder may have done some of it by now.
            fresh = list(_lacking(segment, self.coverage))
            chunk += fresh
            room -= size(fresh)
        return chunk
