"""Plots of findings. Each takes matplotlib axes, or makes new ones, and returns them.

`findings` is what `simstudy.run`, `simstudy.load` or `simstudy.summarize` returns. A `target`, `estimator`
or `cell` that is left out is the first one. Colours are Okabe and Ito's, and marker shapes repeat them.
"""

from collections.abc import Callable

from matplotlib.axes import Axes

from .by_axis import by_axis
from .grid import heat_map, nested_loop, power_curves
from .measures import against_published, lollipop
from .pairs import method_against_method, se_against_estimate
from .replicates import distribution, zip_plot
from .style import COLOURS, MARKERS, axes, plain

KINDS: dict[str, Callable[..., Axes]] = {
    "lollipop": lollipop,
    "zip": zip_plot,
    "distribution": distribution,
    "method_against_method": method_against_method,
    "se_against_estimate": se_against_estimate,
    "nested_loop": nested_loop,
    "heat_map": heat_map,
    "by_axis": by_axis,
    "power": power_curves,
    "published": against_published,
}

__all__ = [
    "COLOURS",
    "KINDS",
    "MARKERS",
    "against_published",
    "axes",
    "by_axis",
    "distribution",
    "heat_map",
    "lollipop",
    "method_against_method",
    "nested_loop",
    "plain",
    "power_curves",
    "se_against_estimate",
    "zip_plot",
]
