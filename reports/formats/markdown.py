"""A table as Markdown."""

import re

from ..tables.panels import TableContent
from .text import is_harmless, printable


def as_markdown(table: TableContent) -> str:
    """A table as Markdown.

    Parameters
    ----------
    table
        What `Findings.table` returns.

    Returns
    -------
    str
        A heading, a pipe table for each panel, and the footnotes.
    """
    blocks = [f"## {escape(table.title)}", escape(table.caption)]
    for panel in table.panels:
        grid = panel.grid()
        headings = grid.flat_headings()
        rows = [
            [escape(heading) for heading in (*grid.stub, *headings)],
            ["---"] * len(grid.stub) + ["---:"] * len(headings),
            *([*map(escape, labels), *(_cell(*cell) for cell in cells)] for labels, cells in grid.rows),
        ]
        if panel.title:
            blocks.append(f"### {escape(panel.title)}")
        blocks.append("\n".join(f"| {' | '.join(row)} |" for row in rows))
    return "\n\n".join([*blocks, *(_paragraph(note) for note in table.footnotes)]) + "\n"


def escape(text: str) -> str:
    if is_harmless(text):
        return text
    escaped = re.sub(r"([\\`*_\[\]|~#$^@])", r"\\\1", printable(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _cell(text: str, mark: str) -> str:
    return escape(f"{text} {mark}".strip())


def _paragraph(text: str) -> str:
    """At the start of a line, a dash or a number with a dot would begin a list."""
    return re.sub(r"^(\d*)([-+=.)])", r"\1\\\2", escape(text.strip()))
