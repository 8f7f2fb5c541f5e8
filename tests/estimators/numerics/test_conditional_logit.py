import itertools

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.special import logsumexp
from scipy.stats import nchypergeom_fisher

from simstudy.core import FitError
from simstudy.data.matched import MatchedSets
from simstudy.estimators import matched
from simstudy.estimators.numerics.conditional_likelihood import Derivatives, log_likelihood
from simstudy.estimators.numerics.strata import arrange


@pytest.mark.parametrize("name", ["spontaneous", "both", "both_pooled_strata"])
def test_the_naive_fit_equals_clogit(reference, name):
    frame, answer = reference("infert.csv"), reference("infert.json")["fits"][name]
    names = answer["covariates"]
    fit = matched.naive(MatchedSets.from_rows(frame[names], frame["case"], frame[answer["set"]], names))
    assert fit.estimate == pytest.approx([answer["coef"][term] for term in names], rel=1e-8)
    assert fit.covariance == pytest.approx(np.array(answer["vcov"]), rel=1e-7)
    assert fit.details["loglik"] == pytest.approx(answer["loglik"], rel=1e-10)


def test_the_likelihood_equals_the_sum_over_every_choice_of_cases():
    rng = np.random.default_rng(1)
    starts, cases = np.array([0, 2, 9, 13, 19, 22]), np.array([1, 3, 1, 5, 1])
    x, offset, beta = rng.normal(size=(22, 3)), rng.normal(size=22), rng.normal(size=3)

    def brute_force(beta):
        terms = []
        for eta, m in zip(np.split(x @ beta + offset, starts[1:-1]), cases, strict=True):
            terms.append(eta[:m].sum() - logsumexp([sum(chosen) for chosen in itertools.combinations(eta, m)]))
        return np.array(terms)

    def ours(beta):
        strata = arrange(x, starts, cases)
        found = Derivatives.empty(strata)
        loglik = log_likelihood(*strata[:3], arrange(offset[:, None], starts, cases).a[0], beta, *found)
        assert found.score == pytest.approx(found.by_set(strata).sum(axis=0))
        return loglik, found.by_set(strata), found.information

    loglik, scores, information = ours(beta)
    assert loglik == pytest.approx(brute_force(beta).sum())
    assert scores == pytest.approx(approx_fprime(beta, brute_force, 1e-7), abs=1e-5)
    assert information == pytest.approx(-approx_fprime(beta, lambda b: ours(b)[1].sum(axis=0), 1e-7), abs=1e-5)


def test_a_set_of_thousands_gives_the_conditional_odds_ratio_of_its_table():
    exposed = np.repeat([1, 0, 1, 0], [900, 600, 700, 1800])
    case = np.arange(4000) < 1500
    fit = matched.naive(MatchedSets.from_rows(exposed[:, None] + 1e6, case, np.zeros(4000), ["exposed"]))
    law = nchypergeom_fisher(4000, 1600, 1500, np.exp(fit.estimate[0]))
    assert law.mean() == pytest.approx(900, abs=1e-3)
    assert fit.se[0] == pytest.approx(law.var() ** -0.5, rel=1e-4)


@pytest.mark.parametrize(
    ("column", "status", "message"),
    [
        (lambda x, case, sets: sets * 0.1, "singular", "b is constant within every set"),
        (lambda x, case, sets: 2 * x + sets, "singular", "b is collinear, within sets, with a"),
        (lambda x, case, sets: case + 0.1 * np.sin(sets), "separation", "separation: b"),
        (lambda x, case, sets: case * (sets < 3), "separation", "separation: b"),
        (lambda x, case, sets: x + case * (sets < 3), "separation", "separation: b"),
    ],
)
def test_a_fit_that_does_not_exist_is_named(column, status, message):
    x, case, sets = np.random.default_rng(2).normal(size=90), np.tile([1, 0, 0], 30), np.arange(90) // 3
    with pytest.raises(FitError, match=message) as error:
        matched.naive(MatchedSets.from_rows(np.column_stack([x, column(x, case, sets)]), case, sets, ["a", "b"]))
    assert error.value.status == status
