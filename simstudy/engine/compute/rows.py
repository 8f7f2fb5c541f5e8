"""Stretches of replicates, and the rows that computing them gives."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.core import Estimates, InputError, spans
from simstudy.core.results.columns import COLUMNS, NUMBERS
from simstudy.core.results.wald import with_wald
from simstudy.core.values import text
from simstudy.engine.config.grid import Cell

from .faults import MACHINE_FAULT
from .fitting import CRASHED, NO_TARGET, TIMEOUT, Outcome

if TYPE_CHECKING:
    import pyarrow as pa

# These depend on the machine, so they say nothing about the code.
UNREPEATABLE = (TIMEOUT, CRASHED, MACHINE_FAULT)
# Another processor or library version may change a number by this share of its SE, or by this share of itself.
SHARE_OF_SE, SHARE_OF_ITSELF = 1e-5, 1e-9


@dataclass(frozen=True)
class Segment:
    """Consecutive replicates of one cell that the same estimators still lack."""

    cell: Cell
    estimators: tuple[str, ...]
    start: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.start


@dataclass
class Rows:
    """A chunk's results by column, the replicates they cover, and the work that there was no time for.

    `seeded` says that the study draws from the global random states.
    """

    columns: dict[str, Any] = field(default_factory=dict)
    cells: list[tuple[Cell, int]] = field(default_factory=list)
    done: list[Segment] = field(default_factory=list)
    left: list[Segment] = field(default_factory=list)
    seconds: float = 0.0
    seeded: bool = False

    @property
    def coverage(self) -> spans.Coverage:
        found = defaultdict(list)
        for segment in self.done:
            for name in segment.estimators:
                found[segment.cell.condition, name].append((segment.start, segment.stop))
        return {key: spans.union(held) for key, held in found.items()}

    def without_parameters(self) -> "Rows":
        """For the way back from a worker: the parent has the cells' objects already, and they may be large."""

        def bare(cell: Cell) -> Cell:
            return replace(cell, values={}, typed={}, params={}, setup=None)

        return replace(
            self,
            cells=[(bare(cell), count) for cell, count in self.cells],
            done=[replace(segment, cell=bare(segment.cell)) for segment in self.done],
            left=[replace(segment, cell=bare(segment.cell)) for segment in self.left],
        )

    def table(self, schema: "pa.Schema") -> "pa.Table":
        import pyarrow as pa

        which = np.repeat(np.arange(len(self.cells)), [rows for _, rows in self.cells])
        extra = [name for name in self.columns if name not in COLUMNS]
        if clashing := [name for name in extra if name in schema.names]:
            raise InputError(f"an estimator's extra number is called {clashing[0]}, as an axis is: rename it")
        schema = pa.schema([*schema, *((name, pa.float64()) for name in extra)])
        columns = []
        for column in schema:
            if column.name in self.columns:
                columns.append(pa.array(self.columns[column.name], column.type, from_pandas=True))
            elif column.name in COLUMNS and column.name != "condition":
                columns.append(pa.nulls(len(which), column.type))
            else:
                values = [
                    cell.condition if column.name == "condition" else cell.labels[column.name] for cell, _ in self.cells
                ]
                columns.append(axis_array(values, column.type).take(which))
        return pa.table(columns, schema=schema)


def axis_array(labels: Sequence[Any], kind: "pa.DataType") -> "pa.Array":
    """An axis's values, in `plain` form, as a column of the given type."""
    import pyarrow as pa

    if kind == pa.string():
        return pa.array(list(map(text, labels)), kind)
    return pa.array(list(map(float, labels)) if kind == pa.float64() else labels, kind)


