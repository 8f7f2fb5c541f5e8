"""A table as plain text for the terminal."""

import re
import textwrap
from typing import Any

import pandas as pd
from rich.cells import cell_len

from ..tables.panels import Panel, TableContent

GAP = "   "
PROSE_WIDTH = 110
# Text that no format has to escape, as nearly every figure is.
is_harmless = re.compile(r"-?[A-Za-z0-9 .,()]*").fullmatch


def as_text(table: TableContent, width: int = 160) -> str:
    """A table as plain text.

    Parameters
    ----------
    table
        What `Findings.table` returns.
    width
        The longest line. Columns that do not fit continue in a block below.

    Returns
    -------
    str
        What printing the table shows.
    """
    lines = [*wrapped(table.title, width), *wrapped(table.caption, width)]
    for panel in table.panels:
        lines += ["", *([printable(panel.title)] if panel.title else []), *_panel(panel, width)]
    if table.footnotes:
        lines += ["", *(line for note in table.footnotes for line in wrapped(note, width, "   "))]
    return "\n".join(lines) + "\n"


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that a name cannot drive the terminal."""
    if text.isprintable():
        return text
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def wrapped(text: str, width: int, indent: str = "") -> list[str]:
    """The lines of a paragraph, which is kept narrower than a wide table."""
    limit = max(min(width, PROSE_WIDTH), 20)
    return textwrap.wrap(
        printable(text), limit, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False
    )


def _panel(panel: Panel, width: int) -> list[str]:
    compared = any(panel.has_printed(i) for i in range(len(panel.columns)))
    depth = max(len(panel.columns[0]) + int(compared), 1)
    stubs = [[""] * (depth - 1) + [heading] for heading in panel.stub]
    previous: tuple[str, ...] = ()
    for labels, _ in panel.rows:
        for i, label in enumerate(labels):
            stubs[i].append("" if labels[: i + 1] == previous[: i + 1] and i < len(labels) - 1 else label)
        previous = labels
    stub = [_padded(column) for column in stubs]
    room = width - sum(cell_len(column[0]) + len(GAP) for column in stub)
    blocks: list[list[list[str]]] = [[]]
    for i in range(len(panel.columns)):
        column = _column(panel, i, compared, depth)
        if blocks[-1] and sum(cell_len(other[0]) + len(GAP) for other in blocks[-1]) + cell_len(column[0]) > room:
            blocks.append([])
        blocks[-1].append(column)
    lines: list[str] = []
    for block in blocks:
        rows = [GAP.join(row) for row in zip(*stub, *block, strict=True)]
        rows.insert(depth, "-" * cell_len(rows[0]))
        if lines:
            lines.append("")
        lines += [row.rstrip() for row in rows]
    return lines


def _column(panel: Panel, i: int, compared: bool, depth: int) -> list[str]:
    entries = [row[i] for _, row in panel.rows]
    split = [entry.ours.partition(" ") for entry in entries]
    values, errors = _padded([part[0] for part in split], right=True), _padded([part[2] for part in split])
    subheading = ["ours" if panel.has_printed(i) else ""] if compared else []
    body = _padded([*subheading, *(f"{v} {e}" for v, e in zip(values, errors, strict=True))], right=True)
    if panel.has_printed(i):
        printed = _padded(["paper", *(entry.printed for entry in entries)], right=True)
        body = [f"{ours}  {theirs}" for ours, theirs in zip(body, printed, strict=True)]
    marks = _padded([*("" for _ in subheading), *(f" {entry.mark}" if entry.mark else "" for entry in entries)])
    body = [line + mark for line, mark in zip(body, marks, strict=True)]
    headings = [printable(heading) for heading in panel.columns[i]] or [""] * (depth - len(subheading))
    size = max(map(cell_len, [*headings, *body]))
    return _padded([" " * ((size - cell_len(line)) // 2) + line for line in (*headings, *body)])


def _padded(texts: list[str], right: bool = False) -> list[str]:
    texts = [printable(text) for text in texts]
    widths = [len(text) if text.isascii() else cell_len(text) for text in texts]
    size = max(widths)
    gaps = [" " * (size - width) for width in widths]
    return [gap + text if right else text + gap for gap, text in zip(gaps, texts, strict=True)]


def columns_text(frame: pd.DataFrame) -> str:
    """A plain frame under its column names, with numbers to the right and missing ones blank."""
    columns = []
    for name, values in frame.items():
        columns.append(_padded([str(name), *cell_texts(values)], right=pd.api.types.is_numeric_dtype(values)))
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def cell_texts(values: "pd.Series[Any]") -> list[str]:
    if pd.api.types.is_float_dtype(values):
        return ["" if pd.isna(value) else f"{value:.5g}" for value in values]
    return [f"{value:,}" if pd.api.types.is_integer_dtype(values) else str(value) for value in values]
