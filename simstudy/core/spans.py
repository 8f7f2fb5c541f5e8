"""Sets of replicate numbers, held as sorted half-open ranges that neither touch nor overlap."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence

Span = tuple[int, int]
# The replicates that stand for each (condition, estimator).
Coverage = dict[tuple[str, str], list[Span]]


def union(spans: Iterable[Sequence[int]]) -> list[Span]:
    merged: list[Span] = []
    for start, stop in sorted((span[0], span[1]) for span in spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(stop, merged[-1][1]))
        elif start < stop:
            merged.append((start, stop))
    return merged


def gaps(within: Span, spans: Sequence[Span]) -> list[Span]:
    """The parts of `within` that `spans` leave out."""
    position, end = within
    found = []
    for start, stop in spans[max(bisect_left(spans, (position,)) - 1, 0) : bisect_left(spans, (end,))]:
        if position < min(start, end):
            found.append((position, min(start, end)))
        position = max(position, stop)
    return [*found, (position, end)] if position < end else found


def insert(spans: list[Span], added: Iterable[Span]) -> None:
    """Add to `spans` in place, at a cost that hardly grows with their number."""
    for start, stop in added:
        if spans and spans[-1][1] == start <= stop:
            spans[-1] = (spans[-1][0], stop)
            continue
        near = slice(max(bisect_left(spans, (start,)) - 1, 0), bisect_left(spans, (stop + 1,)))
        spans[near] = union([*spans[near], (start, stop)])


def size(spans: Iterable[Span]) -> int:
    return sum(stop - start for start, stop in spans)


def fits(coverage: Coverage) -> int:
    """How many fits it holds: one for each replicate of each (condition, estimator)."""
    return sum(map(size, coverage.values()))


def without(coverage: Coverage, other: Coverage) -> Coverage:
    """The replicates of `coverage` that `other` lacks. Keys with none are left out."""
    found = {key: [gap for span in held for gap in gaps(span, other.get(key, []))] for key, held in coverage.items()}
    return {key: held for key, held in found.items() if held}


def common(first: Coverage, second: Coverage) -> Coverage:
    """The replicates that both have."""
    return without(first, without(first, second))
