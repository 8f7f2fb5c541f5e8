import warnings

import numpy as np
import pytest
from scipy import stats

from simstudy.estimators import assay


def marginal(design, w, covariance):
    """The log density of w ~ N(design beta, s^2 covariance), with flat priors on beta and log s."""
    weighted = np.linalg.solve(covariance, design)
    information = design.T @ weighted
    residuals = w - design @ np.linalg.solve(information, weighted.T @ w)
    rss = residuals @ np.linalg.solve(covariance, residuals)
    determinants = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(information)[1]
    return -(determinants + (len(w) - design.shape[1]) * np.log(rss)) / 2


def distance(draws, grid, log_density):
    """The largest gap between the draws' distribution function and that of a density on cell midpoints."""
    exact = np.exp(log_density - log_density.max()).cumsum()
    edges = grid + (grid[1] - grid[0]) / 2
    return np.abs((draws.reshape(-1, 1) <= edges).mean(axis=0) - exact / exact[-1]).max()


def test_fixed_alpha_gives_the_conjugate_posterior(draw):
    data = draw(repeats=2)
    x, w = data.concentration, data.response
    beta, covariance = np.polyfit(x, w, 1, w=x**-0.6, cov=True)
    rss = np.sum((w - np.polyval(beta, x)) ** 2 / x**1.2)
    draws = assay.sample_curve(data, 1, alpha=0.6, draws=2500).diagnostics["draws"]
    for name, exact in {
        "beta_1": stats.t(14, beta[0], covariance[0, 0] ** 0.5),
        "beta_0": stats.t(14, beta[1], covariance[1, 1] ** 0.5),
        "sigma2": stats.invgamma(7, scale=rss / 2),
    }.items():
        assert stats.kstest(draws[name].ravel(), exact.cdf).pvalue > 0.001


def test_alpha_follows_its_exact_posterior(draw):
    data = draw(repeats=2)
    x, grid = data.concentration, np.arange(-1.995, 2, 0.01)
    exact = np.array([marginal(np.vander(x, 2), data.response, np.diag(x ** (2 * a))) for a in grid])
    curve = assay.sample_curve(data, 1, draws=2500)
    assert distance(curve.diagnostics["draws"]["alpha"], grid, exact) < 0.02
    weights = np.exp(exact - exact.max())
    order = np.argsort(-weights)
    densest = grid[order[weights[order].cumsum() <= 0.95 * weights.sum()]]
    limits = curve.parameters.lower[3], curve.parameters.upper[3]
    assert limits == pytest.approx((densest.min(), densest.max()), abs=0.04)


def test_spline_follows_its_exact_posterior(draw):
    data = draw(repeats=3, levels=6, half_saturation=2, sigma2=1e-3)
    curve = assay.sample_curve(data, 1, mean="spline", draws=2500)
    x = data.concentration
    random = ((x[:, None] - curve.basis.knots).clip(0) / 8) ** 2
    relative = x / stats.gmean(x)
    alphas, ratios = np.arange(-0.95, 2, 0.1), np.arange(-2.875, 13, 0.25)
    exact = np.exp(
        [
            [
                marginal(
                    np.vander(x, 3), data.response, np.diag(relative ** (2 * a)) + np.exp(2 * r) * random @ random.T
                )
                for r in ratios
            ]
            for a in alphas
        ]
    )
    draws = curve.diagnostics["draws"]
    assert distance(draws["alpha"], alphas, np.log(exact.sum(axis=1))) < 0.03
    assert distance(draws["log_ratio"], ratios, np.log(exact.sum(axis=0))) < 0.03


def test_chains_report_their_convergence(draw):
    details = assay.full_bayes(draw(), np.random.default_rng(1), chains=3, draws=400).details
    assert details["draws"]["alpha"].shape == (3, 400)
    assert set(details["r_hat"]) == set(details["effective_sample_size"]) == {"beta_0", "beta_1", "sigma2", "alpha"}
    assert max(details["r_hat"].values()) < 1.01
    assert min(details["effective_sample_size"].values()) > 800


def test_chains_warn_when_they_disagree(draw):
    data, disagreed = draw(repeats=2), []
    for seed in range(12):
        with warnings.catch_warnings(record=True, action="always") as caught:
            r_hats = assay.sample_curve(data, seed, chains=2, draws=20).diagnostics["r_hat"]
        disagreed.append(max(r_hats.values()) > 1.05)
        assert any("chains disagree" in str(warning.message) for warning in caught) == disagreed[-1]
    assert set(disagreed) == {True, False}
