"""The scorecard's figure."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..published.comparison import AGREES
from ..published.figures import EXPECTED
from . import style
from .gallery import WIDTH, Picture


def agreement_picture(figures: pd.DataFrame) -> Picture:
    """For each table, the share of its printed figures that agree."""
    agrees, expected = figures["verdict"] == AGREES, figures["status"].isin(EXPECTED)
    kinds = {
        "agrees": (agrees, style.BLUE, ""),
        "differs, with a known cause or dispute": (~agrees & ~expected, "#E69F00", "//"),
        "differs unexpectedly": (~agrees & expected, "#000000", ""),
    }
    totals = figures.groupby("scenario", sort=False).size()
    figure = Figure((WIDTH, 1.2 + 0.27 * len(totals)), layout="constrained")
    ax, y, left = style.axes(figure.add_subplot()), np.arange(len(totals)), np.zeros(len(totals))
    for label, (chosen, colour, hatch) in kinds.items():
        share = 100 * chosen.groupby(figures["scenario"], sort=False).mean().to_numpy(dtype=float)
        ax.barh(y, share, left=left, color=colour, hatch=hatch, edgecolor="white", linewidth=0, label=label)
        left += share
    for position, (name, total) in enumerate(totals.items()):
        ax.text(101, position, f"{agrees[figures['scenario'] == name].sum()} of {total}", va="center", fontsize="small")
    ax.set_yticks(y, [style.plain(name) for name in totals.index])
    ax.set(xlim=(0, 100), ylim=(len(totals) - 0.4, -0.6), xlabel="Percent of the printed figures")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return Picture("scorecard", "The share of each table's printed figures that agree with ours.", figure)
