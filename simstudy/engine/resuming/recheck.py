"""Checking by doing: some stored replicates are computed again, and must come out the same.

That shows a change that no digest can, as in a library, another program or a file that compiled code reads.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain, zip_longest
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from simstudy.core import InputError, spans
from simstudy.core.messages import replicate_named
from simstudy.core.spans import Coverage
from simstudy.engine.code import stamps
from simstudy.engine.compute.chunk import compute
from simstudy.engine.compute.recipe import Recipe
from simstudy.engine.compute.rows import COMPARED, UNREPEATABLE, Difference, Rows, Segment, differences
from simstudy.engine.compute.sketch import are_alike
from simstudy.engine.compute.watcher import Watcher
from simstudy.engine.config.grid import Cell
from simstudy.engine.storage.layout import MovedError
from simstudy.engine.storage.parts import Parts


class Effort(NamedTuple):
    """A check ends after this many seconds or replicates, once it has tried each estimator."""

    seconds: float
    replicates: int


@dataclass
class Rechecked:
    """What computing again showed.

    Attributes
    ----------
    changed
        The units whose results have changed, each with an example.
    unrepeatable
        The units that do not give the same results twice, and so cannot be checked.
    example
        The latest replicate that came out as stored.
    seeded
        Whether the study draws from the global random states.
    """

    replicates: int = 0
    changed: dict[str, str] = field(default_factory=dict)
    unrepeatable: set[str] = field(default_factory=set)
    example: Rows | None = None
    seeded: bool = False


def spread(cells: Sequence[Cell]) -> list[Cell]:
    """The cells in an order whose first few span the grid."""
    return [cells[i] for i in sorted(range(len(cells)), key=lambda i: (i not in (0, len(cells) - 1), i * 0.618 % 1))]


class Recheck:
    """Compares today's code with the rows in `coverage`, and with the data that the manifest's `records` sketch."""

    def __init__(
        self, recipe: Recipe, parts: Parts, coverage: Coverage, records: Mapping[str, stamps.Record], watcher: Watcher
    ) -> None:
        self.recipe, self.parts, self.coverage, self.records, self.watcher = recipe, parts, coverage, records, watcher
        self.found = Rechecked()
        self._read = lru_cache(maxsize=8)(self._read_part)
        # The estimators that differed, or agreed, where it is not known whether the data were the same.
        self._doubtful: dict[str, str] = {}
        self._agreed: set[str] = set()

    def run(self, cells: Sequence[Cell], effort: Effort, edited: Sequence[str]) -> Rechecked:
        """`edited` are the units that are already known to have changed."""
        started = last = perf_counter()
        untried = {name for _, name in self.coverage if name in self.recipe.methods}
        is_spent = False
        for cell, replicate, names in self._samples(cells):
            if is_spent and not untried.intersection(names):
                if untried and replicate < effort.replicates:
                    continue
                break
            self._check(cell, replicate, [name for name in names if not is_spent or name in untried])
            untried.difference_update(names)
            self.found.replicates += 1
            if stamps.GENERATOR in self.found.changed or stamps.GENERATOR in self.found.unrepeatable:
                return self.found
            now = perf_counter()
            is_spent = self.found.replicates >= effort.replicates or now + (now - last) - started > effort.seconds
            last = now
        self._blame_doubtful(edited)
        return self.found

    def _samples(self, cells: Sequence[Cell]) -> Iterator[tuple[Cell, int, list[str]]]:
        """Replicates from each cell in turn, with the estimators that are stored for them."""
        rounds = zip_longest(*map(self._samples_of, spread(cells)))
        return filter(None, chain.from_iterable(rounds))

    def _samples_of(self, cell: Cell) -> Iterator[tuple[Cell, int, list[str]]]:
        held = {name: self.coverage.get((cell.condition, name), []) for name in self.recipe.methods}
        sketched = sorted(map(int, self._sketches(cell)))
        stored = spans.union(chain(*held.values())) or [(replicate, replicate + 1) for replicate in sketched[:1]]
        for start, stop in stored:
            for replicate in range(start, stop):
                yield cell, replicate, [name for name in held if any(a <= replicate < b for a, b in held[name])]

    def _sketches(self, cell: Cell) -> Mapping[str, Sequence[float]]:
        return dict(self.records.get(stamps.cell(cell.condition), {}).get("sketches", {}))

    def _check(self, cell: Cell, replicate: int, names: list[str]) -> None:
        where = f"in {replicate_named(replicate, cell.condition)}"
        stored = self._stored(cell, replicate)
        # A fit that hung or crashed would do so again.
        unsafe = {
            name for name, status in zip(stored["estimator"], stored["status"], strict=True) if status in UNREPEATABLE
        }
        names = [name for name in names if name not in unsafe and stamps.estimator(name) not in self.found.unrepeatable]
        segment = Segment(cell, tuple(names), replicate, replicate + 1)
        rows = compute(self.recipe, [segment]) if names else None
        has_same_data = self._has_same_data(cell, replicate, where)
        if rows is None or has_same_data is False:
            return
        self.found.seeded |= rows.seeded
        differing = differences(stored, rows.columns)
        self._agreed.update(name for name in names if name not in differing)
        if not differing:
            self.found.example = rows
            return
        unsteady = differences(rows.columns, compute(self.recipe, [segment]).columns)
        for name, difference in differing.items():
            if name in unsteady:
                self.found.unrepeatable.add(stamps.estimator(name))
            else:
                self._blame(name, difference, where, has_same_data)

    def _has_same_data(self, cell: Cell, replicate: int, where: str) -> bool | None:
        """None if that is not on record."""
        recorded, key = self._sketches(cell).get(str(replicate)), (cell.condition, replicate)
        if recorded is None:
            return None
        drawn = self.watcher.sketches.get(key) or self._drawn(cell, replicate)
        if drawn is None or are_alike(recorded, drawn):
            return None if drawn is None else True
        again = self._drawn(cell, replicate)
        if again is not None and are_alike(drawn, again):
            self.found.changed[stamps.GENERATOR] = f"{where} it draws other data"
        else:
            self.found.unrepeatable.add(stamps.GENERATOR)
        return False

    def _drawn(self, cell: Cell, replicate: int) -> Sequence[float] | None:
        try:
            self.recipe.replicates(cell).generate(replicate)
        except InputError:
            raise
        except Exception:  # The rows will show that it fails.
            return None
        return self.watcher.sketches.get((cell.condition, replicate))

    def _blame(self, name: str, difference: Difference, where: str, has_same_data: bool | None) -> None:
        words = f"{where} {difference.words}"
        if difference.column == "truth":
            self.found.changed[stamps.GENERATOR] = words
        elif has_same_data:
            self.found.changed.setdefault(stamps.estimator(name), words)
        else:
            self._doubtful.setdefault(name, f"{words} for {name}")

    def _blame_doubtful(self, edited: Sequence[str]) -> None:
        """If no estimator's results stand, the data may have changed, and then no stored row can be trusted."""
        known = {*edited, *self.found.changed}
        unexplained = [words for name, words in self._doubtful.items() if stamps.estimator(name) not in known]
        if unexplained and self._agreed <= self._doubtful.keys():
            self.found.changed[stamps.GENERATOR] = unexplained[0]
        for name, words in self._doubtful.items():
            self.found.changed.setdefault(stamps.estimator(name), words)

    def _stored(self, cell: Cell, replicate: int) -> dict[str, list[Any]]:
        try:
            whole = list(map(self._read, self.parts.holding_replicate(cell.condition, replicate)))
        except MovedError:
            self.parts.scan()
            self._read.cache_clear()
            return self._stored(cell, replicate)
        tables = []
        for table in whole:
            table = table.filter(pc.equal(table["replicate"], replicate))
            tables.append(table.filter(pc.is_in(table["condition"], pa.array([cell.condition]))).select(COMPARED))
        rows = [row for table in tables for row in table.to_pylist()]
        return {name: [float("nan") if row[name] is None else row[name] for row in rows] for name in COMPARED}

    def _read_part(self, path: Path) -> pa.Table:
        return self.parts.read(path, ["condition", "replicate", *COMPARED])
