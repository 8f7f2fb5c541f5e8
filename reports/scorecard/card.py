"""The scorecard as text, as a page and as a CSV file."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from simstudy.core import outputs
from simstudy.core.messages import counted

from .. import ownership
from ..formats import html
from ..formats.csvfile import csv_text
from ..formats.text import columns_text, printable, wrapped
from ..published.comparison import AGREES
from ..published.outcomes import OUTCOMES, UNEXPLAINED
from ..published.readings import ReadingTrial
from . import wording
from .account import Account

FILES = ("scorecard.html", "scorecard.csv", "scorecard.png")


class Scorecard:
    """The accounts of some published tables. `figures` has the rows of scorecard.csv."""

    def __init__(self, accounts: Sequence[Account]) -> None:
        self.accounts = list(accounts)
        self.figures = pd.concat([account.explained() for account in accounts], ignore_index=True)

    @staticmethod
    def check(folder: Path) -> None:
        """Refuse, before the work, a folder in which the scorecard would replace someone's own files."""
        outputs.check_folder(folder, FILES, ownership.beside(folder / "scorecard.html"))

    def counts(self) -> pd.DataFrame:
        """For each table and in all: the replicates run, and how many figures have each outcome."""
        rows = []
        for account in self.accounts:
            replicates = ""
            if account.replicates is not None:
                run, theirs = account.replicates
                replicates = f"{run:,}" if run == theirs else f"{run:,} of {theirs:,}"
            rows.append([account.name, replicates, *_tally(account.figures)])
        rows.append(["all", "", *_tally(self.figures)])
        headings = ["table", "replicates", "printed", "agree", "of them weakly", *list(OUTCOMES.values())[1:]]
        return pd.DataFrame(rows, columns=headings)

    def totals(self) -> str:
        """The opening paragraph."""
        figures = _joined(self.accounts)
        left_out = [wording.left_out(account) for account in self.accounts if account.not_run]
        if any(account.has_untried_readings for account in self.accounts):
            left_out.append(wording.NO_READINGS)
        return " ".join([wording.totals(figures), wording.cautions(figures), *left_out])

    def legend(self) -> str:
        has_fewer = any(run < theirs for run, theirs in filter(None, (a.replicates for a in self.accounts)))
        return f"{wording.LEGEND} {wording.FEWER}" if has_fewer else wording.LEGEND

    def text(self, width: int) -> str:
        """The scorecard for a terminal. Of the single figures it lists only those that are unexplained."""
        parts = [_paragraph(self.totals(), width), columns_text(self.counts()), _paragraph(self.legend(), width)]
        for paper, accounts in self._papers().items():
            claims = [f"{lead}: {' '.join(sentences)}" for lead, sentences in wording.claims(accounts).items()]
            parts.append(_paragraph(" ".join([f"{paper}. {wording.totals(_joined(accounts))}", *claims]), width))
        for trials in self._readings():
            parts += _reading_text(trials, width)
        if condemned := [words for account in self.accounts for words in wording.condemnations(account)]:
            parts += ["Figures that cannot be right:", *(_paragraph(words, width) for words in condemned)]
        for account in self.accounts:
            unexplained = account.figures[account.figures["outcome"] == UNEXPLAINED]
            if len(unexplained):
                parts += [f"Unexplained in {printable(account.name)}:", _indented(wording.listed(unexplained))]
        return "\n\n".join(parts) + "\n"

    def readings_text(self, width: int) -> str:
        """The report on the readings alone, with each figure that they gain or lose."""
        parts = []
        for trials in self._readings():
            parts += _reading_text(trials, width)
            for table, trial in trials:
                if (trial.gained | trial.lost).any():
                    parts += [f"What changes in {printable(table)}:", _indented(wording.changed_figures(trial))]
        return "\n\n".join(parts) + "\n"

    def write(self, folder: Path) -> list[Path]:
        """Write the page, the CSV file and the picture, and return their paths."""
        from ..plots.agreement import agreement_picture

        picture = agreement_picture(self.figures)
        png = picture.render(["png"])["png"]
        page = html.page("Published tables, regenerated", self._body(html.figure_html(png, picture.caption)))
        files = dict(zip(FILES, (page.encode(), csv_text(self.figures).encode(), png), strict=True))
        outputs.write_folder(folder, files, ownership.beside(folder / "scorecard.html"))
        return [folder / name for name in files]

    def _body(self, picture: str) -> list[str]:
        body = [html.element("p", self.totals()), html.frame_html(self.counts())]
        body += [html.element("p", self.legend(), class_="note"), html.element("h2", "Which conclusions hold")]
        for paper, accounts in self._papers().items():
            lines = [html.element("span", wording.totals(_joined(accounts)))]
            for lead, sentences in wording.claims(accounts).items():
                lines.append(f"{html.element('strong', f'{lead}:')} {html.element('span', ' '.join(sentences))}")
            body += [html.element("h3", paper), f"<p>{'<br>'.join(lines)}</p>"]
        body.append(picture)
        if readings := self._readings():
            body.append(html.element("h2", "Readings"))
        for trials in readings:
            reading = trials[0][1].reading
            body += [html.element("h3", reading.name), html.element("p", wording.described(reading))]
            body.append(html.frame_html(wording.trial_counts(trials)))
            for table, trial in trials:
                if (trial.gained | trial.lost).any():
                    body.append(_folded(f"What changes in {table}", html.frame_html(wording.changed_figures(trial))))
        if condemned := [words for account in self.accounts for words in wording.condemnations(account)]:
            body += [html.element("h2", "Figures that cannot be right"), *(html.element("p", w) for w in condemned)]
        for account in self.accounts:
            body += _table_html(account)
        return [*body, html.element("h2", "Provenance"), html.definitions(self._provenance())]

    def _papers(self) -> dict[str, list[Account]]:
        papers: dict[str, list[Account]] = {}
        for account in self.accounts:
            papers.setdefault(account.paper, []).append(account)
        return papers

    def _readings(self) -> list[list[tuple[str, ReadingTrial]]]:
        """For each reading, the tables that it was tried on, with its trial on each."""
        readings: dict[tuple[str, ...], list[tuple[str, ReadingTrial]]] = {}
        for account in self.accounts:
            for trial in account.trials:
                key = (account.paper, trial.reading.name, wording.described(trial.reading))
                readings.setdefault(key, []).append((account.name, trial))
        return list(readings.values())

    def _provenance(self) -> dict[str, list[str]]:
        sources = [account.findings.source.provenance for account in self.accounts]
        return {
            key: list(dict.fromkeys(line for own in sources for line in own[key]))
            for key in ("Command", "Versions", "Machine")
        }


