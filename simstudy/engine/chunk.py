"""A chunk: the unit of work that a worker takes, and the rows it hands back."""

import threading
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import threadpool_limits

from simstudy.data import RunError
from simstudy.data.estimates import NUMBERS, with_wald
from simstudy.data.values import name_of, text

from . import spans
from .fingerprint import fingerprint
from .grid import Cell
from .replicate import Outcome, Replicates, recorded_warnings
from .study import Method, Study

if TYPE_CHECKING:
    import pyarrow as pa

MAX_ROWS = 100_000

_verified: set[tuple[str, ...]] = set()
# Warnings and BLAS limits belong to a whole process, so threads of one Dask worker take turns.
_one_at_a_time = threading.RLock()


@dataclass(frozen=True)
class Segment:
    """Consecutive replicates of one cell that the same estimators still lack."""

    cell: Cell
    estimators: tuple[str, ...]
    start: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.start


@dataclass(frozen=True)
class Recipe:
    """What a worker needs of a study. With `isolate`, each fit runs in a process that can be killed."""

    generator: Callable[..., Any]
    methods: dict[str, Method]
    seed: int
    time_limit: float | None
    isolate: bool
    code: tuple[str, ...] = ()
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    @classmethod
    def of(cls, study: Study, time_limit: float | None) -> "Recipe":
        methods = {method.name: method for method in study.methods}
        recipe = cls(study.generator, methods, study.seed, time_limit, time_limit is not None)
        recipe = replace(recipe, code=recipe._code())
        _verified.add(recipe.code)
        return recipe

    def _code(self) -> tuple[str, ...]:
        # Functions from a script or notebook travel whole; the others are imported anew by each worker.
        functions = [self.generator, *(method.function for method in self.methods.values())]
        imported = [f for f in functions if not name_of(f).startswith("__main__") and "<" not in name_of(f)]
        return tuple(f"{name_of(function)} {fingerprint(function, constants=False)}" for function in imported)

    def verify(self) -> None:
        """Refuse to work with other code than the run began with."""
        if self.code not in _verified and self._code() != self.code:
            raise RunError(
                "a worker loaded other code than this run began with: was a file edited, or has the worker "
                "another version of Python or simstudy? What was stored is sound"
            )
        _verified.add(self.code)


@dataclass
class Rows:
    """A chunk's results by column, the replicates they cover, and the work that there was no time for."""

    numbers: dict[str, Any] = field(default_factory=dict)
    texts: dict[str, list[str]] = field(default_factory=dict)
    cells: list[tuple[Cell, int]] = field(default_factory=list)
    done: list[Segment] = field(default_factory=list)
    left: list[Segment] = field(default_factory=list)
    seconds: float = 0.0

    @property
    def coverage(self) -> spans.Coverage:
        found = defaultdict(list)
        for segment in self.done:
            for name in segment.estimators:
                found[segment.cell.condition, name].append((segment.start, segment.stop))
        return {key: spans.union(held) for key, held in found.items()}

    def table(self, schema: "pa.Schema") -> "pa.Table":
        import pyarrow as pa

        which = np.repeat(np.arange(len(self.cells)), [rows for _, rows in self.cells])
        columns = []
        for column in schema:
            if column.name in self.numbers:
                columns.append(pa.array(self.numbers[column.name], column.type, from_pandas=True))
            elif column.name in self.texts:
                columns.append(pa.array(self.texts[column.name], column.type))
            else:
                values = [(cell.values | {"condition": cell.condition})[column.name] for cell, _ in self.cells]
                values = list(map(text, values)) if column.type == pa.string() else values
                columns.append(pa.array(values).cast(column.type).take(which))
        return pa.table(columns, schema=schema)


def compute(recipe: Recipe, segments: list[Segment], budget: float = np.inf) -> Rows:
    """Work through the segments for about `budget` seconds, and for one replicate at least."""
    started = perf_counter()
    rows = Rows()
    fits: list[tuple[int, str, Outcome]] = []
    total = 0
    with _fitting(recipe) as outcomes_of:
        for index, segment in enumerate(segments):
            outcomes = outcomes_of(segment)
            before, replicate, full = total, segment.start, False
            while replicate < segment.stop and not full:
                for name, outcome in zip(segment.estimators, outcomes(replicate), strict=True):
                    fits.append((replicate, name, outcome))
                    total += len(outcome.truth)
                replicate += 1
                full = total >= MAX_ROWS or perf_counter() - started > budget
            rows.cells.append((segment.cell, total - before))
            rows.done.append(replace(segment, stop=replicate))
            if full:
                rows.left = list(filter(len, [replace(segment, start=replicate), *segments[index + 1 :]]))
                break
    _fill(rows, fits)
    rows.seconds = perf_counter() - started
    return rows


@contextmanager
def _fitting(recipe: Recipe) -> Iterator[Callable[[Segment], Callable[[int], Iterable[Outcome]]]]:
    """Yields a function from a segment to the function that fits one of its replicates."""
    with _one_at_a_time:
        recipe.verify()
        if recipe.isolate:
            from .isolation import isolated

            yield lambda segment: partial(isolated(recipe).outcomes, segment)
            return
        with threadpool_limits(1), recorded_warnings() as caught:
            yield lambda segment: partial(
                Replicates(recipe.generator, segment.cell, recipe.seed).outcomes,
                methods=[recipe.methods[name] for name in segment.estimators],
                caught=caught,
            )


def _fill(rows: Rows, fits: list[tuple[int, str, Outcome]]) -> None:
    results = [outcome.estimates for _, _, outcome in fits]
    sizes = [len(result.targets) for result in results]
    status = [word for result in results for word in result.status]
    message = [words for result in results for words in result.message]
    numbers = np.concatenate([result.given for result in results])
    # An answer that is no answer must not pass for a success, nor an impossible SE for a real one.
    estimate, se, p_value = numbers[:, 0], numbers[:, 1], numbers[:, 5]
    for row in np.flatnonzero(np.isinf(estimate) | (np.isnan(estimate) & np.isnan(p_value))):
        if status[row] == "ok":
            status[row], message[row] = "not_finite", message[row] or f"the estimate is {estimate[row]}"
    for row in np.flatnonzero(np.isinf(se) | (se < 0)):
        message[row], se[row] = message[row] or f"no SE: the estimator gave {se[row]:g}", np.nan
    numbers[[word != "ok" for word in status]] = np.nan
    rows.numbers = {
        "replicate": np.repeat([replicate for replicate, _, _ in fits], sizes),
        "truth": np.array([value for _, _, outcome in fits for value in outcome.truth]),
        **dict(zip(NUMBERS, np.ascontiguousarray(with_wald(numbers).T), strict=True)),
        "seconds": np.repeat([outcome.seconds for _, _, outcome in fits], sizes),
    }
    rows.texts = {
        "estimator": [name for (_, name, _), size in zip(fits, sizes, strict=True) for _ in range(size)],
        "target": [str(target) for result in results for target in result.targets],
        "status": status,
        "message": message,
    }
