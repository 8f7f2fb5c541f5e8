"""Performance measures and plots for simulation results made by any other software.

The file has a row for each replicate and method."""

import shlex
import sys

from .options.arguments import Parser, path
from .options.reading import add_reader_options, reader_options
from .options.reporting import add_report_options, choices, rendered
from .options.values import pieces

EXAMPLES = """examples:
  simstudy summarize results.csv --estimate b --se se --method method --truth 0.5
  simstudy summarize results.dta --estimate b --lower lo --upper hi --truth beta --by n,model --out report"""
COLUMNS = {
    "se": "its standard error",
    "lower": "the lower 95%% limit; with --upper, it may stand in for the SE",
    "upper": "the upper 95%% limit",
    "df": "degrees of freedom, for t intervals",
    "p_value": "a test's p-value (without this option, the Wald test of zero)",
    "method": "the method's name",
    "target": "the parameter's name, where there are several",
    "replicate": "the data set's number, which pairs the methods (default: row order)",
}


def main(arguments: list[str]) -> None:
    parser = Parser("summarize", __doc__, EXAMPLES)
    parser.add_argument("file", type=path, help="CSV, TSV, xlsx, Parquet, Stata, SAS or SPSS")
    parser.add_argument("--out", type=path, metavar="DIR", help="also write tables, figures and report.html there")
    columns = parser.add_argument_group("the file's columns")
    columns.add_argument("--estimate", metavar="COL", help="the estimate; a test needs only --p-value")
    columns.add_argument("--truth", metavar="VALUE|COL", help="the true value, or its column")
    for name, words in COLUMNS.items():
        columns.add_argument(f"--{name.replace('_', '-')}", metavar="COL", help=words)
    columns.add_argument("--by", type=pieces, default=[], metavar="A,B", help="the columns that define the cells")
    add_report_options(parser)
    add_reader_options(parser)
    given = parser.read(arguments)
    from simstudy import reports
    from simstudy.api.outside import summarize

    named = {name: getattr(given, name) for name in ("estimate", "truth", "by", *COLUMNS)}
    findings, chosen = summarize(given.file, **named, **reader_options(given)), choices(given)
    findings.source.provenance["Command"] = [shlex.join(["simstudy", "summarize", *arguments])]
    reference = findings.reference(given.reference)
    several = len(findings.source.estimators) > 1
    table = findings.difference_table(reference) if given.differences else findings.table(reference, **chosen.layout)
    if given.format == "csv":
        rows = (
            findings.differences(reference) if given.differences else findings.summary(reference if several else None)
        )
        for column, kept in (("measure", given.measures), ("target", given.targets)):
            rows = rows[rows[column].isin(kept)] if kept else rows
        print(reports.csv_text(rows), end="")
        for note in [*table.footnotes, *[f"The reference method is {reference}."] * several]:
            print(f"simstudy: {reports.printable(note)}", file=sys.stderr)
    else:
        print(rendered(table, given.format))
    if given.out:
        print(f"simstudy: wrote {reports.write_report({'results': findings}, given.out, chosen)}", file=sys.stderr)
