"""CSV that a spreadsheet shows as written."""

import re

import pandas as pd

# A number, alone or as "-0.73 (0.02)", is no formula though it starts with a sign.
_FIGURE = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?( \([\d.e+-]+\))?")


def as_text_cell(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and value.lstrip(" ")[:1] in tuple("=+-@\t\r") and not _FIGURE.fullmatch(value):
        return f"'{value}"
    return value


def csv_text(frame: pd.DataFrame) -> str:
    """The frame as CSV, with numbers at full precision and missing values blank."""
    safe = frame.copy()
    for position, kind in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            safe.isetitem(position, frame.iloc[:, position].astype(object).map(as_text_cell).array)
    safe.columns = pd.Index([as_text_cell(name) for name in frame.columns])
    return safe.to_csv(index=False, lineterminator="\n")
