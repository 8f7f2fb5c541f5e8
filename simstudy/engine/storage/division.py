"""How a study's replicates are divided among shards."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from simstudy.core import spans
from simstudy.core.spans import Coverage, Span

# The number that stands for the rows which belong to no shard.
NO_SHARD = 0


def share_of(replicates: int, position: int, shard: tuple[int, int]) -> Span:
    """A shard's replicates of the cell at `position`. Each shard has the same share of every cell."""
    index, shards = shard
    turn = (index - 1 + position) % shards
    return replicates * turn // shards, replicates * (turn + 1) // shards


@dataclass(frozen=True)
class Division:
    """Gives each of the first `replicates` of each cell to one shard, counted from 1.

    With `whole_cells` the shards take the cells in turn, as they do under a precision target.
    """

    shards: int
    conditions: tuple[str, ...]
    replicates: int
    whole_cells: bool

    @classmethod
    def of(cls, request: Mapping[str, Any], shards: int) -> "Division":
        """The division of one of a manifest's requests."""
        return cls(shards, tuple(request["conditions"]), request["replicates"], request["precision"] is not None)

    @classmethod
    def from_json(cls, text: str | bytes) -> "Division":
        fields = json.loads(text)
        return cls(**fields | {"conditions": tuple(fields["conditions"])})

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {condition: position for position, condition in enumerate(self.conditions)}

    def ranges(self, index: int) -> dict[str, Span]:
        """One shard's replicates of each cell."""
        if self.whole_cells:
            return dict.fromkeys(self.conditions[index - 1 :: self.shards], (0, self.replicates))
        return {c: share_of(self.replicates, position, (index, self.shards)) for c, position in self._positions.items()}

    def split(self, coverage: Coverage) -> dict[int, Coverage]:
        """The given rows, by the shard that they belong to."""
        found: dict[int, Coverage] = defaultdict(lambda: defaultdict(list))
        for key, held in coverage.items():
            for span in held:
                for index, piece in self.pieces(key[0], *span):
                    found[index][key].append(piece)
        return {index: {key: spans.union(held) for key, held in own.items()} for index, own in found.items()}

    def pieces(self, condition: str, start: int, stop: int) -> Iterator[tuple[int, Span]]:
        """A stretch of one cell's replicates, cut where it passes from one shard to the next."""
        position = self._positions.get(condition)
        while start < stop:
            if position is None or start >= self.replicates:
                index, end = NO_SHARD, stop
            elif self.whole_cells:
                index, end = position % self.shards + 1, self.replicates
            else:
                turn = ((start + 1) * self.shards - 1) // self.replicates
                index, end = (turn - position) % self.shards + 1, self.replicates * (turn + 1) // self.shards
            yield index, (start, min(stop, end))
            start = end

    def count_outside(self, indices: Collection[int], stretches: Iterable[tuple[str, int, int]]) -> int:
        """How many replicates of some (condition, start, stop) belong to none of the given shards."""
        chosen, count = np.array(list(indices), dtype=np.int64), 0
        for condition, start, stop in stretches:
            position = self._positions[condition]
            if self.whole_cells:
                count += 0 if position % self.shards + 1 in indices else stop - start
                continue
            turns = (chosen - 1 + position) % self.shards
            first, last = (np.clip(self.replicates * edge // self.shards, start, stop) for edge in (turns, turns + 1))
            count += stop - start - int((last - first).sum())
        return count
