from pathlib import Path

import pandas as pd
import pytest

from simstudy import reports

CELLS = {"m=25;n=5": {"m": 25, "n": 5}, "m=50;n=5": {"m": 50, "n": 5}, "m=25;n=9": {"m": 25, "n": 9}}


def compare(figure, value, mcse=0.01, n=400, cell="m=25;n=5"):
    usual = {"scenario": "s", "condition": "", "estimator": "e", "target": "t", "measure": "bias", "printed": ""}
    figures = pd.DataFrame([usual | {"half_unit": 0.005, "replicates": 100, "status": "", "note": ""} | figure])
    rows = [(name, "e", "", "converged", 1, 0, 400) for name in CELLS]
    rows.append((cell, "e", "t", figures["measure"][0], value, mcse, n))
    measures = pd.DataFrame(rows, columns=["condition", "estimator", "target", "measure", "value", "mcse", "n"])
    return reports.compare(figures, measures, CELLS).iloc[0]


def test_z_allows_for_rounding_and_for_the_papers_own_monte_carlo_error():
    row = compare({"value": 0.5}, 0.57)
    assert row["z"] == pytest.approx(0.065 / (0.01 * 5**0.5))
    assert row["verdict"] == "agrees"
    assert compare({"value": 0.5, "status": "reproduced"}, 0.575)["verdict"] == "differs"
    assert compare({"value": 0.5, "status": "disputed"}, 0.504)["z"] == 0


def test_a_rate_takes_its_error_from_both_rates_pooled():
    row = compare({"value": 0.9, "measure": "coverage95"}, 1.0, mcse=0)
    assert row["mcse"] == pytest.approx((0.98 * 0.02 / 400) ** 0.5)
    assert row["z"] == pytest.approx(0.095 / (row["mcse"] * 5**0.5))


def test_a_figure_belongs_to_the_first_cell_that_has_its_keys():
    assert compare({"value": 1, "condition": "n=9.0"}, 1, cell="m=25;n=9")["verdict"] == "agrees"
    assert compare({"value": 1, "condition": "n=5"}, 1, cell="m=50;n=5")["verdict"] == "unavailable"


def test_a_users_own_figures_get_the_same_comparison(toy, cli):
    Path("paper.csv").write_text(
        "condition,estimator,target,measure,printed,value,half_unit,replicates,note\n"
        "n=20,mean,mu,empirical_se,.22,0.22,0.005,500,\n"
        "n=5,mean,mu,coverage95,50,0.5,0.005,500,Probably a misprint.\n"
    )
    text = toy("published=paper.csv", "replicates=200", "out=a").stdout
    assert pd.read_csv("a/comparison.csv")["verdict"].tolist() == ["agrees", "differs"]
    assert "50 [0.5] *a" in text
    assert "  .22" in text
    assert "a: Probably a misprint." in text
    Path("paper.csv").unlink()
    assert "1 of 2 printed figures agree" in cli("report", "a", "--no-figures").stdout


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("estimator,measure,value\nmean,bias,0", "replicates"),
        ("estimator,target,measure,value,replicates\nmean,mu,bais,0,10", "Did you mean 'bias'"),
        ("estimator,target,measure,value,replicates\nmean,mu,bias,,10", "row 2: value must be a number"),
    ],
)
def test_bad_figures_are_refused_before_the_run(toy, content, message):
    Path("paper.csv").write_text(content)
    assert message in toy("published=paper.csv", expect=2).stderr
    assert not Path("results").exists()


def test_reproduce_scores_each_table_and_resumes(cli):
    result = cli("reproduce", "mcshane_table2", "mcshane_table4", "--quick", "--jobs", 1)
    figures = pd.read_csv("results/scorecard.csv", keep_default_na=False)
    agree = (figures["verdict"] == "agrees").groupby(figures["scenario"]).sum()
    assert f"mcshane_table4 50 of 1,000 83 {agree['mcshane_table4']} " in " ".join(result.stdout.split())
    assert ((figures["explanation"] == "") == (figures["verdict"] == "agrees")).all()
    assert f"{agree['mcshane_table2']} of 164 printed figures agree" in Path("results/scorecard.html").read_text()
    assert ((figures["outcome"] == "agrees") == (figures["verdict"] == "agrees")).all()
    assert "nothing to compute" in cli("reproduce", "mcshane_table4", "--quick").stderr
    assert "Did you mean 'mcshane'" in cli("reproduce", "macshane", expect=2).stderr
