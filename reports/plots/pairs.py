"""Scatter plots with a point for each replicate: method against method, and SE against estimate."""

from typing import Literal

import pandas as pd
from matplotlib.axes import Axes

from simstudy.core import InputError, checks

from ..analysis import Analysis
from . import style
from .replicates import far_note, rows_of, window

# More points than this only darken the cloud, so the first ones are drawn.
MAX_POINTS = 5000
_WORDS = {"estimate": "Estimate", "se": "SE"}


def method_against_method(
    findings: Analysis,
    ax: Axes | None = None,
    *,
    estimator: str | None = None,
    reference: str | None = None,
    of: Literal["estimate", "se"] = "estimate",
    target: str | None = None,
    cell: str | None = None,
) -> Axes:
    """One estimator's result on each data set against another's, with the line of equality.

    Parameters
    ----------
    findings
        What `simstudy.run`, `simstudy.load` or `simstudy.summarize` returns.
    ax
        The axes to draw on. By default new ones.
    estimator
        The one on the vertical axis. By default the first that is not the reference.
    reference
        The one on the horizontal axis. By default the layout's, or the first.
    of
        Whether to draw the estimates or their SEs.
    target, cell
        By default the first of each.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    if not findings.source.paired:
        raise InputError("the methods' rows cannot be paired: name the column of the replicates")
    rows, target, cell = rows_of(findings, target, cell, [checks.choice("of", of, list(_WORDS))])
    present = style.estimators_in(findings, rows)
    if reference is None and findings.reference(None) in present:
        reference = findings.reference(None)
    reference = style.first_or("reference estimator", reference, present)
    estimator = style.first_or("second estimator", estimator, [name for name in present if name != reference])
    x, y = (rows[rows["estimator"] == name].set_index("replicate")[of] for name in (reference, estimator))
    points = pd.concat({"x": x, "y": y}, axis=1, join="inner")
    if points.empty:
        raise InputError(f"{estimator} and {reference} have no result on the same data set")
    ax = style.axes(ax)
    far = _scatter(ax, points, findings, estimator)[1]
    ax.axline((points["x"].median(),) * 2, slope=1, **style.GUIDE)
    ax.set(
        xlabel=f"{_WORDS[of]} of {style.named(findings, reference, 30)}{far_note(far)}",
        ylabel=f"{_WORDS[of]} of {style.named(findings, estimator, 30)}",
        title=style.title(findings, target, findings.cells[cell], 28),
    )
    return ax


def se_against_estimate(
    findings: Analysis,
    ax: Axes | None = None,
    *,
    estimator: str | None = None,
    target: str | None = None,
    cell: str | None = None,
) -> Axes:
    """Each replicate's standard error against its estimate, which shows outliers and any relation between the two.

    Parameters
    ----------
    findings
        What `simstudy.run`, `simstudy.load` or `simstudy.summarize` returns.
    ax
        The axes to draw on. By default new ones.
    estimator
        The one to draw. By default all that have SEs.
    target, cell
        By default the first of each.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    rows, target, cell = rows_of(findings, target, cell, ["estimate", "se"])
    present = style.estimators_in(findings, rows)
    ax, clouds, far = style.axes(ax), {}, 0
    for name in present if estimator is None else [style.first_or("estimator", estimator, present)]:
        own = rows[rows["estimator"] == name]
        clouds[name], left_out = _scatter(ax, pd.DataFrame({"x": own["estimate"], "y": own["se"]}), findings, name)
        far += left_out
    if rows["truth"].nunique() == 1:
        ax.axvline(rows["truth"].dropna().iloc[0], **style.GUIDE)
    if len(clouds) > 1:
        style.legend(ax, findings, clouds)
    ylabel = "SE" if len(clouds) > 1 else f"SE of {style.named(findings, next(iter(clouds)), 30)}"
    ax.set(
        xlabel=f"Estimate{far_note(far)}", ylabel=ylabel, title=style.title(findings, target, findings.cells[cell], 28)
    )
    return ax


def _scatter(ax: Axes, points: pd.DataFrame, findings: Analysis, estimator: str) -> tuple[object, int]:
    """Draw the points that are not far out. Returns what was drawn, and how many were too far."""
    near = points["x"].between(*window(points["x"].to_numpy())) & points["y"].between(*window(points["y"].to_numpy()))
    drawn, look = points[near].head(MAX_POINTS), style.look(findings, estimator)
    cloud = ax.scatter(drawn["x"], drawn["y"], s=9, color=look["color"], marker=look["marker"], alpha=0.4, linewidths=0)
    return cloud, int((~near).sum())
