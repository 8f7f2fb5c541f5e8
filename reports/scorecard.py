"""One scorecard over many published tables."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from simstudy.core import outputs

from . import ownership
from .findings import Findings
from .formats import html
from .formats.csvfile import csv_text
from .formats.text import columns_text
from .published.comparison import AGREES
from .published.figures import EXPECTED
from .tables.digits import with_mcse
from .tables.footnotes import explanation

LEGEND = (
    "A figure agrees when it is within 3 Monte Carlo SEs of ours, allowing for the paper's own Monte Carlo error and "
    "rounding. 'Expected' figures are those on record as reproducible, as printed or once a provable misprint is "
    "corrected; that record is model-labelled, and plays no part in a verdict."
)


class Scorecard:
    def __init__(self, tables: Sequence[Findings]) -> None:
        self.tables = list(tables)
        self.figures = pd.concat([findings.compare() for findings in tables], ignore_index=True)

    @staticmethod
    def check(folder: Path) -> None:
        """Refuse, before the work, a folder in which the scorecard would replace someone's own files."""
        names = ("scorecard.html", "scorecard.csv", "scorecard.png")
        outputs.check_folder(folder, names, ownership.beside(folder / "scorecard.html"))

    def counts(self) -> pd.DataFrame:
        """For each table and in all: the replicates run, and how many figures agree."""
        rows = []
        for findings in self.tables:
            run = int(findings.summarised.measures.query("measure == 'converged'")["n"].max())
            theirs = findings.compared["replicates"].max()
            replicates = "" if pd.isna(theirs) else f"{run:,}" + f" of {theirs:,}" * bool(run != theirs)
            rows.append([findings.source.name, replicates, *_tally(findings.compared)])
        rows.append(["all", "", *_tally(self.figures)])
        return pd.DataFrame(rows, columns=["table", "replicates", "printed", "agree", "expected", "of them agree"])

    def legend(self) -> str:
        fewer = self.counts()["replicates"].str.contains(" of ").any()
        return LEGEND + " Where fewer replicates were run than the paper used, agreement is a weaker test." * bool(
            fewer
        )

    def text(self, width: int) -> str:
        width = min(width, 110)
        lines = []
        for findings in self.tables:
            for reason, rows in _differing(findings):
                lines += ["", *textwrap.wrap(f"{findings.source.name}, {len(rows)} differ: {reason}", width), ""]
                lines.append(textwrap.indent(columns_text(rows), "    "))
        return (
            "\n".join([*lines, "", columns_text(self.counts()), "", *textwrap.wrap(self.legend(), width)]).strip()
            + "\n"
        )

    def write(self, folder: Path) -> list[Path]:
        from .plots.agreement import agreement_picture

        picture = agreement_picture(self.figures)
        png = picture.render("png")
        body = [
            html.frame_html(self.counts()),
            html.element("p", self.legend(), class_="note"),
            html.figure_html(png, picture.caption),
        ]
        for findings in self.tables:
            printed, agree, _, _ = _tally(findings.compared)
            body += [
                html.element("h2", findings.source.title),
                html.element("p", f"{agree} of {printed} figures agree."),
            ]
            for reason, rows in _differing(findings):
                listed = f"<details>{html.element('summary', f'The {len(rows)} that differ for this reason')}"
                body += [html.element("p", reason), f"{listed}{html.frame_html(rows)}</details>"]
            table = html.table_html(findings.table(), titled=False)
            body.append(f"<details>{html.element('summary', 'The whole table')}{table}</details>")
        body += [html.element("h2", "Provenance"), html.definitions(self._provenance())]
        explained = [explanation(row) * (row["verdict"] != AGREES) for row in self.figures.to_dict("records")]
        files = {
            "scorecard.html": html.page("Published tables, regenerated", body).encode(),
            "scorecard.csv": csv_text(self.figures.assign(explanation=explained)).encode(),
            "scorecard.png": png,
        }
        outputs.write_folder(folder, files, ownership.beside(folder / "scorecard.html"))
        return [folder / name for name in files]

    def _provenance(self) -> dict[str, list[str]]:
        sources = [findings.source.provenance for findings in self.tables]
        return {
            key: list(dict.fromkeys(line for own in sources for line in own[key]))
            for key in ("Command", "Versions", "Machine")
        }


def _tally(figures: pd.DataFrame) -> list[int]:
    agrees, expected = figures["verdict"] == AGREES, figures["status"].isin(EXPECTED)
    return [len(figures), int(agrees.sum()), int(expected.sum()), int((agrees & expected).sum())]


def _differing(findings: Findings) -> list[tuple[str, pd.DataFrame]]:
    """The figures that do not agree, grouped under their explanations."""
    groups: dict[str, list[list[str]]] = {}
    for row in findings.compare().query("verdict != @AGREES").to_dict("records"):
        z = "" if pd.isna(row["z"]) else f"{row['z']:.1f}"
        keys = [row[name] for name in ("condition", "estimator", "target", "measure")]
        groups.setdefault(explanation(row), []).append(
            [*keys, f"{row['value']:g}", with_mcse(row["regenerated"], row["mcse"]), z]
        )
    columns = ["cell", "estimator", "target", "measure", "paper", "ours (MCSE)", "z"]
    frames = {reason: pd.DataFrame(rows, columns=columns) for reason, rows in groups.items()}
    return [(reason, frame.loc[:, (frame != "").any()]) for reason, frame in frames.items()]
