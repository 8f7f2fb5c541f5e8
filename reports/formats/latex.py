"""A table as LaTeX, with booktabs."""

import re
import unicodedata
from collections.abc import Iterable

from ..tables.panels import Grid, TableContent
from .text import is_harmless, printable

PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm,landscape]{geometry}
\usepackage{booktabs,graphicx}
\setlength{\parindent}{0pt}
\begin{document}
"""
# A tabular cannot break across pages, so a long panel is cut into pieces of this many rows.
ROWS_A_PAGE = 30
_SPECIAL = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}", "`": r"\`{}",
    '"': r"\texttt{\char34}", "\u2013": "--", "\u2014": "---", "\u2018": "`", "\u2019": "'", "\u201c": "``",
    "\u201d": "''", "\u2212": "$-$", "\u00d7": r"$\times$", "±": r"$\pm$", "≤": r"$\le$", "≥": r"$\ge$",
    "²": "$^2$", "³": "$^3$", "µ": r"$\mu$", "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}",
    "Æ": r"\AE{}", "ł": r"\l{}", "Ł": r"\L{}", "°": r"$^\circ$",
}  # fmt: skip
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi"
_GREEK += " psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"


def as_latex(table: TableContent) -> str:
    """A table as LaTeX, with a numbered caption and a label.

    It does not float, so a long table can run over pages, and a short one can be put in a ``table`` environment.

    Parameters
    ----------
    table
        What `Findings.table` returns.

    Returns
    -------
    str
        A fragment for ``\\input``. It needs the packages booktabs and graphicx.
    """
    label = rf"\label{{{table.label}}}" if table.label else ""
    lines = [
        r"% Needs \usepackage{booktabs,graphicx}",
        r"\par\begingroup\expandafter\def\csname @captype\endcsname{table}",
        rf"\caption{{{escape(table.title.removesuffix('.'))}. {escape(table.caption)}}}{label}",
        r"\endgroup\nopagebreak\medskip\nopagebreak",
    ]
    for panel in table.panels:
        grid = panel.grid()
        for start in range(0, len(grid.rows), ROWS_A_PAGE):
            title = escape(f"{panel.title} (continued)" if start and panel.title else panel.title)
            # Set in a box first, so that a table wider than the page can be scaled to it.
            lines += [
                r"\begingroup\small\centering\sbox0{%",
                *_tabular(title, grid._replace(rows=grid.rows[start : start + ROWS_A_PAGE])),
                "}%",
            ]
            lines.append(
                r"\ifdim\wd0>\linewidth\resizebox{\linewidth}{!}{\usebox0}\else\usebox0\fi\par\endgroup\medskip"
            )
    lines += [rf"{{\footnotesize\noindent {escape(note)}\par}}" for note in table.footnotes]
    return "\n".join(lines) + "\n"


def latex_document(tables: Iterable[TableContent]) -> str:
    """Some tables as a whole LaTeX document.

    Parameters
    ----------
    tables
        What `Findings.table` returns, for each.

    Returns
    -------
    str
        A document with a table on each page, which pdflatex compiles as it is.
    """
    return PREAMBLE + "\\clearpage\n".join(map(as_latex, tables)) + "\\end{document}\n"


def _tabular(title: str, grid: Grid) -> list[str]:
    stubs, width = len(grid.stub), len(grid.rows[0][1])
    lines = [rf"\begin{{tabular}}{{{'l' * stubs}{'r' * width}}}"]
    if title:
        lines.append(rf"\multicolumn{{{stubs + width}}}{{l}}{{\textit{{{title}}}}} \\")
    lines.append(r"\toprule")
    for level, headings in enumerate(grid.headings, start=1):
        last = level == len(grid.headings)
        cells = [rf"\multicolumn{{{span}}}{{c}}{{{escape(text)}}}" for text, span in headings]
        lines.append(" & ".join([*(escape(name) if last else "" for name in grid.stub), *cells]) + r" \\")
        if not last:
            column = stubs + 1
            for _, span in headings:
                lines.append(rf"\cmidrule(lr){{{column}-{column + span - 1}}}")
                column += span
    lines.append(r"\midrule")
    for labels, entries in grid.rows:
        figures = [
            _figure(text) + (rf"\rlap{{\textsuperscript{{{escape(mark)}}}}}" if mark else "") for text, mark in entries
        ]
        # The empty group keeps a label that starts with a bracket from being read as a rule's option.
        lines.append("{}" + " & ".join([*map(escape, labels), *figures]) + r" \\")
    return [*lines, r"\bottomrule", r"\end{tabular}%"]


def _figure(text: str) -> str:
    return "$-$" + escape(text[1:]) if re.match(r"-[\d.]", text) else escape(text)


def escape(text: str) -> str:
    """Text in ASCII that pdflatex sets as written. A character it has no glyph for is shown by its code."""
    if is_harmless(text):
        return text
    apart = re.sub(r"(?<=-)(?=-)|(?<=')(?=')", "\0", printable(unicodedata.normalize("NFC", text)))
    return "".join("{}" if character == "\0" else _character(character) for character in apart)


def _character(character: str) -> str:
    if character in _SPECIAL or character.isascii():
        return _SPECIAL.get(character, character)
    base, *accents = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{base}}}"
    words = unicodedata.name(character, "").replace("LAMDA", "LAMBDA").split()
    if words[:1] == ["GREEK"]:
        name = words[-1].capitalize() if "CAPITAL" in words else words[-1].lower()
        if name in _GREEK.split():
            return f"$\\{name}$"
    return f"{{[}}U+{ord(character):04X}{{]}}"
