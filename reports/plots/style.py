"""What the plots share: colours, plain-text labels, and picking what to draw."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from simstudy.core import InputError, checks
from simstudy.core.values import text

from ..analysis import Analysis
from ..formats.text import printable
from ..measures.measure import Measure
from ..tables.dimensions import VARIANT, in_order

BLUE, VERMILION, GREY = "#0072B2", "#D55E00", "#767676"
COLOURS = [BLUE, VERMILION, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
MARKERS = "osD^vP<X>h"
DASHES = ["-", "--", ":"]
# The line that marks the truth, or an ideal value.
GUIDE: dict[str, Any] = {"color": GREY, "linestyle": "--", "linewidth": 1}


def axes(ax: Axes | None) -> Axes:
    """Get `ax` ready to draw on.

    Returns
    -------
    matplotlib.axes.Axes
        Those axes, or new ones if none were given, with no frame at the top and right.
    """
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plain(words: object, width: int = 60) -> str:
    """Make `words` into a label whose lines are at most `width` long.

    Returns
    -------
    str
        Text that matplotlib shows as written, not as mathematics.
    """
    return textwrap.fill(printable(str(words)), width, break_on_hyphens=False).replace("$", r"\$")


def look(findings: Analysis, estimator: str, line: bool = True) -> dict[str, Any]:
    """An estimator's colour, marker and dashes, which are the same in every plot."""
    i = findings.source.estimators.index(estimator)
    return {
        "color": COLOURS[i % len(COLOURS)],
        "marker": MARKERS[i % len(MARKERS)],
        "linestyle": DASHES[i // len(COLOURS) % 3] if line else "none",
    }


def named(findings: Analysis, value: str, width: int = 60) -> str:
    return plain((findings.source.layout.get("labels") or {}).get(value, value), width)


def values_name(values: Mapping[str, Any]) -> str:
    return ", ".join(text(value) if axis == VARIANT else f"{axis} = {text(value)}" for axis, value in values.items())


def cell_name(findings: Analysis, condition: str) -> str:
    return values_name(findings.cells[condition])


def title(findings: Analysis, target: str, values: Mapping[str, Any] | None = None, width: int = 45) -> str:
    """The target, above the values of the cell or cells that are drawn."""
    where = [values_name(values or {})]
    if findings.calculation.over:
        where.append(f"averaged over {', '.join(findings.calculation.over)}")
    return f"{named(findings, target)}\n{plain('; '.join(filter(None, where)), width)}".strip()


def constant_values(findings: Analysis, cells: Sequence[str]) -> dict[str, Any]:
    """The values that all of the cells have."""
    first = findings.cells[cells[0]]
    return {axis: value for axis, value in first.items() if all(findings.cells[cell][axis] == value for cell in cells)}


def levels(findings: Analysis, cells: Iterable[str], axis: str) -> list[str]:
    """The values that the cells have on an axis, in the order of the tables."""
    order = (findings.source.layout.get("order") or {}).get(axis, ())
    return in_order((findings.cells[cell][axis] for cell in cells), order)


def legend(ax: Axes, findings: Analysis, lines: dict[str, Any], remarks: Mapping[str, str] | None = None) -> None:
    """Beside the axes. The labels are set afterwards, since matplotlib hides one that starts with _."""
    box = ax.legend(list(lines.values()), ["x"] * len(lines), frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    for label, estimator in zip(box.get_texts(), lines, strict=True):
        label.set_text(named(findings, estimator, 20) + (remarks or {}).get(estimator, ""))


def first_or(kind: str, chosen: str | None, known: Sequence[str]) -> str:
    if not known:
        raise InputError(f"there is no {kind} with results to plot")
    return known[0] if chosen is None else checks.choice(kind, chosen, known)


def figures_of(
    findings: Analysis, measure: str, target: str | None, reference: str | None = None
) -> tuple[pd.DataFrame, str, Measure, str]:
    """The rows of one measure and target; that target; the measure; and the label of its axis.

    With a `reference` they are the differences from that estimator.
    """
    declared = findings.known[measure]
    label = declared.label
    if declared.is_relative:
        reference = findings.reference(reference)
        rows, label = findings.measured([measure], reference), f"{label} over {reference}"
    elif reference is not None:
        rows, label = findings.differences(reference, measures=measure), f"{label}, less that of {reference}"
        declared = declared.as_difference()
    else:
        rows = findings.measured([measure])
    rows = rows[rows["value"].notna()]
    if rows.empty:
        raise InputError(f"these results have no {measure} to plot")
    whole_fit = (rows["target"] == "").all()
    target = "" if whole_fit else first_or("target", target, list(rows["target"].unique()))
    return rows[rows["target"] == target], target, declared, plain(label, 45)


def estimators_in(findings: Analysis, rows: pd.DataFrame) -> list[str]:
    present = set(rows["estimator"].unique())
    return [name for name in findings.source.estimators if name in present]


def cells_in(findings: Analysis, rows: pd.DataFrame) -> list[str]:
    """The cells that the rows are of, in the order of the tables."""
    present = set(rows["condition"].unique())
    return [name for name in findings.ordered_cells if name in present]
