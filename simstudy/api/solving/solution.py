"""What `solve` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from simstudy import reports

from ..results import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class Solution:
    """Where a measure reaches a goal. It prints as a sentence.

    Attributes
    ----------
    value, lower, upper
        The parameter's value there, and its 95% Monte Carlo interval. For a whole number, each is rounded up to the
        first one past the crossing. All are NaN unless the `status` is ``found``.
    crossing
        The same three before any rounding.
    status
        ``found``, ``out_of_range`` or ``not_monotone``.
    message
        The answer in words, or why there is none.
    curve
        The measure at each value that was run: that value, and then ``value``, ``mcse`` and ``replicates``.
    replicates
        How many the search used.
    results
        Those replicates, as the results of a study whose one axis is the parameter.
    vary, label, goal
        The parameter's name, the measure's heading, and the goal.
    """

    value: float
    lower: float
    upper: float
    crossing: tuple[float, float, float]
    status: str
    message: str
    curve: pd.DataFrame
    replicates: int
    results: Results
    vary: str
    label: str
    goal: float

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the measure against the parameter, with the goal and the answer.

        Parameters
        ----------
        ax
            The axes to draw on. By default new ones.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        plots = reports.plots
        ax, (x, value, mcse) = plots.axes(ax), (self.curve.iloc[:, i] for i in range(3))
        ax.errorbar(x, value, yerr=1.96 * mcse, fmt="o", color=plots.COLOURS[0], markersize=3.5, linewidth=1)
        ax.axhline(self.goal, color="grey", linestyle="--", linewidth=1)
        title = "No answer: " + self.status.replace("_", " ")
        if self.status == "found":
            ax.axvspan(
                max(self.lower, x.min()), min(self.upper, x.max()), color=plots.COLOURS[1], alpha=0.2, linewidth=0
            )
            ax.axvline(self.value, color=plots.COLOURS[1], linewidth=1)
            title = f"{self.vary} = {self.value:.6g} ({self.lower:.6g} to {self.upper:.6g})"
        ax.set(xlabel=plots.plain(self.vary), ylabel=plots.plain(self.label), title=plots.plain(title))
        return ax

    def __repr__(self) -> str:
        return self.message
