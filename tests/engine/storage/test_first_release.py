"""own_study_v1/ holds a user's study as release 0.1.0 stored it. Its design has an object, a partial and an arange."""

import shutil
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import simstudy

FIXTURE = Path(__file__).parents[1] / "own_study_v1"
SOURCE = (FIXTURE / "old_study.py").read_text()


@pytest.fixture
def folder(load_module):
    return next(Path(shutil.copytree(FIXTURE / "stored", "results")).iterdir())


def test_it_goes_on_in_its_own_folder_with_its_own_streams(folder, load_module, rows, capsys):
    before, study = rows(folder), load_module("old_study", old_study=SOURCE)
    assert study.run(replicates=12).folder == folder
    said = capsys.readouterr().err
    assert "30 of their replicates were computed again" in said
    assert "computed 6 replicates" in said
    assert_frame_equal(rows(folder).query("replicate < 10").reset_index(drop=True), before)
    results = study.run({"mean": study.mean, "twin": study.mean}, replicates=12)
    estimates = results.replicates.groupby("estimator")["estimate"].agg(list)
    assert estimates["mean"] == estimates["twin"]
    assert "digests cannot be compared" not in capsys.readouterr().err
    assert "mix" not in str(simstudy.load(folder))


def test_an_edit_that_few_replicates_show_is_noticed_and_only_its_rows_are_recomputed(folder, load_module, rows):
    before = rows(folder)
    largest = before.query("estimator == 'median'")["estimate"].max()
    edited = SOURCE.replace("np.median(data)", f"min(np.median(data), {largest - 1e-3})")
    study = load_module("old_study", old_study=edited)
    with pytest.raises(simstudy.InputError, match="the code of median has changed"):
        study.run()
    study.run(on_code_change="recompute")
    assert (rows(folder)["estimate"] != before["estimate"]).sum() == 1
    assert set(simstudy.load(folder).replicates["estimator"]) == {"mean", "median"}
    assert "nothing" not in str(study.run())


def test_its_parts_are_not_taken_for_those_of_a_later_folder(folder, load_module):
    study = load_module("old_study", old_study=SOURCE)
    study.run(out="new", replicates=2)
    shutil.copy(folder / "replicates/part-000001.parquet", "new/replicates/part-000009.parquet")
    results = simstudy.load("new")
    assert len(results.replicates) == 3 * 2 * 2
    assert "part-000009.parquet" in str(results)
