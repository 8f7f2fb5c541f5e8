"""Another name for `simstudy.reader`."""

from simstudy.reader import Sheet, name_key, read_table

__all__ = ["Sheet", "name_key", "read_table"]
