"""From a path or a DataFrame to a `Sheet`."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TypedDict

import pandas as pd

from simstudy.core.errors import InputError
from simstudy.core.outputs import input_file

from . import cells, limits, r_files, typed
from .layout import RawTable, Wanted
from .sheet import Sheet
from .text import read_text

TableSource = str | PathLike[str] | pd.DataFrame
Missing = Iterable[object] | Mapping[str, object] | str | float

_BY_START = {
    b"PK\x03\x04": "xlsx", b"PAR1": "parquet", b"<stata_dta>": "dta", b"$FL2": "sav", b"$FL3": "sav",
    b"HEADER RECORD*******LIB": "xport", bytes(12) + b"\xc2\xea\x81\x60": "sas7bdat",
}  # fmt: skip
_BY_SUFFIX = {".dta": "dta", ".por": "por"}
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook. Save it as xlsx or CSV.",
    b"\x1f\x8b": "compressed. Unpack it first.",
}


class ReadingKeywords(TypedDict, total=False):
    """The keywords of `read_table` that every function which reads a user's file passes on."""

    sheet: str | int | None
    encoding: str | None
    decimal: str | None
    missing: Missing


def read_table(
    source: TableSource,
    *,
    wanted: Sequence[str] = (),
    names: Sequence[str] = (),
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: Missing = (),
) -> Sheet:
    """Read a table as its owner saved it. The content decides the format, not the file's name.

    Parameters
    ----------
    source
        A file or a DataFrame.
    wanted
        The columns that will be asked for. They show which row is the header, and which sheet the table.
    names
        The columns that hold names, such as those of methods. There ``mean`` does not begin a row of totals, and
        ``null`` or ``NA`` is no missing value.
    sheet
        A workbook's sheet, by name or by number from 1. A path can name it too, as ``book.xlsx#Sheet2``.
        In an .rda file it names the data frame.
    encoding
        The code page of text that is not Unicode.
    decimal
        The decimal mark, ``"."`` or ``","``, where the numbers leave it open.
    missing
        Further codes for a missing value, such as ``-99``. ``{"status": 0}`` or ``"status=0"`` is for one column.

    Returns
    -------
    Sheet
        The table. A column is interpreted when it is asked for.

    Examples
    --------
    >>> import pandas as pd
    >>> read_table(pd.DataFrame({"dose": ["1,5", "-99"]}), missing=[-99]).numbers("dose")
    array([1.5, nan])
    """
    decimal = {word: mark for mark, word in cells.MARKS.items()}.get(decimal or "", decimal)
    if decimal not in (None, *cells.MARKS):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}")
    if isinstance(source, pd.DataFrame):
        name, grid = "the data", typed.from_frame(source)
    elif isinstance(source, str | PathLike):
        path, named_sheet = input_file(source)
        sheet = named_sheet or sheet
        name = path.name
        try:
            grid = _read(path, Wanted(wanted, names), sheet, encoding)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    else:
        raise InputError(f"the data must be a DataFrame or a file's path, not a {type(source).__name__}")
    if not len(grid.rows):
        raise InputError(f"{name} has column names but no rows of data")
    return Sheet(name, grid, decimal, missing, names)


def _read(path: Path, wanted: Wanted, sheet: str | int | None, encoding: str | None) -> RawTable:
    with path.open("rb") as file:
        start = file.read(32)
        is_r_file = r_files.is_r_file(path, start)
        for magic, what in _REFUSED.items():
            if start.startswith(magic) and not is_r_file:
                raise InputError(f"{path.name} is {what}")
        by_start = (kind for magic, kind in _BY_START.items() if start.startswith(magic))
        kind = "R" if is_r_file else next(by_start, _BY_SUFFIX.get(path.suffix.lower()))
        limits.check_size(path.name, path.stat().st_size, limits.TYPED_BYTES if kind else limits.TEXT_BYTES, "bytes")
        if sheet is not None and kind not in ("xlsx", "R"):
            raise InputError(f"{path.name} is no workbook, so it has no sheet '{sheet}'")
        if kind is None:
            content = start + file.read(limits.TEXT_BYTES)  # A pipe does not state its size.
            limits.check_size(path.name, len(content), limits.TEXT_BYTES, "bytes")
            return read_text(path.name, content, wanted, encoding)
    try:
        if kind == "R":
            return r_files.read_r_file(path, start, wanted, sheet)
        if kind == "xlsx":
            return typed.read_workbook(path, wanted, sheet)
        return typed.read_parquet(path) if kind == "parquet" else typed.read_package(path, kind, encoding)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Each library has errors of its own for a damaged file.
        raise InputError(f"{path.name} is damaged, or is no {kind} file: {error}") from None
