import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import simstudy


def normal(rng, n=10, means=(0,)):
    return rng.normal(means[0], 1, n), {"mu": means[0]}


def mean(data, rng, shift=0):
    return {"mu": (data.mean() + shift, len(data) ** -0.5)}


def test_run_gives_what_the_command_gives_and_load_opens_it(cli):
    cli("scenario=mcshane_table2", "replicates=5", "jobs=1", "estimators=[naive,rc2]", "out=a")
    results = simstudy.run("mcshane_table2", ["naive", "rc2"], replicates=5, jobs=1)
    loaded = simstudy.load("a")
    assert results.folder == Path("results/mcshane_table2")
    assert_frame_equal(results.replicates.drop(columns="seconds"), loaded.replicates.drop(columns="seconds"))
    assert_frame_equal(results.summary(), loaded.summary())
    assert len(loaded.compare()) == 82
    assert "<table>" in loaded._repr_html_()
    assert simstudy.run("mcshane_table2", "naive", params={"sets": 60}, replicates=2, jobs=1).compare().empty


def test_own_functions_take_settings_and_any_arguments(cli):
    estimators = {"plain": mean, "shifted": {"_target_": mean, "shift": 2}}
    results = simstudy.run(
        normal, estimators, params={"means": np.array([3.0])}, grid={"n": range(4, 6)}, replicates=9, jobs=1
    )
    bias = results.summary().query("measure == 'bias'").pivot(index="condition", columns="estimator", values="value")
    assert (bias["shifted"] - bias["plain"]).tolist() == pytest.approx([2, 2])
    replay = results.replay(3, "n=5")
    assert replay.fit("plain").estimate[0] == replay.stored.query("estimator == 'plain'")["estimate"].item()


@pytest.mark.parametrize(
    ("arguments", "keys", "message"),
    [
        ((normal, [mean]), {"replicate": 5}, "Did you mean 'replicates'"),
        ((normal, [lambda data, rng: {}]), {}, "has no name of its own"),
        ((normal, {"a": lambda: {}}), {}, r"must take \(data"),
        ((normal, {"a": lambda data, rng: 0.5}), {}, "must return Estimates"),
        ((lambda rng: rng.normal(size=3), [mean]), {"name": "a"}, r"must return \(data, truth\)"),
    ],
)
def test_a_mistake_is_named(cli, arguments, keys, message):
    with pytest.raises(simstudy.InputError, match=message):
        simstudy.run(*arguments, jobs=1, **keys)


def test_a_script_runs_its_own_functions_in_parallel_and_resumes(tmp_path):
    (tmp_path / "script.py").write_text(
        "import simstudy\nSD = 2\n"
        "def draw(rng):\n    return rng.normal(0, SD), {'mu': 0}\n"
        "def itself(data, rng):\n    return {'mu': (data, SD)}\n"
        "for count, jobs in ((30, 2), (50, 2)):\n"
        "    print(len(simstudy.run(draw, [itself], replicates=count, jobs=jobs).replicates))\n"
        "SD = 3\nsimstudy.run(draw, [itself])\n"
    )
    result = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert result.stdout.split() == ["30", "50"]
    assert "computed 20 replicates" in result.stderr
    assert "the code of the generator, itself has changed" in result.stderr


def test_new_writes_a_study_whose_answer_is_known(cli):
    cli("new", "my_study")
    cli("scenario=my_study", "jobs=1", "grid.n=200", "replicates=300")
    rows = simstudy.load("results/my_study").summary().query("measure == 'mean' and estimator == 'naive'")
    assert (np.abs(rows["value"] - [0.5 / 1.25, 0.5 / 2]) < 3 * rows["mcse"]).all()  # the attenuation formula
    assert "exists already" in cli("new", "my_study", expect=2).stderr
    assert "already the name" in cli("new", "random", expect=2).stderr
    assert "cannot name a Python module" in cli("new", "my-study", expect=2).stderr
