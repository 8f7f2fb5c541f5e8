"""Shards in one folder: their cost, the guards that they keep, and the packing of what they leave."""

import errno
import os
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import simstudy
from simstudy.engine.storage import packing, swapping


def draw(rng, n=5):
    return rng.normal(size=n), {"mu": 0.0}


def mean(data):
    if os.environ.get("SHORT"):
        raise MemoryError
    return {"mu": (data.mean() + float(os.environ.get("SHIFT", 0)), 1.0)}


def median(data):
    return {"mu": (sorted(data)[2], 1.0)}


@pytest.fixture
def study(run):
    return lambda shard=None, estimators=(mean,), **keys: run(
        draw, estimators, shard=shard, **{"grid": {"n": [5, 9]}} | keys
    )


def stored(folder="o"):
    return sorted(str(path.relative_to(folder)) for path in Path(folder, "replicates").rglob("*"))


def loaded(folder):
    frame = simstudy.load(folder).replicates.drop(columns="seconds")
    return frame.sort_values(["condition", "estimator", "replicate", "target"], ignore_index=True)


def test_a_shards_file_operations_do_not_depend_on_how_many_went_before(study, monkeypatch):
    calls = []

    def counting(real):
        return lambda path, *more, **keys: (calls.append(path), real(path, *more, **keys))[1]

    for owner, name in ((Path, "open"), (os, "listdir"), (os, "stat"), (os, "scandir")):
        monkeypatch.setattr(owner, name, counting(getattr(owner, name)))
    costs = []
    for index in range(1, 7):
        calls.clear()
        assert study(f"{index}/7", replicates=140) is None
        costs.append(sum(str(Path("o").absolute()) in str(path) for path in calls))
    # The first few also make the folder, and add to its manifest.
    assert set(costs[3:]) == {min(costs)}


def test_the_last_shard_leaves_one_part_and_the_summary(study, rows, capsys):
    whole = study(out="whole")
    assert study("3/3") is None
    assert "the others have up to 16 replicates to go" in capsys.readouterr().err
    assert study("1/3") is None
    early = simstudy.load("o")
    assert_frame_equal(rows("o"), loaded("o"))
    assert_frame_equal(study("2/3").summary(), whole.summary())
    assert len(stored()) == 1
    assert_frame_equal(rows("o"), rows("whole"))
    assert len(early.replicates) == 16


def test_overlapping_requests_store_each_row_once(study, rows):
    for shard, keys in [("1/2", {}), ("2/5", {}), ("3/5", {"replicates": 20}), ("2/3", {"grid": {"n": [9, 7]}})]:
        study(shard, **keys)
        assert_frame_equal(rows("o"), loaded("o"))
    everything = {"replicates": 20, "grid": {"n": [5, 9, 7]}}
    study(**everything)
    study(**everything, out="whole")
    assert_frame_equal(rows("o"), rows("whole"))


def test_a_run_stores_in_another_runs_division_if_it_cannot_have_its_own(study, rows, monkeypatch):
    study("1/3")
    with monkeypatch.context() as patch:
        patch.setattr(packing, "repack", lambda *_: False)
        study("2/2", replicates=14)
    study("2/3")
    study("3/3")
    assert not rows("o").duplicated(["condition", "replicate"]).any()
    assert len(rows("o").query("replicate < 12")) == 24


def test_a_shard_checks_its_code_against_the_rows_of_others(study, monkeypatch):
    study("1/4", [median])
    study("2/4", [mean, median])
    monkeypatch.setenv("SHIFT", "1")
    with pytest.raises(simstudy.InputError, match="the code of mean has changed"):
        study("3/4", [mean, median])
    study("3/4", [mean, median], on_code_change="recompute")
    assert len(pd.read_parquet("o/superseded")) == 6
    assert pd.read_parquet("o/replicates")["estimator"].value_counts().to_dict() == {"median": 18, "mean": 6}


def test_a_shard_checks_other_shards_rows_even_where_the_packed_ones_cannot_be_checked(study, monkeypatch):
    study(replicates=1)
    monkeypatch.setenv("SHIFT", "1")
    study("2/4", on_code_change="keep")
    monkeypatch.setenv("SHIFT", "2")
    with pytest.raises(simstudy.InputError, match="the code of mean has changed"):
        study("3/4")


def test_a_shard_notices_an_edit_to_a_cell_that_only_others_have_rows_of(load_module, run):
    source = "def a(x):\n    return x\ndef b(x):\n    return x\ndef draw(rng, f):\n    return f(rng.random()), {}\n"

    def shard(index, source):
        module = load_module("cells", cells=source)
        grid = {"f": [module.a, module.b, module.c]}
        run(module.draw, {"e": lambda data: {"x": data}}, grid=grid, replicates=1, shard=f"{index}/3")

    source += "def c(x):\n    return x + 0\n"
    shard(3, source)
    shard(2, source)
    with pytest.raises(simstudy.InputError, match="the code of the generator has changed"):
        shard(1, source.replace("def b(x):\n    return x", "def b(x):\n    return x + 1"))


