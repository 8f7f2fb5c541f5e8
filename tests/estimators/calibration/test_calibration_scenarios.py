import numpy as np
import pandas as pd
import pytest
from numpy.random import default_rng

from simstudy.core import InputError
from simstudy.estimators import calibration
from simstudy.reports.published.figures import built_in_figures, explanations
from simstudy.scenarios.calibration import calibration_study

TABLES = [f"guo_table{chapter}_{table}" for chapter in (3, 4) for table in (1, 2, 3)]


def test_error_variance_is_a_power_of_x():
    sample = calibration_study(default_rng(1), calibration_size=10**5, mean_x=4, alpha=0.4, beta=2)[0].calibration
    standard = (sample.w - 2 * sample.x) / (0.5 * np.abs(sample.x) ** 0.4)
    assert [standard[sample.x < 3].std(), standard[sample.x > 5].std()] == pytest.approx([1, 1], abs=0.02)


def test_naive_slope_has_its_closed_form():
    data, _ = calibration_study(default_rng(1), main_size=2 * 10**5, covariate="normal", rho=0.6, beta=1.1, gamma_x=0.4)
    assert calibration.naive(data).estimate[1] == pytest.approx(0.4 * 1.1 * 0.64 / (1.21 * 0.64 + 0.25), abs=0.006)


def test_binary_and_lognormal_covariates():
    sample = calibration_study(
        default_rng(1), calibration_size=10**5, covariate="binary", distribution="lognormal", phi=0.5, ratio=0.5
    )[0].calibration
    assert sample.z.mean() == pytest.approx(0.212, abs=0.005)
    assert np.log(sample.x).std() == pytest.approx(0.5, abs=0.005)
    assert (sample.w - sample.x).var() / sample.x.var() == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("params", [{"rho": 1}, {"sigma2": -1}, {"calibration": "inner"}, {"calibration_size": 1}])
def test_bad_parameters_are_named(params):
    with pytest.raises(InputError, match=next(iter(params))):
        calibration_study(default_rng(1), **params)


@pytest.mark.parametrize("scenario", [*TABLES, "guo_improved"])
def test_scenario_runs_and_meets_every_printed_figure(cli, tmp_path, scenario):
    cli(f"scenario={scenario}", "replicates=2", "jobs=1", "out=run")
    rows = pd.read_parquet(tmp_path / "run" / "replicates")
    assert (rows["status"] == "ok").all()
    assert np.isfinite(rows[["estimate", "se", "truth"]]).all(axis=None)
    if scenario in TABLES:
        printed = built_in_figures().query("scenario == @scenario")
        assert pd.read_csv(tmp_path / "run" / "comparison.csv")["regenerated"].notna().sum() == len(printed)
        assert set(printed["note"]) - {""} <= set(explanations())
