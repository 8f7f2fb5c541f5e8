import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from simstudy.core import InputError
from simstudy.data.assay import Assay
from simstudy.estimators import assay
from simstudy.scenarios.assay import serial_dilution


@pytest.mark.parametrize("table", ["guo_table2_3", "guo_table2_4"])
def test_tables_agree_except_for_the_disputed_upper_limits(cli, table):
    cli(f"scenario={table}", "jobs=1", "out=out")
    comparison = pd.read_csv("out/comparison.csv")
    assert len(comparison) == 24
    assert ((comparison["verdict"] == "agrees") == (comparison["status"] == "reproduced")).all()


@pytest.mark.parametrize(("scenario", "target"), [("guo_assay", "x_0.6"), ("guo_assay_curve", "alpha")])
def test_simulations_run(cli, scenario, target):
    cli(f"scenario={scenario}", "jobs=1", "replicates=2", "out=out")
    rows = pd.read_parquet("out/replicates").query("target == @target")
    assert (rows["status"] == "ok").all()
    assert (np.abs(rows["estimate"] - rows["truth"]) < 5 * rows["se"]).all()


@pytest.mark.parametrize("sd_floor", [0.1, 1.0])
def test_a_large_dilution_series_gives_back_its_truth(sd_floor):
    data, truth = serial_dilution(np.random.default_rng(1), repeats=20_000, blanks=100, sd_floor=sd_floor, beta_0=1)
    fit = assay.fitted_curve(data, sd_floor=sd_floor)
    assert fit.estimate[:6] == pytest.approx([truth[name] for name in fit.targets[:6]], rel=0.02)


def test_blanks_need_a_floor():
    with pytest.raises(InputError, match="sd_floor"):
        serial_dilution(np.random.default_rng(1), blanks=2)


def test_tables_rebuild_the_data(draw):
    data = draw(readings=2)
    standards, readings = data.to_tables().values()
    again = Assay.from_rows(**standards, readings=readings["response"], names=readings["sample"])
    assert repr(assay.empirical_bayes(again)) == repr(assay.empirical_bayes(data))


def test_the_documented_example_runs(capsys):
    page = (Path(__file__).parents[3] / "docs/papers/guo-assay.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    assert "above_range" in capsys.readouterr().out