def _table_html(account: Account) -> list[str]:
    figures = account.explained()
    parts = [html.element("h2", account.findings.source.title), html.element("p", wording.totals(figures))]
    for outcome, heading in list(OUTCOMES.items())[1:]:
        chosen = figures[figures["outcome"] == outcome]
        if len(chosen):
            parts.append(
                _folded(f"{heading.capitalize()}: {counted(len(chosen), 'figure')}", _lists(chosen, "explanation"))
            )
    weak = figures[figures["caveat"] != ""]
    if len(weak):
        parts.append(_folded(f"Weak agreements: {counted(len(weak), 'figure')}", _lists(weak, "caveat")))
    return [*parts, _folded("The whole table", html.table_html(account.findings.table(), titled=False))]


def _lists(figures: pd.DataFrame, column: str) -> str:
    """The figures, under each of the texts in a column."""
    groups = figures.groupby(column, sort=False)
    return "".join(html.element("p", str(words)) + html.frame_html(wording.listed(rows)) for words, rows in groups)


def _folded(heading: str, content: str) -> str:
    return f"<details>{html.element('summary', heading)}{content}</details>"


def _reading_text(trials: Sequence[tuple[str, ReadingTrial]], width: int) -> list[str]:
    reading = trials[0][1].reading
    words = f"The reading {reading.name}. {wording.described(reading)}"
    return [_paragraph(words, width), _indented(wording.trial_counts(trials))]


def _paragraph(words: str, width: int) -> str:
    return "\n".join(wrapped(words, width))


def _indented(frame: pd.DataFrame) -> str:
    return textwrap.indent(columns_text(frame), "    ")


def _joined(accounts: Sequence[Account]) -> pd.DataFrame:
    return pd.concat([account.figures[["outcome", "caveat", "by_chance"]] for account in accounts])


def _tally(figures: pd.DataFrame) -> list[int]:
    agrees, *others = (int((figures["outcome"] == outcome).sum()) for outcome in OUTCOMES)
    weakly = int(((figures["outcome"] == AGREES) & (figures["caveat"] != "")).sum())
    return [len(figures), agrees, weakly, *others]
