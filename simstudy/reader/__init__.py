"""The one reader of users' tables: CSV, TSV, xlsx, Parquet, Stata, SAS, SPSS, R and DataFrames."""

from .cells import name_key
from .opening import ReadingKeywords, TableSource, read_table
from .sheet import Sheet

__all__ = ["ReadingKeywords", "Sheet", "TableSource", "name_key", "read_table"]
