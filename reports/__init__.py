"""From stored replicates to measures, comparisons with the papers, and tables. Nothing here reruns a fit."""

from .comparison import compare, compare_study, departures, figures_for
from .csvfile import csv_text
from .layout import Layout
from .measures import MEASURES, Fits
from .problems import grouped_problems, problems_of
from .published import built_in_figures, read_figures
from .summary import NEEDED, Summary, measures_of, summarise
from .table import Table, build_table
from .text import as_text, columns_text, printable

__all__ = [
    "MEASURES",
    "NEEDED",
    "Fits",
    "Layout",
    "Summary",
    "Table",
    "as_text",
    "build_table",
    "built_in_figures",
    "columns_text",
    "compare",
    "compare_study",
    "csv_text",
    "departures",
    "figures_for",
    "grouped_problems",
    "measures_of",
    "printable",
    "problems_of",
    "read_figures",
    "summarise",
]
