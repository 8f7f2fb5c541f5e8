"""Delimited text: its encoding and its separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from simstudy.core.errors import InputError
from simstudy.core.options import option

from . import limits
from .layout import HEAD_ROWS, RawTable, Row, Wanted, filled, find_header, to_grid

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
# Escaped bytes as Windows-1252, with its five unassigned ones kept distinct.
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}


def read_text(name: str, content: bytes, wanted: Wanted, encoding: str | None) -> RawTable:
    text, notes = _decode(name, content, encoding)
    if re.match(r"\s*(<[?!a-zA-Z]|\{\s*\"|\[\s*[\[{]|%PDF)", text):
        raise InputError(f"{name} is a web page, XML, JSON or PDF, not a table. Save the table as CSV or xlsx.")
    declared = re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() :]
    separator = declared[1] if declared else max(",\t;| ", key=lambda each: _merit(text[:500_000], each, wanted))
    lines = max(text.count("\n"), text.count("\r"))
    separators = 0 if separator == " " else text.count(separator)  # Spaces may be padding.
    limits.check_size(name, separators + lines, limits.TEXT_CELLS, "cells")
    grid = to_grid(name, list(_rows(name, text, separator)), wanted)
    grid.notes[:0] = notes
    grid.semicolons = separator == ";"
    return grid


def _decode(name: str, content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    marked = next((codec for mark, codec in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    head = content[:2000]
    for offset, codec in enumerate(("utf-16-be", "utf-16-le")):
        if not (marked or encoding) and head[offset::2].count(0) > len(head) / 4 > 4 * head[1 - offset :: 2].count(0):
            marked = codec
    notes = []
    try:
        text = content.decode(marked or encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding '{encoding}'. Give a name such as cp1250, cp1251 or shift_jis.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if marked or encoding:
            raise InputError(f"{name}, row {line}: the text is not valid {marked or encoding}") from None
        # Rows from two systems, or one stray byte, leave most of a file valid.
        lenient = content[:1_000_000].decode("utf-8", "surrogateescape")
        mixed = len(re.findall("[^\x00-\x7f]", lenient)) > 2 * len(re.findall("[\udc80-\udcff]", lenient))
        text = content.decode("utf-8" if mixed else "ascii", "surrogateescape").translate(_WESTERN)
        where = "in such places " if mixed else ""
        notes.append(
            f"{name} is not UTF-8 (row {line}), and was read {where}as Windows-1252. "
            f"If its letters look wrong, name its code page with {option('encoding')}."
        )
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:2000])) > max(len(text[:2000]) / 20, 2):
        raise InputError(f"{name} is not a table in a known format: CSV, TSV, xlsx, Parquet, Stata, SAS or SPSS")
    return text.replace("\x00", ""), notes


def _rows(name: str, text: str, separator: str) -> Iterator[Row]:
    """The non-empty records, each with the line on which it starts."""
    padded = separator != "\t" and '" ' in text
    if padded:
        text = re.sub(rf'(?<=[^"{re.escape(separator)}\s])" +(?=[{re.escape(separator)}\r\n]|$)', '"', text)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            if row and (row[0][:1].isalnum() or filled(row)):
                yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f'{name}, row {line}: a quotation mark is not closed, or stands inside a quoted value. Write " there as "".'
        ) from None


def _merit(head: str, separator: str, wanted: Wanted) -> tuple[int, bool, bool, float]:
    """How well a separator explains the first rows: the wanted names appear, and the rows are as long as the header."""
    rows: list[Row] = []
    try:
        for row in islice(_rows("", head, separator), HEAD_ROWS):
            rows.append(row)
    except InputError:
        pass  # The rows above the fault still count, and reading the whole file reports it.
    if not rows:
        return -1, False, False, 0.0
    position, found = find_header(rows, wanted)
    width = len(rows[position][1])
    even = sum(len(row) == width for _, row in rows[position:]) / (len(rows) - position)
    divides = width > 1 and (even > 0.5 or separator != " ")
    return found, divides and even > 0.5, divides, even - 1e-3 * position
