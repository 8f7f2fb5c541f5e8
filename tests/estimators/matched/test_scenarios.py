from pathlib import Path

import pandas as pd
import pytest


@pytest.mark.parametrize(
    ("name", "figures"), [("table2", 164), ("table3", 164), ("table4", 83), ("sensitivity", 15), ("improved", 0)]
)
def test_each_scenario_meets_all_its_printed_figures(cli, name, figures):
    result = cli(f"scenario=mcshane_{name}", "replicates=12", "jobs=1", "out=a")
    assert "Conditional scores" in result.stdout
    assert (len(pd.read_csv("a/comparison.csv")) if Path("a/comparison.csv").exists() else 0) == figures


def test_table2_mostly_agrees_with_the_paper(cli):
    result = cli("scenario=mcshane_table2", "replicates=300", "jobs=1")
    comparison = pd.read_csv("results/mcshane_table2/comparison.csv", dtype={"printed": str})
    assert (comparison["verdict"] == "agrees").mean() >= 0.95
    assert comparison["printed"].iloc[0] == ".53"
    assert f"{(comparison['verdict'] == 'agrees').sum()} of 164 printed figures agree" in result.stdout


@pytest.mark.parametrize("change", ["params.sets=60", "++grid.corr_td=[0.5,0.83]"])
def test_a_changed_design_is_not_compared(cli, change):
    result = cli("scenario=mcshane_table2", "replicates=3", "jobs=1", "out=a", change)
    assert "Not compared with the paper" in result.stdout
    assert not Path("a/comparison.csv").exists()


def test_only_an_estimator_whose_settings_changed_loses_its_comparison(cli):
    cli("scenario=mcshane_table2", "replicates=3", "jobs=1", "out=a", "seed=5", "estimator.rc2.se=none")
    assert set(pd.read_csv("a/comparison.csv")["estimator"]) == {"naive", "conditional_scores", "rc1"}
