"""Finding the table in a grid of cells: its header below any title, and its end above any footer."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.core.errors import InputError
from simstudy.core.types import Ints

from . import cells

Row = tuple[int, Sequence[Any]]
HEAD_ROWS = 100
_TOTALS = frozenset({"total", "totals", "grand total", "sum", "mean", "average"})


class Wanted(NamedTuple):
    """The columns that will be asked for, and those that hold names."""

    columns: Sequence[str]
    names: Sequence[str]


@dataclass
class RawTable:
    """A file's columns, with their cells as they were stored."""

    names: list[str]
    columns: list[NDArray[Any]]
    rows: Ints
    notes: list[str] = field(default_factory=list)
    value_labels: dict[str, dict[Any, str]] = field(default_factory=dict)
    categories: dict[str, list[str]] = field(default_factory=dict)
    ordered: set[str] = field(default_factory=set)
    semicolons: bool = False
    # For each column that could not be read, the reason. It matters only if the column is asked for.
    unreadable: dict[str, str] = field(default_factory=dict)


def filled(row: Sequence[Any]) -> list[Any]:
    return [cell for cell in row if cell is not None and (not isinstance(cell, str) or cells.tidy(cell))]


def find_header(head: Sequence[Row], wanted: Wanted) -> tuple[int, int]:
    """The header's position among these non-empty rows, and how many of the wanted names it holds."""
    keys = {cells.name_key(name) for name in wanted.columns}
    contents = [filled(row) for _, row in head]
    found = [(len(keys & set(map(cells.name_key, row))), len(row)) for row in contents]
    best = found.index(max(found))
    if found[best][0]:
        return best, found[best][0]
    # A table of row names has one cell fewer in its header.
    usual = float(np.median([len(row) for row in contents[len(contents) // 2 :]]))
    for position, row in enumerate(contents):
        if len(row) >= max(usual - 1, min(usual, 2)) and not any(map(cells.is_number, row)):
            return position, 0
    return 0, 0


def to_grid(name: str, rows: list[Row], wanted: Wanted) -> RawTable:
    """The table in a file's non-empty rows."""
    if not rows:
        raise InputError(f"{name} is empty")
    position, found = find_header(rows[:HEAD_ROWS], wanted)
    line, header = rows[position]
    if not found and all(map(cells.is_number, filled(header))):
        raise InputError(f"{name}, row {line}: the first row holds numbers. Put the columns' names above them.")
    names = ["" if cell is None else cells.label(cell) for cell in header]
    while not names[-1]:
        names.pop()
    body = rows[position + 1 :]
    notes = [f"{name}: the column names are in row {line}; what is above them was skipped."] if position else []
    while body and _is_footer(body, names, wanted):
        notes.append(f"{name}: row {body[-1][0]} ('{filled(body[-1][1])[0]!s:.40}') was skipped as a footer.")
        body.pop()
    width = len(names)
    table = np.empty((len(body), width), dtype=object)
    for i, (number, row) in enumerate(body):
        if len(row) < width or (len(row) > len(header) and filled(row[width:])):
            fix = "Quote any value that holds the separator." if len(row) > width else "Is the row cut short?"
            raise InputError(f"{name}, row {number}: {len(row)} fields, where row {line} names {width} columns. {fix}")
        table[i] = row[:width]
    return RawTable(names, list(table.T), np.array([number for number, _ in body], dtype=np.int64), notes)


def _is_footer(body: list[Row], names: list[str], wanted: Wanted) -> bool:
    """Whether the last row is a row of totals, or a line of text under the table."""
    row = body[-1][1]
    content = filled(row)
    first = content[0]
    if not isinstance(first, str) or cells.is_number(first) or len(body) < 2:
        return False
    word, column = cells.folded(cells.tidy(first)).rstrip(":"), list(row).index(first)
    if cells.name_key(first) in map(cells.name_key, names) or word in cells.MISSING:
        return False
    if word in _TOTALS:
        named = {cells.name_key(name) for name in wanted.names}
        places = [i for i, name in enumerate(names) if cells.name_key(name) in named and i < len(row)]
        # A row that names its method and its cell is a result, whatever they are called.
        if places and filled([row[i] for i in places]) and (column in places or all(filled([row[i]]) for i in places)):
            return False
        return not any(len(other) > column and other[column] == first for _, other in body[:-1])
    prose = len(word.split()) > 2 or word.startswith(("```", "#", "*", "source", "note", "\x1a"))
    return len(content) == 1 and len(filled(names)) > 1 and column == 0 and prose
