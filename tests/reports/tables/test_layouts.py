"""Digits, Monte Carlo SEs, headings and order."""

import re

import pandas as pd
import pytest

import simstudy
from simstudy import reports


def normal(rng, n=20, sd=1.0, shape="flat"):
    return rng.normal(0, sd, n), {"mu": 0.0}


def shrunk(data, factor=1.0):
    return {"mu": (factor * data.mean(), data.std(ddof=1) / len(data) ** 0.5)}


@pytest.fixture
def findings():
    fits = pd.DataFrame({"n": [100, 100, 20, 20, 3, 3], "b": [0.11, 0.13, 0.2, 0.4, -1, 3], "se": 0.5})
    return simstudy.summarize(fits, estimate="b", se="se", truth=0, by="n")


def body(table):
    return [(*labels, *(entry.ours for entry in entries)) for panel in table.panels for labels, entries in panel.rows]


def test_digits_and_the_place_of_the_monte_carlo_se(findings):
    keys = {"rows": "n", "measures": ["bias", "coverage95"]}
    assert body(findings.table(**keys, digits=2))[1] == ("20", "0.30 (0.10)", "1.00 (0.00)")
    assert body(findings.table(**keys, digits={"bias": 3, "coverage95": 0}, mcse="none"))[1] == ("20", "0.300", "1")
    assert body(findings.table(**keys, digits=1))[2][1] == "0.1 (0.01)"
    footnoted = findings.table(**keys, digits=1, mcse="footnote", scale={"coverage95": 100})
    assert body(footnoted)[0] == ("3", "1.0", "0.0")
    assert "The largest Monte Carlo SEs are: Bias, 2; 95% coverage (%), 0." in footnoted.footnotes


def test_latex_has_a_caption_and_a_label(findings):
    latex = reports.as_latex(findings.table(caption="50% of $5", label="tab:mine"))
    assert re.search(r"\\caption\{50\\% of \\\$5\..*\}\\label\{tab:mine\}", latex)
    assert r"\label{tab:data}" in reports.as_latex(findings.table())


def test_numbers_are_sorted_unless_an_order_is_given(run):
    results = run(normal, [shrunk], grid={"n": [100, 5, 20], "shape": ["wide", "flat"]}, replicates=3)
    assert [row[:2] for row in body(results.table(rows=["shape", "n"]))][:3] == [
        ("wide", n) for n in ("5", "20", "100")
    ]
    assert [row[0] for row in body(results.table(rows=["n"], order={"n": [100, 20]}))][:3] == ["100", "20", "5"]


def test_a_variants_parameters_and_a_methods_setting_can_be_headings(run):
    variants = {"small": {"n": 5, "sd": 2}, "large": {"n": 50}}
    results = run(normal, {"shrunk": {"_target_": shrunk, "grid": {"factor": [1, 0.5]}}}, variants=variants)
    table = results.table(rows=["n", "sd"], columns=["factor"], measures="mean", digits=12, mcse="none")
    assert [row[:2] for row in body(table)] == [("5", "2"), ("50", "1")]
    assert table.panels[0].columns == [("factor = 0.5",), ("factor = 1",)]
    assert float(body(table)[0][2]) == pytest.approx(float(body(table)[0][3]) / 2)


def test_the_layouts_reference_serves_differences_and_plots(run):
    methods = {"whole": shrunk, "half": {"_target_": shrunk, "factor": 0.5}}
    results = run(normal, methods, layout={"reference": "half", "measures": ["relative_precision"]})
    assert results.differences(measures="relative_precision")["value"].tolist() == pytest.approx([-75, 0])
    assert "Precision is relative to half." in results.table().footnotes
    assert results.plot("method_against_method").get_xlabel() == "Estimate of half"
    assert "less that of whole" in results.plot("lollipop", reference="whole").get_xlabel()


def test_the_entries_of_an_array_stand_in_order_and_scores_last(run):
    def some(data):
        return {f"b[{j}]": data[j] for j in (10, 2, 0) if data[j] > 0}

    results = run(normal, [some], score=lambda estimates, data, truth: {"size": len(estimates.targets)}, replicates=30)
    assert [row[0] for row in body(results.table(rows="target", measures="reported")) if "b" in row[0]] == [
        "b[0]",
        "b[2]",
        "b[10]",
    ]


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ({"digits": -1}, "layout.digits"),
        ({"digits": {"bais": 2}}, "Did you mean 'bias'"),
        ({"mcse": "below"}, "layout.mcse"),
        ({"average": "m"}, "axis to average over"),
        ({"average": "n", "rows": "n"}, "cannot place it"),
        ({"label": "a}b"}, "layout.label"),
        ({"order": {"n": 3}}, "must be a list"),
    ],
)
def test_a_slip_in_a_layout_is_named(findings, layout, message):
    with pytest.raises(simstudy.InputError, match=message):
        findings.table(**layout)
