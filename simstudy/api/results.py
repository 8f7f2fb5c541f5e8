"""A study's stored results."""

from collections.abc import Iterable
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy import reports
from simstudy.core import outputs
from simstudy.engine.config.study import Study
from simstudy.engine.storage import files
from simstudy.engine.storage.store import Store, study_folders

from .replay import Replay


class Results(reports.Findings):
    """The replicates in a results folder, with their measures, tables and plots."""

    def __init__(self, store: Store, study: Study | None = None) -> None:
        super().__init__(reports.from_store(store))
        self.store, self._study = store, study

    @property
    def folder(self) -> Path:
        return self.store.folder

    @cached_property
    def replicates(self) -> pd.DataFrame:
        """A row for each cell, estimator, replicate and target."""
        return self.store.frame()

    def replay(self, replicate: int | None = None, cell: str | None = None, estimator: str | None = None) -> Replay:
        """Rebuild one replicate; by default, that of the first failed fit."""
        return Replay(self.folder, replicate, cell, estimator, self._study)

    def report(
        self, folder: str | Path | None = None, *, reference: str | None = None, figures: bool = True, **layout: Any
    ) -> Path:
        """Write the tables, the figures and report.html, and return that page's path."""
        choices = reports.Choices(layout, reference, figures)
        return reports.write_report({self.source.name: self}, Path(folder or self.folder).expanduser(), choices)

    def save(self) -> list[Path]:
        """Write summary.csv and, where there are printed figures to compare, comparison.csv."""
        written = []
        check_summaries(self.folder)
        for name, frame in (("summary.csv", self.summarised.measures), ("comparison.csv", self.compared)):
            if frame.empty:
                (self.folder / name).unlink(missing_ok=True)
            else:
                files.replace(self.folder / name, reports.csv_text(frame).encode(errors="replace"))
                written.append(self.folder / name)
        return written


def check_summaries(folder: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse to go on if summary.csv or comparison.csv in a results folder is the user's own file."""
    for name, ending in (("summary.csv", b",value,mcse,n"), ("comparison.csv", b",regenerated,mcse,z,verdict")):
        is_ours = partial(_has_header, ending)
        outputs.check_replaceable(folder / name, is_ours, inputs)


def _has_header(ending: bytes, content: bytes) -> bool:
    header = content.partition(b"\n")[0].rstrip()
    return header.startswith(b"scenario,condition,estimator,target,measure,") and header.endswith(ending)


def load(folder: str | Path) -> Results:
    """Open a results folder, finished or not. Nothing is rerun.

    Examples
    --------
    >>> load("results/mcshane_table2").summary()  # doctest: +SKIP
    """
    return Results(Store(Path(folder).expanduser()))


def sections(folder: Path) -> dict[str, reports.Findings]:
    """What a report on a folder holds. In a sweep the runs of one scenario are set side by side, and a
    run that can be compared with a paper also stands alone."""
    groups: dict[tuple[str, ...], list[Results]] = {}
    for path in study_folders(folder):
        results = load(path)
        groups.setdefault((results.source.name, *results.axes), []).append(results)
    found: dict[str, reports.Findings] = {}
    for runs in groups.values():
        alone = [run for run in runs if len(runs) == 1 or not run.compared.empty]
        named: list[tuple[str, reports.Findings]] = [(run.folder.resolve().name, run) for run in alone]
        if len(runs) > 1:
            together = reports.Findings(reports.combined([run.store for run in runs]))
            named.insert(0, (f"{together.source.name}-sweep", together))
        for name, findings in named:
            found[f"{name}-{len(found) + 1}" if name in found else name] = findings
    return found
