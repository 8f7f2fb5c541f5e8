import numpy as np
import pytest
from scipy import optimize, stats

from simstudy.core import FitError, InputError
from simstudy.data.assay import Assay, KnownCurve
from simstudy.estimators import assay


@pytest.fixture
def dnase(reference):
    rows = reference("dnase.csv").query("conc < 1")
    return Assay.from_rows(rows["conc"], rows["density"]), reference("dnase.json")


@pytest.mark.filterwarnings("ignore:the mean does not fit")
def test_constant_variance_equals_lm(dnase):
    data, answers = dnase
    fit, line = assay.fit_curve(data, alpha=0), answers["linear"]
    assert fit.parameters.estimate[:2] == pytest.approx(list(line["coef"].values()), rel=1e-9)
    assert fit.parameters.se[:2] == pytest.approx(list(line["se"].values()), rel=1e-9)
    assert fit.sd([0.1, 0.7]) == pytest.approx(line["sigma"], rel=1e-9)


@pytest.mark.filterwarnings("ignore:the mean does not fit")
def test_maximum_likelihood_equals_gls(dnase):
    data, answers = dnase
    fit, line = assay.fit_curve(data), answers["linear_power_variance"]
    expected = [*line["coef"].values(), line["sigma"] ** 2, line["power"]]
    assert fit.parameters.estimate == pytest.approx(expected, rel=1e-5)
    assert fit.diagnostics["log_likelihood"] == pytest.approx(line["loglik"], abs=1e-7)


def test_quadratic_with_blanks_maximises_the_likelihood(draw):
    data = draw(repeats=5, blanks=5, sd_floor=0.0625, half_saturation=40)
    x, w = data.concentration, data.response

    def loss(p):
        return -stats.norm.logpdf(w, p[0] + p[1] * x + p[2] * x**2, np.exp(p[3] / 2) * x.clip(0.0625) ** p[4]).sum()

    best = optimize.minimize(loss, [0, 0.7, 0, -4, 0.6])
    fit = assay.fit_curve(data, mean="quadratic")
    assert fit.parameters.estimate == pytest.approx([*best.x[:3], np.exp(best.x[3]), best.x[4]], rel=1e-3, abs=1e-6)
    assert fit.diagnostics["log_likelihood"] == pytest.approx(-best.fun)
    assert fit.sd(0) == fit.sd(0.0625) > 0


def test_spline_is_the_mixed_model_fit(draw):
    data = draw(repeats=4, half_saturation=2, sigma2=1e-4)
    fit = assay.fit_curve(data, mean="spline")
    x, w = data.concentration, data.response
    fixed, random = np.vander(x, 3), (x[:, None] - fit.basis.knots).clip(0) ** 2

    def model(p):
        between = np.exp(p[2]) * random @ random.T
        total = np.diag(np.exp(p[0]) * x ** (2 * p[1])) + between
        weighted = np.linalg.solve(total, fixed)
        mean = fixed @ np.linalg.solve(fixed.T @ weighted, weighted.T @ w)
        solved = np.linalg.solve(total, w - mean)
        return (np.linalg.slogdet(2 * np.pi * total)[1] + (w - mean) @ solved) / 2, mean + between @ solved

    best = optimize.minimize(lambda p: model(p)[0], [-9, 0.6, -5], method="Nelder-Mead", options={"xatol": 1e-5})
    assert fit.diagnostics["log_likelihood"] == pytest.approx(-best.fun, abs=1e-5)
    assert fit.mean(x) == pytest.approx(model(best.x)[1], abs=1e-5)


def test_regression_alpha_is_half_the_slope_of_the_log_squared_residuals(draw):
    data = draw()
    x, w = data.concentration, data.response
    line = stats.linregress(np.log(x), np.log((w - np.polyval(np.polyfit(x, w, 1), x)) ** 2))
    fit = assay.fit_curve(data, alpha="regression").parameters
    assert (fit.estimate[3], fit.se[3]) == pytest.approx((line.slope / 2, line.stderr / 2))
    assert fit.estimate[:2] == pytest.approx(np.polyfit(x, w, 1, w=x ** -fit.estimate[3])[::-1])


def test_weights_spanning_many_orders_keep_their_accuracy(draw):
    data = draw(dilution=10, levels=9, alpha=1.5, sigma2=1e-4, beta_0=0)
    fit = assay.fit_curve(data).parameters
    assert np.all(np.abs(fit.estimate - [0, 0.706, 1e-4, 1.5]) < 4 * fit.se)


def test_model_limits_have_their_closed_forms(draw):
    data = draw(beta_0=3, beta_1=-0.706)
    _, slope, sigma2, alpha, lod, loq, upper = assay.fitted_curve(data).estimate
    assert lod == pytest.approx(3 * sigma2**0.5 * 0.0625**alpha / -slope)
    assert loq == pytest.approx((sigma2**0.5 / (0.2 * -slope)) ** (1 / (1 - alpha)), rel=1e-6)
    assert upper == 8


def test_guos_curve_gives_nearly_the_printed_loq():
    result = assay.fitted_curve(Assay.from_curve(KnownCurve(-0.003, 0.706, 0.014, 0.642, 8), []))
    assert result.estimate[5] == pytest.approx(0.619, rel=0.02)
    assert result.status[4] == "not_reached"


