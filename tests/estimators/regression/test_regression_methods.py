"""Regression calibration and SIMEX against closed forms, the jackknife and numerical derivatives."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from simstudy.core import FitError, InputError
from simstudy.data.calibration import CalibrationSample
from simstudy.data.regression import RegressionStudy
from simstudy.estimators import regression
from simstudy.scenarios.regression import error_prone_cohort


def rng(seed=1):
    return np.random.default_rng(seed)


def simex(data):
    return regression.simex(data, rng(2), simulations=20)


def moment_estimate(data, error):
    """The textbook correction of a linear model's slopes: (S - V)^-1 cov(w, y)."""
    s = np.cov(np.column_stack([data.readings[:, 0], data.covariates, data.outcome]), rowvar=False)
    return np.linalg.solve(s[:-1, :-1] - np.pad(error, (0, 1)), s[:-1, -1])


def test_with_known_variances_rc_is_the_method_of_moments():
    data, _ = error_prone_cohort(rng(), design="variance", exposures=2)
    np.testing.assert_allclose(regression.rc(data).estimate[1:], moment_estimate(data, data.error_covariance))


def test_simex_extrapolates_the_known_attenuation():
    data, _ = error_prone_cohort(rng(), design="variance", exposures=2, people=4000)
    lambdas = np.array([0, 0.5, 1, 1.5, 2])
    curve = [moment_estimate(data, -multiple * data.error_covariance) for multiple in lambdas]
    expected = np.array([1, -1, 1]) @ np.polyfit(lambdas, curve, 2)
    np.testing.assert_allclose(regression.simex(data, rng()).estimate[1:], expected, atol=0.01)


def test_the_error_model_alone_carries_over_to_other_people():
    data, truth = error_prone_cohort(rng(), design="external", external_sd=0.6, people=20_000, subsample=10_000)
    carried, usual = regression.rc_error_model(data), regression.rc(data)
    assert (np.abs(carried.estimate - list(truth.values())) < 3 * carried.se).all()
    assert usual.estimate[1] - truth["x"] > 8 * usual.se[1]


@pytest.mark.parametrize("method", [regression.rc, regression.rc_error_model])
def test_summary_statistics_stand_for_an_external_sample(method):
    data, _ = error_prone_cohort(rng(), design="external", outcome="logistic", subsample=600)
    rows, summary = method(data), method(replace(data, calibration=data.calibration.summary()))
    np.testing.assert_allclose(summary.estimate, rows.estimate)
    np.testing.assert_allclose(summary.se, rows.se, rtol=0.02)


@pytest.mark.parametrize(
    ("method", "design"),
    [
        (regression.rc, {"design": "replicates", "exposures": 2}),
        (regression.rc, {"design": "internal"}),
        (regression.rc_error_model, {"design": "internal"}),
        (regression.rc_error_model, {"design": "external"}),
    ],
)
def test_a_linear_models_sandwich_is_near_the_jackknife_of_everything(method, design):
    data, _ = error_prone_cohort(rng(), people=300, subsample=150, beta_x=1, **design)

    def variance(samples):
        return np.var([method(each, se="calibration_known").estimate for each in samples], axis=0) * (len(samples) - 1)

    parts = {name: getattr(data, name) for name in ("outcome", "readings", "covariates", "true_values")}
    parts = {name: values for name, values in parts.items() if values is not None}
    total = variance([replace(data, **{k: np.delete(v, i, 0) for k, v in parts.items()}) for i in range(300)])
    if (other := data.calibration) is not None:
        samples = [CalibrationSample(*(np.delete(v, i, 0) for v in (other.x, other.w, other.z))) for i in range(150)]
        total += variance([replace(data, calibration=sample) for sample in samples])
    np.testing.assert_allclose(method(data).se, np.sqrt(total), rtol=0.05)


@pytest.mark.parametrize("method", [regression.rc, simex])
def test_an_uncertain_variance_adds_its_delta_method_term(method):
    data, _ = error_prone_cohort(rng(), design="variance", outcome="logistic", people=300, reliability=0.8)
    up, down = (method(replace(data, error_covariance=data.error_covariance + h)).estimate for h in (1e-4, -1e-4))
    uncertain = method(replace(data, error_uncertainty=np.array([[0.01]])))
    np.testing.assert_allclose(uncertain.se**2 - method(data).se ** 2, 0.01 * ((up - down) / 2e-4) ** 2, rtol=1e-3)


def test_each_method_says_when_its_approximation_is_poor():
    assert "too small" in regression.rc(error_prone_cohort(rng(), outcome="logistic", beta_x=3)[0]).message[0]
    assert "corrects too little" in simex(error_prone_cohort(rng(), reliability=0.4)[0]).message[0]
    assert regression.rc(error_prone_cohort(rng(), outcome="logistic")[0]).message[0] == ""


def test_pandas_objects_go_by_their_labels():
    table = pd.DataFrame(rng().normal(size=(50, 4)), columns=["y", "a", "b", "z"])
    error = pd.DataFrame([[0.1, 0.0], [0.0, 0.2]], index=["a", "b"], columns=["a", "b"])
    straight = RegressionStudy.from_rows(table["y"], table[["a", "b"]], table[["z"]], error_covariance=error)
    turned = RegressionStudy.from_rows(
        table["y"], table[["a", "b"]][::-1], table[["z"]][::-1], error_covariance=error.iloc[::-1, ::-1]
    )
    np.testing.assert_array_equal(regression.rc(turned).estimate, regression.rc(straight).estimate)


def test_faults_are_named():
    y, x = rng().normal(size=(2, 40))
    with pytest.raises(FitError, match="above its observed variance"):
        regression.rc(RegressionStudy.from_rows(y, {"x": x}, error_covariance=[[5]]))
    with pytest.raises(FitError, match="nobody has two readings"):
        regression.rc(RegressionStudy.from_rows(y, {"x": np.column_stack([x, np.full(40, np.nan)])}))
    with pytest.raises(FitError, match="z is collinear with x"):
        regression.rc(RegressionStudy.from_rows(y, {"x": x}, {"z": 2 * x}))
    with pytest.raises(InputError, match="must be 0 or 1"):
        RegressionStudy.from_rows(y, {"x": x}, logistic=True)
