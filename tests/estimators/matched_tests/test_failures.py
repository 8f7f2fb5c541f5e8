"""Bad input and hopeless data get a named error, never a number."""

from dataclasses import replace

import numpy as np
import pytest

from simstudy.core import FitError, InputError
from simstudy.data.matched_calibration import CalibratedSets, CalibrationSample, KnownCalibration
from simstudy.estimators.matched_tests import cml, cml_estimate, error_free, joint_lr, naive, rc

NORMAL = (cml, cml_estimate, joint_lr)


def fails(methods, data, status, message, **settings):
    for method in methods:
        with pytest.raises(FitError, match=message) as caught:
            method(data, **settings)
        assert caught.value.status == status


def with_column(given, column, values):
    given["x"][:, column] = values
    return CalibratedSets.from_rows(**given)


def test_separation_is_named_unless_the_hypothesis_fixes_it(rows):
    data = with_column(rows(), 2, rows()["case"] * (rows()["sets"] < 60))
    fails((naive, rc, *NORMAL), data, "separation", "smoker")
    result = naive(data, hypotheses=["fibre = 0", "smoker = 0"])
    assert result.status == ("separation", "ok")
    assert np.isnan(result.p_value[0])
    assert result.p_value[1] < 1e-10


@pytest.mark.parametrize(("column", "name"), [(0, "fibre"), (1, "age")])
def test_a_covariate_constant_within_sets_is_named(rows, column, name):
    data = with_column(rows(), column, np.sin(rows()["sets"]))
    fails((naive, rc, *NORMAL), data, "singular", f"{name} is constant within every set")


def test_collinearity_is_named(rows):
    given = rows()
    fails((naive, rc, *NORMAL), with_column(given, 2, 3 * given["x"][:, 1]), "singular", "smoker is collinear")
    given = rows()
    given["matching"]["income"] = 2 * given["matching"]["year"] + 1
    fails(NORMAL, CalibratedSets.from_rows(**given), "singular", "income is constant, or collinear")


def test_too_few_sets(rows):
    data = CalibratedSets.from_rows(**rows(sets=3))
    fails(NORMAL, data, "too_few", "at least 7 matched sets")
    fails([rc], data, "too_few", "needs more sets", hypotheses="fibre = age = smoker = 0")


def test_an_error_variance_above_the_observed_one(data):
    data = replace(data, calibration=KnownCalibration(0.8, 5))
    fails([cml_estimate], data, "negative_variance", "error variance of fibre, 5, is above")
    assert "variance within sets" in cml(data).message[0]


def test_a_negative_variance_of_the_score_is_a_status(data):
    fails([cml], data, "negative_variance", "not positive", hypotheses="fibre = 4", adjust=False)


def test_a_useless_calibration_sample(data):
    def calibrated(w, t):
        return replace(data, calibration=CalibrationSample.from_rows(w, t))

    w, t = data.calibration.surrogate, data.calibration.replicates
    fails((rc, *NORMAL), calibrated(np.full(40, 0.1), t), "singular", "surrogate is constant")
    fails((rc, *NORMAL), calibrated(w, np.full((40, 2), 0.1)), "singular", "replicate is constant")
    fails((rc, *NORMAL), calibrated([1, 2, 2, 1], [[1, 1], [2, 2], [3, 3], [4, 4]]), "singular", "uncorrelated")
    fails(NORMAL, calibrated(w, t[:, :2] + np.array([20, -20])), "negative_variance", "differ more within people")
    fails([joint_lr], calibrated(t.mean(axis=1), t), "singular", "exact function")


def test_hopeless_hypotheses(data):
    fails((naive, cml), data, "undefined", "undefined at fibre", hypotheses="log(-fibre) = 0")
    fails((naive, cml), data, "singular", "redundant", hypotheses="exp(fibre) = 2, fibre = log(2)")
    fails([naive], data, "not_converged", "may have no solution", hypotheses="fibre^2 = -0.01")
    fails([naive], data, "singular", "too far from these data", hypotheses="fibre = 1e6")


def test_a_method_says_what_it_lacks(data):
    for method in (rc, *NORMAL):
        with pytest.raises(InputError, match="needs a calibration sample"):
            method(replace(data, calibration=None))
    with pytest.raises(InputError, match="needs the true exposure"):
        error_free(data)
    with pytest.raises(InputError, match="Did you mean 'sandwich'"):
        cml(data, variance="sandwhich")
    with pytest.raises(InputError, match="adjust must be true or false"):
        cml(data, adjust="no")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"surrogate": "fiber"}, "Did you mean 'fibre'"),
        ({"names": ["fibre", "year", "smoker"]}, "'year' stands twice"),
        ({"matching": {"year": np.arange(330)}}, "year varies within a set"),
        ({"matching": {"year": [1, 2]}}, "year must have size 330"),
        ({"calibration": (1, 0.5)}, "must be a CalibrationSample"),
        ({"hypotheses": "year = 0"}, "unknown covariate 'year'"),
    ],
)
def test_the_container_checks_its_input(rows, change, message):
    with pytest.raises(InputError, match=message):
        CalibratedSets.from_rows(**rows() | change)


@pytest.mark.parametrize(
    ("build", "arguments", "message"),
    [
        (CalibrationSample.from_rows, (np.ones(5), np.ones((5, 1))), "two or more readings"),
        (CalibrationSample.from_rows, (np.ones(3), np.ones((3, 2))), "at least 4 people"),
        (CalibrationSample.from_rows, (np.ones(5), np.full((5, 2), np.nan)), "missing"),
        (KnownCalibration, (0, 1), "slope cannot be 0"),
        (KnownCalibration, (1, -1), "error_variance must be a number at least 0"),
    ],
)
def test_a_calibration_checks_its_input(build, arguments, message):
    with pytest.raises(InputError, match=message):
        build(*arguments)
