"""The studies in examples/studies, against the paper, R and closed forms."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simstudy


@pytest.fixture
def study(cli, tmp_path):
    shutil.copytree(Path(__file__).parent.parent / "examples" / "studies", tmp_path, dirs_exist_ok=True)

    def run(name, *keys):
        return cli(f"scenario={name}", "jobs=1", *keys).stdout, simstudy.load(f"results/{name}")

    return run


def test_morris_table_8_agrees(study):
    verdicts = study("morris")[1].compare()["verdict"]
    assert len(verdicts) == 36
    assert (verdicts == "agrees").sum() >= 35


def test_the_cox_model_from_r_gives_the_same_numbers(study, needs):
    needs(shutil.which("Rscript"), "R")
    ours, theirs = (study(name, "replicates=10", "estimators=[cox]")[1].replicates for name in ("morris", "morris_r"))
    pd.testing.assert_frame_equal(ours[["estimate", "se"]], theirs[["estimate", "se"]], atol=1e-6)


def test_size_and_power_are_averaged_as_a_journal_would_print_them(study):
    printed, results = study("size_and_power", "replicates=20")
    assert "averaged over errors" in printed
    assert "The largest Monte Carlo SEs" in printed
    panel = results.table().panels[0]
    assert (panel.stub, len(panel.rows), len(panel.columns)) == (["shift", "sizes", "SD"], 6, 9)
    rows = results.replicates.query("variant == 'balanced' and shift == 1 and estimator == 'student'")
    entries = dict(panel.rows)["1", "[20,20]", "1"]
    by_hand = [(rows.p_value <= level).mean() for level in (0.01, 0.05, 0.1)]
    assert [float(entry.ours) for entry in entries[:3]] == pytest.approx(by_hand, abs=0.00051)
    exact = stats.nct.sf(stats.t.isf(0.025, 38), 38, 10**0.5)
    assert stats.binomtest(int((rows.p_value <= 0.05).sum()), len(rows), exact).pvalue > 0.001


def test_selection_rates_and_test_error(study):
    printed, results = study("prediction", "replicates=250", "grid.n=[30]")
    assert "Selection rate" in printed
    figures = results.summary(measures=["reported", "mean"]).set_index(["estimator", "target", "measure"])
    full = figures.loc["backward(alpha=1)", "test_error", "mean"]
    assert full["value"] == pytest.approx(1 + 5 / (30 - 5 - 1), abs=3 * full["mcse"])
    rates = [figures.loc["backward(alpha=0.157)", f"b[{j}]", "reported"]["value"] for j in range(5)]
    assert rates[:4] == sorted(rates[:4], reverse=True)
    assert np.mean(rates[3:]) == pytest.approx(0.157, abs=0.06)
    assert results.problems().empty
