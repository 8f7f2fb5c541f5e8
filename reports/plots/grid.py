"""Plots of one measure across the grid."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, Normalize

from simstudy.core import InputError, checks
from simstudy.core.values import text

from ..analysis import Analysis
from . import style

# Beyond this many cells a heat map's rows are too thin to label each.
MAX_LABELS = 40


def nested_loop(
    findings: Analysis,
    ax: Axes | None = None,
    *,
    measure: str = "bias",
    target: str | None = None,
    reference: str | None = None,
) -> Axes:
    """A measure over every cell, above steps that show each axis's value (Rücker and Schwarzer 2014).

    Parameters
    ----------
    findings
        What `simstudy.run`, `simstudy.load` or `simstudy.summarize` returns.
    ax
        The axes to draw on. By default new ones.
    measure
        Any measure's name.
    target
        By default the first.
    reference
        An estimator. If given, the differences from it are drawn.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    rows, target, declared, label = style.figures_of(findings, measure, target, reference)
    ax, table = style.axes(ax), _by_cell(findings, rows)
    edges, lines = np.arange(len(table) + 1), {}
    for estimator in table:
        look, values = style.look(findings, str(estimator)), table[estimator].to_numpy()
        ax.stairs(values, edges, baseline=None, color=look["color"], linestyle=look["linestyle"], linewidth=1.3)
        marks, every = style.look(findings, str(estimator), line=False), max(1, len(table) // 20)
        lines[str(estimator)] = ax.plot(edges[1:] - 0.5, values, markevery=every, markersize=4, **marks)[0]
    if declared.ideal is not None:
        ax.axhline(declared.ideal, **style.GUIDE)
    low, high = ax.get_ylim()
    ticks, band = [tick for tick in ax.get_yticks() if low <= tick <= high], 0.17 * (high - low)
    varied = [axis for axis in findings.axes if len(style.levels(findings, list(table.index), axis)) > 1]
    for depth, axis in enumerate(varied, start=1):
        levels, base = style.levels(findings, list(table.index), axis), low - depth * band
        steps = np.array([levels.index(text(findings.cells[cell][axis])) for cell in table.index])
        ax.stairs(base + 0.4 * band * steps / (len(levels) - 1), edges, baseline=None, color=style.GREY)
        listed = ", ".join(levels if len(levels) <= 8 else [*levels[:3], "...", levels[-1]])
        ax.text(
            0, base + 0.5 * band, " " + style.plain(f"{axis}: {listed}"[:110], 200), fontsize="x-small", in_layout=False
        )
    ax.set_yticks(ticks)
    ax.set(xlim=(0, len(table)), ylim=(low - (len(varied) + 0.15) * band, high), xticks=[])
    ax.set(xlabel=f"{len(table)} cells", ylabel=label, title=_title(findings, target, table))
    style.legend(ax, findings, lines)
    return ax


def heat_map(
    findings: Analysis,
    ax: Axes | None = None,
    *,
    measure: str = "bias",
    target: str | None = None,
    reference: str | None = None,
) -> Axes:
    """A measure for each cell and estimator. One with an ideal value is coloured by its distance from it.

    Parameters
    ----------
    findings
        What `simstudy.run`, `simstudy.load` or `simstudy.summarize` returns.
    ax
        The axes to draw on. By default new ones.
    measure
        Any measure's name.
    target
        By default the first.
    reference
        An estimator. If given, the differences from it are drawn.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    rows, target, declared, label = style.figures_of(findings, measure, target, reference)
    ax, table = style.axes(ax), _by_cell(findings, rows)
    values = table.to_numpy()
    two_sided = declared.is_two_sided
    colours = colormaps["PuOr" if two_sided else "cividis"].with_extremes(bad="#dddddd")
    norm = CenteredNorm(declared.ideal or 0) if two_sided else Normalize()
    image = ax.imshow(values, colours, norm, aspect="auto", interpolation="nearest")
    bar = ax.figure.colorbar(image, ax=ax, label=label)
    if declared.is_rate:
        bar.ax.set_ylim(np.clip(bar.ax.get_ylim(), 0, 1).tolist())
    if len(table) <= MAX_LABELS:
        digits = ".3f" if 0.005 <= np.nanmax(abs(values)) < 10 else ".3g"
        for (row, column), value in np.ndenumerate(values):
            light = np.dot(colours(image.norm(value))[:3], [0.3, 0.59, 0.11]) > 0.5
            shown = "" if np.isnan(value) else format(value, digits)
            ax.text(
                column, row, shown, ha="center", va="center", fontsize="x-small", color="black" if light else "white"
            )
    labelled = range(0, len(table), -(-len(table) // MAX_LABELS))
    ax.set_yticks(
        labelled, [style.plain(style.cell_name(findings, table.index[i])) for i in labelled], fontsize="small"
    )
    ax.set_xticks(
        range(table.shape[1]), [style.named(findings, str(name), 18) for name in table], rotation=35, ha="right"
    )
    ax.set_title(_title(findings, target, table))
    return ax


def power_curves(
    findings: Analysis,
    ax: Axes | None = None,
    *,
    axis: str | None = None,
    target: str | None = None,
    where: Mapping[str, Any] | None = None,
    measure: str = "rejection",
    reference: str | None = None,
) -> Axes:
    """The rejection rate along a numeric axis, with 95% Monte Carlo bands and a line at the test's level.

    For a method that has intervals but no p-values, it is the share of intervals that exclude the null value.

    Parameters
    ----------
    findings
        What `simstudy.run`, `simstudy.load` or `simstudy.summarize` returns.
    ax
        The axes to draw on. By default new ones.
    axis
        By default the numeric one with most values.
    where
        Values of the other axes. By default the first cell's.
    measure
        Such as ``rejection01``; or any other measure, to draw it along the axis.
    target
        By default the first.
    reference
        An estimator. If given, the differences from it are drawn.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    measure, stand_ins = _with_stand_ins(findings, measure, target, reference)
    rows, target, declared, label = style.figures_of(findings, measure, target, reference)
    stand_ins = stand_ins[stand_ins["target"] == target]
    rows = pd.concat([rows, stand_ins]) if len(stand_ins) else rows
    cells = {name: findings.cells[name] for name in style.cells_in(findings, rows)}
    axis = style.first_or("numeric grid axis", axis, numeric_axes(findings, list(cells)))
    for name in where or {}:
        checks.choice("grid axis", name, findings.axes)
    matching = [values for values in cells.values() if all(values[k] == v for k, v in (where or {}).items())]
    if not matching:
        raise InputError(f"no cell has {dict(where or {})}")
    fixed = {name: value for name, value in matching[0].items() if name != axis}
    x = {name: values[axis] for name, values in cells.items() if all(values[k] == v for k, v in fixed.items())}
    ax, lines = style.axes(ax), {}
    for estimator in style.estimators_in(findings, rows):
        own = rows[rows["estimator"] == estimator].assign(x=lambda frame: frame["condition"].map(x))
        own, look = own.dropna(subset="x").sort_values("x"), style.look(findings, estimator)
        lines[estimator] = ax.plot(own["x"], own["value"], markersize=4, **look)[0]
        band = 1.96 * own["mcse"]
        ax.fill_between(
            own["x"], own["value"] - band, own["value"] + band, color=look["color"], alpha=0.18, linewidth=0
        )
    if declared.ideal is not None:
        ax.axhline(declared.ideal, **style.GUIDE)
    if declared.is_rate:
        ax.set_ylim(0, 1.02)
    ax.set(xlabel=style.plain(axis), ylabel=label, title=style.title(findings, target, fixed))
    style.legend(ax, findings, lines, dict.fromkeys(stand_ins["estimator"], "\n(by its intervals)"))
    return ax


def _with_stand_ins(
    findings: Analysis, measure: str, target: str | None, reference: str | None
) -> tuple[str, pd.DataFrame]:
    """The measure to draw, and the figures of the methods that have only the one that stands in for it."""
    own, stand_in = findings.measured([measure]).dropna(subset="value"), findings.known[measure].without_test
    if stand_in is None or reference is not None:
        return measure, own.iloc[:0]
    others = findings.measured([stand_in]).dropna(subset="value")
    if own.empty or (target is not None and target not in set(own["target"])):
        return stand_in, own.iloc[:0]
    tested = pd.MultiIndex.from_frame(own[["estimator", "target"]])
    return measure, others[~pd.MultiIndex.from_frame(others[["estimator", "target"]]).isin(tested)]


def _title(findings: Analysis, target: str, table: pd.DataFrame) -> str:
    return style.title(findings, target, style.constant_values(findings, list(table.index)), 90)


def numeric_axes(findings: Analysis, cells: list[str]) -> list[str]:
    """The axes along which a curve can be drawn through these cells, those with most values first."""
    numeric = [
        axis
        for axis in findings.axes
        if all(type(findings.cells[cell][axis]) in (int, float) for cell in cells)
        and len(style.levels(findings, cells, axis)) > 1
    ]
    return sorted(numeric, key=lambda axis: -len(style.levels(findings, cells, axis)))


def _by_cell(findings: Analysis, rows: pd.DataFrame) -> pd.DataFrame:
    table = rows.pivot(index="condition", columns="estimator", values="value")
    return table.reindex(index=style.cells_in(findings, rows), columns=style.estimators_in(findings, rows)).astype(
        float
    )
