import errno
import json
import os
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import simstudy

pytestmark = pytest.mark.usefixtures("no_summary_files")


def edit(old, new):
    code = Path("toy.py").read_text()
    assert old in code
    Path("toy.py").write_text(code.replace(old, new))


def parts(folder="results/toy"):
    return {path: path.read_bytes() for path in sorted(Path(folder, "replicates").iterdir())}


def test_only_what_is_new_is_computed(toy, rows):
    first = toy("replicates=10")
    before = parts()
    again = toy("replicates=10")
    assert "nothing to compute" in again.stderr
    assert again.stdout == first.stdout
    assert parts() == before
    assert "computed 10 replicates" in toy("replicates=15").stderr
    assert "computed 15 replicates" in toy("replicates=15", "grid.n=[5,9,20]").stderr
    everything = ("replicates=15", "grid.n=[5,9,20]", "estimators=[mean,moody,resampled]")
    toy(*everything)
    toy(*everything, "out=fresh")
    assert before.items() <= parts().items()
    assert list(simstudy.load("results/toy").summary()["condition"].unique()) == ["n=5", "n=9", "n=20"]
    assert_frame_equal(rows("results/toy"), rows("fresh"))
    assert toy("replicates=10").stdout == first.stdout


@pytest.mark.parametrize(
    ("override", "difference"),
    [
        ("seed=2", "seed is 1 there and 2 here"),
        ("params.sd=3", "params.sd is 1 there and 3 here"),
        ("estimator.mean.shift=0.5", "estimator.mean.shift is 0 there and 0.5 here"),
        ("estimator.mean._target_=toy.resampled", "toy.mean there and toy.resampled here"),
        ("grid.sd=[1]", 'grid is ["n"] there and ["n","sd"] here'),
    ],
)
def test_a_different_study_is_refused_with_the_difference_named(toy, override, difference):
    toy("out=a", "replicates=2")
    before = parts("a")
    assert difference in toy("out=a", override, expect=2).stderr
    assert parts("a") == before


def test_changed_code_is_never_mixed_in_silently(toy, rows):
    toy("replicates=10")
    old = rows("results/toy")
    edit("def mean(", "# a comment, and another function\ndef unrelated():\n    pass\n\n\ndef mean(")
    assert "nothing to compute" in toy("replicates=10").stderr
    edit("data.mean() + shift", "data.mean() + shift + 100")
    assert "the code of mean has changed" in toy("replicates=20", expect=2).stderr
    assert_frame_equal(rows("results/toy"), old)
    toy("replicates=20", "on_code_change=recompute")
    toy("replicates=20", "out=fresh")
    assert_frame_equal(rows("results/toy"), rows("fresh"))
    assert sorted(pd.read_parquet("results/toy/superseded")["estimate"]) == sorted(
        old.query("estimator == 'mean'")["estimate"]
    )
    edit("time.sleep(pause)", "pass")
    assert "the code of the generator has changed" in toy("replicates=21", expect=2).stderr
    toy("replicates=21", "on_code_change=keep")
    assert "mix two versions of the code of the generator" in toy("replicates=21").stdout


def test_a_change_in_a_helper_or_constant_counts_as_changed_code(toy):
    Path("helpers.py").write_text("SHIFT = 1\n\n\ndef shift():\n    return SHIFT\n")
    edit("    return Estimates(", "    import helpers\n    shift = helpers.shift()\n    return Estimates(")
    toy("replicates=2")
    Path("helpers.py").write_text("SHIFT = 2.5\n\n\ndef shift():\n    return SHIFT\n")
    assert "the code of mean has changed" in toy("replicates=2", expect=2).stderr


@pytest.mark.parametrize("damage", ["cut", "empty", "flipped", "deleted"])
def test_a_damaged_part_is_named_and_recomputed(toy, cli, rows, damage):
    toy()
    whole = rows("results/toy")
    path, content = max(parts().items(), key=lambda part: len(part[1]))
    flipped = content[:2000] + bytes([content[2000] ^ 1]) + content[2001:]
    if damage == "deleted":
        path.unlink()
    else:
        path.write_bytes({"cut": content[:-30], "empty": b"", "flipped": flipped}[damage])
        assert f"Damaged, and counted as missing: {path}" in cli("status", "results/toy").stdout
    result = toy()
    assert (f"{path} is damaged" in result.stderr) == (damage != "deleted")
    assert_frame_equal(rows("results/toy"), whole)


def test_a_full_disk_stops_the_run_and_loses_nothing(toy, rows, monkeypatch):
    writes = iter(range(100))

    def fill_up(descriptor):
        if next(writes) > 4:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fill_up)
        result = toy("checkpoint_seconds=1e-9", expect=1)
    assert "No space left on device" in result.stderr
    assert len(rows("results/toy")) == 8
    assert len(parts()) == 1
    toy()
    toy("out=fresh")
    assert_frame_equal(rows("results/toy"), rows("fresh"))


def test_a_file_system_without_hard_links_still_works(toy, rows, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "link", refuse)
    toy()
    assert len(rows("results/toy")) == 160


def test_a_newer_or_damaged_manifest_is_refused(toy):
    toy("replicates=2")
    path = Path("results/toy/manifest.json")
    path.write_text(json.dumps({"format_version": 3}))
    assert "from a newer simstudy" in toy(expect=2).stderr
    path.write_text("{")
    assert "is damaged" in toy(expect=2).stderr
    path.unlink()
    assert "holds replicates but no manifest.json" in toy(expect=2).stderr
