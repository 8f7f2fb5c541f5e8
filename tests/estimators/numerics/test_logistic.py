import numpy as np
import pytest
from scipy.special import expit

from simstudy.core import FitError, InputError
from simstudy.estimators.numerics import logistic

NAMES = ("intercept", "a", "b")


@pytest.fixture
def sample():
    rng = np.random.default_rng(1)
    x = np.column_stack([np.ones(300), rng.normal(size=(300, 2))])
    return x, (rng.random(300) < expit(x @ [-0.5, 1, -2])).astype(float)


def test_a_two_by_two_table_gives_its_log_odds_ratio_and_woolfs_variance():
    counts = np.array([30, 10, 15, 25])
    exposed, y = np.repeat([0.0, 0, 1, 1], counts), np.repeat([0.0, 1, 0, 1], counts)
    fit = logistic.fit(np.column_stack([np.ones(80), exposed]), y, NAMES[:2])
    assert fit.beta == pytest.approx(np.log([10 / 30, 25 * 30 / (15 * 10)]))
    assert np.linalg.inv(fit.information)[1, 1] == pytest.approx((1 / counts).sum())


def test_the_fit_solves_the_bernoulli_score_and_gives_its_information_and_likelihood(sample):
    x, y = sample
    fit = logistic.fit(x, y, NAMES)
    chance = expit(x @ fit.beta)
    assert x.T @ (y - chance) == pytest.approx(0, abs=1e-7)
    assert fit.information == pytest.approx(x.T * (chance * (1 - chance)) @ x)
    assert fit.loglik == pytest.approx(np.log(np.where(y == 1, chance, 1 - chance)).sum())


def test_units_origin_row_order_and_the_outcomes_type_do_not_matter(sample):
    x, y = sample
    moved = x * [1, 1e6, 1e-6] + [0, 2e9, 0]
    slopes = logistic.fit(moved[::-1], y[::-1] == 1, NAMES).beta[1:] * [1e6, 1e-6]
    assert slopes == pytest.approx(logistic.fit(x, y, NAMES).beta[1:], rel=1e-6)


@pytest.mark.parametrize(
    ("column", "status", "words"),
    [
        (lambda x, y: y + x[:, 2] / 100, "separation", "separation: "),
        (lambda x, y: y * (x[:, 2] > 0), "separation", "separation: b"),
        (lambda x, y: 1 - 2 * x[:, 1], "singular", "b is collinear with intercept, a, or the subjects are too few"),
        (lambda x, y: 0 * y, "singular", "b is always 0"),
    ],
    ids=["complete", "quasi-complete", "collinear", "zero"],
)
def test_a_fit_that_does_not_exist_is_named(sample, column, status, words):
    x, y = sample
    x[:, 2] = column(x, y)
    with pytest.raises(FitError, match=words) as caught:
        logistic.fit(x, y, NAMES)
    assert caught.value.status == status


def test_an_outcome_that_never_varies_is_separation(sample):
    with pytest.raises(FitError, match="separation"):
        logistic.fit(sample[0], np.ones(300), NAMES)


@pytest.mark.parametrize("value", [2, np.nan])
def test_an_outcome_other_than_0_or_1_is_refused(sample, value):
    x, y = sample
    y[0] = value
    with pytest.raises(InputError, match="0 or 1"):
        logistic.fit(x, y, NAMES)
