import warnings

import numpy as np
import pytest
from scipy import stats

from simstudy.core import FitError
from simstudy.data.assay import Assay, KnownCurve
from simstudy.estimators import assay

GUO = KnownCurve(-0.003, 0.706, 0.014, 0.642, 8)


def summaries(x, density):
    """Mean, SD and the ends of the densest 95%, by brute force on an even grid."""
    p = density / density.sum()
    order = np.argsort(-p)
    densest = x[order[p[order].cumsum() <= 0.95]]
    return np.array([p @ x, np.sqrt(p @ (x - p @ x) ** 2), densest.min(), densest.max()])


def numbers(result):
    return np.column_stack([result.estimate, result.se, result.lower, result.upper])


@pytest.mark.parametrize("readings", [[2.0], [0.07], [-0.01], [0.3, 0.45, 0.36]])
@pytest.mark.parametrize("prior", [{}, {"prior": "lognormal"}, {"prior": "lognormal", "log_variance": 0.04}])
def test_empirical_bayes_equals_brute_force(readings, prior):
    x = np.arange(0.5, 200_000) * (5e-6 if readings[0] < 0 and len(prior) < 2 else 3e-5)
    density = stats.norm.pdf(np.c_[readings], -0.003 + 0.706 * x, 0.014**0.5 * x**0.642).prod(axis=0)
    if prior:
        density *= stats.lognorm.pdf(x, prior.get("log_variance", 1000) ** 0.5)
    exact = summaries(x, density)
    result = assay.empirical_bayes(Assay.from_curve(GUO, readings, ["x"] * len(readings)), **prior)
    assert numbers(result)[0] == pytest.approx(exact, abs=0.01 * exact[1])


@pytest.mark.parametrize("sd", [0.1, 1e-7])
def test_constant_variance_gives_a_normal_posterior_however_narrow(sd):
    result = assay.empirical_bayes(Assay.from_curve(KnownCurve(10, -2, sd**2, 0, 8), [4.0]))
    assert numbers(result)[0] == pytest.approx([3, sd / 2, 3 - 0.98 * sd, 3 + 0.98 * sd], abs=0.003 * sd)


@pytest.mark.parametrize("readings", [[0.4], [1.0, 1.3]])
def test_full_bayes_equals_an_average_over_draws_of_every_parameter(draw, reading, readings):
    data = reading(draw(repeats=4), readings, ["x"] * len(readings))
    result = assay.full_bayes(data, np.random.default_rng(1), draws=2000, limit=4)
    b0, b1, sigma2, alpha = (trace.reshape(-1, 1) for trace in result.details["draws"].values())
    x = np.arange(0.005, 4, 0.01)
    variance = sigma2 * x.clip(0.0625) ** (2 * alpha)
    logs = sum((w - b0 - b1 * x) ** 2 / variance + np.log(variance) for w in readings)
    fine = np.arange(0, 4, 1e-4)
    exact = summaries(fine, np.interp(fine, x, np.exp(-logs / 2).mean(axis=0)))
    assert numbers(result)[0] == pytest.approx(exact, abs=0.03 * exact[1])


@pytest.mark.parametrize("mean", ["linear", "quadratic", "spline"])
@pytest.mark.parametrize("method", [assay.empirical_bayes, assay.full_bayes])
def test_every_shape_of_curve_may_fall_as_well_as_rise(draw, method, mean):
    data = draw(repeats=4, blanks=4, sd_floor=0.06, unknowns=[0.2, 3])
    order = np.random.default_rng(0).permutation(36)
    other = Assay.from_rows(
        1e-9 * data.concentration[order], 7e5 - 1e4 * data.response[order], 7e5 - 1e4 * data.readings
    )
    ours, theirs = (numbers(method(d, np.random.default_rng(1), mean=mean)) for d in (data, other))
    assert np.abs(1e9 * theirs - ours).max() < 0.01 * ours[:, 1].min()


@pytest.mark.parametrize("method", [assay.empirical_bayes, assay.full_bayes])
def test_readings_outside_the_standards(draw, reading, method):
    result = method(reading(draw(), [-0.5, -0.02, 1, 7, 11, 50, 1e300, -1e300]), np.random.default_rng(1))
    assert result.status == ("off_curve", "ok", "ok", "ok", "above_range", "above_range", "above_range", "off_curve")
    assert result.lower[1] == 0
    assert "below the lowest" in result.message[1]
    assert result.message[2] == ""
    assert "above the highest" in result.message[3]
    assert np.array_equal(np.isnan(result.estimate), np.array(result.status) != "ok")


