import numpy as np
import pytest
from scipy.special import expit

from simstudy.estimators import matched as methods
from simstudy.scenarios import matched
from simstudy.scenarios.cohort import Cohort

SKEWED = {"distribution": "lognormal", "sd_t": 6.37**0.5, "sd_d": 3.97**0.5}


@pytest.mark.parametrize(
    ("lognormal", "prevalence"),
    [([False] * 3, 0.05), ([False] * 3, 0.6), ([True, False, False], 0.05), ([True] * 3, 0.1)],
)
def test_the_prevalence_and_the_cases_are_those_of_a_brute_force_cohort(lognormal, prevalence):
    rng, n = np.random.default_rng(1), 400_000
    beta, means, sds = np.array([0.8, -0.6, 0.3, 0.7]), np.array([2.0, 3.0, 1.0]), np.array([1.0, 1.5, 0.5])
    correlation = np.array([[1, 0.5, 0], [0.5, 1, -0.3], [0, -0.3, 1]])
    cohort = Cohort(
        beta, means, sds, correlation, prevalence=prevalence, lognormal=lognormal, level_shares=[0.3], matching_sd=0.8
    )
    z, spread = rng.multivariate_normal([0, 0, 0], correlation, n), np.sqrt(np.log1p((sds / means) ** 2))
    x = np.column_stack(
        [np.where(lognormal, means * np.exp(spread * z - spread**2 / 2), means + sds * z), rng.random(n) < 0.3]
    )
    risk = expit(cohort.intercept + x @ beta + rng.normal(0, 0.8, n))
    assert risk.mean() == pytest.approx(prevalence, abs=4 * risk.std() / n**0.5)
    drawn = cohort.draw(rng, np.arange(0, 60_001, 2))
    assert drawn[::2].mean(axis=0) == pytest.approx(np.average(x, axis=0, weights=risk), abs=0.03)


@pytest.mark.parametrize("params", [{}, {"matching_sd": 2, "prevalence": 0.3, "controls": [1, 4]}, SKEWED])
def test_without_error_the_conditional_fit_recovers_the_log_odds_ratios(params):
    data, truth = matched.hormone_study(np.random.default_rng(2), sets=20_000, error_scale=0, **params)
    fit = methods.naive(data)
    assert (np.abs(fit.estimate - list(truth.values())) < 3.5 * fit.se).all()


def errors(**params):
    """With the same seed the true covariates are the same, so the difference is the error."""
    data, _ = matched.hormone_study(np.random.default_rng(3), sets=30_000, **params)
    exact, _ = matched.hormone_study(
        np.random.default_rng(3), sets=30_000, **params | {"error_scale": 0, "batch_var_t": 0}
    )
    return data, data.x - exact.x


def test_the_errors_have_the_covariance_that_the_analyst_is_told():
    data, error = errors()
    assert data.error_covariance[:2, :2] == pytest.approx(np.array([[0.0298, 0.024], [0.024, 0.0397]]))
    assert np.cov(error.T) == pytest.approx(data.error_covariance, abs=6e-4)
    data, _ = matched.hormone_study(np.random.default_rng(3), error_share=0.4, **SKEWED)
    assert data.error_covariance[:2, :2] == pytest.approx(np.array([[2.548, 1.4036], [1.4036, 1.588]]), abs=1e-4)


def test_outliers_inflate_the_variance_unknown_to_the_analyst():
    data, error = errors(outlier_share=0.1)
    assert np.cov(error.T) == pytest.approx((0.9 + 0.1 * 9) * data.error_covariance, abs=1.5e-3)


def test_a_batch_effect_is_shared_by_whole_sets():
    data, error = errors(error_scale=0, batch_var_t=0.5, sets_per_batch=4)
    batches = error[:, 0].reshape(-1, 12)
    assert np.ptp(batches, axis=1).max() < 1e-12
    assert batches[:, 0].var() == pytest.approx(0.5, rel=0.05)
    assert data.batch_covariance[0, 0] == 0.5


def test_an_estimated_error_covariance_varies_as_its_uncertainty_says():
    rng = np.random.default_rng(4)
    draws = [matched.hormone_study(rng, sets=1, error_df=80)[0] for _ in range(3000)]
    estimates = np.array([data.error_covariance[np.tril_indices(2)] for data in draws])
    assert estimates.mean(axis=0) == pytest.approx([0.0298, 0.024, 0.0397], rel=0.015)
    assert np.cov(estimates.T) == pytest.approx(np.mean([d.error_uncertainty[:3, :3] for d in draws], axis=0), rel=0.12)
