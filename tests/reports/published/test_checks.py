"""The checks and their closed forms, against simulation and other independent answers."""

import numpy as np
import pandas as pd
import pytest
from numpy.random import default_rng
from scipy import optimize, special

from simstudy import reports
from simstudy.core.objects.locating import locate
from simstudy.engine.config.functions import Signature
from simstudy.estimators import haplotype, matched_tests
from simstudy.reports.published.arithmetic import arithmetic_faults
from simstudy.reports.published.papers import guo, lobach, raghunathan, sinha
from simstudy.reports.published.strength import chance_of_differing
from simstudy.scenarios.calibration import calibration_study
from simstudy.scenarios.haplotype import continuous_study
from simstudy.scenarios.matched_calibration import surrogate_study
from simstudy.scenarios.sources import dietary_study


def defaults(generator, **changes):
    return Signature(generator, ("rng",)).defaults | changes


def table(half_unit=0.005, replicates=100, **values):
    usual = {"scenario": "", "condition": "n=5", "estimator": "e", "target": "t"}
    usual |= {"half_unit": half_unit, "replicates": replicates}
    return pd.DataFrame([usual | {"measure": measure, "value": value} for measure, value in values.items()])


@pytest.mark.parametrize(
    ("values", "condemned"),
    [
        ({"bias": -0.8, "rmse": 0.65, "coverage95": 0.2}, [0, 1]),
        ({"bias": -0.8, "mse": 0.65}, []),
        ({"bias": 0.31, "rmse": 0.30}, []),
        ({"bias": 0.3, "empirical_se": 0.4, "rmse": 0.45}, [0, 1, 2]),
        ({"coverage90": 0.95, "coverage95": 0.92}, [0, 1]),
        ({"coverage95": 0.95, "noncoverage95": 0.1}, [0, 1]),
        ({"median_abs_error": 0.5, "rmse": 0.3}, [0, 1]),
        ({"rmse": -0.2, "bias": 0.5}, [0]),
        ({"half_unit": 0, "bias": 0.34, "rmse": 0.3}, []),
    ],
)
def test_arithmetic_condemns_only_what_rounding_cannot_excuse(values, condemned):
    assert sorted(row for fault in arithmetic_faults(table(**values)) for row in fault.rows) == condemned


def test_arithmetic_passes_any_real_table():
    rng = default_rng(1)
    for _ in range(60):
        errors = rng.normal(0, 1) + rng.exponential() * rng.standard_t(3, rng.integers(5, 11))
        real = {"bias": errors.mean(), "empirical_se": errors.std(ddof=1), "mse": (errors**2).mean()}
        real |= {"rmse": real["mse"] ** 0.5, "median_abs_error": np.median(abs(errors))}
        assert arithmetic_faults(table(replicates=10, **{k: round(v, 2) for k, v in real.items()})) == []


def test_of_the_built_in_figures_only_one_pair_fails_arithmetic():
    (note,) = reports.arithmetic_notes(reports.built_in_figures())
    assert "distribution=chi2;setting=1, naive, theta_1" in note
    assert "mse 0.5287 and bias 0.8337" in note


@pytest.mark.parametrize("half_unit", [0, 0.3, 2])
def test_the_chance_of_differing_is_that_of_the_rule(half_unit):
    rng = default_rng(1)
    gaps = abs(rng.normal(size=10**6) + rng.uniform(-half_unit, half_unit, 10**6))
    share = (gaps - half_unit > 3).mean()
    assert chance_of_differing(1.0, half_unit) == pytest.approx(share, abs=3.5 * (share / 10**6) ** 0.5)


def test_guos_bound_is_the_normal_theory_one_when_the_variance_is_constant():
    def covariance(theta):
        gamma, beta, x, error, residual = theta
        loadings = np.array([1, beta, gamma])
        return x * np.outer(loadings, loadings) + np.diag([0, error, residual])

    theta = np.array([0.6, 0.5, 1, 0.5, 1])
    slopes = np.array([(covariance(theta + step) - covariance(theta - step)) / 2e-6 for step in 1e-6 * np.eye(5)])
    information = 0
    for size, seen in ((100, slice(0, 3)), (400, slice(1, 3))):
        ratios = np.linalg.solve(covariance(theta)[seen, seen], slopes[:, seen, seen])
        information += size / 2 * np.einsum("aij,bji->ab", ratios, ratios)
    params = defaults(calibration_study, gamma_x=0.6, beta=0.5, sigma2=0.5)
    assert guo.slope_variance(params) == pytest.approx(np.linalg.inv(information)[0, 0], rel=1e-4)


def test_lobachs_closed_forms_match_the_generator_and_the_sandwich():
    sizes = {"cases": 20_000, "controls": 20_000, "missing": 0.5}
    fit = haplotype.pseudolikelihood(continuous_study(default_rng(1), **sizes)[0])
    variances = lobach.slope_variances(defaults(continuous_study, **sizes))
    for name, variance in variances.items():
        assert variance**0.5 == pytest.approx(fit.se[list(fit.targets).index(name)], rel=0.06)
    truth = continuous_study(default_rng(1), prevalence="unknown")[1]
    assert lobach.implied_prevalence(defaults(continuous_study)) == pytest.approx(truth["pr_d"], rel=1e-6)


