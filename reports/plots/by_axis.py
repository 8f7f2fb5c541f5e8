"""A measure along one axis of a grid that has too many cells to draw each."""

import numpy as np
from matplotlib.axes import Axes

from simstudy.core.values import text

from ..analysis import Analysis
from . import style

MAX_TICKS = 8


def by_axis(
    findings: Analysis,
    ax: Axes | None = None,
    *,
    measure: str = "bias",
    axis: str | None = None,
    target: str | None = None,
    reference: str | None = None,
) -> Axes:
    """At each value of one axis: a measure's median over the other axes, the middle 80% of the cells, and the extremes.

    The spread includes each cell's Monte Carlo error.

    Parameters
    ----------
    findings
        What `simstudy.run`, `simstudy.load` or `simstudy.summarize` returns.
    ax
        The axes to draw on. By default new ones.
    measure
        Any measure's name.
    axis, target
        By default the first of each.
    reference
        An estimator. If given, the differences from it are drawn.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    rows, target, declared, label = style.figures_of(findings, measure, target, reference)
    axis = style.first_or("grid axis", axis, findings.axes)
    levels = style.levels(findings, findings.cells, axis)
    place = {level: i for i, level in enumerate(levels)}
    places = rows["condition"].map({name: place[text(values[axis])] for name, values in findings.cells.items()})
    ax, lines = style.axes(ax), {}
    for estimator in style.estimators_in(findings, rows):
        own, look = rows["estimator"] == estimator, style.look(findings, estimator)
        spread = rows.loc[own, "value"].groupby(places[own]).quantile(np.array([0, 0.1, 0.5, 0.9, 1])).unstack()
        x, (least, low, median, high, most) = spread.index, spread.to_numpy().T
        lines[estimator] = ax.plot(x, median, markersize=4, markevery=max(len(x) // 20, 1), **look)[0]
        ax.fill_between(x, low, high, color=look["color"], alpha=0.18, linewidth=0)
        ax.plot(x, least, x, most, color=look["color"], linestyle=":", linewidth=0.9)
    if declared.ideal is not None:
        ax.axhline(declared.ideal, **style.GUIDE)
    ticks = range(0, len(levels), -(-len(levels) // MAX_TICKS))
    ax.set_xticks(ticks, [style.named(findings, levels[i], 12) for i in ticks], fontsize="small")
    ax.set(xlabel=style.named(findings, axis), ylabel=label, title=style.title(findings, target))
    style.legend(ax, findings, lines)
    return ax
