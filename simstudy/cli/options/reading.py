"""The options of every command that reads a user's table."""

import argparse
from typing import Any


def add_reader_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file (CSV, TSV, xlsx, Parquet, Stata, SAS or SPSS)")
    group.add_argument("--sheet", metavar="NAME", help="a workbook's sheet, by name or number")
    group.add_argument("--encoding", metavar="NAME", help="the code page of text that is not Unicode, such as cp1251")
    group.add_argument("--decimal", metavar="MARK", help="point or comma, where a number such as 1,234 could be either")
    group.add_argument(
        "--missing",
        metavar="[COLUMN=]CODE",
        action="append",
        default=[],
        help="a further code for a missing value, such as -99, in every column or in one (may be repeated)",
    )


def reader_options(namespace: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `read_table`."""
    return {name: getattr(namespace, name) for name in ("sheet", "encoding", "decimal", "missing")}
