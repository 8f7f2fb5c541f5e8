"""A whole report: tables in every format, figures, and one HTML page that holds them all."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy.core import checks, outputs

from . import ownership
from .findings import Findings
from .formats import html
from .formats.csvfile import as_csv, csv_text
from .formats.latex import as_latex, latex_document
from .formats.markdown import as_markdown
from .formats.table import Table
from .formats.text import as_text
from .measures.measure import Shown
from .measures.problems import grouped_problems
from .sharing import shared

FORMATS: dict[str, tuple[str, Callable[[Table], str]]] = {
    "text": ("txt", as_text),
    "markdown": ("md", as_markdown),
    "latex": ("tex", as_latex),
    "csv": ("csv", as_csv),
}
HEADINGS = ("Design", "Results", "Figures", "Failures", "Provenance")


@dataclass(frozen=True)
class Choices:
    """What the reader asks for: changes to the layout, the reference estimator, and what to draw.

    Several `processes` share the drawing. They are forked, which is unsafe while another thread is at work.
    """

    layout: dict[str, Any] = field(default_factory=dict)
    reference: str | None = None
    figures: bool = True
    cell: str | None = None
    processes: int = 1


def write_report(
    sections: Mapping[str, Findings], folder: Path, choices: Choices, made: Mapping[str, Table] | None = None
) -> Path:
    """Write ``tables/``, ``figures/`` and ``report.html``; each section's name starts its files' names.

    `made` has the main table of any section for which the caller has made it already.
    """
    body: list[str] = []
    tables = {name: _tables(findings, choices, (made or {}).get(name)) for name, findings in sections.items()}
    for findings in sections.values():
        if choices.cell is not None and len(sections) == 1:
            checks.choice("cell", choices.cell, list(findings.source.cells))
    files: dict[str, bytes] = {}
    for name, findings in sections.items():
        prefix = f"{name}-" if len(sections) > 1 else ""
        for kind, table in tables[name].items():
            for extension, render in FORMATS.values():
                files[f"tables/{prefix}{kind}.{extension}"] = _encoded(render(table))
        view, layout = findings.arranged(choices.layout)
        names = [*view.summarised.measures["measure"].unique(), *layout.measures, "relative_precision"]
        measures = view.measured(list(dict.fromkeys(names)), choices.reference)
        files[f"tables/{prefix}measures.csv"] = _encoded(csv_text(measures))
        pictures, drawn = _figures(findings, choices, prefix) if choices.figures else ([], {})
        files |= drawn
        if len(sections) > 1:
            body.append(html.element("h2", findings.source.title, id=name))
        body += _section(findings, tables[name], pictures, "h3" if len(sections) > 1 else "h2")
    files["tables/all.tex"] = _encoded(latex_document(table for own in tables.values() for table in own.values()))
    if len(sections) > 1:
        title, links = "Simulation studies", [html.element("a", name, href=f"#{name}") for name in sections]
    else:
        title, links = findings.source.title, [html.element("a", name, href=f"#{name}") for name in HEADINGS]
    files["report.html"] = _encoded(html.page(title, [f"<nav>{' '.join(links)}</nav>", *body]))
    inputs = [path for findings in sections.values() for path in findings.source.inputs]
    outputs.write_folder(folder, files, ownership.beside(folder / "report.html"), inputs)
    return folder / "report.html"


def _encoded(content: str) -> bytes:
    return content.encode(errors="replace")


def _tables(findings: Findings, choices: Choices, main: Table | None) -> dict[str, Table]:
    tables = {"results": main or findings.table(choices.reference, **choices.layout)}
    has = set(findings.summarised.measures["measure"].unique())
    # The choices that say what the figures are, and not how the main table shows them.
    basis = {key: value for key, value in choices.layout.items() if key in ("average", "null_values", "targets")}
    if others := [name for name in findings.known.shown_in(Shown.OTHER_TABLE) if name in has]:
        usual: dict[str, Any] = {"scale": {}, "digits": None, "label": f"{tables['results'].label}-other"}
        tables["other_measures"] = findings.table(measures=others, columns=["measure"], **usual, **basis)
    if len(findings.source.estimators) > 1:
        differences = findings.difference_table(choices.reference, **basis)
        if differences.panels:
            tables["differences"] = differences
    return tables


def _figures(findings: Findings, choices: Choices, prefix: str) -> tuple[list[str], dict[str, bytes]]:
    """The figures as HTML, and their files."""
    from .plots.gallery import gallery

    pictures = list(gallery(findings, choices.layout, choices.cell, choices.reference))
    rendered = shared([picture.render for picture in pictures], choices.processes)
    elements: list[str] = []
    files: dict[str, bytes] = {}
    for picture, formats in zip(pictures, rendered, strict=True):
        elements.append(html.figure_html(formats["png"], picture.caption))
        files |= {f"figures/{prefix}{picture.name}.{ending}": content for ending, content in formats.items()}
    return elements, files


def _section(findings: Findings, tables: Mapping[str, Table], pictures: Sequence[str], level: str) -> list[str]:
    results = [html.table_html(tables["results"], titled=False)]
    for kind, label in (("other_measures", "Other measures"), ("differences", "Paired differences")):
        if kind in tables:
            inner = html.table_html(tables[kind], titled=kind == "differences")
            results.append(f"<details>{html.element('summary', label)}\n{inner}\n</details>")
    problems = grouped_problems(findings.problems())
    problems = problems.assign(status=problems["status"].replace("ok", "ok, with a note"))
    parts = [
        [html.definitions(_design(findings))],
        results,
        list(pictures) or [html.element("p", "None were drawn.")],
        [html.frame_html(problems[["estimator", "status", "count", "message"]])]
        if len(problems)
        else [html.element("p", "No fit failed or gave a warning.")],
        [html.definitions(findings.source.provenance)],
    ]
    return [
        line
        for heading, content in zip(HEADINGS, parts, strict=True)
        for line in (html.element(level, heading, **({"id": heading} if level == "h2" else {})), *content)
    ]


def _design(findings: Findings) -> dict[str, list[str]]:
    """Aims, data-generating mechanism, estimands, methods and measures (Morris et al. 2019)."""
    limits = [
        frame.groupby("target", observed=True, sort=False)["truth"].agg(["min", "max"])
        for frame in findings.source.frames(["condition", "replicate", "estimator", "target", "truth"], None)
    ]
    estimands = []
    for target, own in pd.concat(limits).groupby(level=0, sort=False, observed=True) if limits else ():
        low, high = own["min"].min(), own["max"].max()
        if target and pd.isna(low):
            estimands.append(str(target))
        elif target:
            estimands.append(f"{target}: {low:.6g}" if low == high else f"{target}: from {low:.6g} to {high:.6g}")
    measured = findings.summarised.measures.query("n > 0")["measure"].unique()
    design = findings.source.design
    return {
        **{key: lines for key, lines in design.items() if key != "Methods"},
        "Estimands": estimands,
        "Methods": design.get("Methods", findings.source.estimators),
        "Measures": ["; ".join(findings.known[name].label for name in measured) + ". Each has its Monte Carlo SE."],
    }
