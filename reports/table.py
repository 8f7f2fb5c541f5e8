"""The table that users are given."""

from .html import table_html
from .panels import TableContent
from .text import as_text


class Table(TableContent):
    """A table of measures. It prints as text, and as HTML in a notebook; `as_latex` and the like give other formats."""

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return table_html(self)
