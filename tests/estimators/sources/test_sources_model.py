"""The samplers and the EM against the likelihood and the paper's steps, both written out afresh here."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from simstudy.core import FitError
from simstudy.estimators import sources
from simstudy.estimators.numerics.chains import effective_sample_size
from simstudy.estimators.numerics.streams import fill_normal
from simstudy.estimators.sources import steps
from simstudy.estimators.sources.collapsed import Collapsed, exposure
from simstudy.estimators.sources.hybrid import Schedule
from simstudy.estimators.sources.model import arranged, groups
from simstudy.estimators.sources.printed import literal_chain
from simstudy.scenarios.sources import dietary_study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# alpha, alpha_1, beta_1, var_e, gamma_0, gamma_1, var_g, mu, var_z
TABLE_3 = {
    "controls": [-2.8871, 1.8963, 1.8699, 0.1699, 0.8454, 0.9221, 0.0721, 1.5263, 0.2449],
    "cases": [-3.2245, 1.1178, 1.1923, 0.0732, 0.9931, 0.7654, 0.0431, 1.5667, 0.1827],
}
# Every pattern of missing sources, a covariate with every effect, and unequal error variances.
FULL = {"seen_x": 0.7, "seen_y": 0.7, "seen_z": 0.6, "kappa": 1.5}
FULL |= {"mean_w": (0, 0.4), "mu_w": 0.2, "gamma_w": -0.15, "delta": (0.1, 0.3), "var_g": 0.1}


def moments(alpha, alpha_1, beta_1, var_e, gamma_0, gamma_1, var_g, mu, var_z):
    t, var_t, cov = gamma_0 + gamma_1 * mu, var_g + gamma_1**2 * var_z, gamma_1 * var_z
    means = [alpha + alpha_1 * t, alpha + beta_1 * t, mu]
    variances = [alpha_1**2 * var_t + var_e, beta_1**2 * var_t + var_e, var_z]
    return np.array([*means, *variances, alpha_1 * beta_1 * var_t, alpha_1 * cov, beta_1 * cov])


@pytest.mark.parametrize("group", TABLE_3)
@pytest.mark.parametrize(("setting", "rank"), [(1, 8), (2, 7)])
def test_the_printed_model_is_rank_deficient_and_the_anchored_one_is_not(group, setting, rank):
    point = np.array(TABLE_3[group])
    if setting == 2:
        point[:3] = 0, 1, 1
    jacobian = np.column_stack([moments(*(point + 1e-30j * step)).imag / 1e-30 for step in np.eye(9)])
    assert np.linalg.matrix_rank(jacobian, tol=1e-10) == rank
    for known in ([0, 1], [0, 2]):
        assert np.linalg.matrix_rank(np.delete(jacobian, known, axis=1), tol=1e-3) == 7


def test_doubling_the_printed_samplers_starting_scale_halves_its_answer():
    data, _ = dietary_study(np.random.default_rng(1), setting=2)
    short = {"chains": 1, "burn_in": 100, "cycles": 200}
    with pytest.warns(UserWarning, match="depends on its start"):
        one, two = (sources.bayes(data, np.random.default_rng(2), start_scale=scale, **short) for scale in (1, 2))
    assert two.estimate == pytest.approx(one.estimate / 2, rel=1e-5)


def test_the_printed_em_gives_different_answers_with_one_likelihood_and_drifts_with_its_divisors():
    data, _ = dietary_study(np.random.default_rng(1), setting=2, seen_x=1, seen_z=1)
    with pytest.warns(UserWarning, match="depends on its start"):
        one, two = (sources.em(data, start_scale=scale, resamples=0, iterations=500) for scale in (1, 2))
    assert two.details["loglik"] == pytest.approx(one.details["loglik"])
    assert two.estimate == pytest.approx(one.estimate / 2, rel=1e-5)
    early, late = (sources.em(data, divisors="paper", resamples=0, iterations=n) for n in (500, 5000))
    assert "had not converged" in late.message[0]
    assert late.details["parameters"]["cases: T ~ z"] > 1.3 * early.details["parameters"]["cases: T ~ z"]


def likelihood(data, d, common_bias=True):
    """The log-likelihood of a stack of parameter vectors, in the order of `Group.parameters`."""
    values, w = data.values[data.case == d], data.w[data.case == d, 0]
    known = data.anchor.coefficients(["w"])[d]
    order = [0, 1, 2] if data.anchor.source == "y" else [1, 0, 2]  # other report, anchor, z
    values, ratios = values[:, order], np.array([1, data.kappa[d] ** 2, 0])[order]
    seen, design = ~np.isnan(values), np.column_stack([np.ones(len(w)), w])

    def loglik(stack):
        mu, var_z, gamma, gamma_1, var_g, rest = np.split(np.atleast_2d(stack), [2, 3, 5, 6, 7], axis=1)
        var_e, other = (rest[:, -1], rest[:, :-1]) if order[0] == 0 else (rest[:, 0], rest[:, 1:])
        one = np.ones_like(var_z)
        slopes = np.hstack([other[:, -1:], known[2] * one, 0 * one])
        on_z = slopes * gamma_1 + [0, 0, 1]
        bias = np.stack([known[:2] * one if common_bias else other[:, :2], known[:2] * one, 0 * mu], axis=1)
        coefficients = bias + slopes[..., None] * gamma[:, None] + on_z[..., None] * mu[:, None]
        covariance = np.einsum("sa,sb->sab", on_z * var_z, on_z) + np.einsum("sa,sb->sab", slopes * var_g, slopes)
        covariance += var_e[:, None, None] * np.diag(ratios)
        total = np.zeros(len(one))
        for pattern in np.unique(seen[seen.any(axis=1)], axis=0):
            rows, block = (seen == pattern).all(axis=1), covariance[:, pattern][:, :, pattern]
            residuals = values[rows][:, pattern].T - coefficients[:, pattern] @ design[rows].T
            total -= rows.sum() * np.linalg.slogdet(2 * np.pi * block)[1] / 2
            total -= np.einsum("sab,sab->s", np.linalg.inv(block), residuals @ residuals.transpose(0, 2, 1)) / 2
        return total

    return loglik


@pytest.mark.parametrize(("anchor", "common_bias"), [("y", True), ("x", False)])
def test_the_anchored_em_maximises_the_likelihood(anchor, common_bias):
    data, _ = dietary_study(np.random.default_rng(3), anchor=anchor, **FULL)
    fit = sources.em(data, anchored=True, common_bias=common_bias, resamples=0)
    total = 0.0
    for d, name in enumerate(TABLE_3):
        found = np.array([value for key, value in fit.details["parameters"].items() if key.startswith(name)])
        loglik = likelihood(data, d, common_bias)
        best = minimize(lambda step, f=loglik, at=found: -f(at + step / 100)[0], 0 * found, options={"gtol": 1e-3})
        assert best.x / 100 == pytest.approx(0, abs=5e-4)
        total += loglik(found)[0]
    assert fit.details["loglik"] == pytest.approx(total)


@pytest.mark.parametrize(("anchor", "common_bias"), [("y", True), ("x", False)])
def test_the_anchored_sampler_has_the_posterior_that_importance_sampling_finds(anchor, common_bias):
    """The sample is small, so that a wrong prior or a degree of freedom would show."""
    rng = np.random.default_rng(4)
    data, _ = dietary_study(rng, subjects=120, anchor=anchor, **FULL)
    group = groups(arranged(data), anchored=True, common_bias=common_bias)[0]
    named = group.parameters(Collapsed(group).sample(rng, group.start(), 61_000)[1000:])
    variance = np.array(["variance" in name for name in named])
    draws = np.column_stack(list(named.values()))
    draws[:, variance] **= 0.5
    centre, sd = draws.mean(axis=0), draws.std(axis=0)
    t = rng.standard_normal((60_000, len(centre))) / np.sqrt(rng.chisquare(8, (60_000, 1)) / 8)
    points = centre + t @ np.linalg.cholesky(np.cov(draws.T)).T
    inside = (points[:, variance] > 0).all(axis=1)
    t, points = t[inside], points[inside]
    prior = -np.log(points[:, variance][:, [0, 2]]).sum(axis=1)
    proposal = -(8 + len(centre)) / 2 * np.log1p((t**2).sum(axis=1) / 8)
    log_weight = likelihood(data, 0, common_bias)(np.where(variance, points**2, points)) + prior - proposal
    weight = np.exp(log_weight - log_weight.max())
    weight /= weight.sum()
    mean = weight @ points
    mcse = np.sqrt(weight**2 @ (points - mean) ** 2 + sd**2 / [effective_sample_size(draw) for draw in draws.T])
    assert (mcse < 0.02 * sd).all()
    assert (np.abs(mean - centre) < 4 * mcse).all()
    assert np.sqrt(weight @ (points - mean) ** 2) == pytest.approx(sd, rel=0.05)


def test_each_subjects_exposure_has_the_normal_conditional_law():
    rng = np.random.default_rng(5)
    group = groups(arranged(dietary_study(rng, **FULL)[0]), anchored=False)[0]
    assert group.counts.all()
    theta = np.tril(rng.uniform(0.3, 1, (4, 6)), 2)
    theta[2:, 2] = theta[3, 4] = 0
    solved = np.linalg.inv(np.eye(4) - np.tril(theta[:, 2:], -1))
    means, covariance = group.rows[:, :2] @ (solved @ theta[:, :2]).T, solved * theta[:, 2:].diagonal() @ solved.T
    fitted = exposure(group, theta)
    sds = (exposure(group, theta, np.random.default_rng(6)) - fitted) / np.random.default_rng(6).normal(size=len(means))
    for pattern, i in enumerate(group.starts[:-1]):
        seen = np.array(group.observed(pattern), dtype=int) - 2
        weights = np.linalg.solve(covariance[np.ix_(seen, seen)], covariance[seen, 1])
        assert fitted[i] == pytest.approx(means[i, 1] + weights @ (group.rows[i, 2 + seen] - means[i, seen]))
        assert sds[i] ** 2 == pytest.approx(covariance[1, 1] - weights @ covariance[seen, 1])


def test_a_printed_cycle_is_steps_a_to_j():
    rng = np.random.default_rng(7)
    group = groups(arranged(dietary_study(rng, subjects=300, **FULL)[0]), anchored=False)[0]
    rows = np.where(group.rows == 0, rng.normal(size=group.rows.shape), group.rows)
    w, (z, t, x, y), n = rows[:, :2], rows[:, 2:].T.copy(), len(rows)
    df = replace(group, starts=np.array([0] * 8 + [n])).divisors(residual=True)
    assert df.tolist() == [n - 2, n - 3, 2 * n - 4]
    chi2, normals = rng.chisquare(df, (2, 3)), rng.normal(size=(2, 4, 4))
    columns, model = rows.T.copy(), (group.starts, group.slots, group.free, group.kappa2)
    steps.literal_cycles(np.arange(2), columns, *model, chi2, normals, 0 * group.known, np.empty((2, 4, 6)))

    def regress(design, response, cycle, j):
        fit, (rss,), *_ = np.linalg.lstsq(design, response)
        variance = rss / chi2[cycle, j]
        root = np.linalg.inv(np.linalg.cholesky(design.T @ design)).T
        return fit + variance**0.5 * root @ normals[cycle, j, : len(fit)], variance

    draws = n + sum((~group.has(source)).sum() for source in (0, 2, 3))
    for cycle in range(2):
        fill_normal(cycle, filled := np.empty(draws + draws % 2))
        noise = iter(filled)
        mu, var_z = regress(w, z, cycle, 0)
        gamma, var_g = regress(np.column_stack([w, z]), t, cycle, 1)
        stacked = np.vstack([np.column_stack([w, t, 0 * t]), np.column_stack([w, 0 * t, t]) / 1.5])
        (*delta, a1, b1), var_e = regress(stacked, np.concatenate([x, y / 1.5]), cycle, 2)
        bias, h = w @ delta, (a1**2 + b1**2 / 2.25) / var_e + 1 / var_g
        t = ((a1 * (x - bias) + b1 * (y - bias) / 2.25) / var_e + (w @ gamma[:2] + gamma[2] * z) / var_g) / h
        t += np.fromiter(noise, float, n) / h**0.5
        k = gamma[2] ** 2 / var_g + 1 / var_z
        z_mean = (gamma[2] * (t - w @ gamma[:2]) / var_g + w @ mu / var_z) / k
        laws = [(2, x, bias + a1 * t, var_e), (4, y, bias + b1 * t, 2.25 * var_e), (1, z, z_mean, 1 / k)]
        for pattern in range(8):
            part = slice(*group.starts[pattern : pattern + 2])
            for flag, values, mean, variance in laws:
                if not pattern & flag:
                    values[part] = mean[part] + variance**0.5 * np.fromiter(noise, float, group.counts[pattern])
    assert columns[2:] == pytest.approx(np.array([z, t, x, y]))


def test_a_printed_chain_that_loses_a_variance_says_so():
    rng = np.random.default_rng(9)
    group = groups(arranged(dietary_study(rng, seen_x=1, seen_z=1)[0]), anchored=False)[1]
    rows = group.rows.copy()
    rows[:, 2] = 1 + rows[:, 1]
    with pytest.raises(FitError, match="in the cases, the residual variance of T fell to zero") as caught:
        literal_chain(rng, group, rows, group.start(), Schedule(1, 0, 4, 1))
    assert caught.value.status == "zero_variance"


def test_an_anchored_cycle_handles_the_same_rows_at_ten_times_the_sample_size():
    for subjects in (1000, 10_000):
        data, _ = dietary_study(np.random.default_rng(1), subjects=subjects)
        assert [len(Collapsed(group).rows) for group in groups(arranged(data), anchored=True)] == [20, 20]