def test_replicate_limits_follow_the_sample_sds(draw):
    data = draw()
    curve = assay.fit_curve(data)
    x, sds = data.concentration[::30], data.response.reshape(8, 30).std(axis=1, ddof=1)
    slope = curve.parameters.estimate[1]
    (a, b), _ = optimize.curve_fit(lambda x, a, b: a * x**b, x, sds / (slope * x), [0.2, -0.3])
    limits = assay.detection_limits(curve, data, source="replicates")
    assert limits.estimate == pytest.approx([3 * sds[-1] / slope, (0.2 / a) ** (1 / b)], rel=1e-4)


def test_a_flattening_curve_has_an_upper_loq(draw):
    data = draw(half_saturation=1, alpha=0, sigma2=4e-4, levels=30, dilution=1.2, repeats=100)
    curve = assay.fit_curve(data, mean="spline")
    _, lower, upper = assay.detection_limits(curve, data).estimate
    roots = np.sort(np.roots([1, 2 - 0.2 * 0.706 / 0.02, 1]))  # of SD (1 + x)^2 / (slope x) = 0.2
    assert (lower, upper) == pytest.approx(roots, rel=0.2)
    assert curve.cv([lower, upper]) == pytest.approx(0.2, rel=1e-5)


def test_limits_that_do_not_exist_say_so(draw):
    noisy, single = draw(sigma2=0.25, alpha=1), draw(repeats=1, levels=30, dilution=1.2)
    assert assay.fitted_curve(noisy).status[-2:] == ("not_reached", "not_reached")
    assert assay.fitted_curve(single, source="replicates").status[-2:] == ("too_few", "too_few")


NOISE = np.array([0.01, -0.02, 0.015, -0.005, 0.02, -0.01, 0.0, 0.012])
DEGENERATE = {
    "nothing": ([], [], "too_few"),
    "four rows": ([1, 2, 3, 4], [1, 2.1, 2.9, 4], "too_few"),
    "one level": ([2] * 8, 2 + NOISE, "too_few"),
    "only blanks": ([0] * 8, NOISE, "too_few"),
    "blanks and one level": ([0, 1] * 4, np.array([0, 1] * 4) + NOISE, "too_few"),
    "nearly one level": (1 + 1e-10 * np.arange(8), NOISE, "singular"),
    "constant response": (np.arange(1, 9), [3] * 8, "flat"),
    "no trend": ([1, 1, 2, 2, 4, 4, 8, 8], NOISE, "flat"),
    "no error": (np.arange(1, 9), 0.1 + 0.3 * np.arange(1, 9), "exact_fit"),
}


@pytest.mark.filterwarnings("ignore:the posterior of alpha")
@pytest.mark.parametrize("fit", [assay.fit_curve, assay.sample_curve])
@pytest.mark.parametrize("case", DEGENERATE)
def test_degenerate_standards_get_a_named_cause(fit, case):
    x, w, status = DEGENERATE[case]
    with pytest.raises(FitError) as error:
        fit(Assay.from_rows(x, w))
    assert error.value.status == status


def test_alpha_at_its_limit_is_refused_or_reported(draw):
    data = draw(repeats=5, levels=3)
    data.response[-5:] = 1.4
    with pytest.raises(FitError, match="identical repeats"):
        assay.fit_curve(data)
    with pytest.warns(UserWarning, match="presses on its prior's limits"):
        assert np.isfinite(assay.sample_curve(data).parameters.estimate).all()


def test_doubtful_fits_warn(draw):
    with pytest.warns(UserWarning, match="does not fit"):
        assay.fit_curve(draw(half_saturation=4))
    with pytest.warns(UserWarning, match="does not fit"):
        assay.fit_curve(draw(half_saturation=4, repeats=1, levels=40, dilution=1.1, sigma2=1e-3))
    with pytest.warns(UserWarning, match="14 residual degrees of freedom"):
        assay.fit_curve(draw(repeats=2))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda data: Assay.from_rows([-1, 1], [1, 2]), "negative"),
        (lambda data: Assay.from_rows([1, 2], [1, np.nan]), "response holds a missing"),
        (lambda data: Assay.from_rows([1, 2], [1]), "response must have size 2"),
        (lambda data: Assay.from_rows([1, 2], [1, 2], [1, 2], ["a", None]), "a label for each"),
        (lambda data: assay.fit_curve(data, mean="splines"), "Did you mean 'spline'"),
        (lambda data: assay.fit_curve(data, alpha=3), "alpha must be"),
        (lambda data: assay.fit_curve(data, sd_floor=0), "blanks no SD"),
        (lambda data: assay.sample_curve(data, draws=10**9), "memory"),
        (lambda data: assay.empirical_bayes(data, prior="normal"), "unknown prior"),
        (lambda data: assay.empirical_bayes(Assay.from_rows(data.concentration, data.response)), "no readings"),
        (lambda data: assay.full_bayes(Assay.from_curve(KnownCurve(0, 1, 1, 0, 1), [1])), "needs the standards"),
    ],
)
def test_bad_input_is_named(draw, call, words):
    with pytest.raises(InputError, match=words):
        call(draw(blanks=3, sd_floor=0.06))
