"""An analysis with its plots: what `run`, `load` and `summarize` return."""

from typing import TYPE_CHECKING, Any

from simstudy.core import checks

from .analysis import Analysis

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Findings(Analysis):
    """Measures, comparisons, tables and plots of one source of replicates. It prints as its table."""

    def plot(self, kind: str = "lollipop", ax: "Axes | None" = None, **choices: Any) -> "Axes":
        """Draw one of `simstudy.reports.plots` on `ax`, or on new axes, and return the axes."""
        from . import plots

        return plots.KINDS[checks.choice("plot", kind, list(plots.KINDS))](self, ax, **choices)
