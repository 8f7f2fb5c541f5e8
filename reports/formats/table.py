"""The table that users are given."""

from ..tables.panels import TableContent
from .html import table_html
from .text import as_text


class Table(TableContent):
    """A table of measures. It prints as text, and as HTML in a notebook; `as_latex` and the like give other formats."""

    @classmethod
    def of(cls, content: TableContent) -> "Table":
        return cls(**vars(content))

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return table_html(self)
