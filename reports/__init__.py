"""From replicates to measures, comparisons with the papers, tables and plots. Nothing here reruns a fit."""

from typing import TYPE_CHECKING

from .analysis import Source
from .findings import Findings
from .formats.csvfile import as_csv, csv_text
from .formats.html import frame_html, table_html
from .formats.latex import as_latex, latex_document
from .formats.markdown import as_markdown
from .formats.table import Table
from .formats.text import as_text, columns_text, printable
from .measures.definitions import MEASURES, PERFORMANCE
from .measures.problems import grouped_problems, problems_of
from .measures.summary import NEEDED, measures_of, summary_of
from .published.arithmetic import arithmetic_notes
from .published.comparison import compare
from .published.declarations import Declarations
from .published.figures import built_in_figures, read_figures
from .report import FORMATS, Choices, write_report
from .scorecard import Account, Scorecard, account_for, check_declarations
from .stored import from_store
from .sweep import combined
from .tables.layout import Layout

if TYPE_CHECKING:
    from . import plots

__all__ = [
    "FORMATS", "MEASURES", "NEEDED", "PERFORMANCE", "Account", "Choices", "Declarations", "Findings", "Layout",
    "Scorecard", "Source", "Table", "account_for", "arithmetic_notes", "as_csv", "as_latex", "as_markdown", "as_text",
    "built_in_figures", "check_declarations", "columns_text", "combined", "compare", "csv_text", "frame_html",
    "from_store", "grouped_problems", "latex_document", "measures_of", "plots", "printable", "problems_of",
    "read_figures", "summary_of", "table_html", "write_report",
]  # fmt: skip
