"""What the plots share: colours, plain-text labels, and picking what to draw."""

import textwrap
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from simstudy.core import InputError, checks
from simstudy.core.values import text

from ..analysis import Analysis
from ..formats.text import printable
from ..measures.definitions import MEASURES

BLUE, VERMILION, GREY = "#0072B2", "#D55E00", "#767676"
COLOURS = [BLUE, VERMILION, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
MARKERS = "osD^vP<X>h"
DASHES = ["-", "--", ":"]
# The value that a perfect method would give.
IDEAL = {
    "bias": 0, "abs_bias": 0, "percent_bias": 0, "relative_error_model_se": 0, "relative_precision": 0,
    "coverage90": 0.9, "coverage95": 0.95, "bias_eliminated_coverage": 0.95, "noncoverage95": 0.05,
    "rejection": 0.05, "converged": 1, "se_available": 1,
}  # fmt: skip


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plain(words: object, width: int = 60) -> str:
    """Text that matplotlib shows as written, not as mathematics."""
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
    return plain(findings.source.layout.get("labels", {}).get(value, value), width)


def cell_name(findings: Analysis, condition: str) -> str:
    values = findings.source.cells[condition]
    return ", ".join(text(value) if axis == "variant" else f"{axis} = {text(value)}" for axis, value in values.items())


def legend(ax: Axes, findings: Analysis, lines: dict[str, Any]) -> None:
    """Beside the axes. The labels are set afterwards, since matplotlib hides one that starts with _."""
    box = ax.legend(list(lines.values()), ["x"] * len(lines), frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    for label, estimator in zip(box.get_texts(), lines, strict=True):
        label.set_text(named(findings, estimator, 20))


def first_or(kind: str, chosen: str | None, known: Sequence[str]) -> str:
    if not known:
        raise InputError(f"there is no {kind} with results to plot")
    return known[0] if chosen is None else checks.choice(kind, chosen, known)


def figures_of(findings: Analysis, measure: str, target: str | None) -> tuple[pd.DataFrame, str]:
    """The summary's rows for one measure and target, and a title for them."""
    checks.choice("measure", measure, list(MEASURES))
    summary = findings.differences() if measure == "relative_precision" else findings.summarised.measures
    rows = summary[(summary["measure"] == measure) & summary["value"].notna()]
    if rows.empty:
        raise InputError(f"these results have no {measure} to plot")
    whole_fit = (rows["target"] == "").all()
    target = "" if whole_fit else first_or("target", target, list(rows["target"].unique()))
    return rows[rows["target"] == target], target


def estimators_in(findings: Analysis, rows: pd.DataFrame) -> list[str]:
    present = set(rows["estimator"])
    return [name for name in findings.source.estimators if name in present]


def cells_in(findings: Analysis, rows: pd.DataFrame) -> list[str]:
    present = set(rows["condition"])
    return [name for name in findings.source.cells if name in present]
