"""The figures of an analysis."""

import io
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from simstudy.core import InputError
from simstudy.data.assay import Assay
from simstudy.reports import plots

MAX_PANELS = 24
COLOURS, MARKERS = plots.COLOURS, plots.MARKERS


class NotebookFigure(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        self.savefig(content := io.BytesIO(), format="png")
        return content.getvalue()


def _colour(k: int) -> str:
    return COLOURS[k % len(COLOURS)]


def _marker(k: int) -> str:
    return MARKERS[k % len(MARKERS)]


def _panels(count: int, height: float, width: float = 4.2) -> tuple[Figure, list[Any]]:
    columns = min(count, 3)
    rows = math.ceil(count / columns)
    figure = NotebookFigure(figsize=(max(width * columns, 6), height * rows), layout="constrained")
    return figure, [plots.axes(figure.add_subplot(rows, columns, i + 1)) for i in range(count)]


def _by_target(table: pd.DataFrame) -> list[tuple[Any, pd.DataFrame]]:
    groups = [(name, rows) for name, rows in table.groupby("target", sort=False) if rows["estimate"].notna().any()]
    if not groups:
        raise InputError("there are no estimates to plot")
    return groups[:MAX_PANELS]


def add_warnings(figure: Figure, warnings: Sequence[str]) -> None:
    """Write the warnings under the plot, since a plot is often shown without its table."""
    if warnings:
        shown = list(warnings[:4])
        if len(warnings) > 4:
            shown.append(f"and {len(warnings) - 4} more")
        text = "\n".join(plots.plain(f"Warning: {line}", int(16 * figure.get_figwidth())) for line in shown)
        figure.set_figheight(figure.get_figheight() + 0.14 * len(text.splitlines()))
        figure.supxlabel(text, x=0.01, ha="left", fontsize=7)


def estimates(table: pd.DataFrame) -> Figure:
    """A panel for each target, with each method's estimate and limits."""
    table = table[table["estimate"].notna()]
    groups, methods = _by_target(table), list(table["estimator"].unique())
    figure, panels = _panels(len(groups), 1.2 + 0.3 * len(methods))
    for axes, (target, rows) in zip(panels, groups, strict=True):
        for row in rows.to_dict("records"):
            k = methods.index(row["estimator"])
            axes.plot([row["lower"], row["upper"]], [k, k], color=_colour(k))
            axes.plot(row["estimate"], k, _marker(k), color=_colour(k))
        axes.set_yticks(range(len(methods)), methods)
        axes.set(title=plots.plain(target), ylim=(len(methods) - 0.5, -0.5), xlabel="estimate and 95% limits")
    return figure


def sensitivity(table: pd.DataFrame) -> Figure:
    """A panel for each target: the estimate against the scale of the error variances."""
    groups = _by_target(table)
    figure, panels = _panels(len(groups), 3.4)
    for axes, (target, rows) in zip(panels, groups, strict=True):
        axes.axhline(0, color="0.6", linewidth=0.8)
        axes.axvline(1, color="0.6", linewidth=0.8, linestyle=":")
        for k, (method, own) in enumerate(rows.groupby("estimator", sort=False)):
            axes.fill_between(own["scale"], own["lower"], own["upper"], color=_colour(k), alpha=0.15, linewidth=0)
            axes.plot(own["scale"], own["estimate"], marker=_marker(k), color=_colour(k), label=method)
        axes.set(title=plots.plain(target), xlabel="multiple of the error variances", ylabel="estimate and 95% limits")
    panels[0].legend(frameon=False)
    return figure


def assay_curve(data: Assay, curve: Any, limits: pd.DataFrame, predicted: pd.DataFrame, names: Sequence[str]) -> Figure:
    """The standards, curve and predictions; and the CV, which shows where a concentration can be trusted."""
    figure, (left, right) = _panels(2, 4.2, 5.2)
    least = data.concentration[data.concentration > 0].min()
    found = limits[limits["estimate"] > 0]
    x = np.geomspace(min([least, *found["estimate"]]) / 1.5, curve.highest, 300)
    whole = np.union1d(x, np.linspace(0, curve.highest, 200))
    mean, sd = curve.mean(whole), curve.sd(whole)
    left.fill_between(whole, mean - 1.96 * sd, mean + 1.96 * sd, color=COLOURS[0], alpha=0.15, linewidth=0)
    left.plot(whole, mean, color=COLOURS[0], label="curve, with 95% of readings")
    left.plot(data.concentration, data.response, ".", color="0.25", markersize=4, label="standards")
    readings = pd.Series(data.readings).groupby(data.sample).mean().to_numpy()
    if len(predicted):
        left.hlines(readings, predicted["lower"], predicted["upper"], color=COLOURS[1])
        left.plot(predicted["estimate"], readings, "s", color=COLOURS[1], markersize=4, label="samples, 95% limits")
    left.set(xlabel=plots.plain(names[0]), ylabel=plots.plain(names[1]))
    right.semilogx(x, 100 * curve.cv(x), color=COLOURS[0])
    for k, row in enumerate(found.to_dict("records")):
        label = f"{row['target'].upper()} = {row['estimate']:.3g}"
        right.axvline(row["estimate"], color=COLOURS[2 + k], linestyle=("--", ":")[k % 2], label=label)
    right.set(xlabel=plots.plain(names[0]), ylabel="CV of a concentration (%)", ylim=(0, min(right.get_ylim()[1], 100)))
    left.legend(frameon=False)
    if len(found):
        right.legend(frameon=False)
    return figure
