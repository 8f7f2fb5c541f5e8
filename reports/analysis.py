"""What a set of replicates shows, wherever they came from."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Unpack

import pandas as pd

from simstudy.core import checks
from simstudy.core.values import pairs_of, text

from .calculation import Calculation, Reference
from .formats.table import Table
from .measures.averaging import Cells
from .measures.known import Asked, KnownMeasures, split
from .measures.measure import Shown
from .measures.summary import Summary
from .published.comparison import compare
from .published.figures import built_in_figures
from .source import Source
from .tables import choosing
from .tables.arranging import Arranger
from .tables.dimensions import cells_in_order
from .tables.footnotes import blank_averages, stray_null_values, stray_targets
from .tables.layout import PLACES, Layout, LayoutKeys, Names


class Analysis:
    """Measures, comparisons and tables of one source of replicates, averaged over the axes `over`."""

    def __init__(self, source: Source, over: Sequence[str] = ()) -> None:
        self.source = source
        self.calculation = Calculation(source, over)
        self._averaged: dict[tuple[str, ...], Analysis] = {self.calculation.over: self}
        self._comparisons: dict[tuple[str, ...], pd.DataFrame] = {}

    @property
    def axes(self) -> list[str]:
        """The names of the grid's axes."""
        return [axis for axis in self.source.axes if axis not in self.calculation.over]

    @property
    def cells(self) -> Cells:
        return self.calculation.cells

    @cached_property
    def ordered_cells(self) -> list[str]:
        """The conditions in the order of the tables."""
        return cells_in_order(self.cells, self.source.layout.get("order") or {})

    @property
    def known(self) -> KnownMeasures:
        return self.source.known

    def using(
        self, own: Mapping[str, Any] | None = None, null_values: Any = None, average: Names | None = None
    ) -> "Analysis":
        """The same replicates with further measures of the user's, other null values, or other axes averaged over."""
        over = self.calculation.over if average is None else (average,) if isinstance(average, str) else tuple(average)
        if own or null_values:
            known = self.known.adding(own, null_values)
            for target in checks.mapping("null_values", null_values):
                checks.choice("target in null_values", target, self.calculation.targets)
            return Analysis(replace(self.source, known=known), over)
        if over not in self._averaged:
            self._averaged[over] = Analysis(self.source, over)
        return self._averaged[over]

    @cached_property
    def summarised(self) -> Summary:
        """The usual measures, the user's own, and those that the study names."""
        usual = self.known.shown_in(Shown.SUMMARY, self.source.posterior)
        named = [name for name in self.source.also_measured if not self.known[name].is_relative]
        measures = self.calculation.figures([*usual, *named])
        return Summary(measures, self.calculation.problems, self.calculation.fragile)

    def measured(self, names: Sequence[str], reference: str | None = None) -> pd.DataFrame:
        """The figures of any measures. A relative one is set against the reference."""
        relative = [name for name in names if self.known[name].is_relative]
        parts = [self.calculation.figures([name for name in names if name not in relative])]
        if relative:
            parts.append(self.calculation.figures(relative, self.reference(reference)))
        return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)

    def summary(
        self,
        reference: str | None = None,
        *,
        measures: Asked | None = None,
        average: Names | None = None,
        null_values: Mapping[str, float] | None = None,
    ) -> pd.DataFrame:
        """Each measure with its Monte Carlo SE and the number of replicates behind it.

        Parameters
        ----------
        reference
            An estimator. If given, the precision relative to it is added to the usual measures.
        measures
            The measures to give: names such as ``coverage80``, and your own as ``{"name": function}``. By default
            those of summary.csv.
        average
            The axes to average over.
        null_values
            For any target, the value that `power` and Wald tests test in place of zero.

        Returns
        -------
        pandas.DataFrame
            The columns of summary.csv: a row for each cell, estimator, target and measure.

        Examples
        --------
        >>> import pandas as pd, simstudy
        >>> fits = pd.DataFrame({"b": [0.2, 0.9, -0.4, 1.5], "se": 0.5})
        >>> findings = simstudy.summarize(fits, estimate="b", se="se", truth=0)
        >>> findings.summary(measures=["bias", "coverage80"])[["measure", "value", "n"]]
              measure  value  n
        0        bias   0.55  4
        1  coverage80   0.50  4
        """
        names, own = split(measures)
        view = self.using(own, null_values, average)
        if names is None:
            names = list(view.summarised.measures["measure"].unique())
            names += [] if reference is None else ["relative_precision"]
        return view.measured(names, reference)

    def differences(
        self,
        reference: Reference | None = None,
        *,
        measures: Asked | None = None,
        average: Names | None = None,
        null_values: Mapping[str, float] | None = None,
    ) -> pd.DataFrame:
        """Each estimator's measures less a reference's, with the Monte Carlo SE of the paired difference.

        Parameters
        ----------
        reference
            An estimator; by default the layout's, or else the first. Or ``{axis: value}``, to set each cell against
            the one that has this value instead.
        measures
            As for `summary`. By default bias, the two SEs, MSE, RMSE, coverage, rejection, relative precision and
            your own.
        average, null_values
            As for `summary`.

        Returns
        -------
        pandas.DataFrame
            The columns of summary.csv. ``relative_precision`` is a ratio in percent, and no difference.
        """
        names, own = split(measures)
        view = self.using(own, null_values, average)
        against = reference if isinstance(reference, Mapping) else self.reference(reference)
        return view.calculation.figures(names or view.known.shown_in(Shown.DIFFERENCES), against)

    def reference(self, name: str | None) -> str:
        """The reference estimator: the one named, or the layout's, or the first."""
        estimators = self.source.estimators
        if name is None:
            # A run may leave out the estimator that its scenario's layout names.
            usual = self.source.layout.get("reference")
            return str(usual) if usual in estimators else estimators[0]
        return checks.choice("reference estimator", name, estimators)

    def problems(self) -> pd.DataFrame:
        """The failures and warnings.

        Returns
        -------
        pandas.DataFrame
            A count for each cell, estimator, status and message, with the first replicate that had it.
        """
        return self.calculation.problems.copy()

    @cached_property
    def compared(self) -> pd.DataFrame:
        """As `compare`, indexed by the cell that each figure belongs to."""
        average = self.calculation.over or self.layout().average
        parts = [self.using(average=())._compared(average)]
        if average:
            parts.append(self.using(average=average)._compared(average))
        return pd.concat([part for part in parts if len(part)] or parts[:1])

    def _compared(self, average: tuple[str, ...]) -> pd.DataFrame:
        """The comparison of the figures that are averages, if this analysis has averages, or else of the others.

        A printed figure is an average if its condition names none of the axes that the paper averaged over.
        """
        if average in self._comparisons:
            return self._comparisons[average]
        figures = built_in_figures().iloc[:0] if self.source.figures is None else self.source.figures
        if average:
            names_none = [not set(pairs_of(written) or {}) & set(average) for written in figures["condition"]]
            figures = figures[pd.Series(names_none, figures.index, dtype=bool) == bool(self.calculation.over)]
        needed = ["converged", *(["posterior_sd"] if self.source.posterior else []), *figures["measure"].unique()]
        comparison = compare(figures, self.measured(needed), self.cells, self.known, self.calculation.sizes)
        self._comparisons[average] = comparison
        return comparison

    def compare(self) -> pd.DataFrame:
        """Each printed figure beside ours.

        Returns
        -------
        pandas.DataFrame
            The columns of comparison.csv, with a ``verdict`` for each figure. It is empty if the design has none.
        """
        return self.compared.reset_index(drop=True)

    def layout(self, **changes: Any) -> Layout:
        """The source's layout with some changes. Placing or averaging anew drops all of its placements."""
        arrangement = {"average": self.calculation.over or None} | {
            k: v for k, v in self.source.layout.items() if v is not None
        }
        if changes.keys() & set(PLACES):
            arrangement |= dict.fromkeys(PLACES)
        arrangement |= changes
        if "average" in changes:
            gone = [changes["average"]] if isinstance(changes["average"], str) else changes["average"] or []
            for place in set(PLACES) - changes.keys():
                if isinstance(own := arrangement.get(place), list | tuple):
                    arrangement[place] = [name for name in own if name not in gone]
        return Layout.read(arrangement, self.source.axes, self.known, self.source.headings)

    def arranged(self, keys: Mapping[str, Any]) -> tuple["Analysis", Layout]:
        """The layout that some keywords give, and the analysis that has its figures."""
        changes = dict(keys)
        names, own = split(changes.get("measures"))
        view = self.using(own, changes.pop("null_values", None))
        layout = view.layout(**changes | ({} if names is None else {"measures": names}))
        return view.using(average=layout.average), layout

    def table(self, reference: str | None = None, **layout: Unpack[LayoutKeys]) -> Table:
        """The table in the scenario's layout, or in another.

        Parameters
        ----------
        reference
            The estimator that a relative measure is set against.
        **layout
            Parts of the layout to replace, such as `rows`, `columns`, `measures`, `average`, `digits` or `mcse`.

        Returns
        -------
        Table
            It prints as text. `as_latex`, `as_markdown` and `as_csv` in `simstudy.reports` give other formats.
        """
        view, chosen = self.arranged(layout)
        summary = view.summarised
        comparison = view._compared(chosen.average)
        if chosen.average != self.layout().average:
            comparison = comparison.iloc[:0]  # The paper's figures are not for these averages.
        notes = view._notes(summary)
        if "measures" in layout:
            comparison, chosen = (
                comparison[comparison["measure"].isin(chosen.measures)],
                replace(chosen, printed_only=False),
            )
        if "targets" in layout and view.calculation.targets:
            targets = [checks.choice("target", target, view.calculation.targets) for target in chosen.targets]
            comparison = comparison[comparison["target"].isin([*targets, ""])]
        chosen = replace(chosen, measures=chosen.measures or choosing.usual_measures(summary.measures, view.known))
        relative = [name for name in (*chosen.measures, *comparison["measure"]) if view.known[name].is_relative]
        if self.reference(reference) != self.reference(None):
            comparison = comparison[~comparison["measure"].isin(relative)]  # The paper's reference is the usual one.
        if relative:
            notes.append(f"Precision is relative to {self.reference(reference)}.")
        names = [*summary.measures["measure"].unique(), *chosen.measures, *comparison["measure"].unique()]
        measures = view.measured(list(dict.fromkeys(names)), reference)
        notes = [*blank_averages(measures, chosen), *notes]
        return view._table(self.source.title, "", replace(summary, measures=measures), chosen, comparison, notes)

    def _notes(self, summary: Summary) -> list[str]:
        source = self.source
        notes = [*stray_targets(summary.measures, source.truths), *stray_null_values(summary.measures, self.known)]
        if source.figures is not None and (unmet := len(source.figures) - len(self.compared)):
            notes.append(f"{unmet:,} printed figures are for cells or estimators that were not run.")
        return [*notes, *filter(None, [source.not_compared]), *source.notes]

    def difference_table(self, reference: Reference | None = None, **layout: Unpack[LayoutKeys]) -> Table:
        """The `differences` as a table.

        Parameters
        ----------
        reference
            As for `differences`.
        **layout
            As for `table`. Of the scenario's layout, only the labels, targets, order and averages carry over.

        Returns
        -------
        Table
            Each figure less the reference's, with the Monte Carlo SE of the difference.
        """
        usual = self.layout()
        labels = {
            key: words for key, words in usual.labels.items() if key not in self.known.shown_in(Shown.DIFFERENCES)
        }
        fresh = dict.fromkeys([*PLACES, "measures", "scale", "digits", "mcse", "caption", "label", "printed_only"])
        view, chosen = self.arranged(fresh | {"labels": labels} | dict(layout))
        against = reference if isinstance(reference, Mapping) else self.reference(reference)
        rows = view.calculation.figures(chosen.measures or view.known.shown_in(Shown.DIFFERENCES), against)
        if isinstance(against, str):
            rows = rows[rows["estimator"] != against]
            name = chosen.heading("estimator", against, view.known)
            title = f"Each estimator less {name}, on the data sets where both have a result"
        else:
            title = f"Each cell less that with {', '.join(f'{axis} = {text(v)}' for axis, v in against.items())}"
        chosen = replace(chosen, measures=chosen.measures or choosing.difference_measures(rows, view.known))
        counts = view.calculation.figures(["converged"])
        measures = pd.concat([rows, counts[~counts["measure"].isin(rows["measure"])]]) if len(rows) else counts
        summary = replace(view.summarised, measures=measures)
        return view._table(title, "-differences", summary, chosen, None, blank_averages(rows, chosen))

    def _table(
        self, title: str, kind: str, summary: Summary, layout: Layout, comparison: pd.DataFrame | None, notes: list[str]
    ) -> Table:
        label = layout.label or f"tab:{re.sub(r'[^A-Za-z0-9_.-]+', '-', self.source.name)}{kind}"
        arranger = Arranger(summary, replace(layout, label=label), self.known, comparison)
        return Table.of(arranger.table(title, self.cells, self.source.headings, notes, self._scores()))

    def _scores(self) -> set[str]:
        """In a study with a score, the targets that have no true value."""
        if not self.source.is_scored:
            return set()
        rows = self.summarised.measures
        return set(rows["target"]) - set(rows.loc[rows["measure"] == "bias", "target"])

    def __repr__(self) -> str:
        return repr(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()
