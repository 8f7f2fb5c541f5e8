import json
import os
import shutil
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import simstudy
from simstudy import InputError
from simstudy.engine.storage import manifest

FIRST_RELEASE = Path(__file__).parents[1] / "own_study_v1"


def draw(rng, n=5, sd=1.0):
    return rng.normal(0, sd, n), {"mu": 0.0}


def mean(data):
    if os.environ.get("SHORT") and data[0] > 0:
        raise MemoryError
    return {"mu": (data.mean() + float(os.environ.get("SHIFT", 0)), 1.0)}


def median(data):
    return {"mu": (sorted(data)[2], 1.0)}


@pytest.fixture
def study(run):
    return lambda out, estimators=(mean,), **keys: run(draw, estimators, out=out, **{"grid": {"n": [5, 9]}} | keys)


def content(*folders):
    return {path: path.read_bytes() for folder in folders for path in Path(folder).rglob("*") if path.is_file()}


def test_overlapping_shards_give_the_whole_study_and_are_untouched(study, cli, rows):
    study("whole")
    for out, shard in (("a", "1/2"), ("b", "2/3"), ("c", "2/2")):
        study(out, shard=shard)
    before = content("a", "b", "c")
    assert "the study is not finished" in cli("merge", "a", "b", "--out", "some").stderr
    assert not Path("some/summary.csv").exists()
    for _ in range(2):
        assert "24 fits of 3 folders; 8 more stood twice" in cli("merge", "a", "b", "c", "--out", "all").stderr
    assert content("a", "b", "c") == before
    assert_frame_equal(rows("all"), rows("whole"), check_exact=True)
    assert Path("all/summary.csv").read_bytes() == Path("whole/summary.csv").read_bytes()
    study("some")
    assert_frame_equal(rows("some"), rows("whole"), check_exact=True)


def test_folders_may_differ_in_cells_estimators_and_an_axiss_type(study, rows):
    study("a", grid={"sd": [1, 2]})
    study("b", [mean, median], grid={"sd": [2, 0.5]}, replicates=3)
    assert len(simstudy.merge(["a", "b"], out="c").replicates) == len(rows("c")) == 24 + 3 + 6
    for out in ("c", "whole"):
        study(out, [mean, median], grid={"sd": [1, 2, 0.5]})
    assert_frame_equal(rows("c"), rows("whole"))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"seed": 2}, "seed is 1 in a and 2 in b"),
        ({"params": {"sd": 3}}, "params.sd is 1 in a and 3 in b"),
        ({"estimators": {"mean": median}}, r"estimator.mean._target_ is \S*mean in a and \S*median in b"),
    ],
)
def test_another_study_is_refused_with_the_difference_named(study, keys, words):
    study("a", shard="1/2")
    study("b", shard="2/2", **keys)
    with pytest.raises(InputError, match=words):
        simstudy.merge("a", "b", out="c")
    assert sorted(os.listdir()) == ["a", "b"]


@pytest.mark.parametrize("edit", ["code", "file"])
def test_other_code_or_another_data_file_is_refused(load_module, run, edit):
    source = "def fit(data):\n    return {'mu': data[0] + float(open('shift.txt').read())}\n"
    Path("shift.txt").write_text("0")
    run(draw, [load_module("own", own=source).fit], out="a", shard="1/2")
    Path("shift.txt").write_text("0" if edit == "code" else "1")
    run(
        draw,
        [load_module("own", own=source.replace("[0]", "[1]") if edit == "code" else source).fit],
        out="b",
        shard="2/2",
    )
    with pytest.raises(
        InputError, match=f"different code: fit differs in {'own.fit' if edit == 'code' else 'shift.txt'}"
    ):
        simstudy.merge("a", "b", out="c")


