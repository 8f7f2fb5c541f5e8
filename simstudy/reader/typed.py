"""Formats whose cells have types: workbooks, Parquet, the statistics packages' files and DataFrames."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from simstudy.core.errors import InputError, unknown
from simstudy.core.extras import require

from . import cells, limits
from .layout import HEAD_ROWS, RawTable, Row, Wanted, filled, find_header, to_grid

# With this many columns that cannot be read, the file itself is damaged.
MAX_UNREADABLE = 50
_UNSAVED_FORMULA = re.compile(rb"(</f>|<f [^>]*/>)(<v\s*/>|<v></v>)?</c>")


def from_frame(frame: pd.DataFrame) -> RawTable:
    """Rows are numbered from 1. A named index counts as columns."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index([name for name in frame.index.names if name not in (None, *frame.columns)])
    columns = [_cells(frame.iloc[:, i]) for i in range(frame.shape[1])]
    grid = RawTable([cells.label(name) for name in frame.columns], columns, np.arange(1, len(frame) + 1))
    for name, kind in zip(grid.names, frame.dtypes, strict=True):
        if isinstance(kind, pd.CategoricalDtype):
            grid.categories[name] = [cells.label(category) for category in kind.categories]
            if kind.ordered:
                grid.ordered.add(name)
    return grid


def _cells(column: "pd.Series[Any]") -> NDArray[Any]:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiub":
        return column.to_numpy()
    return np.where(column.isna(), np.array(None), column.astype(object).to_numpy())


def read_parquet(path: Path) -> RawTable:
    import pyarrow.parquet

    with path.open("rb") as opened, pyarrow.parquet.ParquetFile(opened) as file:
        limits.check_size(path.name, file.metadata.num_rows * file.metadata.num_columns, limits.TYPED_CELLS, "cells")

        def read(columns: list[str] | None) -> pd.DataFrame:
            frame: pd.DataFrame = file.read(columns).to_pandas(integer_object_nulls=True)
            return frame

        return _readable_columns(read, file.schema_arrow.names)


def read_package(path: Path, kind: str, encoding: str | None) -> RawTable:
    """Stata, SAS or SPSS. The values that the file declares missing are missing."""
    read = getattr(require("pyreadstat", "files"), f"read_{kind}")
    options = {"encoding": encoding} if encoding else {}
    about = read(str(path), metadataonly=True, **options)[1]
    limits.check_size(path.name, (about.number_rows or 0) * about.number_columns, limits.TYPED_CELLS, "cells")
    grid = _readable_columns(lambda columns: read(str(path), usecols=columns, **options)[0], about.column_names)
    grid.value_labels = dict(about.variable_value_labels)
    return grid


def _readable_columns(read: Callable[[list[str] | None], pd.DataFrame], names: list[str]) -> RawTable:
    """The whole table or, if that fails, the columns that can be read. One impossible date must not spoil a file."""
    unreadable: dict[str, str] = {}

    def parts(columns: list[str]) -> list[pd.DataFrame]:
        try:
            return [read(None if columns == names else columns)]
        except MemoryError:
            raise
        except Exception as error:  # Each library has errors of its own.
            if len(columns) > 1:
                return parts(columns[: len(columns) // 2]) + parts(columns[len(columns) // 2 :])
            unreadable.update(dict.fromkeys(columns, str(error)))
            if len(unreadable) >= min(len(names), MAX_UNREADABLE):
                raise
            return []

    frames = parts(names)
    if not unreadable and len(frames) == 1:
        return from_frame(frames[0])
    frame = pd.concat([part.reset_index(drop=not any(part.index.names)) for part in frames], axis=1)
    grid = from_frame(frame.assign(**dict.fromkeys(unreadable, np.nan)))
    grid.unreadable = {cells.label(name): reason for name, reason in unreadable.items()}
    return grid


def read_workbook(path: Path, wanted: Wanted, sheet: str | int | None) -> RawTable:
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{path.name} is an archive, but no xlsx workbook. Unpack it, or save it as xlsx or CSV.")
        limits.check_size(path.name, sum(item.file_size for item in archive.infolist()), limits.TEXT_BYTES, "bytes")
        parts = [part for part in archive.namelist() if part.startswith("xl/worksheets/")]
        unsaved = any(_UNSAVED_FORMULA.search(archive.read(part)) for part in parts)
    load = require("openpyxl", "files").load_workbook
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and other parts that hold no data
        book = load(file, read_only=True, data_only=True)
        title = _choose(path.name, book, wanted, sheet)
        rows = list(_rows(path.name, book[title]))
        if unsaved:
            rows = _with_formulas(rows, _rows(path.name, load(file, read_only=True)[title]), book[title])
    width = max((len(row) for _, row in rows), default=0)
    limits.check_size(path.name, width * len(rows), limits.TEXT_CELLS, "cells")
    grid = to_grid(path.name, [(number, [*row, *[None] * (width - len(row))]) for number, row in rows], wanted)
    if sheet is None and len(book.worksheets) > 1:
        grid.notes.insert(0, f"{path.name}: the sheet '{title}' was read.")
    return grid


def _rows(name: str, worksheet: Any) -> Iterator[Row]:
    worksheet.reset_dimensions()  # Some programs state them wrongly.
    size = 0
    for number, row in enumerate(worksheet.iter_rows(values_only=True), start=1):
        size += len(row)
        limits.check_size(name, size, limits.TEXT_CELLS, "cells")
        if filled(row):
            yield number, row


def _with_formulas(values: list[Row], formulas: Iterator[Row], worksheet: Any) -> list[Row]:
    """Put its text in place of a formula that was never calculated, so that it cannot pass for a missing value."""
    rows = {number: list(row) for number, row in values}
    kinds = [[cell.data_type for cell in row] for row in worksheet.iter_rows()]
    for number, row in formulas:
        for i, formula in enumerate(row):
            # A formula that gave empty text has the type "str".
            if str(formula).startswith("=") and kinds[number - 1][i] == "n":
                saved = rows.setdefault(number, [None] * len(row))
                saved[i] = formula if saved[i] is None else saved[i]
    return sorted(rows.items())


def _choose(name: str, book: Any, wanted: Wanted, sheet: str | int | None) -> str:
    """The named or numbered sheet, or else the only one that has the most of the wanted columns."""
    titles: list[str] = [worksheet.title for worksheet in book.worksheets]
    if sheet is not None:
        by_key = {str(i): title for i, title in enumerate(titles, 1)} | {cells.name_key(t): t for t in titles}
        if sheet in titles:
            return str(sheet)
        if cells.name_key(sheet) not in by_key:
            raise unknown("sheet", sheet, titles)
        return by_key[cells.name_key(sheet)]
    heads = {title: list(islice(_rows(name, book[title]), HEAD_ROWS)) for title in titles}
    found = {title: find_header(head, wanted)[1] for title, head in heads.items() if head}
    best = [title for title in found if found[title] == max(found.values())] or titles[:1]
    if len(best) > 1:
        raise InputError(f"the table could be in any of the sheets {', '.join(best)}. Name one, as '{name}#{best[0]}'.")
    return best[0]
