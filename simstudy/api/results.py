"""A study's stored results."""

from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy import reports
from simstudy.engine import files
from simstudy.engine.store import Store


class Results:
    """The replicates in a results folder, and what can be computed from them."""

    def __init__(self, store: Store) -> None:
        self.store = store

    @property
    def folder(self) -> Path:
        return self.store.folder

    @cached_property
    def replicates(self) -> pd.DataFrame:
        """A row for each cell, estimator, replicate and target."""
        return self.store.frame()

    @cached_property
    def _summary(self) -> reports.Summary:
        posterior = self.store.manifest["about"].get("summaries") == "posterior"
        return reports.summarise(self.store.scenario, self.store.frames(reports.NEEDED), posterior)

    @cached_property
    def _comparison(self) -> pd.DataFrame:
        return reports.compare_study(self.store, self._summary.measures)

    def summary(self) -> pd.DataFrame:
        """Each measure with its Monte Carlo SE and the number of replicates behind it, as in summary.csv."""
        return self._summary.measures.copy()

    def problems(self) -> pd.DataFrame:
        """The failures and warnings, counted by cell, estimator and message."""
        return self._summary.problems.copy()

    def compare(self) -> pd.DataFrame:
        """Each printed figure beside ours, as in comparison.csv. Empty if the design has none."""
        return self._comparison.reset_index(drop=True)

    def table(self, **layout: Any) -> reports.Table:
        """The table in the scenario's layout; keywords such as `rows` or `measures` replace parts of it."""
        manifest = self.store.manifest
        about = manifest["about"]
        arrangement = dict(about.get("layout") or {})
        if layout.keys() & {"panels", "rows", "columns"}:
            arrangement |= {"panels": None, "rows": None, "columns": None}
        notes = list(about.get("notes") or [])
        changed = reports.departures(self.store)
        if changed and not reports.figures_for(self.store).empty:
            notes.insert(0, f"Not compared with the paper, because of changes to: {', '.join(changed)}.")
        if manifest["mixed_code"]:
            notes.insert(0, f"These results mix two versions of the code of {', '.join(manifest['mixed_code'])}.")
        return reports.build_table(
            str(about.get("title") or self.store.scenario),
            self._summary,
            self.store.cells,
            reports.Layout.read(arrangement | layout, list(manifest["study"]["axes"])),
            self._comparison,
            notes,
        )

    def save(self) -> list[Path]:
        """Write summary.csv and, where there are printed figures to compare, comparison.csv."""
        written = []
        for name, frame in (("summary.csv", self._summary.measures), ("comparison.csv", self._comparison)):
            if frame.empty:
                (self.folder / name).unlink(missing_ok=True)
            else:
                files.replace(self.folder / name, reports.csv_text(frame).encode(errors="replace"))
                written.append(self.folder / name)
        return written

    def __repr__(self) -> str:
        return reports.as_text(self.table())
