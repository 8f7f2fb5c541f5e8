"""Each correction against the paper's own recipe, written out plainly on top of the naive fit."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from simstudy.core import FitError
from simstudy.data.matched import MatchedSets
from simstudy.estimators import matched
from simstudy.scenarios import matched as designs

SKEWED = {"distribution": "lognormal", "sd_t": 6.37**0.5, "sd_d": 3.97**0.5, "error_share": 0.4}
CORRECTIONS = [matched.conditional_scores, matched.rc1, matched.rc2]


def study(seed=1, **params):
    return designs.hormone_study(np.random.default_rng(seed), **params)[0]


def general(seed=1, **params):
    """Three error-prone covariates, one exact, and unequal sets."""
    design = {"sets": 90, "controls": [1, 3, 2], "beta": [0.5, -0.4, 0.3, 0.2], "sds": [1, 2, 1, 1]}
    error = [[0.3, 0.1, 0], [0.1, 0.8, 0], [0, 0, 0.2]]
    return designs.matched_sets(np.random.default_rng(seed), occasion_covariance=error, **design | params)[0]


def is_control(data):
    return ~np.isin(np.arange(len(data.x)), data.starts)


def differences(data):
    return (data.x - np.repeat(data.x[data.starts[:-1]], data.sizes, axis=0))[is_control(data)]


def appendix_b(data):
    """Refit with the controls shifted until nothing changes; None if that runs away."""
    beta = matched.naive(data).estimate
    for _ in range(3000):
        try:
            new = matched.naive(replace(data, x=data.x - np.outer(is_control(data), data.error_covariance @ beta)))
        except FitError:
            return None
        if np.abs(new.estimate - beta).max() < 1e-10:
            return new.estimate
        beta = new.estimate
    return None


def calibrated(w, z, error):
    design = np.column_stack([np.ones(len(w)), z])
    residuals = w - design @ np.linalg.lstsq(design, w)[0]
    s = residuals.T @ residuals / (len(w) - design.shape[1])
    return w - residuals + residuals @ ((s - error) @ np.linalg.inv(s)).T


def fit_differences(data, d):
    x = np.zeros_like(data.x)
    x[is_control(data)] = d
    return matched.naive(replace(data, x=x)).estimate


@pytest.mark.parametrize("data", [study(), general()])
def test_conditional_scores_equal_the_papers_iteration(data):
    assert matched.conditional_scores(data).estimate == pytest.approx(appendix_b(data), abs=1e-7)


def test_a_root_is_reported_exactly_where_the_papers_iteration_finds_one():
    missing = 0
    for seed in range(60):
        data = study(seed, **SKEWED)
        expected = appendix_b(data)
        if expected is None:
            missing += 1
            with pytest.raises(FitError, match="no root joined to the naive fit") as error:
                matched.conditional_scores(data)
            assert error.value.status == "no_root"
        else:
            assert matched.conditional_scores(data, se="none").estimate == pytest.approx(expected, abs=1e-6)
        assert np.isfinite(matched.ridged_scores(data).se).all()
    assert 5 < missing < 30


def test_the_ridged_score_solves_its_equation_and_has_its_sandwich():
    data = study(**SKEWED)
    d, error = differences(data).reshape(-1, 2, 5), data.error_covariance

    def terms(beta):
        c = d - error @ beta
        chance = np.exp(c @ beta) / (1 + np.exp(c @ beta).sum(axis=1, keepdims=True))
        m = np.einsum("kj,kjp->kp", chance, c)
        return m.sum(axis=0) + 2 * error @ beta, np.einsum("kj,kjp,kjq->pq", chance, c, c) - m.T @ m

    fit = matched.ridged_scores(data)
    score, information = terms(fit.estimate)
    bread = np.linalg.inv(approx_fprime(fit.estimate, lambda beta: terms(beta)[0], 1e-8))
    assert score == pytest.approx(0, abs=1e-6)
    assert fit.se == pytest.approx(np.sqrt(np.diag(bread @ information @ bread.T)), rel=1e-4)


def test_rc1_calibrates_an_equal_sets_differences_jointly():
    data = study()
    d = differences(data).reshape(-1, 2, 5)
    error = np.kron([[2, 1], [1, 2]], data.error_covariance[:2, :2])
    d[:, :, :2] = calibrated(d[:, :, :2].reshape(-1, 4), d[:, :, 2:].reshape(-1, 6), error).reshape(-1, 2, 2)
    assert matched.rc1(data).estimate == pytest.approx(fit_differences(data, d.reshape(-1, 5)), abs=1e-8)


def test_rc1_calibrates_unequal_sets_differences_singly():
    data = general()
    d = differences(data)
    d[:, :3] = calibrated(d[:, :3], d[:, 3:], 2 * data.error_covariance[:3, :3])
    assert matched.rc1(data).estimate == pytest.approx(fit_differences(data, d), abs=1e-8)


@pytest.mark.parametrize("batch_error", [True, False])
def test_rc2_calibrates_each_person(batch_error):
    data = general(batch_variances=[0.1, 0.1, 0])
    error = (data.error_covariance + batch_error * data.batch_covariance)[:3, :3]
    x = np.column_stack([calibrated(data.x[:, :3], data.x[:, 3:], error), data.x[:, 3:]])
    expected = matched.naive(replace(data, x=x)).estimate
    assert matched.rc2(data, batch_error=batch_error).estimate == pytest.approx(expected, abs=1e-8)


def full_jackknife(method, data):
    try:
        refits = np.array([method(data.without(k), se="none").estimate for k in range(data.sets)])
    except FitError:
        return np.full(len(data.names), np.nan)
    return np.sqrt((data.sets - 1) * refits.var(axis=0))


@pytest.mark.parametrize("method", [*CORRECTIONS, matched.ridged_scores])
@pytest.mark.parametrize(
    "data",
    [study(), study(sets=45), study(sets=600), general(), general(sets=400), general(sets=300, controls=5)],
    ids=["usual", "small", "large", "unequal", "large unequal", "wide"],
)
def test_the_jackknife_equals_full_refits(method, data):
    assert method(data, se="jackknife").se == pytest.approx(full_jackknife(method, data), rel=1e-3)


def test_the_jackknife_notices_each_lost_root():
    lost = 0
    for seed in range(25):
        data = study(seed, **SKEWED)
        if appendix_b(data) is not None:
            fit = matched.conditional_scores(data)
            assert fit.se == pytest.approx(full_jackknife(matched.conditional_scores, data), rel=1e-3, nan_ok=True)
            lost += fit.message[0].startswith("no SE: a jackknife refit failed")
    assert lost > 2


@pytest.mark.parametrize("method", [matched.conditional_scores, matched.rc2])
def test_the_bootstrap_jackknife_is_equation_7(method):
    """With one uncertain variance, the two expectations in equation 7 can be had by quadrature."""
    design = {"sets": 400, "beta": [1.0], "sds": [1], "occasion_covariance": [[0.5]]}
    data = designs.matched_sets(np.random.default_rng(5), **design)[0]
    nodes, weights = np.polynomial.hermite_e.hermegauss(7)
    fits = [method(replace(data, error_covariance=np.array([[0.5 + 0.07 * node]]))) for node in nodes]
    between = np.cov([fit.estimate[0] for fit in fits], aweights=weights, ddof=0)
    within = np.average([fit.se[0] ** 2 for fit in fits], weights=weights)
    fit = method(replace(data, error_uncertainty=np.array([[0.07**2]])), np.random.default_rng(6), draws=1000)
    assert between > 0.2 * within
    assert fit.se[0] ** 2 == pytest.approx(between + within, rel=0.05)
    assert fit.estimate == method(data).estimate


def test_too_uncertain_an_error_variance_gives_no_se_rather_than_a_small_one():
    data = replace(study(), error_uncertainty=np.diag([0.1**2] + [0] * 14))
    fit = matched.conditional_scores(data, np.random.default_rng(1), draws=100)
    assert np.isnan(fit.se).all()
    assert "of the draws of the error covariance have no fit" in fit.message[0]


def test_an_error_variance_above_the_observed_one_is_named():
    data = study()
    assert (
        "exceeds the observed variance"
        in matched.rc2(replace(data, error_covariance=9 * data.error_covariance)).message[0]
    )


@pytest.mark.parametrize("method", CORRECTIONS)
def test_the_corrections_refuse_several_cases_in_a_set(method):
    data = study()
    with pytest.raises(FitError, match="needs one case in each set"):
        method(replace(data, cases=data.cases + (np.arange(111) < 2)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", [matched.conditional_scores, matched.rc2])
def test_a_jackknife_in_which_no_set_moves_the_estimate_gives_no_warning(method):
    """Each case is at its set's mean, so every set's score is 0 at a log odds ratio of 0."""
    rng, sets = np.random.default_rng(1), 20
    case, gap = rng.integers(0, 9, sets), rng.integers(1, 4, sets)
    x = np.column_stack([case, case - gap, case + gap, case]).reshape(-1, 1).astype(float)
    fit = method(MatchedSets(("x",), x, 4 * np.arange(sets + 1), np.ones(sets, np.int64), np.array([[0.1]])))
    np.testing.assert_allclose([fit.estimate, fit.se], 0, atol=1e-12)
