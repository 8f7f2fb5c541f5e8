"""Each sampler against a posterior found without it: in closed form, or from the observed-data likelihood."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.random import default_rng
from scipy import optimize, stats

from simstudy.data.calibration import CalibrationStudy
from simstudy.estimators import calibration
from simstudy.estimators.calibration import samplers
from simstudy.estimators.calibration.least_squares import posterior_draws, regress
from simstudy.scenarios.calibration import calibration_study

LONG = {"burn_in": 500, "thin": 1000, "imputations": 20, "chains": 2}


def normal(value, mean, variance):
    return -0.5 * (np.log(variance) + (value - mean) ** 2 / variance)


def importance_sample(log_density, start, draws=3000):
    """Points and weights, from a t distribution that is centred on the mode and then refitted once."""
    mode = optimize.minimize(lambda theta: -log_density(theta[:, None])[0], start)
    centre, shape = mode.x, mode.hess_inv
    for seed in (1, 2):
        proposal = stats.multivariate_t(centre, 1.2 * shape, df=8, seed=seed)
        points = proposal.rvs(draws)
        logs = np.concatenate([log_density(part.T) for part in np.split(points, 20)]) - proposal.logpdf(points)
        weights = np.exp(logs - logs.max())
        centre, shape = np.average(points, axis=0, weights=weights), np.cov(points.T, aweights=weights)
    assert weights.sum() ** 2 / (weights**2).sum() > draws / 5
    return points.T, weights


def assert_same(draws, points, weights):
    mean, sd = np.average(points, weights=weights), np.sqrt(np.cov(points, aweights=weights))
    assert draws.mean() == pytest.approx(mean, abs=0.1 * sd)
    assert draws.std() == pytest.approx(sd, rel=0.08)


@pytest.mark.parametrize(
    ("method", "design"), [("mind0", "internal"), ("mind0", "external"), ("mind_alpha", "internal")]
)
def test_posterior_equals_that_with_x_integrated_out(method, design):
    power = method == "mind_alpha"
    data, _ = calibration_study(
        default_rng(1), calibration=design, mean_x=4, gamma_x=0.8, alpha=0.8 * power, sigma2=0.06 if power else 0.3,
        main_size=60, calibration_size=25 if design == "internal" else 60,
    )  # fmt: skip
    sample, w, y = data.calibration, data.w[:, None], data.y
    grid = np.linspace(0.02, 9, 90)[:, None, None] if power else np.linspace(-2, 10, 60)[:, None, None]

    def log_density(theta):
        mu, log_s2, b0, b1, log_sigma2, g0, g1, log_tau2, *alpha = theta

        def joint(x, w, y):
            variance = np.exp(log_sigma2) * (np.abs(x / 4) ** (2 * alpha[0]) if power else 1)
            total = normal(x, mu, np.exp(log_s2)) + normal(w, b0 + b1 * (x - 4), variance)
            return total if y is None else total + normal(y, g0 + g1 * (x - 4), np.exp(log_tau2))

        main = np.log(np.exp(joint(grid, w, y)).sum(axis=0) + 1e-300).sum(axis=0)
        prior = log_tau2 + (np.where(np.abs(alpha[0]) < 2, 0, -1e9) if power else 0)
        return main + joint(sample.x[:, None], sample.w[:, None], sample.y).sum(axis=0) + prior

    points, weights = importance_sample(log_density, [4, 0, 4, 1, -1, 3.2, 0.8, 0] + [0.5] * power)
    fit = getattr(calibration, method)(data, default_rng(2), **LONG)
    draws = fit.details["draws"]
    assert_same(draws["gamma_x"], points[6], weights)
    assert_same(draws["intercept"], points[5] - 4 * points[6], weights)
    assert_same(draws["(residual variance)"], np.exp(points[7]), weights)
    if power:
        assert_same(draws["(alpha)"], points[8], weights)
    assert max(fit.details["r_hat"].values()) < 1.02
    assert min(fit.details["effective_sample_size"].values()) > 1000
    assert fit.estimate[1] == pytest.approx(draws["gamma_x"].mean(), abs=0.5 * fit.se[1])
    assert fit.se[1] == pytest.approx(draws["gamma_x"].std(), rel=0.2)


def test_smind_alpha_posterior_for_a_known_power(monkeypatch):
    monkeypatch.setattr(samplers, "variance_power", lambda *_: np.array(0.7))
    data, _ = calibration_study(default_rng(1), mean_x=4, gamma_x=0.8, alpha=0.4, main_size=80, calibration_size=25)
    sample, w = data.calibration, data.w[:, None]

    def log_density(theta):
        e0, e1, log_pi2, g0, g1, log_tau2 = theta

        def x_given(w):
            return e0 + e1 * (w - 4), np.exp(log_pi2) * (w**2 / 16) ** 0.7

        mean, variance = x_given(w)
        main = normal(data.y, g0 + g1 * (mean - 4), np.exp(log_tau2) + g1**2 * variance)
        x = sample.x[:, None]
        seen = normal(x, *x_given(sample.w[:, None])) + normal(sample.y, g0 + g1 * (x - 4), np.exp(log_tau2))
        return main.sum(axis=0) + seen.sum(axis=0)

    points, weights = importance_sample(log_density, [4, 0.5, -1, 3.2, 0.8, 0])
    draws = calibration.smind_alpha(data, default_rng(2), prior="jeffreys", **LONG).details["draws"]
    assert_same(draws["gamma_x"], points[4], weights)
    assert_same(draws["(residual variance)"], np.exp(points[5]), weights)


@pytest.mark.parametrize("method", ["mind0", "mind_alpha", "smind_alpha"])
@pytest.mark.parametrize(("prior", "df"), [("jeffreys", 17), ("proper", 15)])
def test_negligible_error_gives_the_textbook_regression_posterior(method, prior, df):
    data, _ = calibration_study(
        default_rng(1), mean_x=4, sigma2=1e-6, covariate="normal", rho=0.5, main_size=10, calibration_size=10
    )
    known = calibration.naive(data)
    draws = getattr(calibration, method)(data, default_rng(2), prior=prior, **LONG).details["draws"]
    for target, estimate, se in zip(known.targets, known.estimate, known.se, strict=True):
        standard = (draws[target].ravel() - estimate) / (se * np.sqrt(17 / df))
        assert stats.kstest(standard, stats.t(df).cdf).statistic < 0.012
        assert standard.var() == pytest.approx(df / (df - 2), rel=0.04)


def test_regression_draws_have_the_inverse_wishart_and_matrix_t_moments():
    rows = np.column_stack([np.ones(14), default_rng(1).standard_normal((14, 3)) @ np.triu(np.ones((3, 3))) + 2])
    fit = regress(rows.T @ rows, 14, [0, 1], [2, 3])
    coefficients, covariances = posterior_draws(fit, default_rng(2), 60_000)
    expected = fit.residual / (12 - 2 - 1)
    assert covariances.mean(axis=0) == pytest.approx(expected, rel=0.02)
    assert coefficients.mean(axis=0) == pytest.approx(np.linalg.lstsq(rows[:, :2], rows[:, 2:])[0].T, abs=0.02)
    kronecker = np.kron(expected, np.linalg.inv(rows[:, :2].T @ rows[:, :2]))
    assert np.cov(coefficients.reshape(-1, 4).T) == pytest.approx(kronecker, rel=0.05)


def test_mi0_imputes_from_the_predictive_t_distribution():
    data, _ = calibration_study(default_rng(1), main_size=1, calibration_size=9)
    sample, new = data.calibration, np.array([1, data.w[0], data.y[0, 0]])
    design = np.column_stack([np.ones(9), sample.w, sample.y])
    coefficients, rss, *_ = np.linalg.lstsq(design, sample.x)
    scale = np.sqrt(rss[0] / 6 * (1 + new @ np.linalg.solve(design.T @ design, new)))
    imputed = calibration.mi0(data, default_rng(2), imputations=20_000).details["completed"].x + sample.x.mean()
    assert stats.kstest(imputed[:, 0], stats.t(6, new @ coefficients, scale).cdf).statistic < 0.012


@pytest.mark.parametrize("proper", [True, False])
def test_mi_ec_imputes_from_the_true_conditional_in_a_large_study(proper):
    rng, n = default_rng(1), 20_000
    # X, W, two outcomes and two covariates, from independent normals. W has only X and its own error.
    loadings = np.array(
        [[1, 0, 0, 0, 0, 0], [2, 1.5, 0, 0, 0, 0], [1, 0, 1, 0, 0.5, 0], [-1, 0, 0.5, 1, 0, 1], [0.5, 0, 0, 0, 1, 0],
         [0, 0, 0, 0, 0.5, 1]]
    )  # fmt: skip
    rows, joint = rng.standard_normal((n, 6)) @ loadings.T, loadings @ loadings.T
    data = CalibrationStudy.from_summary(
        rows[:, 2:4], rows[:, 1], rows[:, 4:], size=n, mean=[0, 0], covariance=joint[:2, :2]
    )
    fit = calibration.mi_ec(data, rng, draws=3, imputations=2, proper=proper)
    outcomes = np.linalg.solve(joint[np.ix_([0, 4, 5], [0, 4, 5])], joint[[0, 4, 5], 2:4])
    assert fit.targets[4:] == ("y2:intercept", "y2:x", "y2:z1", "y2:z2")
    assert fit.estimate == pytest.approx(np.vstack([[0, 0], outcomes]).T.ravel(), abs=0.05)
    x = fit.details["completed"].to_frame().loc[1, 1, "main"]["x"]
    assert np.cov(x, rows[:, 1:].T)[0] == pytest.approx(joint[0], abs=0.06)


def test_mi_ec_posterior_of_the_slope_is_a_ratio_of_two_t_variables():
    data, _ = calibration_study(default_rng(1), calibration="external", gamma_x=0.8, sigma2=0.5, main_size=300)
    rng, sample = default_rng(2), data.calibration
    top, bottom = stats.linregress(data.w, data.y[:, 0]), stats.linregress(sample.w, sample.x)
    ratio = (top.slope + top.stderr * rng.standard_t(298, 10**5)) / (
        bottom.slope + bottom.stderr * rng.standard_t(98, 10**5)
    )
    fit = calibration.mi_ec(data, rng, draws=2000, imputations=2)
    assert fit.estimate[1] == pytest.approx(ratio.mean(), abs=0.15 * ratio.std())
    assert fit.se[1] == pytest.approx(ratio.std(), rel=0.07)


@pytest.mark.parametrize("method", ["mind0", "mind_alpha", "smind_alpha", "mi_ec"])
@pytest.mark.parametrize("has_z", [True, False])
def test_covariates_are_allowed_for_whether_or_not_the_calibration_has_them(method, has_z):
    data, truth = calibration_study(
        default_rng(1), calibration="external", calibration_has_z=has_z, covariate="normal", rho=0.6, mean_x=8,
        gamma_x=1, sigma2=0.5, main_size=3000, calibration_size=3000,
    )  # fmt: skip
    if has_z:
        sample = data.calibration
        data = replace(data, w=data.w + data.z[:, 0], calibration=replace(sample, w=sample.w + sample.z[:, 0]))
    settings = {} if method == "mi_ec" else {"burn_in": 200, "thin": 20}
    fit = getattr(calibration, method)(data, default_rng(2), **settings)
    assert (np.abs(fit.estimate - list(truth.values())) < 3 * fit.se).all()
    assert (fit.se[1:] < 0.06).all()
