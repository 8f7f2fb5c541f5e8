import numpy as np
import pandas as pd
import pytest
from numpy.random import default_rng

from simstudy.core import InputError
from simstudy.estimators import calibration
from simstudy.estimators.calibration.direct_imputation import listed_draws
from simstudy.estimators.calibration.samples import Samples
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


def test_the_listings_draw_has_the_spread_that_its_formulas_give():
    data, _ = calibration_study(default_rng(1), calibration="external", mean_x=3, sigma2=0.75)
    x, w = data.calibration.x, data.calibration.w
    slope, intercept = np.polyfit(w, x, 1)
    variance = ((x - intercept - slope * w) ** 2).sum() / (98 - 2)  # the mean of RSS over a chi-squared on 98 df
    samples = Samples(data)
    centred = listed_draws(samples, samples.calibrate([0])[0], default_rng(2), 50_000)[0][:, 0]
    slopes = centred[:, 1]
    intercepts = centred[:, 0] + samples.centre[samples.x] - slopes * samples.centre[samples.w]
    assert [intercepts.mean(), slopes.mean()] == pytest.approx([intercept, slope], abs=0.002)
    assert [intercepts.var(), slopes.var()] == pytest.approx([variance / 100, variance / (100 * x.var())], rel=0.03)
    assert abs(np.corrcoef(intercepts, slopes)[0, 1]) < 0.02


def test_mi_ec_can_fix_its_degrees_of_freedom_and_says_when_it_follows_the_listing():
    data, _ = calibration_study(default_rng(1), calibration="external", covariate="normal")
    usual, fixed = (calibration.mi_ec(data, default_rng(2), df=df) for df in (None, 11))
    assert fixed.upper == pytest.approx(usual.estimate + 2.200985 * usual.se)
    assert "listing" in calibration.mi_ec(data, default_rng(2), parameter_draw="listing").message[0]
    with pytest.raises(InputError, match="proper=false"):
        calibration.mi_ec(data, default_rng(2), parameter_draw="listing", proper=False)
