"""What the plots draw, read back from their axes."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import simstudy
from simstudy.reports.plots.gallery import gallery


@pytest.fixture(scope="module")
def fits():
    rng = np.random.default_rng(3)
    fits = pd.DataFrame([(effect, i) for effect in (0, 1, 3) for i in range(50)], columns=["effect", "i"])
    fits["wald"] = fits["effect"] + rng.normal(size=len(fits))
    fits["other"] = fits["wald"] + rng.normal(0, 0.2, len(fits))
    fits["se"], fits["p"] = rng.uniform(0.9, 1.1, len(fits)), 2 * stats.norm.sf(abs(fits["wald"]))
    return fits.assign(lower=fits["other"] - 1, upper=fits["other"] + 3)


@pytest.fixture(scope="module")
def findings(fits):
    columns = {"se": ["se", None], "lower": [None, "lower"], "upper": [None, "upper"], "p_value": ["p", None]}
    return simstudy.summarize(fits, estimate=["wald", "other"], **columns, truth="effect", by="effect")


def drawn(findings, kind, **choices):
    return findings.plot(kind, Figure().add_subplot(), **choices)


def test_the_scatter_plots_have_a_point_for_each_replicate(fits, findings):
    cell = fits[fits["effect"] == 1]
    pairs = drawn(findings, "method_against_method", cell="effect=1").collections[0].get_offsets()
    assert np.array_equal(pairs, cell[["wald", "other"]])
    points = drawn(findings, "se_against_estimate", cell="effect=1").collections[0].get_offsets()
    assert np.array_equal(points, cell[["wald", "se"]])


@pytest.mark.parametrize("kind", ["zip", "distribution", "method_against_method", "se_against_estimate"])
def test_a_plot_names_its_cell(findings, kind):
    assert "effect = 3" in drawn(findings, kind, cell="effect=3").get_title()


def test_the_power_plot_shows_a_method_with_only_intervals(fits, findings):
    ax = drawn(findings, "power")
    excludes = ((fits["lower"] > 0) | (fits["upper"] < 0)).groupby(fits["effect"]).mean()
    assert ax.lines[1].get_ydata().tolist() == pytest.approx(excludes.tolist())
    assert "by its intervals" in ax.get_legend().get_texts()[1].get_text()


def test_a_reference_line_follows_the_level(findings):
    assert drawn(findings, "power", measure="rejection01").lines[-1].get_ydata()[0] == 0.01
    assert drawn(findings, "lollipop", measure="coverage80").lines[-1].get_xdata()[0] == 0.8


def test_a_plot_takes_ones_own_measure_and_averages(fits, findings):
    ax = drawn(findings, "lollipop", measure={"size": lambda rows: abs(rows.estimate)}, average="effect")
    assert ax.lines[0].get_xdata()[0] == pytest.approx(abs(fits["wald"]).mean())
    assert "averaged over effect" in ax.get_title()
    with pytest.raises(simstudy.InputError, match="cannot average"):
        drawn(findings, "zip", average="effect")


def test_a_large_grid_is_drawn_along_each_axis():
    fits = pd.DataFrame([(a, b, a + b / 100) for a in range(3) for b in range(101)] * 2, columns=["a", "b", "x"])
    findings = simstudy.summarize(fits, estimate="x", truth=0, by=["a", "b"])
    median, least, most = (line.get_ydata().tolist() for line in drawn(findings, "by_axis", axis="a").lines[:3])
    assert (median, least, most) == ([0.5, 1.5, 2.5], [0, 1, 2], [1, 2, 3])
    assert [picture.name for picture in gallery(findings, {})] == ["by_axis_1-x", "distribution-x"]
