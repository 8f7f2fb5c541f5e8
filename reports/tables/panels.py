"""What a table holds, ready for any output format."""

from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple


class Entry(NamedTuple):
    """Our figure as ``value (Monte Carlo SE)``; the paper's, where there is one; and any footnote marks."""

    ours: str = ""
    printed: str = ""
    mark: str = ""


@dataclass(frozen=True)
class Panel:
    """`stub` heads the row labels; each of `columns` has a heading for each dimension across."""

    title: str
    stub: list[str]
    columns: list[tuple[str, ...]]
    rows: list[tuple[tuple[str, ...], list[Entry]]]

    def has_printed(self, column: int) -> bool:
        return any(entries[column].printed for _, entries in self.rows)

    def grid(self) -> "Grid":
        """The panel as cells of text, for the formats that align them on their own."""
        widths = [2 if self.has_printed(i) else 1 for i in range(len(self.columns))]
        headings = []
        for level in range(len(self.columns[0])):
            runs = groupby(zip(self.columns, widths, strict=True), key=lambda column: column[0][: level + 1])
            headings.append([(heading[-1], sum(width for _, width in run)) for heading, run in runs])
        if max(widths) > 1 or not headings:
            sides = [("ours", "paper")[:width] if max(widths) > 1 else ("",) for width in widths]
            headings.append([(side, 1) for pair in sides for side in pair])
        rows = []
        for labels, entries in self.rows:
            cells = []
            for entry, width in zip(entries, widths, strict=True):
                cells += [(entry.ours, ""), (entry.printed, entry.mark)] if width > 1 else [(entry.ours, entry.mark)]
            rows.append((labels, cells))
        return Grid(self.stub, headings, rows)


class Grid(NamedTuple):
    """Each line of `headings` is a list of (text, columns spanned); each cell of a row is (text, mark)."""

    stub: list[str]
    headings: list[list[tuple[str, int]]]
    rows: list[tuple[tuple[str, ...], list[tuple[str, str]]]]

    def flat_headings(self) -> list[str]:
        """One heading for each column."""
        lines = [[text for text, span in line for _ in range(span)] for line in self.headings]
        return [", ".join(filter(None, column)) for column in zip(*lines, strict=True)]


@dataclass(frozen=True)
class TableContent:
    """All of it is plain text: each output format does its own escaping. `label` is for LaTeX."""

    title: str
    caption: str
    panels: list[Panel]
    footnotes: list[str] = field(default_factory=list)
    label: str = ""
