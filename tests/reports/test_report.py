import csv
import html
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt
from matplotlib.figure import Figure
from matplotlib.text import Text

import simstudy
from simstudy import reports
from simstudy.reports.tables.digits import with_mcse

NAMES = ["a_b & <i>50%", "=1+1", "_$x^2$ [b]|*y* \\z{"]


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """A report in which the estimators, the target and a grid value all have names that are markup somewhere."""

    def generate(rng, n, label):
        return rng.normal(0.3, 1, n), {NAMES[0]: 0.3}

    def estimate(data, rng):
        if data[0] > 2:
            raise simstudy.FitError(NAMES[0])
        return {NAMES[0]: (data.mean(), len(data) ** -0.5)}

    folder = tmp_path_factory.mktemp("awkward")
    grid = {"n": [5, 20], "label": [NAMES[1]]}
    results = simstudy.run(
        generate,
        dict.fromkeys(NAMES, estimate),
        grid=grid,
        title=f"{NAMES[0]} β é 中",
        replicates=40,
        jobs=1,
        out=folder,
    )
    results.report()
    return results


def test_names_stay_plain_in_the_terminal_and_markdown(awkward):
    rendered = MarkdownIt().enable("table").render((awkward.folder / "tables/results.md").read_text())
    for name in NAMES:
        assert name in repr(awkward)
        assert f"<td>{html.escape(name)}</td>" in rendered
    assert "\x1b" not in reports.as_text(awkward.table(labels={NAMES[1]: "\x1b[31m"}))


def test_no_cell_of_a_csv_is_a_formula(awkward):
    for path in awkward.folder.rglob("*.csv"):
        cells = {cell for row in csv.reader(path.read_text().splitlines()) for cell in row}
        assert "'=1+1" in cells
        assert not any(cell.startswith(("=", "+", "@")) for cell in cells)


def test_the_latex_compiles_and_keeps_the_names(awkward, needs):
    needs(shutil.which("pdflatex") and shutil.which("pdftotext"), "pdflatex with pdftotext")
    options = {"cwd": awkward.folder / "tables", "capture_output": True, "text": True, "errors": "replace"}
    compiled = subprocess.run(["pdflatex", "-halt-on-error", "-interaction=batchmode", "all.tex"], **options)
    assert compiled.returncode == 0, (awkward.folder / "tables/all.log").read_text(errors="replace")[-2000:]
    text = subprocess.run(["pdftotext", "-layout", "all.pdf", "-"], **options).stdout
    for words in ("b & <i>50%", "=1+1", "[b]|*y* \\z{", "β", "[U+4E2D]"):
        assert words in text


@pytest.mark.parametrize("width", [1280, 390])
def test_the_page_stands_alone_in_a_browser_and_fits_its_width(awkward, needs, tmp_path, width):
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    needs(browser, "Chromium")
    page = (awkward.folder / "report.html").read_text()
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)"', page))
    # A frame, since a headless window cannot be made as narrow as a phone.
    probe = """<script>onload = () => { const d = frames[0].document, root = d.documentElement;
        document.body.textContent = ["RESULT", root.scrollWidth <= root.clientWidth, d.images.length,
        [...d.images].every(i => i.naturalWidth > 0), d.querySelectorAll("i, script").length,
        [...d.querySelectorAll("h2")].map(h => h.textContent),
        d.querySelector("h1").textContent].join("|"); }</script>"""
    (tmp_path / "probe.html").write_text(
        f'<meta charset="utf-8"><iframe width="{width}" srcdoc="{html.escape(page)}"></iframe>{probe}'
    )
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-sync"
    command = [browser, *flags.split(), "--disable-component-update", f"--user-data-dir={tmp_path / 'profile'}"]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    dom = subprocess.run([*command, "--dump-dom", (tmp_path / "probe.html").as_uri()], capture_output=True, timeout=120)
    found = html.unescape(re.search(r"RESULT\|([^<]*)</body>", dom.stdout.decode())[1]).split("|")
    assert found == ["true", "8", "true", "0", "Design,Results,Figures,Failures,Provenance", f"{NAMES[0]} β é 中"]


def test_the_command_draws_with_helpers_what_python_draws_alone(toy, cli, monkeypatch):
    toy("out=a", "estimators=[mean]", "grid.n=[5]")
    simstudy.load("a").report("alone")
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {0, 1}, raising=False)
    cli("report", "a")
    alone, shared = ({file.name: file.read_bytes() for file in Path(f, "figures").iterdir()} for f in ("alone", "a"))
    assert len(alone) == 8
    assert shared == alone


