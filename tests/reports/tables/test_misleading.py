"""A number stands where it belongs, and a table says what it shows."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy


def normal(rng, n=25, spread=0):
    mu = spread * rng.normal()
    return rng.normal(mu, 1, n), {"mu": mu}


def mean(data, rng):
    return {"mu": (data.mean(), len(data) ** -0.5)}


def median(data, rng):
    return {"mu": np.median(data)}


def figure(findings, measure, **where):
    rows = findings.summary()
    return rows[(rows[["measure", *where]] == [measure, *where.values()]).all(axis=1)].iloc[0]


def test_where_the_truth_varies_the_empirical_se_is_that_of_the_errors(run):
    results = run(normal, [mean, median], params={"spread": 5}, replicates=300)
    errors = results.replicates.eval("estimate - truth").groupby(results.replicates["estimator"]).std()
    assert figure(results, "empirical_se")["value"] == pytest.approx(errors["mean"])
    paired = results.differences().query("estimator == 'median'").set_index("measure")["value"]
    assert paired["empirical_se"] == pytest.approx(errors["median"] - errors["mean"])
    assert paired["relative_precision"] == pytest.approx(100 * ((errors["mean"] / errors["median"]) ** 2 - 1))


def test_a_row_on_fewer_replicates_says_so(run):
    def if_large(data, rng):
        return {"sd": data.std()} | (mean(data, rng) if data.mean() > 0.2 else {})

    results = run(normal, [mean, if_large], replicates=100)
    count = figure(results, "bias", estimator="if_large")["n"]
    last = {labels[-2:]: entries[-1].ours for labels, entries in results.table().panels[0].rows}
    assert last == {("mu", "mean"): "100", ("mu", "if_large"): str(count), ("sd", "if_large"): "100"}
    assert f"as few as {count} of 100" in str(results)
    assert "Replicates" not in str(run(normal, [mean], replicates=100))


def test_a_misspelt_target_is_pointed_out_beside_a_right_one(run):
    results = run(normal, {"right": mean, "slip": lambda data, rng: {"Mu": data.mean()}})
    assert "slip estimates Mu, which has no true value, but not mu" in str(results)
    assert "right estimates" not in str(results)


def test_a_table_of_one_measure_names_it_with_its_scale_and_prints_as_a_table(run):
    layout = {"rows": ["n"], "columns": ["estimator"], "measures": ["rmse"], "scale": {"rmse": 100}}
    results = run(normal, [mean, median], grid={"n": [10, 20]}, layout=layout)
    assert "RMSE (x 100)" in str(results)
    assert str(results.table()) == repr(results.table()) == str(results)
    assert "<table>" in results.table()._repr_html_()


def test_a_missing_p_value_or_limit_is_not_replaced_by_walds(run):
    def test(data, rng):
        own = 0.5 if data[0] > 0 else np.nan
        return simstudy.Estimates(["p"], 9, 1, p_value=own)

    def limits(data, rng):
        own = 1 if data[0] > 0 else np.nan
        return simstudy.Estimates(["mu"], 9, 1, lower=-own, upper=own)

    results = run(normal, [test, limits], replicates=40)
    rejection, coverage = figure(results, "rejection"), figure(results, "coverage95", estimator="limits")
    assert (rejection["value"], coverage["value"]) == (0, 1)
    assert 5 < rejection["n"] == coverage["n"] < 35
    frame = pd.DataFrame({"b": 9.0, "se": 1.0, "p": [0.01, 0.5, np.nan, np.nan]})
    assert figure(simstudy.summarize(frame, estimate="b", se="se", p_value="p"), "rejection")[
        ["value", "n"]
    ].tolist() == [0.5, 2]


def test_p_values_need_no_estimates():
    frame = pd.DataFrame({"b": np.nan, "p": [0.01, 0.5, 0.6, 0.7]})
    for columns in ({}, {"estimate": "b"}):
        assert figure(simstudy.summarize(frame, p_value="p", **columns), "rejection")["value"] == 0.25


def test_no_row_of_a_results_file_is_taken_for_a_total_or_a_missing_label(tmp_path):
    (tmp_path / "fits.csv").write_text("case,method,b\nnull,NA,1\nNone,NA,2\nnull,sum,3\nTotal,mean,4\n")
    findings = simstudy.summarize(tmp_path / "fits.csv", estimate="b", method="method", by="case")
    means = findings.summary().query("measure == 'mean'")
    assert sorted(zip(means["value"], means["condition"], means["estimator"], strict=True)) == [
        (1, "case=null", "NA"), (2, "case=None", "NA"), (3, "case=null", "sum"), (4, "case=Total", "mean"),
    ]  # fmt: skip
    (tmp_path / "fits.csv").write_text("id,b\n1,1\n2,3\nMean,2\n")
    assert figure(simstudy.summarize(tmp_path / "fits.csv", estimate="b"), "mean")["n"] == 2


def test_ordered_categories_keep_their_order_and_numbers_lose_their_noise():
    dose = pd.Categorical(["high", "low"] * 4, ["low", "high"], ordered=True)
    method = pd.Categorical(["new"] * 4 + ["old"] * 4, ["old", "new"], ordered=True)
    frame = pd.DataFrame({"dose": dose, "x": 0.1 * 3, "method": method, "b": np.arange(8.0)})
    table = simstudy.summarize(frame, estimate="b", method="method", by=["dose", "x"]).table()
    assert [(row[0], row[1], row[3]) for row, _ in table.panels[0].rows] == [
        ("low", "0.3", "old"), ("low", "0.3", "new"), ("high", "0.3", "old"), ("high", "0.3", "new"),
    ]  # fmt: skip


def test_every_printed_figure_is_judged_and_keeps_its_characters(run):
    Path("p.csv").write_text(
        "estimator,target,measure,printed,value,replicates\n"
        "median,mu,relative_precision,-36.0,-36,999\n"
        "median,mu,converged,100.00,1,999\n"
        "median,,rmse,,0.250,999\n"
        "mean,mu,rmse,9E-1,0.9,999\n"
    )
    results = run(normal, [mean, median], published="p.csv", replicates=200)
    assert results.compare()["verdict"].tolist() == ["agrees", "agrees", "agrees", "differs"]
    assert results.compare()["printed"].tolist() == ["-36.0", "100.00", "0.250", "9E-1"]
    assert "-36.0" in str(results)


@pytest.mark.parametrize(
    ("row", "message"), [("posterior_mean,0", "needs summaries=posterior"), ("coverage95,95", "is no rate from 0 to 1")]
)
def test_a_printed_figure_that_could_not_be_judged_is_refused(run, row, message):
    Path("p.csv").write_text(f"estimator,measure,value,replicates\nmean,{row},999\n")
    with pytest.raises(simstudy.InputError, match=message):
        run(normal, [mean], published="p.csv")