def test_lobachs_prevalence_passes_with_an_intercept_that_gives_it():
    def condemned(beta_0):
        params = defaults(continuous_study, beta_0=beta_0)
        return list(lobach.prevalence(table(bias=0.008).assign(params=[params])))

    assert (len(condemned(-5)), len(condemned(-3.587))) == (1, 0)


@pytest.mark.parametrize(("distribution", "setting"), [("normal", 1), ("chi2", 2)])
def test_raghunathans_check_passes_our_naive_figures_and_not_the_printed(run, distribution, setting):
    params = {"distribution": distribution, "setting": setting}
    grid = {name: [value] for name, value in params.items()}
    results = run("raghunathan_table4", ["naive"], name=None, grid=grid, replicates=300)
    printed = results.compare().assign(params=[defaults(dietary_study, **params)] * 3)
    ours = printed.assign(value=printed["regenerated"], replicates=300)
    assert [len(list(raghunathan.naive_against_table_3(figures))) for figures in (printed, ours)] == [1, 0]
    exact = raghunathan.limits(printed["params"][0])[1]
    assert exact.slope == pytest.approx(dietary_study(default_rng(1), **params)[1]["theta_1"], abs=1e-4)


@pytest.mark.parametrize("exposure", ["normal", "gamma"])
def test_sinhas_noncentrality_is_that_of_simulated_sets(exposure):
    design = {"exposure": exposure, "beta_1": 0.5, "delta_1": 0.75, "kappa": 0.5, "sets": 60_000}
    x = surrogate_study(default_rng(1), **design)[0].sets.x
    residuals = (x[:, 0] - 0.75 * {"normal": 1, "gamma": 0.25}[exposure] * x[:, 1]).reshape(-1, 3)
    contrasts = residuals @ [1, -0.5, -0.5]
    (shift,) = sinha.noncentralities([defaults(surrogate_study, **design)], has_error=True)
    assert shift == pytest.approx(contrasts.mean() / contrasts.std() * 60_000**0.5, abs=3.5)


def test_the_least_deviance_is_zero_for_a_real_test_and_matches_a_direct_search():
    shifts = np.array([-1.6, -0.8, 0, 0.8, 1.6])
    power = special.ndtr(shifts - 1.96) + special.ndtr(-shifts - 1.96)
    assert sinha.least_deviance(power, 2000, shifts) < 0.01
    rng = default_rng(1)
    assert max(sinha.least_deviance(rng.binomial(2000, power) / 2000, 2000, shifts) for _ in range(20)) < 15

    rates = np.array([0.1, 0.052, 0.002, 0.062, 0.112])
    chances = np.diff(special.ndtr(np.r_[-np.inf, np.linspace(-5, 5, 51), np.inf] - shifts[:, None]))

    def deviance(f):
        curve = chances @ f
        return 4000 * (special.rel_entr(rates, curve) + special.rel_entr(1 - rates, 1 - curve)).sum()

    direct = optimize.minimize(deviance, np.full(52, 0.1), bounds=[(1e-9, 1)] * 52, method="SLSQP").fun
    assert 0.9 * direct < sinha.least_deviance(rates, 2000, shifts) <= direct


@pytest.mark.parametrize(
    ("exposure", "kappa", "first", "rates", "condemned"),
    [
        ("normal", 0.5, -0.2, [0.1, 0.052, 0.002, 0.062, 0.112], 1),
        ("normal", 0.5, -0.2, [0.3, 0.11, 0.05, 0.11, 0.3], 0),
        # This column fits no curve at a prevalence of 15%, but does at 7%.
        ("gamma", 0.25, 0.3, [0.413, 0.198, 0.167, 0.077, 0.326], 0),
    ],
)
def test_a_power_curve_is_condemned_only_if_no_stated_prevalence_allows_it(exposure, kappa, first, rates, condemned):
    design = defaults(surrogate_study, exposure=exposure, kappa=kappa, delta_1=0.75, prevalence=0.15)
    slopes = first + 0.1 * np.arange(5)
    column = pd.concat([table(replicates=2000, rejection=rate) for rate in rates], ignore_index=True)
    column = column.assign(condition=[f"beta_1={b}" for b in slopes], params=[design | {"beta_1": b} for b in slopes])
    assert len(list(sinha.power_curves(column))) == condemned


def test_sinhas_recount_finds_the_fits_that_report_a_negative_variance():
    fits = [matched_tests.cml(surrogate_study(default_rng(k), exposure="gamma", beta_1=0)[0]) for k in range(12)]
    rows = pd.DataFrame([{"message": fit.message[0], "p_value": fit.p_value[0]} for fit in fits])
    changed = sinha.negative_variance_does_not_reject(rows)["p_value"] != rows["p_value"]
    assert 0 < changed.sum() < 12
    assert changed.tolist() == rows["message"].str.contains("between sets").tolist()


def test_every_built_in_reading_says_that_it_was_chosen_after_seeing_the_table():
    papers = [reports.Declarations.built_in(name) for name in ("guo", "lobach", "mcshane", "raghunathan", "sinha")]
    assert [reading.chosen_after_seeing_table for paper in papers for reading in paper.readings] == [True] * 8
    assert all(callable(locate(name, "function")) for paper in papers for name in paper.functions)