def test_each_figure_is_written_as_png_and_pdf(awkward):
    for kind in ("lollipop", "zip", "distribution", "nested_loop", "heat_map", "power"):
        assert (awkward.folder / f"figures/{kind}-a_b_i_50_.png").read_bytes().startswith(b"\x89PNG")
        assert (awkward.folder / f"figures/{kind}-a_b_i_50_.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("kind", ["lollipop", "distribution", "nested_loop", "heat_map", "power"])
def test_a_plot_draws_on_the_given_axes_and_keeps_the_names(awkward, kind):
    ax = Figure().add_subplot()
    assert awkward.plot(kind, ax) is ax
    ax.figure.draw_without_rendering()
    shown = {" ".join(text.get_text().split()).replace(r"\$", "$") for text in ax.figure.findobj(Text)}
    assert set(NAMES) <= shown
    assert not any(re.search(r"(?<!\\)\$", text.get_text()) for text in ax.figure.findobj(Text))


def test_the_plots_show_the_summarys_numbers(awkward):
    summary = awkward.summary().set_index(["measure", "estimator", "condition"]).sort_index()["value"]
    cells = list(awkward.source.cells)
    expected = np.array([[summary["bias", name, cell] for name in NAMES] for cell in cells])
    assert np.array_equal(awkward.plot("heat_map", Figure().add_subplot()).images[0].get_array(), expected)
    sticks = awkward.plot("lollipop", Figure().add_subplot()).containers
    assert np.array_equal([stick[0].get_xdata() for stick in sticks], expected.T)
    blue, vermilion = awkward.plot("zip", Figure().add_subplot()).lines[:2]
    lower, upper, gaps = np.append(blue.get_xdata(), vermilion.get_xdata()).reshape(-1, 3).T
    covers = (lower <= 0) & (upper >= 0)
    assert np.isnan(gaps).all()
    assert covers.mean() == summary["coverage95", NAMES[0], cells[0]]
    assert covers.tolist() == [line is blue for line in (blue, vermilion) for _ in line.get_xdata()[::3]]
    assert (np.diff(np.append(blue.get_ydata(), vermilion.get_ydata())[::3]) > 0).all()


@pytest.mark.parametrize(
    ("value", "mcse", "shown"),
    [
        (0.516766, 0.00478, "0.517 (0.005)"), (0.516766, 0.0123, "0.517 (0.012)"), (-0.0004, 0.05, "0.00 (0.05)"),
        (1234.5, 61.0, "1230 (60)"), (0.5, 0.0097, "0.500 (0.010)"), (1.0, 0.0, "1 (0)"), (0.25, np.nan, "0.25"),
        (np.nan, np.nan, ""), (3.21e-9, 4e-11, "3.21e-9 (0.04e-9)"),
    ],
)  # fmt: skip
def test_a_figure_has_no_more_digits_than_its_monte_carlo_se_supports(value, mcse, shown):
    assert with_mcse(value, mcse) == shown


def test_the_reader_chooses_the_layout(toy, cli):
    toy("out=a")
    layout = ["--rows", "estimator,measure", "--columns", "n", "--measures", "rmse,relative_precision"]
    rows = list(csv.reader(cli("report", "a", *layout, "--format", "csv", "--no-figures").stdout.splitlines()))
    summary = pd.read_csv("a/summary.csv").query("measure == 'rmse' and estimator == 'resampled'")
    assert ["estimator", "", "n = 5", "n = 20"] in rows
    assert ["resampled", "RMSE", *map(with_mcse, summary["value"], summary["mcse"])] in rows
    assert ["Precision is relative to mean."] in rows
    assert (
        "Each estimator less resampled"
        in cli("report", "a", "--differences", "--reference", "resampled", "--no-figures").stdout
    )
    assert "Did you mean 'rmse'" in cli("report", "a", "--measures", "rsme", expect=2).stderr


def test_an_unfinished_study_says_so_and_a_damaged_one_is_refused(toy, cli):
    toy("out=a", "shard=1/4")
    assert "not finished: 120 of 160 fits are missing" in cli("report", "a", "--no-figures").stdout
    Path("a/replicates/part-000001.parquet").write_bytes(b"PAR1")
    assert "part-000001.parquet is damaged" in cli("report", "a", expect=1).stderr


def test_a_sweep_is_reported_with_what_it_varied_as_an_axis(toy, cli):
    cli("-m", "scenario=toy", "params.sd=1,30", "out=sweep")
    cli("report", "sweep", "--no-figures")
    measures = pd.read_csv("sweep/tables/measures.csv").query("measure == 'model_se' and estimator == 'mean'")
    assert measures["condition"].tolist() == ["n=5;sd=1", "n=20;sd=1", "n=5;sd=30", "n=20;sd=30"]
    assert measures["value"].tolist() == pytest.approx([5**-0.5, 20**-0.5, 30 * 5**-0.5, 30 * 20**-0.5], rel=0.2)
