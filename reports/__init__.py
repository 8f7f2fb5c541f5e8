"""From replicates to measures, comparisons with the papers, tables and plots. Nothing here reruns a fit."""

from typing import TYPE_CHECKING

from simstudy.core.lazy import submodules_on_demand

from .findings import Findings
from .formats.csvfile import as_csv, csv_text
from .formats.html import frame_html, table_html
from .formats.latex import as_latex, latex_document
from .formats.markdown import as_markdown
from .formats.table import Table
from .formats.text import as_text, columns_text, printable
from .measures.definitions import MEASURES
from .measures.fits import fits_of
from .measures.known import Asked, KnownMeasures, Own, split
from .measures.measure import Measure
from .measures.problems import grouped_problems, problems_of
from .measures.summary import measured
from .published.arithmetic import arithmetic_notes
from .published.comparison import compare
from .published.declarations import Declarations
from .published.figures import built_in_figures, read_figures
from .report import FORMATS, Choices, write_report
from .scorecard import Account, Scorecard, account_for, check_declarations
from .sharing import usable_processes
from .source import Source
from .stored import from_store, measures_in
from .sweep import combined
from .tables.dimensions import Headings
from .tables.layout import Layout, LayoutKeys

if TYPE_CHECKING:
    from . import plots

__all__ = [
    "FORMATS", "MEASURES", "Account", "Asked", "Choices", "Declarations", "Findings", "Headings", "KnownMeasures",
    "Layout", "LayoutKeys", "Measure", "Own", "Scorecard", "Source", "Table", "account_for", "arithmetic_notes",
    "as_csv", "as_latex", "as_markdown", "as_text", "built_in_figures", "check_declarations", "columns_text",
    "combined", "compare", "csv_text", "fits_of", "frame_html", "from_store", "grouped_problems", "latex_document",
    "measured", "measures_in", "plots", "printable", "problems_of", "read_figures", "split", "table_html",
    "usable_processes", "write_report",
]  # fmt: skip

if not TYPE_CHECKING:  # The plots load on first use, since matplotlib is slow to import.
    __getattr__ = submodules_on_demand(__name__)
