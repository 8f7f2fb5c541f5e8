"""One study with every kind of design and method: it resumes, replays, and has the same rows on every back end."""

import shutil
import subprocess
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import simstudy

CODE = """
import numpy as np
from scipy import stats

def design(rng, n):
    return {"x": rng.normal(size=n)}

def generate(rng, x, errors, slope=0.0):
    return {"x": x, "y": slope * x + errors.rvs(len(x), random_state=rng)}, {"x": slope, "b": np.array([0, slope])}

def line(data, rng, jitter=0.0):
    fit = stats.linregress(data["x"] + jitter * rng.normal(size=len(data["x"])), data["y"])
    return {"b": np.array([fit.intercept, fit.slope]), "test": stats.ttest_1samp(data["y"], 0)}

def score(estimates, data, truth):
    return {"loss": abs(estimates.estimate[1] - truth["x"])}
"""
SCENARIO = """# @package _global_
generator: mine.generate
setup: mine.design
score: mine.score
grid:
  - {n: 8, slope: 0, errors: {_target_: scipy.stats.norm}}
  - {n: 8, slope: 1, errors: {_target_: scipy.stats.norm}}
  - {n: 12, slope: 1, errors: {_target_: scipy.stats.t, df: 3}}
common_random_numbers: [slope]
exclude: [{n: 12, estimator: from_r}]
estimators: [line, from_r]
estimator:
  line: {_target_: mine.line, grid: {jitter: [0, 0.5]}}
  from_r: {_target_: "mine.R:fit"}
replicates: 12
jobs: 1
"""


def rows(folder):
    """pandas alone would lack an extra column that the first part does not have."""
    frame = simstudy.load(folder).replicates.drop(columns="seconds")
    return frame.sort_values(["condition", "estimator", "replicate", "target"], ignore_index=True)


@pytest.fixture
def study(cli, needs):
    needs(shutil.which("Rscript"), "R")
    Path("conf/scenario").mkdir(parents=True)
    Path("conf/scenario/all.yaml").write_text(SCENARIO)
    Path("mine.py").write_text(CODE)
    Path("mine.R").write_text("fit <- function(data) lm(y ~ x, data[sample(nrow(data), 7), ])")
    cli("scenario=all", "out=whole")
    return lambda *keys: cli("scenario=all", "out=o", *keys)


@pytest.mark.system
def test_it_resumes_in_shards_and_replays(study, cli):
    study("replicates=5", "estimators=[from_r]")
    study("shard=2/2")
    study("shard=1/2", "jobs=2")
    assert_frame_equal(rows("o"), rows("whole"), check_exact=True)
    assert set(rows("o")["status"]) == {"ok"}
    for name in ("line(jitter=0.5)", "from_r"):
        replay = simstudy.load("o").replay(7, "n=8;slope=1", name)
        assert replay.fit(name).estimate[:2].tolist() == replay.stored["estimate"].tolist()[:2]
    assert "loss" in cli("report", "o", "--no-figures").stdout


@pytest.mark.system
@pytest.mark.parametrize("keys", [["backend=dask"], ["backend=slurm", "slurm.tasks=2", "slurm.wait=true"]])
def test_a_cluster_gives_the_same_rows(study, launch, needs, keys):
    if "backend=slurm" in keys:
        up = shutil.which("scontrol") and subprocess.run(["scontrol", "ping"], capture_output=True).returncode == 0
        needs(up, "running Slurm")
    process = launch("scenario=all", "out=o", *keys)
    errors = process.communicate(timeout=240)[1]
    assert process.returncode == 0, errors
    assert_frame_equal(rows("o"), rows("whole"), check_exact=True)
