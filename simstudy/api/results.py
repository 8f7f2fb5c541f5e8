"""A study's stored results."""

from collections.abc import Iterable, Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Unpack

import pandas as pd

from simstudy import reports
from simstudy.core import outputs
from simstudy.engine.config.study import Study
from simstudy.engine.storage import files
from simstudy.engine.storage.store import Store, study_folders

from .replay import Replay


class Results(reports.Findings):
    """The replicates in a results folder, with their measures, tables and plots."""

    def __init__(self, store: Store, study: Study | None = None, own: Mapping[str, reports.Own] | None = None) -> None:
        super().__init__(reports.from_store(store, study.about.get("measures") if study else own))
        self.store, self._study = store, study

    @property
    def folder(self) -> Path:
        """The results folder."""
        return self.store.folder

    @cached_property
    def replicates(self) -> pd.DataFrame:
        """A row for each cell, estimator, replicate and target."""
        return self.store.frame()

    def replay(self, replicate: int | None = None, cell: str | None = None, estimator: str | None = None) -> Replay:
        """Rebuild one replicate, to look at its data or to run an estimator on them again.

        Parameters
        ----------
        replicate
            Its number, from 0. By default that of the first failed fit.
        cell
            A condition, or enough of its ``key=value`` pairs to pick one cell.
        estimator
            The one whose failure to look for, and whose stored rows to load. By default any.

        Returns
        -------
        Replay
            Its `draw` gives the data, and its `fit` runs an estimator.
        """
        return Replay(self.folder, replicate, cell, estimator, self._study)

    def report(
        self,
        folder: str | Path | None = None,
        *,
        reference: str | None = None,
        figures: bool = True,
        **layout: Unpack[reports.LayoutKeys],
    ) -> Path:
        """Write the tables in every format, the figures, and one page that holds them all.

        Parameters
        ----------
        folder
            Where to write. By default the results folder.
        reference
            The estimator that the others are set against.
        figures
            Whether to draw the figures, which takes most of the time.
        **layout
            Parts of the layout to replace, as for `table`.

        Returns
        -------
        pathlib.Path
            The path of report.html.
        """
        choices = reports.Choices(dict(layout), reference, figures)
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


def load(folder: str | Path, *, measures: Mapping[str, reports.Own] | None = None) -> Results:
    """Open a results folder, finished or not. Nothing is rerun.

    Parameters
    ----------
    folder
        Where a study stored its results.
    measures
        Measures of your own, as ``{"name": function}``. Those that the study had are imported by their names, so only
        those from a script or a notebook need to be given again.

    Returns
    -------
    Results
        Everything that the folder holds.

    Examples
    --------
    >>> load("results/mcshane_table2").summary()  # doctest: +SKIP
    """
    return Results(Store(Path(folder).expanduser()), own=measures)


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
