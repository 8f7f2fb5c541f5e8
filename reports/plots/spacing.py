"""Placing a figure's panels once, so that no format has to work out their ticks and margins again.

matplotlib's constrained layout measures every label many times, and draws the figure once more for each format. That
is most of the cost of a report, so a grid of panels with nothing beside them is placed here. Lengths are in pixels.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simstudy.core.types import Floats, Ints

from .ruler import Ruler

# In inches: the space around each panel's labels, and a first guess at the height of those under it.
PAD, USUAL_DEPTH = 0.05, 0.45
# The least part of its share of the figure that the panels keep, however long their labels are.
LEAST_SHARE = 0.2


def fix_layout(figure: Figure) -> None:
    """Run the figure's own layout engine, if it still has one, for the last time."""
    if (engine := figure.get_layout_engine()) is not None:
        engine.execute(figure)
        figure.set_layout_engine(None)


def is_plain_style() -> bool:
    """Whether matplotlib's settings ask for nothing that `place_grid` would leave out or make no room for."""
    extras = ["axes.grid", "xtick.top", "xtick.labeltop", "ytick.right", "ytick.labelright"]
    extras += ["xtick.minor.visible", "ytick.minor.visible", "axes.titley"]
    centred = ["axes.titlelocation", "xaxis.labellocation", "yaxis.labellocation"]
    settings: Mapping[Any, Any] = rcParams
    return not any(settings[key] for key in extras) and all(settings[key] == "center" for key in centred)


def place_grid(figure: Figure, panels: Sequence[Axes], columns: int) -> None:
    """Give the panels one size, with room for their titles and labels. They fill the rows from the top left."""
    figure.set_layout_engine(None)
    left, right = np.zeros((2, len(panels)))
    above = np.array([_fix_title(ax) for ax in panels])
    below = np.full(len(panels), USUAL_DEPTH * figure.dpi)
    # The number of ticks depends on an axis's length, so they are fixed only when that is nearly known.
    _place(figure, panels, columns, left, right, above, below)
    for i, ax in enumerate(panels):
        ruler = Ruler(ax, "left")
        left[i] = ruler.reach
        if ruler.multiplier.get_text():
            above[i] = _fix_title(ax, lift=float(ruler.multiplier.get_fontsize()))
    _place(figure, panels, columns, left, right, above, below)
    for i, ax in enumerate(panels):
        ruler = Ruler(ax, "bottom")
        left[i] = max(left[i], ax.bbox.x0 - ruler.extent.x0)
        right[i], below[i] = ruler.extent.x1 - ax.bbox.x1, ruler.reach
    _place(figure, panels, columns, left, right, above, below)


def _place(
    figure: Figure, panels: Sequence[Axes], columns: int, left: Floats, right: Floats, above: Floats, below: Floats
) -> None:
    row, column = np.divmod(np.arange(len(panels)), columns)
    pad = PAD * figure.dpi
    starts, width = _spans(column, left + pad, right + pad, figure.bbox.width)
    tops, height = _spans(row, above + pad, below + pad, figure.bbox.height)
    for ax, start, top in zip(panels, starts, tops, strict=True):
        ax.set_position((start, 1 - top - height, width, height))


def _spans(line: Ints, before: Floats, after: Floats, total: float) -> tuple[Floats, float]:
    """Where each panel starts, and the length of all, as fractions of the total. `line` is its row or its column."""
    lines = np.unique(line)
    margins = np.array([[before[line == k].max(), after[line == k].max()] for k in lines]) / total
    margins *= min(1, (1 - LEAST_SHARE) / margins.sum())
    length = (1 - margins.sum()) / len(lines)
    ends = np.cumsum(margins.sum(axis=1) + length)
    return (ends - margins[:, 1] - length)[line], float(length)


def _fix_title(ax: Axes, lift: float = 0) -> float:
    """Keep the title above the panel, and lifted by some points. Returns how far it reaches above the panel."""
    pad = rcParams["axes.titlepad"] + lift
    ax.set_title(ax.get_title(), fontsize=ax.title.get_fontsize(), y=1, pad=pad)
    return float(max(ax.title.get_window_extent().y1 - ax.bbox.y1, pad * ax.figure.dpi / 72))
