"""CSV that a spreadsheet shows as written."""

import csv
import io
import re

import pandas as pd

from ..tables.panels import TableContent

_FORMULA_SIGNS = tuple("=+-@\t\r")
# A number, alone or as "-0.73 (0.02)", is no formula though it starts with a sign.
_FIGURE = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?( \([\d.e+-]+\))?")


def as_text_cell(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_SIGNS) and not _FIGURE.fullmatch(value):
        return f"'{value}"
    return value


def csv_text(frame: pd.DataFrame) -> str:
    """The frame as CSV, with numbers at full precision and missing values blank."""
    safe = frame.copy()
    for position, kind in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            values = frame.iloc[:, position].astype(object)
            # The same few names fill a long column, so each is looked at once.
            if any(
                as_text_cell(text) != text for text in {value for value in values.tolist() if isinstance(value, str)}
            ):
                safe.isetitem(position, values.map(as_text_cell).array)
    safe.columns = pd.Index([as_text_cell(name) for name in frame.columns])
    return safe.to_csv(index=False, lineterminator="\n")


def as_csv(table: TableContent) -> str:
    """A table as CSV, laid out as on the page.

    Parameters
    ----------
    table
        What `Findings.table` returns.

    Returns
    -------
    str
        The panels and footnotes below one another. For the figures as numbers, save `Findings.summary`.
    """
    rows: list[list[str]] = [[table.title], [table.caption]]
    for panel in table.panels:
        grid = panel.grid()
        rows += [[], *([[panel.title]] if panel.title else []), [*grid.stub, *grid.flat_headings()]]
        rows += [[*labels, *(f"{text} {mark}".strip() for text, mark in cells)] for labels, cells in grid.rows]
    rows += [[], *([note] for note in table.footnotes)]
    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows([as_text_cell(cell) for cell in row] for row in rows)
    return output.getvalue()
