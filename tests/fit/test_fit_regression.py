"""`logistic`, and `linear` with replicates or variances."""

import numpy as np
import pandas as pd
import pytest

from simstudy import fit
from simstudy.core import FitError, InputError
from simstudy.estimators import regression
from simstudy.scenarios.regression import error_prone_cohort

REPLICATES = {"sbp": "sbp_1,sbp_2"}


@pytest.mark.parametrize("outcome", ["linear", "logistic"])
def test_two_covariates_with_replicates_that_only_some_have(outcome):
    study, _ = error_prone_cohort(np.random.default_rng(1), outcome=outcome, exposures=2)
    replicates = {"x": ["x_1", "x_2"], "x2": ["x2_1", "x2_2"]}
    result = getattr(fit, outcome)(pd.DataFrame(study.to_columns()), "outcome ~ z + x2 + x", replicates=replicates)
    rows, expected = result.table.query("estimator == 'rc'"), regression.rc(study)
    assert tuple(rows["target"]) == expected.targets
    np.testing.assert_allclose(rows[["estimate", "se"]].T, [expected.estimate, expected.se])
    assert ("odds_ratio" in rows) == (outcome == "logistic")


def test_replicates_for_one_covariate_and_a_variance_for_another():
    design = {"exposures": 2, "error_correlation": 0, "people": 20_000, "subsample": 5000}
    study, truth = error_prone_cohort(np.random.default_rng(1), **design)
    options = {"replicates": {"x": "x_1,x_2"}, "error_variance": {"x2_1": 1 / 0.7 - 1}, "method": "rc"}
    table = fit.linear(pd.DataFrame(study.to_columns()), "outcome ~ x + x2_1 + z", **options).table
    assert ((table["estimate"] - list(truth.values())).abs() < 3 * table["se"]).all()


def test_sensitivity_runs_from_the_naive_fit_to_the_correction(example):
    result = fit.logistic(example("logistic/cohort"), "stroke ~ sbp", replicates=REPLICATES, sensitivity=[0, 1, 50])
    np.testing.assert_allclose(result.sensitivity["estimate"][:2], result.table.query("target == 'sbp'")["estimate"])
    assert result.sensitivity["status"].iloc[2] == "error_too_large"


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("stroke ~ sbp_1", {}, "say how the error is known"),
        ("stroke ~ sbp_1", {"error_variance": {"sbp_1": 9}}, "above its observed variance"),
        ("stroke ~ sbp", {"replicates": REPLICATES, "surrogate": {"sbp": "sbp_1"}}, "does not go with surrogate="),
        ("stroke ~ sbp", {"replicates": REPLICATES, "calibration": "other.csv"}, "needs surrogate="),
        ("stroke ~ sbp_1", {"replicates": {"sbp_1": "sbp_1,sbp_2"}, "error_variance": {"sbp_1": 0.1}}, "given twice"),
        ("stroke ~ sbp * age_score", {"replicates": REPLICATES}, "remove sbp:age_score"),
        ("stroke ~ sbp + sbp_2", {"replicates": REPLICATES}, "sbp_2 is a replicate"),
        ("stroke ~ sbp - 1", {"replicates": REPLICATES}, "always fit an intercept"),
        ("age_score ~ sbp", {"replicates": REPLICATES}, "neither yes nor no"),
        ("stroke ~ sbp + leak", {"replicates": REPLICATES}, "separation: leak"),
    ],
)
def test_each_fault_is_named(example, formula, options, message):
    cohort = example("logistic/cohort")
    with pytest.raises((InputError, FitError), match=message):
        fit.logistic(cohort.assign(leak=cohort["stroke"]), formula, **options)
