"""Arranging a summary into a table, as a layout says."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import pandas as pd

from simstudy.core.messages import counted

from ..measures.averaging import Cells
from ..measures.definitions import POSTERIOR
from ..measures.figures import Figure
from ..measures.known import KnownMeasures
from ..measures.summary import KEYS, Summary
from ..published.arithmetic import arithmetic_notes
from ..published.comparison import AGREES
from .digits import shown, shown_mcse
from .dimensions import ESTIMATOR, MEASURE, TARGET, Headings, targets_in_order
from .footnotes import Footnotes, agreement, problem_lines
from .layout import PLACES, Layout
from .panels import Entry, Panel, TableContent
from .placing import Key, Placing, Position


class Arranger:
    """Arranges a summary, with each printed figure beside ours and a footnote for each that differs.

    The layout must name its measures. The summary must hold ``converged``, which counts the replicates.
    """

    def __init__(
        self, summary: Summary, layout: Layout, known: KnownMeasures, comparison: pd.DataFrame | None = None
    ) -> None:
        self.summary, self.layout, self.known, self.comparison = summary, layout, known, comparison
        self.footnotes = Footnotes()
        self.printed: dict[Key, dict[Any, Any]] = {}
        if comparison is not None:
            for cell, row in zip(comparison.index, comparison.to_dict("records"), strict=True):
                self.printed[cell, row["estimator"], row["target"], row["measure"]] = row
        self.ours = self._figures()
        self.most = int(summary.measures["n"].max()) if len(summary.measures) else 0

    def _figures(self) -> dict[Key, Figure]:
        """The figures to show."""
        measures, layout = self.summary.measures, self.layout
        rows = measures[measures["measure"].isin([*layout.measures, *(key[3] for key in self.printed)])]
        keys = zip(*(rows[name].tolist() for name in KEYS), strict=True)
        every = dict(zip(keys, map(Figure, *(rows[name].tolist() for name in ("value", "mcse", "n"))), strict=True))
        compared = {key[1] for key in self.printed} if layout.printed_only else set()
        ours = {
            key: figure
            for key, figure in every.items()
            if key[3] in layout.measures
            and key[1] not in compared
            and (not layout.targets or key[2] in (*layout.targets, ""))
        }
        return ours | {
            key: every.get(key, Figure(row["regenerated"], row["mcse"], 0)) for key, row in self.printed.items()
        }

    def table(
        self, title: str, cells: Cells, headings: Headings, notes: Sequence[str] = (), scores: Collection[str] = ()
    ) -> TableContent:
        """The targets that are `scores` stand after the others."""
        layout, measures = self.layout, self.summary.measures
        targets = targets_in_order(dict.fromkeys(key[2] for key in self.ours if key[2]), scores)
        usual_order = {
            ESTIMATOR: list(measures["estimator"].unique()),
            TARGET: [*layout.targets, *targets],
            MEASURE: [*layout.measures, *(key[3] for key in self.printed)],
        }
        placing = Placing(self.ours, cells, layout, usual_order, self.known, headings)
        positions = {key: [placing.position(key, place) for place in PLACES] for key in self.ours}
        grouped: dict[Position, list[Key]] = {}
        for key in sorted(self.ours, key=positions.__getitem__):
            grouped.setdefault(positions[key][0], []).append(key)
        panels = [self._panel(keys, placing, positions) for keys in grouped.values()]
        lines = [
            *agreement(self.comparison, measures),
            *self.footnotes.lines(),
            *arithmetic_notes(self.comparison),
            *self._mcse_lines(),
            *self._count_lines(),
        ]
        lines += [*problem_lines(self.summary), *notes]
        return TableContent(layout.caption or title, self._caption(), panels, lines, layout.label or "")

    def _panel(self, keys: list[Key], placing: Placing, positions: dict[Key, list[Position]]) -> Panel:
        by_column = {positions[key][2]: key for key in keys}
        columns = [placing.headings(by_column[position], "columns") for position in sorted(by_column)]
        index = {position: i for i, position in enumerate(sorted(by_column))}
        by_row: dict[Position, list[Key]] = {}
        for key in keys:
            by_row.setdefault(positions[key][1], []).append(key)
        shows_counts = any(0 < self.ours[key].n < self.most for key in keys)
        rows = []
        for own in by_row.values():
            entries = [Entry()] * len(columns)
            for key in own:
                entries[index[positions[key][2]]] = self._entry(key)
            if shows_counts:
                entries.append(self._count_entry(own))
            rows.append((placing.headings(own[0], "rows"), entries))
        if shows_counts:
            depth = len(columns[0])
            columns.append((*[""] * (depth - 1), "Replicates") if depth else ())
        stub = ["" if name == MEASURE else self.layout.labels.get(name, name) for name in self.layout.rows]
        return Panel(", ".join(filter(None, placing.headings(keys[0], "panels"))), stub, columns, rows)

    def _entry(self, key: Key) -> Entry:
        figure, factor = self.ours[key], self.layout.scale.get(key[3], 1)
        ours = shown(
            figure.value * factor, figure.mcse * factor, self.layout.decimals(key[3]), self.layout.mcse == "beside"
        )
        mark = self.footnotes.mark_fragile(self.summary.fragile.get(key))
        if key not in self.printed:
            return Entry(ours, "", mark)
        printed = self.printed[key]
        if printed["verdict"] != AGREES:
            mark = "*" + self.footnotes.mark(printed) + mark
        elif printed["note"] and printed["status"] in ("reread", "unstable"):
            mark = self.footnotes.mark(printed) + mark
        return Entry(ours, _as_printed(printed, factor), mark)

    def _count_entry(self, keys: list[Key]) -> Entry:
        """The number of replicates behind a row's figures, or their range."""
        counts = sorted({int(self.ours[key].n) for key in keys} - {0})
        return Entry("-".join(f"{count:,}" for count in dict.fromkeys([*counts[:1], *counts[-1:]])))

    def _count_lines(self) -> list[str]:
        fewest = min((int(figure.n) for figure in self.ours.values() if figure.n), default=self.most)
        if fewest == self.most:
            return []
        return [f"Some figures rest on fewer replicates, as few as {fewest:,} of {self.most:,}: see the last column."]

    def _mcse_lines(self) -> list[str]:
        if self.layout.mcse != "footnote":
            return []
        largest: dict[str, float] = {}
        for key, figure in self.ours.items():
            if not math.isnan(figure.mcse):
                largest[key[3]] = max(largest.get(key[3], 0), figure.mcse * self.layout.scale.get(key[3], 1))
        listed = [
            f"{self.layout.heading(MEASURE, name, self.known)}, {shown_mcse(mcse)}" for name, mcse in largest.items()
        ]
        return [f"The largest Monte Carlo SEs are: {'; '.join(listed)}."] if listed else []

    def _caption(self) -> str:
        measures = self.summary.measures
        counts = measures.loc[measures["measure"] == "converged", "n"]
        if counts.empty:
            return "No replicates are stored yet."
        low, high = int(counts.min()), int(counts.max())
        replicates = counted(high, "replicate") if low == high else f"{low:,} to {high:,} replicates"
        if measures["measure"].isin(POSTERIOR).any():
            caption = "Posterior summaries; this is not a simulation."
        elif self.layout.mcse == "beside":
            caption = f"Estimate (Monte Carlo SE) from {replicates}."
        else:
            caption = f"Estimates from {replicates}."
        if self.layout.average:
            over = " and ".join(self.layout.labels.get(axis, axis) for axis in self.layout.average)
            caption = f"{caption.removesuffix('.')} in all, averaged over {over}."
        if self.printed:
            caption += " Beside it, the paper's figure, with its meaning in brackets where that differs."
        return caption


def _as_printed(figure: dict[Any, Any], factor: float) -> str:
    """The paper's characters, followed by their meaning on this table's scale if that is another number."""
    printed, meant = str(figure["printed"]), figure["value"] * factor
    try:
        is_as_meant = math.isclose(float(printed), meant, rel_tol=1e-9, abs_tol=figure["half_unit"] * factor / 10)
    except ValueError:
        is_as_meant = False
    return printed if is_as_meant else f"{printed} [{meant:.4g}]"
