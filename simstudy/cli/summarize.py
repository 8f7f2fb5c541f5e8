"""Performance measures and plots for simulation results made by any other software.

The file has a row for each replicate and method; or a row for each replicate, with columns for each method."""

import shlex

from simstudy.core.messages import tell

from .options.arguments import Parser, path
from .options.reading import add_reader_options, reader_options
from .options.reporting import add_report_options, choices, rendered, table_of
from .options.values import pieces

EXAMPLES = """examples:
  simstudy summarize results.csv --estimate b --se se --method method --truth 0.5
  simstudy summarize results.dta --estimate b --lower lo --upper hi --truth beta --by n,model --out report
  simstudy summarize wide.rds --estimate old,new --se old_se,new_se --truth 0"""
COLUMNS = {
    "se": "its standard error",
    "lower": "the lower 95%% limit; with --upper, it may stand in for the SE",
    "upper": "the upper 95%% limit",
    "df": "degrees of freedom, for t intervals",
    "p_value": "a test's p-value (without this option, the Wald test of zero)",
    "seconds": "the time that the fit took",
    "method": "the method's name",
    "target": "the parameter's name, where there are several",
    "replicate": "the data set's number, which pairs the methods (default: row order)",
}


def main(arguments: list[str]) -> None:
    parser = Parser("summarize", __doc__, EXAMPLES)
    parser.add_argument("file", type=path, help="CSV, TSV, xlsx, Parquet, Stata, SAS, SPSS or R")
    parser.add_argument("--out", type=path, metavar="DIR", help="also write tables, figures and report.html there")
    columns = parser.add_argument_group("the file's columns")
    columns.add_argument(
        "--estimate", metavar="COL", help="the estimate, or a column for each method; a test needs only --p-value"
    )
    columns.add_argument("--truth", metavar="VALUE|COL", help="the true value, or its column")
    for name, words in COLUMNS.items():
        columns.add_argument(f"--{name.replace('_', '-')}", metavar="COL", help=words)
    columns.add_argument("--by", type=pieces, default=[], metavar="A,B", help="the columns that define the cells")
    columns.add_argument("--extra", type=pieces, default=[], metavar="A,B", help="further numbers that measures read")
    parser.add_argument("--published", metavar="FILE", help="printed figures to compare with")
    add_report_options(parser)
    add_reader_options(parser)
    given = parser.read(arguments)
    from simstudy import reports
    from simstudy.api.outside import summarize

    named = {name: getattr(given, name) for name in ("estimate", "truth", "by", "extra", "published", *COLUMNS)}
    chosen = choices(given)
    own = reports.split(chosen.layout.get("measures"))[1]
    findings = summarize(given.file, **named, measures=own, null_values=given.null_values, **reader_options(given))
    findings.source.provenance["Command"] = [shlex.join(["simstudy", "summarize", *arguments])]
    table = table_of(findings, given)
    if given.format == "csv":
        reference, notes = findings.reference(given.reference), list(table.footnotes)
        asked = {"measures": chosen.layout.get("measures"), "average": given.average}
        if len(findings.source.estimators) > 1:
            notes.append(f"The reference method is {reference}.")
            rows = (findings.differences if given.differences else findings.summary)(reference, **asked)
        else:
            rows = (findings.differences if given.differences else findings.summary)(**asked)
        print(reports.csv_text(rows[rows["target"].isin(given.targets)] if given.targets else rows), end="")
        for note in notes:
            tell(reports.printable(note))
    else:
        print(rendered(table, given.format))
    if given.out:
        tell(f"wrote {reports.write_report({'results': findings}, given.out, chosen)}")
