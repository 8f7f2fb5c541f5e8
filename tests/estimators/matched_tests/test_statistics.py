"""Every score, information matrix and statistic against R, numerical derivatives or a general optimiser."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2

from simstudy.data.matched_calibration import CalibratedSets, CalibrationSample, KnownCalibration
from simstudy.estimators.matched_tests import cml, cml_estimate, error_free, joint_lr, naive, rc, rc_adjusted
from simstudy.estimators.matched_tests.calibration import corrected_scores
from simstudy.estimators.matched_tests.likelihood_ratio import join
from simstudy.estimators.matched_tests.maximum import maximise
from simstudy.estimators.matched_tests.model import Model
from simstudy.scenarios.matched_calibration import surrogate_study

HYPOTHESES = {
    "fibre = 0.2": lambda b: b[0] - 0.2,
    "fibre = age, smoker = 0": lambda b: np.array([b[0] - b[1], b[2]]),
    "fibre = age = smoker = 0.3": lambda b: b - 0.3,
    "fibre * smoker + age^2 = 0.5": lambda b: b[0] * b[2] + b[1] ** 2 - 0.5,
}


def statistic(result):
    return result.details["statistic"][0]


def quadratic(z, variance):
    return z @ np.linalg.solve(variance, z)


@pytest.mark.parametrize("fit", ["spontaneous", "both", "both_pooled_strata"])
def test_naive_equals_r(reference, fit):
    table, answers = reference("infert.csv"), reference("infert.json")["fits"][fit]
    names = answers["covariates"]
    data = CalibratedSets.from_rows(table[names], table["case"], table[answers["set"]], names, surrogate=names[0])
    for key, text in (("score_test", " = ".join([*names, "0"])), ("score_test_last", "induced = 0")):
        if key in answers:
            result = naive(data, hypotheses=text)
            assert statistic(result) == pytest.approx(answers[key]["statistic"], rel=1e-9)
            assert result.p_value[0] == pytest.approx(answers[key]["p_value"], rel=1e-8)
            assert result.details["df"] == (answers[key]["df"],)


@pytest.mark.parametrize("text", HYPOTHESES)
def test_logistic_tests_against_numerical_derivatives(data, by_hand, text):
    hand, q, x = by_hand(data), HYPOTHESES[text], data.sets.x
    w, t = data.calibration.surrogate, data.calibration.replicates.mean(axis=1)
    design = np.column_stack([np.ones_like(w), w])
    line = np.linalg.lstsq(design, t)[0]
    influence = np.linalg.pinv(design) * (t - design @ line)

    def by_set(beta, line):
        return hand.logit(beta[0] * (line[0] + line[1] * x[:, 0]) + x[:, 1:] @ beta[1:])

    def parts(line):
        beta = hand.maximum(lambda beta: by_set(beta, line).sum(), np.full(3, 0.3), q)
        return hand.variances(by_set, beta, line, influence @ influence.T, q)

    z, variance, _ = parts([0, 1])
    assert statistic(naive(data, hypotheses=text)) == pytest.approx(quadratic(z, variance["model"]), rel=1e-4)
    z, variance, extra = parts(line)
    for test, share in ((rc_adjusted, 1), (rc, 1 / len(w) ** 2)):
        expected = quadratic(z, variance["sandwich"] + share * extra)
        assert statistic(test(data, hypotheses=text)) == pytest.approx(expected, rel=1e-4)


def test_calibration_solves_the_corrected_score_equations(data, by_hand):
    phi, covariance = by_hand(data).phi()
    slope, error_variance, ours = corrected_scores(data.calibration)
    assert_allclose([slope, error_variance], phi[1:], rtol=1e-9)
    assert_allclose(ours, covariance[1:, 1:], rtol=1e-6)


def test_score_and_information_are_the_likelihoods_derivatives(data, by_hand):
    model = Model(data)
    joined = join(model, data.calibration)
    theta = np.r_[model.rough[:-4], joined.values] * np.random.default_rng(2).uniform(0.8, 1.2, model.size)

    def at(theta):
        return maximise(theta, np.empty((model.size, 0)), model.exact, joined.terms)[::-1]

    point = at(theta)[1]
    assert_allclose(point.score, by_hand.derivative(lambda t: at(t)[0], theta, 1e-6), rtol=1e-6, atol=1e-6)
    assert_allclose(-point.observed, by_hand.derivative(lambda t: at(t)[1].score, theta, 1e-6), rtol=1e-6, atol=1e-6)
    assert_allclose(model.set_scores(point).sum(axis=0)[:-4], point.score[:-4], atol=1e-9)


@pytest.mark.parametrize("text", HYPOTHESES)
def test_four_cml_statistics_against_the_papers_likelihood(data, by_hand, text):
    hand, q = by_hand(data), HYPOTHESES[text]
    phi, uncertainty = hand.phi()
    theta = hand.maximum(lambda at: hand.cml(at, phi).sum(), hand.start + 0.3, q, positive=(-2, -1))
    z, variances, extra = hand.variances(hand.cml, theta, phi, uncertainty, q)
    for kind, variance in variances.items():
        for adjust in (False, True):
            result = cml(data, hypotheses=text, variance=kind, adjust=adjust)
            expected = quadratic(z, variance + adjust * extra)
            assert statistic(result) == pytest.approx(expected, rel=2e-4)
            assert result.p_value[0] == pytest.approx(chi2.sf(expected, len(z)), rel=2e-3)
    assert_allclose(result.details["null_beta"][0], theta[:3], atol=2e-5)
    usual = cml(data, hypotheses=text, variance="model" if text == "fibre = 0.2" else "sandwich")
    assert statistic(cml(data, hypotheses=text)) == statistic(usual)


def test_estimate_and_its_covariance_against_the_papers_likelihood(data, by_hand):
    hand = by_hand(data)
    phi, uncertainty = hand.phi()
    theta = hand.maximum(lambda at: hand.cml(at, phi).sum(), hand.start, positive=(-2, -1))
    _, variances, extra = hand.variances(hand.cml, theta, phi, uncertainty, lambda beta: beta)
    for kind, variance in variances.items():
        result = cml_estimate(data, variance=kind)
        assert_allclose(result.estimate, theta[:3], atol=2e-5)
        assert_allclose(result.covariance, variance + extra, atol=1e-6)


@pytest.mark.parametrize("text", ["fibre = 0.2", "fibre = age, smoker = 0"])
def test_joint_lr_against_a_general_optimiser(data, by_hand, text):
    hand, w, t = by_hand(data), data.calibration.surrogate, data.calibration.replicates
    (m, k), mean = t.shape, t.mean(axis=1)

    def loglik(at):
        delta_1, var_w, var_x, var_t = at[-4:]
        s = var_x + var_t / k
        b, v = delta_1 * var_x / s, var_w + delta_1**2 * var_x * var_t / k / s
        terms = [(m - 2, v, m * np.var(w - b * mean)), (m - 1, s, m * mean.var())]
        terms.append((m * (k - 1), var_t, ((t - mean[:, None]) ** 2).sum()))
        outside = -sum(df * np.log(variance) + squares / variance for df, variance, squares in terms) / 2
        return outside + hand.cml(at[:-4], (2, delta_1, var_w)).sum()

    start = np.r_[hand.start, 0.8, 0.3, 2, 0.3]
    free, null = (loglik(hand.maximum(loglik, start, q, range(-6, 0))) for q in (None, HYPOTHESES[text]))
    assert statistic(joint_lr(data, hypotheses=text)) == pytest.approx(2 * (free - null), rel=1e-5)


def test_unequal_sets_keep_the_variance_between_them_at_zero_or_more(rows, by_hand):
    data = CalibratedSets.from_rows(**rows(seed=3, set_sd=0) | {"calibration": KnownCalibration(0.8, 0.25)})
    hand = by_hand(data)

    def loglik(at):
        return hand.cml(at, (0, 0.8, 0.25)).sum()

    free, null = (hand.maximum(loglik, hand.start, q, (-2, -1)) for q in (None, HYPOTHESES["fibre = 0.2"]))
    assert max(free[-2], null[-2]) < 1e-6
    assert_allclose(cml_estimate(data).estimate, free[:3], atol=2e-5)
    expected = 2 * (loglik(free) - loglik(null))
    assert statistic(joint_lr(data, hypotheses="fibre = 0.2")) == pytest.approx(expected, rel=1e-5)
    z, variances, _ = hand.variances(
        lambda at, phi: hand.cml(np.insert(at, -1, 0), phi),
        np.delete(null, -2),
        (0, 0.8, 0.25),
        np.zeros((3, 3)),
        HYPOTHESES["fibre = 0.2"],
    )
    assert statistic(cml(data, hypotheses="fibre = 0.2")) == pytest.approx(quadratic(z, variances["model"]), rel=2e-4)


def test_equal_sets_allow_a_negative_variance_between_them_and_say_so(rows):
    given = rows(shapes=[(1, 3)], set_sd=0)
    given["x"][:, 0] -= np.repeat(given["x"][:, 0].reshape(-1, 3).mean(axis=1), 3) / 2
    data = CalibratedSets.from_rows(**given)
    assert cml_estimate(data).message[0] == "negative estimate of the exposure's variance between sets"


def test_a_known_calibration_gives_the_unadjusted_tests(data):
    known = replace(data, calibration=KnownCalibration(*corrected_scores(data.calibration)[:2]))
    assert_allclose(
        cml(known, hypotheses="fibre = age").p_value, cml(data, hypotheses="fibre = age", adjust=False).p_value
    )
    assert_allclose(cml_estimate(known).se, cml_estimate(data, adjust=False).se)
    assert (cml_estimate(known).se < cml_estimate(data).se).all()


def test_exact_replicates_are_the_limit_of_precise_ones(data):
    w, t = data.calibration.surrogate, data.calibration.replicates
    mean = t.mean(axis=1, keepdims=True)
    exact, precise = (replace(data, calibration=CalibrationSample(w, mean + e * (t - mean))) for e in (0, 1e-4))
    for test in (cml, joint_lr):
        assert_allclose(*(test(d, hypotheses="fibre = 0.2").p_value for d in (exact, precise)), rtol=1e-6)


def test_without_error_the_naive_test_is_the_error_free_one():
    data, _ = surrogate_study(np.random.default_rng(1), kappa=0)
    assert_allclose(naive(data).p_value, error_free(data).p_value, rtol=1e-9)
    noisy, _ = surrogate_study(np.random.default_rng(1))
    assert_allclose(error_free(noisy).p_value, error_free(data).p_value, rtol=1e-9)
    assert naive(noisy).p_value[0] != naive(data).p_value[0]


def test_equivalent_hypotheses_give_one_answer(data):
    same = ["fibre = 2 * age", "fibre / age = 2", "exp(fibre) = exp(age)^2", lambda b: b["age"] / b["fibre"] - 0.5]
    for test in (naive, rc, cml, joint_lr):
        p_values = test(data, hypotheses=same).p_value
        assert_allclose(p_values, p_values[0], rtol=1e-5)


@pytest.mark.parametrize("test", [naive, rc, rc_adjusted, cml, joint_lr])
def test_joint_and_nonlinear_hypotheses_can_be_restated_in_other_units(rows, data, test):
    given, rng = rows(), np.random.default_rng(4)
    order, people = rng.permutation(len(given["case"])), rng.permutation(40)
    sample, unit = given["calibration"], np.array([1e4, 1e-5, 1])
    changed = CalibratedSets.from_rows(
        ((given["x"] + [50, 1e4, 0]) * unit)[order, ::-1],
        given["case"][order],
        [f"set {k}" for k in given["sets"][order]],
        given["names"][::-1],
        surrogate="fibre",
        matching={name: 1e6 * (column[order] + 2000) for name, column in given["matching"].items()},
        calibration=CalibrationSample.from_rows(
            1e4 * (sample.surrogate[people] - 7), 1e4 * (sample.replicates[people, ::-1] + 30)
        ),
    )
    before = test(data, hypotheses=["fibre = 0.2", "fibre = age, smoker = 0", "fibre * smoker = 0.3"])
    after = test(changed, hypotheses=["fibre = 2e-5", "1e4 * fibre = age / 1e5, smoker = 0", "fibre * smoker = 3e-5"])
    assert_allclose(after.details["statistic"], before.details["statistic"], rtol=1e-5)


def test_joint_lr_does_not_stop_at_a_lower_maximum():
    """With this weak calibration the first search ends where the statistic would be 14.4."""
    data, _ = surrogate_study(np.random.default_rng(81), delta_1=0.75, kappa=0.5)
    profile = joint_lr(data, hypotheses=[f"beta_2 = 0.5, beta_1 = {b}" for b in np.linspace(-3, 3, 241)])
    least = np.nanmin(profile.details["statistic"])
    assert least - 0.02 < statistic(joint_lr(data, hypotheses="beta_2 = 0.5")) <= least < 6
