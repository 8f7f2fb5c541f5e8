"""The one reader of users' tables: CSV, TSV, xlsx, Parquet, Stata, SAS, SPSS and DataFrames."""

from .cells import name_key
from .opening import TableSource, read_table
from .sheet import Sheet

__all__ = ["Sheet", "TableSource", "name_key", "read_table"]
