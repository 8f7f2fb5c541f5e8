"""The options that `report` and `summarize` share."""

import argparse
from typing import TYPE_CHECKING

from .arguments import Parser, output_width
from .values import number, pairs, pieces

if TYPE_CHECKING:
    from simstudy.reports import Choices, Findings, Table

LAYOUT = {
    "rows": "dimensions down the page: estimator, target, measure, or a grid axis",
    "columns": "dimensions across the page",
    "panels": "dimensions that split the table into panels",
    "measures": "such as bias,coverage80,rejection01; or your own, as name=module.function",
    "targets": "the targets to show",
    "average": "the axes to average over",
}


def add_report_options(parser: Parser) -> None:
    group = parser.add_argument_group("the table and figures")
    group.add_argument("--format", choices=["text", "markdown", "latex", "csv"], default="text", help="of the output")
    for name, words in LAYOUT.items():
        group.add_argument(f"--{name}", type=pieces, metavar="A,B", help=words)
    group.add_argument("--digits", type=int, metavar="N", help="decimals (default: as the Monte Carlo SE supports)")
    group.add_argument("--mcse", choices=["beside", "none", "footnote"], help="where the Monte Carlo SEs go")
    group.add_argument(
        "--null-values", metavar="TARGET=VALUE", action=pairs(number), help="what power tests (default: 0)"
    )
    group.add_argument(
        "--reference", metavar="NAME", help="the estimator to set the others against (default: the first)"
    )
    group.add_argument("--differences", action="store_true", help="print the paired differences from the reference")
    group.add_argument("--cell", metavar="CONDITION", help="the cell whose replicates are plotted (default: the first)")
    group.add_argument("--no-figures", action="store_true", help="draw nothing, which is much quicker")


def choices(given: argparse.Namespace) -> "Choices":
    from simstudy import reports

    names = (*LAYOUT, "digits", "mcse", "null_values")
    layout = {name: getattr(given, name) for name in names if getattr(given, name) is not None}
    if "measures" in layout:
        layout["measures"] = [dict([name.split("=", 1)]) if "=" in name else name for name in layout["measures"]]
    return reports.Choices(layout, given.reference, not given.no_figures, given.cell)


def table_of(findings: "Findings", given: argparse.Namespace) -> "Table":
    """The table that the options ask for."""
    make = findings.difference_table if given.differences else findings.table
    return make(given.reference, **choices(given).layout)


def rendered(table: "Table", form: str) -> str:
    from simstudy import reports

    return reports.as_text(table, output_width()) if form == "text" else reports.FORMATS[form][1](table)
