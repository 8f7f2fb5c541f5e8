"""Arranging a summary into a table, as a layout says."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from simstudy.core.values import text

from ..measures.definitions import POSTERIOR
from ..measures.summary import KEYS, Summary
from ..published.comparison import AGREES, Cells
from .digits import with_mcse
from .footnotes import Footnotes, agreement, problem_lines
from .layout import USUAL_MEASURES, Layout
from .panels import Entry, Panel, TableContent

# The rank of a row or column on each of its dimensions.
Place = tuple[int, ...]


def build_table(
    title: str,
    summary: Summary,
    cells: Cells,
    layout: Layout,
    comparison: pd.DataFrame | None = None,
    notes: Sequence[str] = (),
) -> TableContent:
    """Arrange a summary, with each printed figure beside ours and a footnote for each that differs."""
    measures = summary.measures
    printed: dict[tuple[Any, ...], dict[Any, Any]] = {}
    if comparison is not None:
        for cell, row in zip(comparison.index, comparison.to_dict("records"), strict=True):
            printed[cell, row["estimator"], row["target"], row["measure"]] = row
    chosen = layout.measures or _usual_measures(measures)
    ours = {
        tuple(row[:4]): (row[4], row[5])
        for row in measures[measures["measure"].isin(chosen)][[*KEYS, "value", "mcse"]].to_numpy()
        if not layout.targets or row[2] in (*layout.targets, "")
    }
    if layout.printed_only and printed:
        compared = {key[1] for key in printed}
        ours = {key: figure for key, figure in ours.items() if key in printed or key[1] not in compared}
    ours |= {key: (row["regenerated"], ours.get(key, (0, row["mcse"]))[1]) for key, row in printed.items()}

    axes = list(next(iter(cells.values()), {}))
    targets = [*layout.targets, *dict.fromkeys(key[2] for key in ours if key[2])]
    # A measure of the whole fit has no target; across the page it stands under the first one.
    no_target = targets[0] if targets and "target" in layout.columns else "(all)"
    places = {}
    for key in ours:
        values = {axis: text(value) for axis, value in cells[key[0]].items()}
        places[key] = values | {"estimator": key[1], "target": key[2] or no_target, "measure": key[3]}
    order = {axis: [text(values[axis]) for values in cells.values()] for axis in axes}
    order |= {
        "estimator": list(measures["estimator"].unique()),
        "target": [*targets, no_target],
        "measure": [*chosen, *(key[3] for key in printed)],
    }
    rank = {name: {value: i for i, value in enumerate(dict.fromkeys(values))} for name, values in order.items()}
    placed = (*layout.panels, *layout.rows, *layout.columns)
    loose = [name for name in order if name not in placed and len({p[name] for p in places.values()}) > 1]
    if "measure" not in (*placed, *loose):
        loose.append("measure")  # so that a table of one measure names it
    counts = {tuple(row[:4]): int(row[4]) for row in measures[[*KEYS, "n"]].to_numpy() if row[4]}
    most = max(counts.values(), default=0)
    across = {"panels": (*loose, *layout.panels), "rows": layout.rows, "columns": layout.columns}

    def position(key: tuple[Any, ...], place: str) -> tuple[int, ...]:
        return tuple(rank[name][places[key][name]] for name in across[place])

    def headings(key: tuple[Any, ...], place: str) -> tuple[str, ...]:
        named = place != "rows"
        return tuple(
            (f"{layout.labels.get(name, name)} = " if named and name in axes and name != "variant" else "")
            + layout.label(name, places[key][name])
            for name in across[place]
        )

    grouped: dict[tuple[int, ...], list[tuple[Any, ...]]] = {}
    for key in sorted(ours, key=lambda key: [position(key, place) for place in across]):
        grouped.setdefault(position(key, "panels"), []).append(key)
    footnotes, panels = Footnotes(), []
    for keys in grouped.values():
        columns = dict(sorted({position(key, "columns"): headings(key, "columns") for key in keys}.items()))
        index = {column: i for i, column in enumerate(columns)}
        rows: dict[tuple[int, ...], tuple[tuple[str, ...], list[Entry]]] = {}
        for key in keys:
            _, entries = rows.setdefault(position(key, "rows"), (headings(key, "rows"), [Entry()] * len(columns)))
            factor = layout.scale.get(key[3], 1)
            entry = _entry(ours[key], printed.get(key), factor, footnotes)
            entries[index[position(key, "columns")]] = entry._replace(
                mark=entry.mark + footnotes.mark_fragile(summary.fragile.get(key))
            )
        if any(counts.get(key, most) < most for key in keys):
            _add_counts(columns, rows, [(position(key, "rows"), counts[key]) for key in keys if key in counts])
        stub = ["" if name == "measure" else layout.labels.get(name, name) for name in layout.rows]
        panels.append(Panel(", ".join(headings(keys[0], "panels")), stub, list(columns.values()), list(rows.values())))
    lines = [*agreement(comparison, measures), *footnotes.lines()]
    if (fewest := min((counts[key] for key in ours if key in counts), default=most)) < most:
        lines.append(f"Some figures rest on fewer replicates, as few as {fewest:,} of {most:,}: see the last column.")
    lines += [*problem_lines(summary), *notes]
    return TableContent(title, _caption(measures, bool(printed)), panels, lines)


def _add_counts(
    columns: dict[Place, tuple[str, ...]],
    rows: dict[Place, tuple[tuple[str, ...], list[Entry]]],
    counts: list[tuple[Place, int]],
) -> None:
    """Add a last column with the number of replicates behind each row's figures, or their range."""
    depth = len(next(iter(columns.values())))
    columns[(-1,)] = (*[""] * (depth - 1), "Replicates")[:depth]
    by_row: dict[Place, list[int]] = {place: [] for place in rows}
    for place, count in counts:
        by_row[place].append(count)
    for place, own in by_row.items():
        limits = dict.fromkeys([min(own), max(own)] if own else [])
        rows[place][1].append(Entry("-".join(f"{count:,}" for count in limits)))


