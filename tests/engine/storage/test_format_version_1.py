"""results_v1/ is a results folder of format version 1. Never regenerate it: every release must open it as it is."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import simstudy

KEYS = ["condition", "estimator", "target", "measure"]


@pytest.fixture
def folder(cli):
    return Path(shutil.copytree(Path(__file__).parents[1] / "results_v1", "old"))


def test_it_opens_whole_and_gives_the_figures_that_it_was_stored_with(folder):
    results = simstudy.load(folder)
    assert len(results.replicates) == 2 * 2 * 30 * 5
    stored = pd.read_csv(folder / "summary.csv").fillna({"target": ""}).set_index(KEYS)
    assert_frame_equal(results.summary().set_index(KEYS).loc[stored.index], stored, rtol=1e-9, check_dtype=False)
    assert results.compare()["verdict"].tolist() == pd.read_csv(folder / "comparison.csv")["verdict"].tolist()


def test_the_commands_work_on_it(folder, cli):
    assert "60 of 60 replicates done" in cli("status", folder).stdout
    assert "Error covariance tripled" in cli("report", folder, "--no-figures").stdout
    replay = cli("replay", folder, "--cell", "variant=large_error", "--replicate", 3, "--estimator", "naive")
    assert "This equals the stored result" in replay.stdout


def test_a_run_can_go_on_from_it(folder, cli, rows):
    before = rows(folder)
    design = ["grid.variant=[large_effects,large_error]", "estimators=[naive,conditional_scores]"]
    cli("scenario=mcshane_sensitivity", *design, "replicates=31", "jobs=1", f"out={folder}")
    assert_frame_equal(rows(folder).query("replicate < 30").reset_index(drop=True), before)
    assert rows(folder)["replicate"].max() == 30
