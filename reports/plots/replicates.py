"""Plots of the replicates themselves."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simstudy.core import InputError

from ..analysis import Analysis
from . import style

# More intervals than this cannot be told apart, so an evenly spaced selection of the ranks is drawn.
MAX_INTERVALS = 2000
# A value further outside the quartiles than this many interquartile ranges is counted, not drawn.
FAR = 5
COLUMNS = ["estimator", "replicate", "target", "truth", "estimate", "se", "lower", "upper"]


def zip_plot(
    findings: Analysis,
    ax: Axes | None = None,
    *,
    estimator: str | None = None,
    target: str | None = None,
    cell: str | None = None,
) -> Axes:
    """Every 95% interval, ranked by how far it lies from the truth (Morris et al. 2019).

    With correct coverage, those that miss are the top 5%.

    Parameters
    ----------
    findings
        What `simstudy.run`, `simstudy.load` or `simstudy.summarize` returns.
    ax
        The axes to draw on. By default new ones.
    estimator, target, cell
        By default the first of each.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    rows, target, cell = rows_of(findings, target, cell, ["truth", "lower", "upper"])
    estimator = style.first_or("estimator", estimator, style.estimators_in(findings, rows))
    rows = rows[rows["estimator"] == estimator]
    estimate, lower, upper = ((rows[name] - rows["truth"]).to_numpy() for name in ("estimate", "lower", "upper"))
    # The distance to the truth as a share of the interval's arm on that side: above 1, it misses.
    with np.errstate(divide="ignore", invalid="ignore"):
        reach = np.nan_to_num(np.abs(estimate) / np.where(estimate > 0, estimate - lower, upper - estimate))
    misses = (lower > 0) | (upper < 0)
    ranks = np.linspace(0, len(rows) - 1, min(len(rows), MAX_INTERVALS)).round().astype(int)
    shown, centile = np.lexsort((reach, misses))[ranks], 100 * (ranks + 0.5) / len(rows)
    ax = style.axes(ax)
    left, right = window(np.concatenate([lower, upper, [0]]))
    lower, upper, missed = lower[shown].clip(left, right), upper[shown].clip(left, right), misses[shown]
    width = min(max(150 / len(ranks), 0.3), 2)
    for chosen, colour in ((~missed, style.BLUE), (missed, style.VERMILION)):
        # One line that breaks after each interval is many times quicker to draw than a line for each.
        x = np.column_stack([lower, upper, np.full(len(lower), np.nan)])[chosen].ravel()
        ax.plot(x, centile[chosen].repeat(3), color=colour, linewidth=width, solid_capstyle="butt", snap=False)
    ax.axvline(0, color="black", linewidth=1)
    ax.axhline(95, color="black", linewidth=0.8, linestyle="--")
    where = style.title(findings, target, findings.cells[cell], 28)
    title = f"{where}\n{style.named(findings, estimator, 28)}\n{1 - misses.mean():.1%} of {len(rows):,} cover"
    ax.set(xlabel="Interval less the truth", ylabel="Centile of distance from the truth", ylim=(0, 100), title=title)
    return ax


def distribution(
    findings: Analysis, ax: Axes | None = None, *, target: str | None = None, cell: str | None = None
) -> Axes:
    """Each estimator's estimates as a violin, with the median and quartiles. Where the truth varies, its errors.

    Parameters
    ----------
    findings
        What `simstudy.run`, `simstudy.load` or `simstudy.summarize` returns.
    ax
        The axes to draw on. By default new ones.
    target, cell
        By default the first of each.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    rows, target, cell = rows_of(findings, target, cell, ["estimate"])
    varies = rows["truth"].nunique() > 1
    values = rows["estimate"] - rows["truth"] if varies else rows["estimate"]
    ax, labels = style.axes(ax), []
    for position, estimator in enumerate(style.estimators_in(findings, rows)):
        own, look = values[rows["estimator"] == estimator].dropna().to_numpy(), style.look(findings, estimator)
        left, right = window(own)
        inside = np.sort(own[(left <= own) & (own <= right)])
        if right > left:
            grid = np.linspace(left, right, 200)
            sample = np.quantile(inside, np.linspace(0, 1, min(len(inside), 2000)))
            width = max(0.9 * inside.std() * len(inside) ** -0.2, (right - left) / 200)
            density = np.exp(-(((grid[:, None] - sample) / width) ** 2) / 2).sum(axis=1)
            half = 0.42 * density / density.max()
            ax.fill_between(grid, position - half, position + half, color=look["color"], alpha=0.4, linewidth=0)
        low, median, high = np.quantile(own, [0.25, 0.5, 0.75])
        ax.hlines(position, low, high, color="black", linewidth=2)
        ax.plot(median, position, marker="o", color="white", markeredgecolor="black", markersize=5)
        labels.append(style.named(findings, estimator, 24) + far_note(len(own) - len(inside)))
    if rows["truth"].notna().any():
        ax.axvline(0 if varies else rows["truth"].dropna().iloc[0], **style.GUIDE)
    ax.set_yticks(range(len(labels)), labels)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.set(
        xlabel="Estimate less the truth" if varies else "Estimate",
        title=style.title(findings, target, findings.cells[cell], 90),
    )
    return ax


def rows_of(
    findings: Analysis, target: str | None, cell: str | None, needed: list[str]
) -> tuple[pd.DataFrame, str, str]:
    """The rows of one target and cell that have the needed numbers; that target; and that cell."""
    if findings.calculation.over:
        raise InputError("this plot shows the replicates of one cell, so it cannot average over cells")
    measures = findings.summarised.measures
    if target is not None:
        measures = measures[measures["target"] == style.first_or("target", target, list(measures["target"].unique()))]
    cell = style.first_or("cell", cell, style.cells_in(findings, measures[measures["n"] > 0]))
    rows = findings.calculation.replicates_of(cell)[COLUMNS]
    is_complete = np.logical_and.reduce([rows[name].notna() for name in needed])
    if not is_complete.any():
        raise InputError(f"these results have no {' and '.join(needed)} to plot")
    target = style.first_or("target", target, [str(name) for name in rows["target"][is_complete].unique()])
    return rows[is_complete & (rows["target"] == target)], target, cell


def window(values: np.typing.NDArray[np.float64]) -> tuple[float, float]:
    """The range of the values, without those so far out that they would flatten the rest."""
    finite = values[np.isfinite(values)]
    low, high = np.quantile(finite, [0.25, 0.75])
    near = finite[(low - FAR * (high - low) <= finite) & (finite <= high + FAR * (high - low))]
    return float(near.min()), float(near.max())


def far_note(far: int) -> str:
    return f"\n({far:,} too far out to draw)" if far else ""
