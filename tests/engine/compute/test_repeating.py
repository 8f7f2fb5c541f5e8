"""The same seed gives the same rows, or the run says why not."""

import random
import subprocess
import sys

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

from simstudy.engine.compute import global_random

pytestmark = pytest.mark.usefixtures("no_summary_files")
SCRIPT = """
import dataclasses, functools, random, sys
from numpy.random import normal
import pandas as pd
from scipy import stats
import simstudy

@dataclasses.dataclass
class Design:
    names: frozenset
    link: object
    @functools.cached_property
    def size(self):
        return len(self.names) + 1

def generate(rng, law, design, frame):
    data = law.rvs(design.size) + law.rvs(design.size, random_state=rng) + normal() + frame["x"].sum()
    frame["x"] += 1
    return design.link(data), {"mu": 0}

def estimate(data, rng):
    return {"mu": data.mean() + random.random()}

params = {"law": stats.t(3), "design": Design(frozenset("abcd"), lambda x: 2 * x), "frame": pd.DataFrame({"x": [1]})}
for jobs in sys.argv[1:]:
    results = simstudy.run(generate, [estimate], params=params, replicates=9, jobs=int(jobs), out=f"jobs{jobs}")
    print(results.replicates["estimate"].tolist())
"""


def normal(rng):
    return rng.normal(size=20), {"mu": 0}


def mean(data, rng):
    return {"mu": data.mean()}


@pytest.mark.system
def test_objects_and_global_draws_repeat_in_other_processes_and_on_workers(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    lines = []
    for jobs in (["1", "2", "1"], ["1"]):
        done = subprocess.run([sys.executable, "script.py", *jobs], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert "warning" not in done.stderr
        lines += done.stdout.splitlines()
    assert len(lines) == 4
    assert len(set(lines)) == 1
    assert len(set(lines[0].split())) == 9


def test_a_rare_global_draw_is_seeded_for_its_own_fit_and_leaves_the_callers_state(run):
    def rarely(data, rng):
        return {"mu": stats.norm.rvs() if data[0] > 1.5 else 0.0, "nu": random.random() if data[0] > 1.5 else 0.0}

    state = random.getstate()
    alone = run(normal, [rarely], replicates=200, out="a")
    beside = run(normal, {"other": rarely, "rarely": rarely}, replicates=200, out="b", checkpoint_seconds=0.001)
    assert random.getstate() == state
    drawn = alone.replicates.query("estimate != 0")
    assert 10 < len(drawn) == drawn["estimate"].nunique()
    assert (
        beside.replicates.query("estimator == 'rarely'")["estimate"].tolist() == alone.replicates["estimate"].tolist()
    )
    first = drawn.iloc[0]
    assert alone.replay(int(first["replicate"])).fit("rarely").estimate[0] == first["estimate"]


def test_a_study_that_leaves_the_global_states_alone_does_not_pay_for_seeding_them(run, monkeypatch):
    seeds = []
    monkeypatch.setattr(global_random, "seed", lambda *key: seeds.append(key))
    run(normal, [mean], replicates=1000)
    assert len(seeds) < 30  # those of the trial


@pytest.mark.parametrize("where", ["generator", "estimator"])
def test_fresh_entropy_is_pointed_out_and_does_not_stop_a_rerun(run, capsys, where):
    generator = (lambda rng: normal(np.random.default_rng())) if where == "generator" else normal
    estimator = (lambda data, rng: {"mu": np.random.default_rng().choice(data)}) if where == "estimator" else mean
    first = run(generator, {"e": estimator})
    sentence = f"{'The generator' if where == 'generator' else 'e'} does not give the same results twice"
    assert sentence in capsys.readouterr().err
    again = run(generator, {"e": estimator})
    assert sentence in str(again)
    assert_frame_equal(first.replicates, again.replicates)


def test_one_data_set_for_every_replicate_is_pointed_out(run, capsys):
    results = run(lambda rng: normal(np.random.default_rng(1)), [mean])
    assert "the same data set in each of its first 12 replicates" in capsys.readouterr().err
    assert "the same data set" in str(results)


def test_a_coin_is_not_taken_for_a_constant(run, capsys):
    run(lambda rng: (rng.integers(2, size=1), {"mu": 0.5}), [mean], replicates=30)
    assert capsys.readouterr().err == ""
