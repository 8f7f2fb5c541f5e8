import functools
import json
from pathlib import Path

import numpy as np
import pandas as pd
from pandas.testing import assert_frame_equal

from simstudy.engine.config.functions import uses_argument


def test_workers_chunks_and_shards_change_nothing(toy, rows):
    names = "estimators=[moody,mean,resampled]"
    one = toy(names, "out=one")
    two = toy(names, "out=two", "jobs=2", "checkpoint_seconds=0.001")
    for shard in (3, 1):
        assert toy(names, "out=shards", f"shard={shard}/3").stdout == ""
    assert not Path("shards/summary.csv").exists()
    last = toy(names, "out=shards", "shard=2/3")
    for other in ("two", "shards"):
        assert_frame_equal(rows("one"), rows(other), check_exact=True)
        assert Path("one/summary.csv").read_bytes() == Path(other, "summary.csv").read_bytes()
    assert one.stdout == two.stdout == last.stdout


def test_a_subset_of_estimators_or_cells_gives_the_same_rows(toy, rows):
    toy("out=all", "estimators=[moody,mean,resampled]")
    toy("out=some", "estimators=[resampled]", "grid.n=20", "replicates=7")
    expected = rows("all").query("estimator == 'resampled' and n == 20 and replicate < 7")
    assert_frame_equal(rows("some"), expected.reset_index(drop=True), check_exact=True)


def test_data_depend_on_values_not_on_how_they_are_given(toy, rows):
    toy("out=grid", "grid.sd=[2]", "grid.n=[20]")
    toy("out=params", "grid.n=null", "params.n=20", "params.sd=2.0", "params.mu=0")
    assert rows("grid")["estimate"].tolist() == rows("params")["estimate"].tolist()


def test_seeds_cells_replicates_and_estimators_have_streams_of_their_own(toy, rows):
    twin = ("estimator.twin._target_=toy.resampled", "estimators=[resampled,twin]", "grid.label=[a,b]", "grid.n=[20]")
    toy("out=a", *twin)
    toy("out=b", *twin, "seed=2")
    assert pd.concat([rows("a"), rows("b")])["estimate"].is_unique


def test_the_folder_has_the_documented_form(toy):
    toy()
    frame = pd.read_parquet("results/toy/replicates")
    assert list(frame) == [
        "condition", "n", "replicate", "estimator", "target", "truth", "estimate", "se", "df", "lower", "upper",
        "p_value", "status", "message", "seconds",
    ]  # fmt: skip
    assert set(frame["condition"]) == {"n=5", "n=20"}
    assert frame["n"].dtype == np.int64
    first = frame.query("n == 5 and estimator == 'mean'")
    assert np.allclose(first["upper"] - first["estimate"], 2.776445105 * first["se"])  # t on 4 df
    assert np.isinf(frame.query("estimator == 'resampled'")["df"]).all()
    manifest = json.loads(Path("results/toy/manifest.json").read_text())
    assert manifest["format_version"] == 2
    assert manifest["study"]["params"] == {"mu": 0, "sd": 1, "pause": 0, "label": ""}
    summary = pd.read_csv("results/toy/summary.csv")
    assert list(summary) == ["scenario", "condition", "estimator", "target", "measure", "value", "mcse", "n"]


def test_a_changed_design_or_seed_gets_a_folder_named_for_the_change(toy):
    for overrides in (["params.sd=1.0", "grid.n=[7]"], ["params.sd=2", "seed=7"], ["grid.mu=[1]"]):
        toy("replicates=2", *overrides)
    toy("replicates=2", "estimator.mean.shift=1")
    toy("replicates=2", "params.label='a/b'")
    names = {path.name for path in Path("results").iterdir()}
    assert {"toy", "toy-sd_2-seed_7", "toy-by_mu", "toy-mean.shift_1"} < names
    assert len(names) == 5


def test_exclude_and_variants(toy, rows):
    variants = "variants={plain:{},wide:{sd:100}}"
    result = toy("out=a", variants, "exclude=[{variant:wide,n:[20]}]", "params.sd=0.01")
    spread = rows("a").groupby("condition")["estimate"].std()
    assert list(spread.index) == ["n=20;variant=plain", "n=5;variant=plain", "n=5;variant=wide"]
    assert spread.iloc[1] < 0.1 < 10 < spread.iloc[2]
    assert "params.sd does not reach the variants that set it: wide" in result.stdout


def test_multirun_gives_each_study_its_own_folder(cli, toy, rows):
    cli("replicates=3", "--multirun", "scenario=toy", "seed=1,2", "out=sweep")
    toy("replicates=3", "seed=2", "out=single")
    assert_frame_equal(rows("sweep/toy-seed_2"), rows("single"))
    assert not rows("sweep/toy").equals(rows("single"))
    assert cli("status", "sweep").stdout.count("6 of 6 replicates done") == 2


def test_what_a_generator_prints_while_a_sweep_is_checked_stays_off_standard_output(toy):
    Path("toy.py").write_text(Path("toy.py").read_text().replace("time.sleep(pause)", "print('DRAWN')"))
    result = toy("--multirun", "replicates=2")
    assert ("DRAWN" in result.stdout, "DRAWN" in result.stderr) == (False, True)


def test_an_estimator_goes_without_a_stream_only_if_it_cannot_reach_it():
    def ignores(data, rng):
        return data

    drawing = [
        lambda data, rng: rng.random(),
        lambda data, rng: print(data, rng),
        lambda data, rng: [rng.random() for _ in data],
        lambda data, rng: locals(),
        lambda *arguments: arguments,
        functools.partial(ignores),
    ]
    assert not uses_argument(ignores, 1)
    assert all(uses_argument(function, 1) for function in drawing)
