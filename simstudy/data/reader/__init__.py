"""The one reader of users' tables: CSV, TSV, xlsx, Parquet, Stata, SAS, SPSS and DataFrames."""

from .cells import name_key
from .opening import Source, read_table
from .sheet import Sheet

__all__ = ["Sheet", "Source", "name_key", "read_table"]
