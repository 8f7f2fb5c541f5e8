"""A design: every combination of some axes, or the rows of a table of conditions."""

import itertools
import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from simstudy.core import checks, labelled
from simstudy.core.errors import InputError, unknown
from simstudy.core.results.columns import COLUMNS
from simstudy.core.values import text

from .axes import MAX_CELLS, VARIANT, Point, as_meant, built, points_of, series_values

# Marks an entry that a row of conditions leaves out.
_ABSENT = object()


@dataclass(frozen=True)
class Conditions:
    """`axes` has the distinct points of each axis. `rows` picks a point of some of the axes for each condition; the
    other axes are crossed with those."""

    axes: dict[str, list[Point]]
    rows: list[dict[str, Point]]

    def __iter__(self) -> Iterator[dict[str, Point]]:
        """Each cell's points, with the last axis changing fastest."""
        crossed = [name for name in self.axes if name not in self.rows[0]]
        for points in itertools.product(*(self.axes[name] for name in crossed)):
            for row in self.rows:
                yield dict(zip(crossed, points, strict=True)) | row


def design_of(grid: Any, variants: Mapping[str, Any], usual: Mapping[str, Any] | None = None) -> Conditions:
    """The checked design. An axis set to null is removed, and variants make one of their own.

    An entry that a row of conditions leaves out takes its `usual` value.
    """
    rows: list[dict[str, Point]] = [{}]
    if grid is None or (isinstance(grid, Mapping) and not labelled.is_pandas(grid)):
        given = checks.mapping("grid", grid)
        axes = {name: points_of(f"grid.{name}", values) for name, values in given.items() if values is not None}
    else:
        axes, rows = _of_rows(_columns(grid), usual or {})
    if variants and VARIANT not in axes:
        axes = {VARIANT: points_of("variants", list(variants)), **axes}
    size = len(rows) * math.prod(len(points) for name, points in axes.items() if name not in rows[0])
    if size > MAX_CELLS:
        raise InputError(f"the grid has {size:,} cells, and the limit is {MAX_CELLS:,}: use fewer values")
    for name in axes:
        if name in COLUMNS:
            raise InputError(f"grid.{name} clashes with the results' own column '{name}': rename it")
        if ";" in name or "=" in name:
            raise InputError(f"an axis cannot be called '{name}': ';' and '=' divide a cell's name")
    for point in axes[VARIANT] if variants else ():
        if not isinstance(point.value, str) or point.value not in variants:
            raise unknown("variant", point.value, map(str, variants))
    return Conditions(axes, rows)


def _columns(grid: Any) -> dict[str, list[Any]]:
    """A table of conditions by columns."""
    if isinstance(grid, str | os.PathLike):
        return _read(grid)
    is_frame = labelled.is_pandas(grid) and grid.ndim == 2
    if not (is_frame or (isinstance(grid, list | tuple) and all(isinstance(row, Mapping) for row in grid))):
        raise InputError(
            "grid must be {axis: [values]}, or a list of dicts, a DataFrame or a file with a row for each cell; "
            f"not {grid!r:.60}"
        )
    if len(grid) == 0:
        raise InputError("the grid has no rows. For a study with one cell, leave it out")
    if len(grid) > MAX_CELLS:
        raise InputError(f"the grid has {len(grid):,} rows, and the limit is {MAX_CELLS:,}")
    if is_frame:
        if not grid.columns.is_unique:
            raise InputError("two of the grid's columns have the same name")
        frame = grid.reset_index([name for name in grid.index.names if name is not None and name not in grid])
        return {str(name): _frame_column(column) for name, column in frame.items()}
    names = dict.fromkeys(name for row in grid for name in checks.mapping("each row of grid", row))
    return {name: [row.get(name, _ABSENT) for row in grid] for name in names}


def _frame_column(column: Any) -> list[Any]:
    """pandas turns whole numbers into floats to make room for a missing one."""
    values = series_values(column)
    present = [value for value in values if value is not None]
    if len(present) < len(values) and all(isinstance(value, float) and value.is_integer() for value in present):
        values = [value if value is None else int(value) for value in values]
    return [_ABSENT if value is None else value for value in values]


def _read(path: str | os.PathLike[str]) -> dict[str, list[Any]]:
    from simstudy.reader import read_table

    # Every column holds names or values, so no row is one of totals.
    sheet = read_table(path, names=read_table(path).names)
    if len(sheet) > MAX_CELLS:
        raise InputError(f"{sheet.name} has {len(sheet):,} rows, and the limit is {MAX_CELLS:,}")
    columns = {}
    # A column without a name holds the row numbers that R and pandas write.
    for name in filter(None, sheet.names):
        texts = sheet.texts(name)
        try:
            numbers = sheet.numbers(name).tolist()
        except InputError as error:
            if all(re.fullmatch(r"[-+\d.,]*", words) for words in texts):
                raise error from None
            columns[name] = list(map(_cell_value, texts))
            continue
        are_whole = all(
            re.fullmatch(r"[-+]?\d+(\.?\d*e\+?\d+)?", words, re.I)
            for words, x in zip(texts, numbers, strict=True)
            if x == x
        )
        columns[name] = [
            _cell_value(words) if x != x else int(x) if are_whole and x.is_integer() else x
            for words, x in zip(texts, numbers, strict=True)
        ]
    return columns


def _cell_value(words: str) -> Any:
    """A cell in a column that is not all numbers."""
    special = {"": _ABSENT, "na": _ABSENT, "true": True, "false": False, "inf": math.inf, "-inf": -math.inf}
    if words.lower() in special:
        return special[words.lower()]
    if re.fullmatch(r"[-+]?\d+", words):
        return int(words)
    return float(words) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", words, re.IGNORECASE) else words


def _of_rows(
    columns: Mapping[str, Sequence[Any]], usual: Mapping[str, Any]
) -> tuple[dict[str, list[Point]], list[dict[str, Point]]]:
    axes, picked = {}, {}
    for name, given in columns.items():
        if name not in usual and any(value is _ABSENT for value in given):
            number = next(i for i, value in enumerate(given, start=1) if value is _ABSENT)
            raise InputError(f"row {number} of the grid has no value of {name}, which has no default")
        values = as_meant([usual[name] if value is _ABSENT else built(f"grid.{name}", value) for value in given])
        names = [text(value) for value in values]
        distinct = dict(zip(names, values, strict=True))
        axes[name] = points_of(f"grid.{name}", list(distinct.values()))
        point_of = dict(zip(distinct, axes[name], strict=True))
        picked[name] = [point_of[words] for words in names]
    rows = [dict(zip(picked, points, strict=True)) for points in zip(*picked.values(), strict=True)]
    first_of: dict[str, int] = {}
    for number, row in enumerate(rows, start=1):
        if (first := first_of.setdefault(text([point.name for point in row.values()]), number)) != number:
            raise InputError(f"rows {first} and {number} of the grid are the same")
    return axes, rows or [{}]
