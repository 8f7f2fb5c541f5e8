"""A report's own layout and files, against matplotlib's and against the edges of the page."""

import io
from itertools import combinations

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from matplotlib.text import Text

import simstudy
from simstudy.reports.plots.gallery import gallery
from simstudy.reports.plots.picture import Picture, blank_figure
from simstudy.reports.plots.ruler import Ruler
from simstudy.reports.plots.spacing import fix_layout


def pixels(figure):
    figure.canvas.draw()
    return np.array(figure.canvas.buffer_rgba(), dtype=int)


@pytest.mark.parametrize("limits", [(-2.3, 1.1), (5, -1), (1e-9, 7e-9), (1e6 + 0.1, 1e6 + 0.4)])
def test_a_ruler_draws_what_the_axis_would(limits):
    figure = blank_figure(3)
    figure.set_layout_engine(None)
    ax = figure.add_axes((0.2, 0.25, 0.6, 0.6), xlim=limits, ylim=limits, xlabel="Across\nthe page", ylabel="Down")
    usual = pixels(figure)
    Ruler(ax, "left")
    Ruler(ax, "bottom")
    assert not ax.xaxis.get_visible()
    assert np.abs(pixels(figure) - usual).max() <= 8


@pytest.fixture(scope="module")
def findings():
    rng = np.random.default_rng(1)
    methods = ["a", "a method with a long name", "c", "d"]
    fits = pd.DataFrame({"method": methods * 20, "b": rng.normal(size=80) * 1e-8, "se": rng.uniform(1, 2, 80) * 1e-8})
    return simstudy.summarize(fits, estimate="b", se="se", method="method", truth=0)


def test_every_text_is_on_the_page_and_clear_of_the_others(findings, monkeypatch):
    boxes, draw = [], Text.draw

    def record(text, renderer):
        if text.get_visible() and text.get_text():
            boxes.append((text.get_text(), text.get_window_extent(renderer).padded(-1)))
        draw(text, renderer)

    monkeypatch.setattr(Text, "draw", record)
    for picture in gallery(findings, {}):
        boxes.clear()
        figure = picture.draw()
        assert figure.get_layout_engine() is None
        figure.canvas.draw()
        assert len(boxes) > 5
        assert [words for words, box in boxes if figure.bbox.count_contains(box.corners()) < 4] == [], picture.name
        assert [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)] == [], picture.name


def test_a_style_with_a_grid_keeps_matplotlibs_axes(findings):
    with mpl.rc_context({"axes.grid": True}):
        figure = next(gallery(findings, {})).draw()
    fix_layout(figure)
    assert all(ax.xaxis.get_visible() and ax.get_xgridlines()[0].get_visible() for ax in figure.axes)
    assert figure.get_layout_engine() is None


def test_the_files_hold_the_whole_page_whatever_the_style(findings):
    figure = next(gallery(findings, {})).draw()
    picture = Picture("name", "caption", lambda: figure)
    files = picture.render()
    assert np.array_equal(np.round(255 * imread(io.BytesIO(files["png"]))), pixels(figure))
    with mpl.rc_context({"savefig.bbox": "tight"}):
        assert picture.render() == files
