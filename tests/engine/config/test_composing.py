"""Overrides give the config that Hydra itself would compose."""

from pathlib import Path

import pytest

from simstudy.engine.config import composing
from simstudy.engine.config.catalogue import Catalogue
from simstudy.engine.config.overrides import prepare

SCENARIO = """# @package _global_
title: ${replicates} replicates
params: {n: 5, sd: 2}
grid: {mu: [0, 1]}
"""


@pytest.mark.parametrize(
    "overrides",
    [
        "replicates=7 params.n=9 params.new=[1,2] grid.mu=null slurm.extra={qos:long} params={sd:3} seed=${params.n}",
        "grid=[{mu:3}] estimator={a:{_target_:m.f}} estimator.a.k=1e3 out=a,b",
        "~params.n +estimator=extra",
    ],
    ids=["values", "replaced kinds", "deletion and a file"],
)
def test_overrides_are_applied_as_hydra_applies_them(tmp_path, overrides):
    for name, text in (("scenario/mine", SCENARIO), ("estimator/extra", "extra: {_target_: m.g}")):
        Path(tmp_path, name).parent.mkdir()
        Path(tmp_path, f"{name}.yaml").write_text(text)
    catalogue = Catalogue(tmp_path)
    prepared = prepare(["scenario=mine", *overrides.split()], catalogue)
    config, original = composing.with_and_without(prepared, "mine", catalogue)
    assert config == composing.to_dict(composing._composed(prepared, catalogue))
    assert (original["title"], original["params"]) == ("1000 replicates", {"n": 5, "sd": 2})