def test_a_reading_below_the_blank_is_not_put_down_to_a_large_sd_elsewhere():
    assert assay.empirical_bayes(Assay.from_curve(KnownCurve(0, 1, 0.09, 1, 8), [-0.5])).status == ("off_curve",)


def test_repeats_that_disagree_are_refused(draw, reading):
    result = assay.empirical_bayes(reading(draw(), [0.1, 1.0, 3.0, 1.1], ["b", "a", "b", "a"]))
    assert (result.targets, result.status) == (("b", "a"), ("off_curve", "ok"))


def test_a_plateau_gives_no_interval(draw, reading):
    x = draw().concentration
    data = Assay.from_rows(x, 1 - np.exp(-2 * x) + np.random.default_rng(1).normal(0, 0.02, len(x)), [0.5, 0.98, 1.3])
    result = assay.full_bayes(data, np.random.default_rng(1), mean="spline")
    assert result.status == ("ok", "unbounded", "above_range")
    assert result.lower[0] < np.log(2) / 2 < result.upper[0]


def test_a_curve_that_turns_back_reports_both_solutions():
    x = np.arange(1.0, 9).repeat(10)
    data = Assay.from_rows(x, x * (10 - x) + np.random.default_rng(1).normal(0, 0.1, len(x)), [21.0])
    with pytest.warns(UserWarning, match="turns back near 5"):
        result, inverse = assay.empirical_bayes(data, mean="quadratic"), assay.conventional(data, mean="quadratic")
    assert result.lower[0] < 3 < 7 < result.upper[0]
    assert "several concentrations" in result.message[0]
    assert inverse.status == ("ambiguous",)


def test_the_diffuse_lognormal_prior_is_reported_where_it_takes_over(draw, reading):
    result = assay.empirical_bayes(reading(draw(), [0.02, 1.0]), prior="lognormal")
    assert ["almost 0" in message for message in result.message] == [True, False]


def test_conventional_inverts_the_least_squares_line(draw):
    data = draw()
    slope, intercept = np.polyfit(data.concentration, data.response, 1)
    assert assay.conventional(data).estimate == pytest.approx((data.readings - intercept) / slope)


def test_spline_follows_the_logistic_curve_of_a_real_elisa(reference):
    rows, logistic = reference("dnase.csv"), reference("dnase.json")["logistic_all_runs"]["coef"]
    x = np.array([0.3, 1, 2, 5])
    w = logistic["A"] + (logistic["B"] - logistic["A"]) / (
        1 + np.exp((logistic["xmid"] - np.log(x)) / logistic["scal"])
    )
    result = assay.full_bayes(Assay.from_rows(rows["conc"], rows["density"], w), mean="spline")
    assert np.all(np.abs(result.estimate - x) < result.se)


@pytest.mark.parametrize("seed", range(40))
def test_awkward_standards_give_numbers_or_a_cause(draw, seed):
    rng = np.random.default_rng(seed)
    data = draw(
        seed,
        levels=int(rng.integers(2, 9)),
        repeats=int(rng.integers(1, 4)),
        dilution=float(rng.choice([1.1, 2, 10])),
        blanks=int(rng.choice([0, 2])),
        sd_floor=0.01,
        alpha=rng.uniform(-0.5, 1.5),
        sigma2=10 ** rng.uniform(-8, 0),
        half_saturation=10 ** rng.uniform(0, 4),
        unknowns=[0, 1, 12],
    )
    data.response[:] = data.response.round(int(rng.choice([1, 3, 9])))
    mean = str(rng.choice(["linear", "quadratic", "spline"]))
    for method in (assay.full_bayes, assay.empirical_bayes, assay.bayes_curve, assay.fitted_curve, assay.conventional):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            warnings.simplefilter("error", RuntimeWarning)
            try:
                result = method(data, rng, mean=mean)
            except FitError as error:
                causes = {error.status}
            else:
                ok = np.array(result.status) == "ok"
                assert np.array_equal(np.isfinite(result.estimate), ok)
                assert method is not assay.full_bayes or np.isfinite(numbers(result)[ok]).all()
                causes = set(result.status)
        assert "failed" not in causes
