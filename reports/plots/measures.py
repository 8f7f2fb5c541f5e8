"""Plots of single figures with their Monte Carlo error."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from simstudy.core import InputError, checks

from ..analysis import Analysis
from ..published.comparison import AGREES, DIFFERS
from . import style


def lollipop(
    findings: Analysis,
    ax: Axes | None = None,
    *,
    measure: str = "bias",
    target: str | None = None,
    cells: Sequence[str] | None = None,
    reference: str | None = None,
) -> Axes:
    """A measure for each estimator and cell, on a stick from its ideal value, with a 95% Monte Carlo interval.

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
    cells
        The conditions to draw. By default all.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    rows, target, declared, label = style.figures_of(findings, measure, target, reference)
    ax, known = style.axes(ax), style.cells_in(findings, rows)
    shown = known if cells is None else [checks.choice("cell", cell, known) for cell in cells]
    estimators, ideal = style.estimators_in(findings, rows), declared.ideal or 0
    step, lines = len(estimators) + 1, {}
    for offset, estimator in enumerate(estimators):
        own = rows[rows["estimator"] == estimator].set_index("condition").reindex(shown)
        y, look = np.arange(len(shown)) * step + offset, style.look(findings, estimator, line=False)
        ax.hlines(y, ideal, own["value"], color=look["color"], linewidth=0.8, alpha=0.45)
        lines[estimator] = ax.errorbar(own["value"], y, xerr=1.96 * own["mcse"], capsize=2.5, markersize=5, **look)
    ax.axvline(ideal, **style.GUIDE)
    if len(shown) == 1:
        ax.set_yticks(range(len(estimators)), [style.named(findings, name, 24) for name in estimators])
    else:
        middles = np.arange(len(shown)) * step + (len(estimators) - 1) / 2
        ax.set_yticks(middles, [style.plain(style.cell_name(findings, cell), 24) for cell in shown])
        style.legend(ax, findings, lines)
    ax.set_ylim(len(shown) * step - 1.3, -0.7)
    ax.locator_params(axis="x", nbins=5)
    ax.set(xlabel=label, title=style.title(findings, target, style.constant_values(findings, shown), 32))
    return ax


def against_published(findings: Analysis, ax: Axes | None = None, *, measure: str | None = None) -> Axes:
    """Regenerated figures, with their 95% Monte Carlo intervals, against the printed ones.

    Parameters
    ----------
    findings
        What `simstudy.run`, `simstudy.load` or `simstudy.summarize` returns.
    ax
        The axes to draw on. By default new ones.
    measure
        The one to draw. By default all that were printed.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    rows = findings.compare().dropna(subset="regenerated")
    if measure is not None:
        rows = rows[rows["measure"] == checks.choice("measure", measure, list(rows["measure"].unique()))]
    if rows.empty:
        raise InputError("these results have no printed figures to compare with")
    ax = style.axes(ax)
    for verdict, colour, marker in ((AGREES, style.BLUE, "o"), (DIFFERS, style.VERMILION, "x")):
        own = rows[rows["verdict"] == verdict]
        label = f"{verdict} ({len(own)})"
        reach = 1.96 * own["mcse"].astype(float)
        ax.vlines(own["value"], own["regenerated"] - reach, own["regenerated"] + reach, color=colour, alpha=0.3)
        ax.scatter(own["value"], own["regenerated"], s=18, color=colour, marker=marker, alpha=0.75, label=label)
    both = rows[["value", "regenerated"]].to_numpy(dtype=float)
    low, high = both.min(), both.max()
    margin = 0.06 * ((high - low) or abs(high) or 1)
    ax.axline((low, low), slope=1, color=style.GREY, linewidth=0.8, zorder=0)
    ax.set(
        xlim=(low - margin, high + margin), ylim=(low - margin, high + margin), xlabel="Printed", ylabel="Regenerated"
    )
    ax.set_title(style.plain(findings.known[measure].label) if measure else "All printed figures")
    ax.locator_params(nbins=5)
    ax.legend(frameon=False, fontsize="small", loc="best", handletextpad=0.1)
    return ax