def _usual_measures(measures: pd.DataFrame) -> tuple[str, ...]:
    """Those of an estimate; the mean where there is no truth, and the rejection rate of a pure test."""
    if measures["measure"].isin(POSTERIOR).any():
        return tuple(POSTERIOR)
    has = measures[(measures["n"] > 0) & (measures["target"] != "")].groupby(["estimator", "target"])["measure"]
    kinds = {frozenset(names) for _, names in has}
    mean = ["mean"] * any("mean" in kind and "bias" not in kind for kind in kinds)
    test = ["rejection"] * any("mean" not in kind for kind in kinds)
    return (*mean, *USUAL_MEASURES, *test)


def _entry(ours: tuple[float, float], figure: dict[Any, Any] | None, factor: float, footnotes: Footnotes) -> Entry:
    shown = with_mcse(ours[0] * factor, ours[1] * factor)
    if figure is None:
        return Entry(shown)
    printed, meant = str(figure["printed"]), figure["value"] * factor
    try:
        as_meant = math.isclose(float(printed), meant, rel_tol=1e-9, abs_tol=figure["half_unit"] * factor / 10)
    except ValueError:
        as_meant = False
    if not as_meant:
        printed = f"{printed} [{meant:.4g}]"
    differs = figure["verdict"] != AGREES
    explained = differs or (figure["note"] and figure["status"] in ("reread", "unstable"))
    return Entry(shown, printed, "*" * differs + (footnotes.mark(figure) if explained else ""))


def _caption(measures: pd.DataFrame, compared: bool) -> str:
    counts = measures.loc[measures["measure"] == "converged", "n"]
    if counts.empty:
        return "No replicates are stored yet."
    low, high = int(counts.min()), int(counts.max())
    replicates = f"{low:,}" if low == high else f"{low:,} to {high:,}"
    caption = f"Estimate (Monte Carlo SE) from {replicates} replicate{'s' * (high != 1)}."
    if measures["measure"].isin(POSTERIOR).any():
        caption = "Posterior summaries; this is not a simulation."
    return caption + " Beside it, the paper's figure [as we read it]." * compared
