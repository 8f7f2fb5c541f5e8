"""An axis whose ticks are fixed, which is much quicker to draw than one of matplotlib's."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Text
from matplotlib.transforms import Bbox, ScaledTranslation, Transform


class Ruler(Artist):
    """Stands in for a panel's bottom or left axis, with the ticks and labels that the axis has now.

    matplotlib makes five artists for each tick, and places and measures them again whenever it draws. Here the first
    tick's mark and label draw them all. `extent` is the box that holds the panel and the ticks, and `reach` is how many
    pixels the ruler takes up outside the panel.
    """

    def __init__(self, ax: Axes, side: Literal["bottom", "left"]) -> None:
        super().__init__()
        self._ax, self._is_bottom = ax, side == "bottom"
        self._axis = ax.xaxis if self._is_bottom else ax.yaxis
        self._ticks = self._ticks_in_view()
        first = self._axis.majorTicks[0]
        self._marks, self._label = first.tick1line, first.label1
        places, zeros = list(self._ticks), [0.0] * len(self._ticks)
        self._marks.set_data((places, zeros) if self._is_bottom else (zeros, places))

        self.extent = Bbox.union([ax.bbox, *(label.get_window_extent() for label in self._labels())])
        self.reach = max(self._outside(self.extent), first.get_tick_padding() * ax.figure.dpi / 72)
        self.multiplier = self._axis.get_offset_text()
        self.multiplier.set_text(self._axis.get_major_formatter().get_offset())
        if self._is_bottom:
            self._pin_below()
        else:
            self._pin(self._axis.label, 0, 0.5, self._axis.labelpad)
            self.multiplier.set(position=(0, 1), transform=self._shifted(0, self._axis.OFFSETTEXTPAD))
        if self._axis.label.get_text():
            self.reach = self._outside(self._axis.label.get_window_extent())

        self.set_zorder(self._axis.get_zorder())
        self._axis.set_visible(False)
        ax.add_artist(self)

    def draw(self, renderer: RendererBase) -> None:
        self._marks.draw(renderer)
        for label in self._labels():
            label.draw(renderer)
        self._axis.label.draw(renderer)
        self.multiplier.draw(renderer)

    def _ticks_in_view(self) -> dict[float, str]:
        places = np.asarray(self._axis.get_majorticklocs(), dtype=float).tolist()
        words = self._axis.get_major_formatter().format_ticks(places)
        low, high = sorted(self._axis.get_view_interval())
        slack = 1e-10 * (high - low)
        return {place: word for place, word in zip(places, words, strict=True) if low - slack <= place <= high + slack}

    def _labels(self) -> Iterator[Text]:
        """The one label, moved to each tick in turn."""
        if self._label.get_visible():
            for place, word in self._ticks.items():
                self._label.set_position((place, 0) if self._is_bottom else (0, place))
                self._label.set_text(word)
                yield self._label

    def _outside(self, box: Bbox) -> float:
        return float(self._ax.bbox.y0 - box.y0 if self._is_bottom else self._ax.bbox.x0 - box.x0)

    def _pin_below(self) -> None:
        """The label and the multiplier share a line, if there is room for both."""
        label, multiplier = self._axis.label, self.multiplier
        self._pin(multiplier, 1, 0, self._axis.OFFSETTEXTPAD)
        self._pin(label, 0.5, 0, self._axis.labelpad)
        if multiplier.get_text() and multiplier.get_window_extent().overlaps(label.get_window_extent()):
            self._pin(label, 0.5, 0, self._axis.labelpad + 1.2 * float(multiplier.get_fontsize()))

    def _pin(self, text: Text, x: float, y: float, pad: float) -> None:
        """Put a text `pad` points beyond the ticks' labels, wherever the panel goes."""
        points = 72 * self.reach / self._ax.figure.dpi + pad
        text.set_position((x, y))
        text.set_transform(self._shifted(0, -points) if self._is_bottom else self._shifted(-points, 0))

    def _shifted(self, right: float, up: float) -> Transform:
        """The panel's own coordinates, moved by some points."""
        return self._ax.transAxes + ScaledTranslation(right / 72, up / 72, self._ax.figure.dpi_scale_trans)