def columns_of(fits: list[tuple[int, str, Outcome]]) -> dict[str, Any]:
    """The columns of the replicate table, other than the cell's, for some (replicate, estimator, outcome)."""
    results = [outcome.estimates for _, _, outcome in fits]
    sizes = [len(result.targets) for result in results]
    status = [word for result in results for word in result.status]
    message = [words for result in results for words in result.message]
    targets = [str(target) for result in results for target in result.targets]
    given = np.concatenate([result.given for result in results])
    numbers = dict(zip(NUMBERS, given.T, strict=True))
    # An answer that is no answer must not pass for a success, nor an impossible SE for a real one.
    estimate, se = numbers["estimate"], numbers["se"]
    for row in np.flatnonzero(np.isinf(estimate) | (np.isnan(estimate) & np.isnan(numbers["p_value"]))):
        if status[row] == "ok" and targets[row] != NO_TARGET:
            status[row], message[row] = "not_finite", message[row] or f"the estimate is {estimate[row]}"
    for row in np.flatnonzero(np.isinf(se) | (se < 0)):
        message[row], se[row] = message[row] or f"no SE: the estimator gave {se[row]:g}", np.nan
    given[[word != "ok" for word in status]] = np.nan
    own_limits = np.repeat([result.has_own_limits for result in results], sizes)
    own_test = np.repeat([result.has_own_test for result in results], sizes)
    return {
        "replicate": np.repeat([replicate for replicate, _, _ in fits], sizes),
        "estimator": [name for (_, name, _), size in zip(fits, sizes, strict=True) for _ in range(size)],
        "target": targets,
        "truth": np.array([value for _, _, outcome in fits for value in outcome.truth]),
        **dict(zip(NUMBERS, np.ascontiguousarray(with_wald(given, own_limits, own_test).T), strict=True)),
        "status": status,
        "message": message,
        "seconds": np.repeat([outcome.seconds for _, _, outcome in fits], sizes),
        **_extra_columns(results, sizes),
    }


def _extra_columns(results: list[Estimates], sizes: list[int]) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for result, end in zip(results, accumulate(sizes), strict=True):
        for name, values in result.extra.items():
            if name not in columns:
                columns[name] = np.full(sum(sizes), np.nan)
            columns[name][end - len(values) : end] = values
    return columns


@dataclass(frozen=True)
class Difference:
    """How two fits of one estimator to one replicate differ. `column` is the first in which they do."""

    column: str
    words: str


def differences(first: Mapping[str, Any], second: Mapping[str, Any]) -> dict[str, Difference]:
    """The estimators whose rows differ by more than the last digits, between two sets of one replicate's columns."""
    before, after = _by_estimator(first), _by_estimator(second)
    found = {}
    for name in (name for name in before if name in after):
        statuses = {row["status"] for rows in (before[name], after[name]) for row in rows.values()}
        if not statuses.intersection(UNREPEATABLE) and (difference := _difference(before[name], after[name])):
            found[name] = difference
    return found


def _by_estimator(columns: Mapping[str, Any]) -> dict[str, dict[str, dict[str, Any]]]:
    found: dict[str, dict[str, dict[str, Any]]] = defaultdict(dict)
    for values in zip(*columns.values(), strict=True):
        row = dict(zip(columns, values, strict=True))
        found[row["estimator"]][row["target"]] = row
    return found


def _difference(before: Mapping[str, Mapping[str, Any]], after: Mapping[str, Mapping[str, Any]]) -> Difference | None:
    if before.keys() != after.keys():
        return Difference("target", f"the targets were {_listed(before)} and are now {_listed(after)}")
    for column in ("truth", "status", *NUMBERS):
        for target, old in before.items():
            new = after[target]
            if old[column] != new[column] and (column == "status" or not _is_close(column, old, new)):
                shown = [value if column == "status" else f"{value:.10g}" for value in (old[column], new[column])]
                return Difference(column, f"the {column} of {target} was {shown[0]} and is now {shown[1]}")
    return None


def _is_close(column: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> bool:
    a, b = old[column], new[column]
    if not (np.isfinite(a) and np.isfinite(b)):
        return bool(np.isnan(a) and np.isnan(b))
    if column == "p_value":
        spread = 1.0
    elif column == "df":
        spread = abs(a)
    else:
        spread = old["se"] if np.isfinite(old["se"]) and column != "truth" else abs(a) / 10
    return bool(abs(a - b) <= SHARE_OF_SE * spread + SHARE_OF_ITSELF * abs(a) + 1e-14)


def _listed(names: Iterable[str]) -> str:
    return ", ".join(names)
