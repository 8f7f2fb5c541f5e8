"""From replicates to measures, comparisons with the papers, tables and plots. Nothing here reruns a fit."""

from typing import TYPE_CHECKING

from .comparison import compare
from .csvfile import as_csv, csv_text
from .findings import Findings, Source
from .html import frame_html, table_html
from .latex import as_latex, latex_document
from .layout import Layout
from .markdown import as_markdown
from .measures import MEASURES, PERFORMANCE
from .problems import grouped_problems, problems_of
from .published import built_in_figures, read_figures
from .report import FORMATS, Choices, write_report
from .scorecard import Scorecard
from .stored import from_store
from .summary import NEEDED, measures_of, summary_of
from .sweep import combined
from .table import Table
from .text import as_text, columns_text, printable

if TYPE_CHECKING:
    from . import plots

__all__ = [
    "FORMATS", "MEASURES", "NEEDED", "PERFORMANCE", "Choices", "Findings", "Layout", "Scorecard", "Source", "Table",
    "as_csv", "as_latex", "as_markdown", "as_text", "built_in_figures", "columns_text", "combined", "compare",
    "csv_text", "frame_html", "from_store", "grouped_problems", "latex_document", "measures_of", "plots",
    "printable", "problems_of", "read_figures", "summary_of", "table_html", "write_report",
]  # fmt: skip