def test_shards_try_again_what_the_machine_failed(study, rows, monkeypatch):
    study("1/3")
    monkeypatch.setenv("SHORT", "1")
    study("2/3")
    assert (rows("o")["status"] == "machine_fault").sum() == 8
    monkeypatch.delenv("SHORT")
    study("2/3")
    study("3/3")
    study(out="whole")
    assert_frame_equal(rows("o"), rows("whole"))


def test_the_last_shard_does_not_summarise_past_a_damaged_or_foreign_part(study, rows, capsys):
    study("1/3", seed=2, out="other")
    study("1/3")
    study("2/3")
    [part] = Path("o/replicates").glob("*/2/part-*")
    part.write_bytes(part.read_bytes()[:-9])
    shutil.copy(next(Path("other/replicates").glob("*/1/part-*")), part.with_name("part-000005.parquet"))
    assert study("3/3") is None
    said = capsys.readouterr().err
    assert "is damaged" in said
    assert "another seed" in said
    study("2/3")
    study(out="whole")
    assert_frame_equal(rows("o"), rows("whole"))


def test_shards_folders_that_are_copied_together_count_once(study, rows):
    study("1/2")
    study("1/3", out="far")
    study("3/3", out="far")
    shutil.copytree("far/replicates", "o/replicates", dirs_exist_ok=True)
    assert len(loaded("o")) == 22
    study("2/2")
    study(out="whole")
    assert_frame_equal(rows("o"), rows("whole"))


@pytest.mark.parametrize("exchanges", [True, False])
def test_a_kill_at_any_step_of_packing_loses_and_doubles_nothing(study, rows, monkeypatch, exchanges):
    study("1/3")
    study("2/3")
    Path("o/replicates/_notes.txt").write_text("mine")
    before, states = rows("o"), []

    def copying(real):
        """A copy of the folder just before a step is what a kill at that moment would leave."""

        def step(*arguments, **keywords):
            with pytest.MonkeyPatch.context() as inner:
                inner.setattr(os, "mkdir", mkdir)
                states.append(shutil.copytree("o", f"killed{len(states)}"))
            return real(*arguments, **keywords)

        return step

    mkdir = os.mkdir
    with monkeypatch.context() as patch:
        if not exchanges:
            patch.setattr(swapping, "_exchange", lambda *_: False)
        for name in ("mkdir", "rename", "replace", "link", "rmdir"):
            patch.setattr(os, name, copying(getattr(os, name)))
        assert packing.repack(Path("o").absolute(), None)
    absent = [state for state in states if not Path(state, "replicates").exists()]
    assert len(absent) <= (0 if exchanges and sys.platform == "linux" else 1)
    assert exchanges or absent
    for state in states:
        assert_frame_equal(loaded(state), before)
        if state not in absent:
            assert_frame_equal(rows(state), before)
    for state in [*absent, states[-2]]:
        assert len(study("3/3", out=state).replicates) == 24
        assert sorted(os.listdir(state)) == [".turn", "manifest.json", "replicates", "summary.csv"]
        assert Path(state, "replicates/_notes.txt").read_text() == "mine"


@pytest.mark.parametrize("step", [(packing, "_fill"), (swapping, "swap")], ids=lambda step: step[1])
@pytest.mark.parametrize("exchanges", [True, False])
def test_rows_that_are_stored_during_packing_cancel_it(study, rows, monkeypatch, step, exchanges):
    study("1/3")
    real = getattr(*step)
    monkeypatch.setattr(*step, lambda *arguments: (study("2/3"), real(*arguments)))
    if not exchanges:
        monkeypatch.setattr(swapping, "_exchange", lambda *_: False)
    assert not packing.repack(Path("o").absolute(), None)
    assert len(rows("o")) == 16


def test_a_full_disk_while_packing_leaves_the_study_finished(study, rows, monkeypatch, capsys):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    study("1/2")
    monkeypatch.setattr(packing, "pack", full)
    assert len(study("2/2").replicates) == len(rows("o")) == 24
    assert "cannot be repacked: No space left on device" in capsys.readouterr().err


def test_shards_work_without_hard_links_or_locks(study, rows, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOTSUP, "Operation not supported")

    monkeypatch.setattr(errno, "ENOTSUP", 4545)  # On macOS it is not EOPNOTSUPP.
    monkeypatch.setattr(os, "link", refuse)
    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    study("1/2")
    study("2/2")
    assert (len(rows("o")), len(stored())) == (24, 1)
