"""Each row counts once, comes from this study, and is no accident of the machine."""

import errno
import os
import shutil
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pandas.testing import assert_frame_equal

import simstudy

pytestmark = pytest.mark.usefixtures("no_summary_files")


def last_part(folder):
    return sorted(Path(folder, "replicates").glob("part-*"))[-1]


@pytest.mark.parametrize("name", ["part-000007.parquet", "part-000001 (copy).parquet"])
def test_a_part_that_stands_twice_counts_once(toy, cli, rows, name):
    toy("out=a")
    whole, summary = rows("a"), simstudy.load("a").summary()
    shutil.copy(last_part("a"), f"a/replicates/{name}")
    assert_frame_equal(simstudy.load("a").summary(), summary)
    assert name in cli("status", "a").stdout
    assert name in toy("out=a").stderr
    assert_frame_equal(rows("a"), whole)


def test_a_late_part_that_overlaps_its_replacement_counts_once(toy, rows):
    toy("out=a", "replicates=10")
    toy("out=a", "replicates=30")
    late = last_part("a")
    late.rename("late")
    toy("out=a", "replicates=20")
    shutil.copy("late", "a/replicates/part-000020.parquet")
    toy("out=fresh", "replicates=30")
    assert_frame_equal(simstudy.load("a").summary(), simstudy.load("fresh").summary())


@pytest.mark.parametrize("other", ["seed=2", "params.sd=3", "estimator.mean.shift=1", "grid.sd=[1]", "edit"])
def test_a_part_of_another_study_is_named_and_left_out(toy, rows, other):
    toy("out=a", "replicates=5")
    toy("out=fresh")
    code = Path("toy.py").read_text()
    if other == "edit":
        Path("toy.py").write_text(code.replace("rng.normal(mu,", "rng.normal(mu + 1,"))
    toy("out=b", *([] if other == "edit" else [other]))
    Path("toy.py").write_text(code)
    shutil.copy(last_part("b"), "a/replicates/part-000005.parquet")
    loaded = simstudy.load("a")
    assert loaded.replicates.query("estimator == 'mean'")["replicate"].max() == 4
    assert "Rows are left out of part-000005.parquet" in str(loaded)
    said = toy("out=a").stderr
    assert "part-000005.parquet was made by another seed, design or code" in said
    assert "damaged" not in said
    assert_frame_equal(rows("a"), rows("fresh"))
    assert len(pd.read_parquet("a/foreign")) > 0


def test_a_superseded_part_that_comes_back_does_not_count(run, monkeypatch):
    def study(shift):
        monkeypatch.setenv("SHIFT", shift)
        estimators = {"e": lambda data, rng: {"mu": float(os.environ["SHIFT"])}}
        return run(lambda rng: (rng.random(), {}), estimators, on_code_change="recompute")

    study("1")
    shutil.copytree("o", "backup")
    study("2")
    shutil.copytree("backup/replicates", "o/replicates", dirs_exist_ok=True)
    assert set(simstudy.load("o").replicates["estimate"]) == {2}


def test_a_sound_part_is_not_called_damaged(toy, monkeypatch):
    toy("out=run-12:30")
    assert "nothing to compute" in toy("out=run-12:30").stderr

    def no_memory(*_, **__):
        raise pa.ArrowMemoryError("malloc failed")

    monkeypatch.setattr(pq.ParquetFile, "read", no_memory)
    assert "out of memory" in toy("out=run-12:30", expect=1).stderr
    assert not Path("run-12:30/damaged").exists()


@pytest.mark.parametrize("where", ["generator", "estimator"])
@pytest.mark.parametrize("error", [MemoryError(), OSError(errno.EDQUOT, "Disk quota exceeded")])
def test_a_fault_of_the_machine_is_tried_again(run, rows, monkeypatch, where, error):
    def strain(here, value):
        if here == where and value > 0.7 and os.environ.get("SHORT"):
            raise RuntimeError("the fit failed") from error
        return value

    def study(out):
        estimators = {"e": lambda data, rng: {"mu": strain("estimator", data)}}
        return run(lambda rng: (strain("generator", rng.random()), {"mu": 0.5}), estimators, replicates=30, out=out)

    monkeypatch.setenv("SHORT", "1")
    assert set(study("a").replicates["status"]) == {"ok", "machine_fault"}
    monkeypatch.delenv("SHORT")
    study("a")
    study("fresh")
    assert_frame_equal(rows("a"), rows("fresh"))


def test_a_crash_in_the_runs_own_process_is_reported(toy, launch):
    process = launch("scenario=toy", "estimators=[crashes]")
    errors = process.communicate(timeout=60)[1]
    assert process.returncode == 7
    assert "simstudy: the process ended abruptly" in errors
    assert "time_limit" in errors
