"""Write a study's tables (text, Markdown, LaTeX, CSV), its figures (PNG, PDF) and report.html.

The study need not be finished, and nothing is rerun."""

import atexit
import gc
from dataclasses import replace

from simstudy.core.messages import tell

from .options.arguments import Parser, path
from .options.reporting import add_report_options, choices, rendered, table_of

EXAMPLES = """examples:
  simstudy report results/mcshane_table2
  simstudy report DIR --rows n,estimator --columns measure --measures bias,coverage95 --format latex"""


def main(arguments: list[str]) -> None:
    parser = Parser("report", __doc__, EXAMPLES)
    parser.add_argument("folder", type=path, help="a results folder, or a sweep's folder of them")
    parser.add_argument("--out", type=path, metavar="DIR", help="where to write (default: that folder)")
    add_report_options(parser)
    given = parser.read(arguments)
    # Imports, figures and large tables are millions of small objects, which would otherwise be scanned many times.
    gc.set_threshold(100_000)
    from simstudy import reports
    from simstudy.api.results import sections

    found, chosen = sections(given.folder), replace(choices(given), processes=reports.usable_processes())
    tables = {name: table_of(findings, given) for name, findings in found.items()}
    for table in tables.values():
        print(rendered(table, given.format), flush=True)
    page = reports.write_report(found, given.out or given.folder, chosen, None if given.differences else tables)
    beside = "tables/ and figures/" if chosen.figures else "tables/"
    tell(f"wrote {page}, with {beside} beside it")
    # Freeing them all at the end takes long too. But a user's module may hold a file that must then be closed.
    if not any(findings.known.own for findings in found.values()) and not any("=" in m for m in given.measures or ()):
        atexit.register(gc.freeze)
