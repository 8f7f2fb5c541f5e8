"""results_v2/ has a folder of format version 2 that is divided among shards. Never regenerate it."""

import shutil
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import simstudy

FIXTURE = Path(__file__).parents[1] / "results_v2"


@pytest.fixture
def study(load_module):
    shutil.copytree(FIXTURE / "stored", "old")
    return load_module("sharded_study", sharded_study=(FIXTURE / "sharded_study.py").read_text())


def test_it_opens_whole_and_its_last_shard_finishes_it(study, cli, rows):
    assert len(simstudy.load("old").replicates) == len(rows("old")) == 16
    assert "16 of 24 replicates done" in cli("status", "old").stdout
    assert study.run(out="old", shard="2/3") is not None
    study.run(out="fresh")
    assert_frame_equal(rows("old"), rows("fresh"))
