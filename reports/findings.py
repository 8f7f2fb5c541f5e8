"""An analysis with its plots: what `run`, `load` and `summarize` return."""

from typing import TYPE_CHECKING, Any, Literal

from simstudy.core import InputError, checks

from .analysis import Analysis
from .measures.known import split

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PlotKind = Literal[
    "lollipop", "zip", "distribution", "method_against_method", "se_against_estimate", "nested_loop", "heat_map",
    "by_axis", "power", "published",
]  # fmt: skip


class Findings(Analysis):
    """Measures, comparisons, tables and plots of one source of replicates. It prints as its table."""

    def plot(self, kind: PlotKind = "lollipop", ax: "Axes | None" = None, **choices: Any) -> "Axes":
        """Draw one of the plots in `simstudy.reports.plots`.

        Parameters
        ----------
        kind
            Which one.
        ax
            The axes to draw on. By default new ones.
        **choices
            That plot's keywords. A plot of a measure also takes `average` and `null_values`, as `summary` does, and
            a measure of your own as ``measure={"name": function}``.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        from . import plots

        draw = plots.KINDS[checks.choice("plot", kind, list(plots.KINDS))]
        names, own = split(choices.get("measure"))
        if names is not None:
            if len(names) != 1:
                raise InputError(f"a plot shows one measure, not {len(names)}")
            choices["measure"] = names[0]
        view = self.using(own, choices.pop("null_values", None), choices.pop("average", None))
        for name in choices:
            checks.choice(f"keyword of the {kind} plot:", name, list(draw.__kwdefaults__ or ()))
        return draw(view, ax, **choices)
