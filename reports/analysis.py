"""What a set of replicates shows, wherever they came from."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from simstudy.core import checks

from .formats.table import Table
from .measures import paired
from .measures.definitions import RELATIVE
from .measures.summary import NEEDED, Summary, summary_of
from .published.comparison import Cells, compare
from .published.figures import built_in_figures
from .tables.arranging import build_table
from .tables.footnotes import stray_targets
from .tables.layout import Layout


@dataclass(frozen=True)
class Source:
    """Replicates, and what is known about them.

    `frames(columns, conditions)` yields the rows of the given cells (None for all), never splitting a
    cell. `figures` are the printed ones that they may be compared with. `design` describes the study
    under headings, and `provenance` says what produced it. `truths` names the true values that each estimator should
    estimate, and `inputs` are the files that were read, which no report may replace.
    """

    name: str
    title: str
    frames: Callable[[Sequence[str], Sequence[str] | None], Iterable[pd.DataFrame]]
    cells: Cells
    estimators: list[str]
    layout: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    figures: pd.DataFrame | None = None
    posterior: bool = False
    paired: bool = True
    design: dict[str, list[str]] = field(default_factory=dict)
    provenance: dict[str, list[str]] = field(default_factory=dict)
    truths: dict[str, list[str]] = field(default_factory=dict)
    inputs: list[Path] = field(default_factory=list)


class Analysis:
    """Measures, comparisons and tables of one source of replicates."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._against: dict[str, pd.DataFrame] = {}

    @property
    def axes(self) -> list[str]:
        return list(next(iter(self.source.cells.values()), {}))

    @cached_property
    def summarised(self) -> Summary:
        return summary_of(self.source.name, self.source.frames(NEEDED, None), self.source.posterior)

    @cached_property
    def compared(self) -> pd.DataFrame:
        """As `compare`, indexed by the cell that each figure belongs to."""
        figures = built_in_figures().iloc[:0] if self.source.figures is None else self.source.figures
        is_relative = figures["measure"].isin(RELATIVE).any()
        return compare(figures, self.summary(self.reference(None) if is_relative else None), self.source.cells)

    def summary(self, reference: str | None = None) -> pd.DataFrame:
        """Each measure with its Monte Carlo SE and the number of replicates behind it, as in summary.csv.

        Given a `reference` estimator, the precision relative to it is added.
        """
        measures = self.summarised.measures.copy()
        if reference is None:
            return measures
        relative = self.differences(reference).query("measure == 'relative_precision'")
        return pd.concat([measures, relative], ignore_index=True) if len(relative) else measures

    def differences(self, reference: str | None = None) -> pd.DataFrame:
        """Each estimator's measures less the reference's (by default the first estimator's), with the
        Monte Carlo SE of the paired difference; and its precision relative to the reference."""
        reference = self.reference(reference)
        if reference not in self._against:
            found = paired.against(self.source.frames(NEEDED, None) if self.source.paired else [], reference)
            found.insert(0, "scenario", self.source.name)
            self._against[reference] = found
        return self._against[reference].copy()

    def reference(self, name: str | None) -> str:
        estimators = self.source.estimators
        return estimators[0] if name is None else checks.choice("reference estimator", name, estimators)

    def problems(self) -> pd.DataFrame:
        """The failures and warnings, counted by cell, estimator and message."""
        return self.summarised.problems.copy()

    def compare(self) -> pd.DataFrame:
        """Each printed figure beside ours, as in comparison.csv. Empty if the design has none."""
        return self.compared.reset_index(drop=True)

    def layout(self, **changes: Any) -> Layout:
        """The source's layout; placing any dimension anew drops all of its placements."""
        arrangement = dict(self.source.layout)
        if changes.keys() & {"panels", "rows", "columns"}:
            arrangement |= {"panels": None, "rows": None, "columns": None}
        return Layout.read(arrangement | changes, self.axes)

    def table(self, reference: str | None = None, **layout: Any) -> Table:
        """The table in the scenario's layout. Keywords such as `rows` or `measures` replace parts of it."""
        chosen, summary, notes = self.layout(**layout), self.summarised, self.source.notes
        comparison = self.compared
        notes = [*stray_targets(summary.measures, self.source.truths), *notes]
        if self.source.figures is not None and (unmet := len(self.source.figures) - len(comparison)):
            notes = [f"{unmet:,} printed figures are for cells or estimators that were not run.", *notes]
        if "measures" in layout:
            comparison, chosen = (
                comparison[comparison["measure"].isin(chosen.measures)],
                replace(chosen, printed_only=False),
            )
        known = [target for target in summary.measures["target"].unique() if target]
        if "targets" in layout and known:
            targets = [checks.choice("target", target, known) for target in chosen.targets]
            comparison = comparison[comparison["target"].isin([*targets, ""])]
        if self.reference(reference) != self.reference(None):
            # A printed precision is relative to the first estimator.
            comparison = comparison[~comparison["measure"].isin(RELATIVE)]
        if "relative_precision" in (*chosen.measures, *comparison["measure"]):
            reference = self.reference(reference)
            summary = replace(summary, measures=self.summary(reference))
            notes = [*notes, f"Precision is relative to {reference}."]
        return Table.of(build_table(self.source.title, summary, self.source.cells, chosen, comparison, notes))

    def difference_table(self, reference: str | None = None) -> Table:
        reference, usual = self.reference(reference), self.layout()
        rows = self.differences(reference)
        rows = rows[rows["estimator"] != reference]
        wanted = ["bias", "empirical_se", "rmse", "coverage95", "relative_precision"]
        measures = [name for name in wanted if name in set(rows["measure"])] or ["rejection"]
        layout = Layout.read({"measures": measures, "labels": usual.labels, "targets": usual.targets}, self.axes)
        layout = replace(layout, labels={k: v for k, v in usual.labels.items() if k not in wanted})
        counts = self.summarised.measures.query("measure == 'converged'")
        summary = replace(self.summarised, measures=pd.concat([rows, counts]) if len(rows) else counts)
        title = f"Each estimator less {layout.label('estimator', reference)}, on the data sets where both have a result"
        return Table.of(build_table(title, summary, self.source.cells, layout))

    def __repr__(self) -> str:
        return repr(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()
