"""A figure of a report, and its files."""

import io
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from . import png
from .spacing import fix_layout

WIDTH, DPI = 9.0, 130


def _png(figure: Figure) -> bytes:
    canvas: Any = figure.canvas
    canvas.draw()
    return png.encoded(np.asarray(canvas.buffer_rgba()), figure.dpi)


def _pdf(figure: Figure) -> bytes:
    with rc_context({"savefig.bbox": "standard"}):  # The figure is laid out for its whole page.
        figure.savefig(content := io.BytesIO(), format="pdf", dpi=DPI, metadata={"CreationDate": None})
    return content.getvalue()


WRITERS = {"png": _png, "pdf": _pdf}


class Picture(NamedTuple):
    """`name` is safe as a file name. `draw` makes the figure, starting from a `blank_figure`."""

    name: str
    caption: str
    draw: Callable[[], Figure]

    def render(self, formats: Sequence[str] = tuple(WRITERS)) -> dict[str, bytes]:
        """The content of its file in each format."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # a name in a script that the font lacks
            figure = self.draw()
            fix_layout(figure)
            return {name: WRITERS[name](figure) for name in formats}


def blank_figure(height: float) -> Figure:
    """A figure as wide as the page. It keeps one canvas, so that a text is measured once for the layout and the PNG."""
    figure = Figure((WIDTH, height), dpi=DPI, layout="constrained")
    FigureCanvasAgg(figure)
    return figure