def test_a_change_that_no_digest_shows_is_refused_where_it_has_left_a_trace(study, monkeypatch):
    study("a", shard="1/2")
    shutil.copytree("a", "recomputed")
    monkeypatch.setenv("SHIFT", "1")
    study("b", shard="1/3")
    with pytest.raises(InputError, match="a and b disagree about mean in replicate 0 of the cell n=5"):
        simstudy.merge("a", "b", out="c")
    study("recomputed", shard="2/2", on_code_change="recompute")
    with pytest.raises(InputError, match="which one of the two has replaced"):
        simstudy.merge("a", "recomputed", out="c")
    monkeypatch.setenv("SHIFT", "1e-9")
    study("last_digits")
    assert len(simstudy.merge("a", "last_digits", out="c").replicates) == 24


def test_rows_from_other_library_versions_are_footnoted_until_a_run_has_checked_them(study, monkeypatch):
    study("a", grid={"n": [5]})
    with monkeypatch.context() as patch:
        patch.setenv("SHIFT", "1")
        patch.setattr(manifest, "versions", lambda: {"numpy": "1.0"})
        study("b", grid={"n": [9]})
    assert "merged from another version" in str(simstudy.merge("a", "b", out="c"))
    with pytest.raises(InputError, match="of the cell n=9"):
        study("c")


def test_shards_with_a_precision_target_give_the_same_summary_in_one_folder_or_merged(study):
    keys = {"target_mcse": {"bias": 0.1}, "batch": 5, "replicates": 100}
    for out, shard in (("whole", None), ("a", "1/2"), ("b", "2/2")):
        study(out, shard=shard, **keys)
    simstudy.merge("a", "b", out="c")
    study("a", shard="2/2", **keys)
    assert len({Path(out, "summary.csv").read_bytes() for out in ("whole", "a", "c")}) == 1


def test_a_fit_that_one_machine_failed_is_taken_from_the_other(study, rows, monkeypatch):
    study("b")
    monkeypatch.setenv("SHORT", "1")
    assert "machine_fault" in set(study("a", replicates=20).replicates["status"])
    merged = simstudy.merge("a", "b", out="c").replicates
    assert len(merged) == 40
    assert set(merged.query("replicate < 12")["status"]) == {"ok"}


def test_nothing_is_overwritten_and_nothing_damaged_is_passed_over(study, cli):
    study("a", shard="1/2")
    study("b", shard="2/2")
    Path("mine").mkdir()
    Path("mine/thesis.tex").write_text("text")
    before = content(".")
    for words, said in [
        ("a b --out a", "outside it"),
        ("a --out a/inner", "outside it"),
        ("a --out b", "holds results already"),
        ("a b --out mine", "is not empty"),
        ("a b --out mine/thesis.tex", "is a file"),
        ("a mine --out c", "mine is not a results folder"),
    ]:
        assert said in cli("merge", *words.split(), expect=2).stderr
    assert content(".") == before
    next(Path("b").rglob("part-*")).write_bytes(b"PAR1")
    assert "is damaged" in cli("merge", "a", "b", "--out", "c", expect=1).stderr


def test_folders_of_the_first_release_merge_with_each_other_and_with_later_ones(load_module, rows, capsys):
    for name in ("a", "b", "later"):
        shutil.copytree(next((FIRST_RELEASE / "stored").iterdir()), name)
    whole = rows("a")
    for path in ("a/replicates/part-000000.parquet", "b/replicates/part-000001.parquet"):
        os.remove(path)
    assert "merged from another version" not in str(simstudy.merge("a", "b", out="c"))
    assert_frame_equal(rows("c"), whole)

    old = load_module("old_study", old_study=(FIRST_RELEASE / "old_study.py").read_text())
    os.remove("later/replicates/part-000001.parquet")
    old.run(out="later", replicates=2)
    assert "merged from another version" in str(simstudy.merge("later", "a", out="d"))
    assert_frame_equal(rows("d"), whole)
    assert "merged from another version" not in str(old.run(out="d"))

    described = json.loads(Path("b/manifest.json").read_text())
    described["study"]["generator_code"] = "edited"
    Path("b/manifest.json").write_text(json.dumps(described))
    with pytest.raises(InputError, match="the generator differs"):
        simstudy.merge("a", "b", out="e")
