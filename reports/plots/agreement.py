"""The scorecard's picture."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..published.comparison import AGREES
from ..published.outcomes import IMPOSSIBLE, ON_READING, OUTCOMES, UNEXPLAINED, UNSTABLE
from . import style
from .picture import Picture, blank_figure

# Each outcome's colour and hatching, which tell them apart in grey too.
FILLS = {
    AGREES: (style.BLUE, ""),
    ON_READING: ("#8FCBF0", ""),
    IMPOSSIBLE: (style.VERMILION, "////"),
    UNSTABLE: ("#E69F00", "...."),
    UNEXPLAINED: ("#000000", ""),
}


def agreement_picture(figures: pd.DataFrame) -> Picture:
    """For each table, the share of its printed figures that have each outcome."""
    return Picture("scorecard", "The outcomes of each table's printed figures.", partial(_bars, figures))


def _bars(figures: pd.DataFrame) -> Figure:
    tables = figures["scenario"]
    totals = tables.groupby(tables, sort=False).size()
    counts = {outcome: (figures["outcome"] == outcome).groupby(tables, sort=False).sum() for outcome in OUTCOMES}
    figure = blank_figure(1.2 + 0.27 * len(totals))
    ax, y, left = style.axes(figure.add_subplot()), np.arange(len(totals)), np.zeros(len(totals))
    for outcome, (colour, hatch) in FILLS.items():
        share = 100 * (counts[outcome] / totals).to_numpy(dtype=float)
        ax.barh(y, share, left=left, color=colour, hatch=hatch, edgecolor="white", linewidth=0, label=OUTCOMES[outcome])
        left += share
    for position, (agree, total) in enumerate(zip(counts[AGREES], totals, strict=True)):
        ax.text(101, position, f"{agree} of {total} agree", va="center", fontsize="small")
    ax.set_yticks(y, [style.plain(name) for name in totals.index])
    ax.set(xlim=(0, 100), ylim=(len(totals) - 0.4, -0.6), xlabel="Percent of the printed figures")
    figure.legend(loc="outside upper center", ncols=len(FILLS), frameon=False)
    return figure
