"""Stretches of replicates, and the rows that computing them gives."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from simstudy.core import InputError, spans
from simstudy.core.results.columns import COLUMNS, NUMBERS, PLACE
from simstudy.core.results.wald import with_wald
from simstudy.core.types import Bools, Floats
from simstudy.core.values import text
from simstudy.engine.config.grid import Cell
from simstudy.rbridge.usage import Usage

from .faults import MACHINE_FAULT
from .fitting import CRASHED, NO_TARGET, TIMEOUT, Outcome

if TYPE_CHECKING:
    import pyarrow as pa

# These depend on the machine, so they say nothing about the code.
UNREPEATABLE = (TIMEOUT, CRASHED, MACHINE_FAULT)
# Another processor or library version may change a number by this share of its SE, or by this share of itself.
SHARE_OF_SE, SHARE_OF_ITSELF = 1e-5, 1e-9
_OUTCOME = ("truth", "status", *NUMBERS)
# The columns that `differences` needs.
COMPARED = ("estimator", "target", *_OUTCOME)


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

    `seeded` says that the study draws from the global random states. A worker also sends back its `notes`, and what it
    has seen the study's R code use.
    """

    columns: dict[str, Any] = field(default_factory=dict)
    cells: list[tuple[Cell, int]] = field(default_factory=list)
    done: list[Segment] = field(default_factory=list)
    left: list[Segment] = field(default_factory=list)
    seconds: float = 0.0
    seeded: bool = False
    notes: tuple[str, ...] = ()
    r_usage: Usage = field(default_factory=Usage)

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


class Collector:
    """Gathers fits into the columns of the replicate table, other than the cell's.

    It keeps no fit's own objects, which the garbage collector would otherwise scan again and again.
    """

    def __init__(self) -> None:
        # An entry for each fit.
        self._replicates: list[int] = []
        self._estimators: list[str] = []
        self._seconds: list[float] = []
        self._given: list[Floats] = []
        self._own_limits: list[bool] = []
        self._own_test: list[bool] = []
        self._interval_only: list[bool] = []
        # An entry for each row.
        self._targets: list[str] = []
        self._truth: list[float] = []
        self._status: list[str] = []
        self._message: list[str] = []
        # For each extra number, the first row and the values of each fit that gives it.
        self._extra: dict[str, list[tuple[int, Floats]]] = defaultdict(list)

    def __len__(self) -> int:
        """The number of rows."""
        return len(self._targets)

    def add(self, replicate: int, estimator: str, outcome: Outcome) -> None:
        estimates, truth, seconds = outcome
        for name, values in estimates.extra.items():
            self._extra[name].append((len(self), values))
        self._replicates.append(replicate)
        self._estimators.append(estimator)
        self._seconds.append(seconds)
        self._given.append(estimates.given)
        self._own_limits.append(estimates.has_own_limits)
        self._own_test.append(estimates.has_own_test)
        self._interval_only.append(estimates.is_interval_only)
        self._targets += estimates.targets
        self._truth += truth
        self._status += estimates.status
        self._message += estimates.message

    def columns(self) -> dict[str, Any]:
        sizes = np.array(list(map(len, self._given)))
        targets, status, message = list(map(str, self._targets)), list(self._status), list(self._message)
        given = np.concatenate(self._given)
        _reject_impossible(given, np.repeat(self._interval_only, sizes), targets, status, message)
        numbers = with_wald(given, np.repeat(self._own_limits, sizes), np.repeat(self._own_test, sizes))
        return {
            "replicate": np.repeat(self._replicates, sizes),
            "estimator": np.repeat(np.array(self._estimators, dtype=object), sizes).tolist(),
            "target": targets,
            "truth": np.array(self._truth),
            **dict(zip(NUMBERS, np.ascontiguousarray(numbers.T), strict=True)),
            "status": status,
            "message": message,
            "seconds": np.repeat(self._seconds, sizes),
            **{name: self._extra_column(name) for name in self._extra},
        }

    def _extra_column(self, name: str) -> Floats:
        column = np.full(len(self), np.nan)
        for first, values in self._extra[name]:
            column[first : first + len(values)] = values
        return column


def _reject_impossible(
    given: Floats, is_interval_only: Bools, targets: list[str], status: list[str], message: list[str]
) -> None:
    """An answer that is no answer must not pass for a success, nor an impossible SE for a real one."""
    estimate, se, lower, upper, p_value = (
        given[:, PLACE[name]] for name in ("estimate", "se", "lower", "upper", "p_value")
    )
    has_interval = is_interval_only & ~np.isnan(lower) & ~np.isnan(upper)
    for row in np.flatnonzero(np.isinf(estimate) | (np.isnan(estimate) & np.isnan(p_value) & ~has_interval)):
        if status[row] == "ok" and targets[row] != NO_TARGET:
            cause = "a limit is nan" if is_interval_only[row] else f"the estimate is {estimate[row]}"
            status[row], message[row] = "not_finite", message[row] or cause
    for row in np.flatnonzero(np.isinf(se) | (se < 0)):
        message[row], se[row] = message[row] or f"no SE: the estimator gave {se[row]:g}", np.nan
    given[[word != "ok" for word in status]] = np.nan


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
        return Difference("target", f"the targets were {', '.join(before)} and are now {', '.join(after)}")
    for column in _OUTCOME:
        for target, old in before.items():
            new = after[target]
            if old[column] != new[column] and (column == "status" or not _is_close(column, old, new)):
                shown = [value if column == "status" else f"{value:.10g}" for value in (old[column], new[column])]
                return Difference(column, f"the {column} of {target} was {shown[0]} and is now {shown[1]}")
    return None


def _is_close(column: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> bool:
    a, b = old[column], new[column]
    if column == "df" and np.isnan(old["se"]):
        return True  # Without an SE nothing is derived from them, and release 0.2.0 did not store them.
    if not (np.isfinite(a) and np.isfinite(b)):
        return bool(np.isnan(a) and np.isnan(b))
    if column == "p_value":
        spread = 1.0
    elif column == "df":
        spread = abs(a)
    else:
        spread = old["se"] if np.isfinite(old["se"]) and column != "truth" else abs(a) / 10
    return bool(abs(a - b) <= SHARE_OF_SE * spread + SHARE_OF_ITSELF * abs(a) + 1e-14)
