"""Tables and whole pages as HTML that needs no network."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path

import pandas as pd

from ..tables.panels import Panel, TableContent
from .text import cell_texts


def page(title: str, body: Iterable[str]) -> str:
    style = (Path(__file__).parent / "page.css").read_text(encoding="utf-8")
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<link rel="icon" href="data:,">\n<title>{escape(title)}</title>\n<style>\n{style}</style>\n</head>\n'
        f"<body>\n<main>\n<h1>{escape(title)}</h1>\n" + "\n".join(body) + "\n</main>\n</body>\n</html>\n"
    )


def element(tag: str, text: str, **attributes: str) -> str:
    """An element holding plain text."""
    listed = "".join(f' {name.rstrip("_")}="{escape(value)}"' for name, value in attributes.items())
    return f"<{tag}{listed}>{escape(text)}</{tag}>"


def table_html(table: TableContent, titled: bool = True) -> str:
    """`tex2jax_ignore` and `mathjax_ignore` keep Jupyter from reading dollar signs as mathematics."""
    parts = [f"<p>{element('strong', table.title)}</p>"] if titled else []
    parts.append(element("p", table.caption))
    parts += [*map(_panel, table.panels), *(element("p", note, class_="note") for note in table.footnotes)]
    return '<div class="tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"


def _panel(panel: Panel) -> str:
    grid = panel.grid()
    head = [[element("th", text, colspan=str(span), scope="col") for text, span in line] for line in grid.headings]
    head[0][:0] = [element("th", name, rowspan=str(len(head)), class_="label") for name in grid.stub]
    body = [
        [*(element("th", label, scope="row", class_="label") for label in labels), *(_cell(*cell) for cell in cells)]
        for labels, cells in grid.rows
    ]
    return (element("h4", panel.title) if panel.title else "") + _table(head, body)


def _cell(text: str, mark: str) -> str:
    kind = ' class="differs"' if "*" in mark else ""
    return f"<td{kind}>{escape(text)}{element('sup', mark) if mark else ''}</td>"


def frame_html(frame: pd.DataFrame) -> str:
    kinds = ["" if pd.api.types.is_numeric_dtype(values) else "words" for _, values in frame.items()]
    columns = [cell_texts(values) for _, values in frame.items()]
    head = [
        element("th", str(name), scope="col", class_=kind or "number") for name, kind in zip(frame, kinds, strict=True)
    ]
    body = [
        [
            element("td", text, class_=f"{kind} long" if len(text) > 50 else kind)
            for text, kind in zip(row, kinds, strict=True)
        ]
        for row in zip(*columns, strict=True)
    ]
    return _table([head], body)


def _table(head: Sequence[Sequence[str]], body: Sequence[Sequence[str]]) -> str:
    top, rest = ("\n".join(f"<tr>{''.join(cells)}</tr>" for cells in part) for part in (head, body))
    return f'<div class="scroll" tabindex="0"><table>\n<thead>{top}</thead>\n<tbody>{rest}</tbody>\n</table></div>'


def definitions(entries: Mapping[str, Sequence[str]]) -> str:
    items = [element("dt", name) + "".join(element("dd", line) for line in lines) for name, lines in entries.items()]
    return "<dl>\n" + "\n".join(items) + "\n</dl>"


def figure_html(png: bytes, caption: str) -> str:
    image = f'<img alt="{escape(caption)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'
    return f"<figure>{image}{element('figcaption', caption)}</figure>"
