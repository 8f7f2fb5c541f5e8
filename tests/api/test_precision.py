import re
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

TARGET = ("target_mcse.bias=0.025", "batch=20")


def test_each_cell_stops_at_the_first_batch_that_is_precise_enough(toy, rows):
    toy(*TARGET)
    for _, cell in rows("results/toy").groupby("condition"):
        count = cell["replicate"].max() + 1
        worst = [
            cell[cell["replicate"] < k].groupby("estimator")["estimate"].sem().max() for k in range(20, count + 1, 20)
        ]
        assert count % 20 == 0
        assert worst[-1] <= 0.025 < min(worst[:-1])
    assert "nothing to compute" in toy(*TARGET).stderr


@pytest.mark.system
def test_the_stop_does_not_depend_on_workers_shards_or_what_was_stored(toy, cli, rows):
    toy(*TARGET, "out=one")
    toy(*TARGET, "out=two", "jobs=2")
    toy(*TARGET, "out=shards", "shard=2/2")
    assert "Finish it with" in cli("status", "shards").stdout
    toy(*TARGET, "out=shards", "shard=1/2")
    assert "The study is finished" in cli("status", "shards").stdout
    toy("replicates=1000", "out=more")
    toy(*TARGET, "out=more")
    for other in ("two", "shards"):
        assert_frame_equal(rows("one"), rows(other))
    assert Path("more/summary.csv").read_bytes() == Path("one/summary.csv").read_bytes()


@pytest.mark.parametrize("cap", ["max_replicates=50", "replicates=50"])
def test_the_cap_is_kept_and_reported(toy, rows, cap):
    assert "2 of 2 cells reached max_replicates=50" in toy("target_mcse.coverage95=0.001", "batch=20", cap).stderr
    assert rows("results/toy")["replicate"].max() == 49


def test_a_rate_of_one_is_not_taken_for_perfect_precision(toy):
    toy("params.mu=100", "target_mcse.rejection=0.02", "batch=10", "out=a")
    # sqrt(3/n (1 - 3/n) / n) first falls below 0.02 at n = 90.
    assert set(pd.read_csv("a/summary.csv").query("measure == 'rejection'")["n"]) == {90}


def test_a_measure_that_cannot_be_had_is_refused(toy):
    assert "Did you mean 'coverage95'" in toy("target_mcse.coverage=0.01", expect=2).stderr
    assert "gives what percent_bias needs" in toy("target_mcse.percent_bias=1", expect=2).stderr


def test_a_dry_run_counts_and_times_the_work_and_stores_nothing(toy, monkeypatch):
    monkeypatch.setattr("simstudy.engine.forecast.SECONDS", 0.1)
    result = toy("dry_run=true", "params.pause=0.02", "replicates=90000", "jobs=2")
    assert re.search(r"Cells: +2\n", result.stdout)
    assert "90,000 a cell, 180,000 in all" in result.stdout
    value, unit = re.search(r"\(([\d.]+) (min|h) of CPU time", result.stdout).groups()
    assert unit == "h" or float(value) >= 60  # the pauses alone come to an hour
    assert not Path("results").exists()
