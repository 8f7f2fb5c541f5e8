import numpy as np
import pytest

from simstudy.estimators.numerics import newton


def climb(function, size=1):
    search, outcome = newton.search_from_zero(size), newton.GO_ON
    while outcome == newton.GO_ON:
        outcome = newton.advance.py_func(search, *function(search.point))
    return outcome, search


def hyperbola(x):
    """Full Newton steps diverge from further than 1 from its maximum, at 5."""
    root = np.sqrt(1 + (x - 5) ** 2)
    return -root[0], (5 - x) / root, np.diag(root**-3)


def test_a_quadratic_takes_one_step():
    information, top = np.array([[2.0, 1.0], [1.0, 3.0]]), np.array([4.0, -7.0])
    outcome, search = climb(
        lambda x: (-(x - top) @ information @ (x - top) / 2, information @ (top - x), information), 2
    )
    assert (outcome, search.state[newton.EVALUATIONS]) == (newton.CONVERGED, 2)
    assert search.point == pytest.approx(top, rel=1e-14)


def test_steps_that_overshoot_or_leave_the_domain_are_halved():
    for function in (hyperbola, lambda x: hyperbola(x) if x[0] < 6 else (np.nan, x, np.eye(1))):
        outcome, search = climb(function)
        assert outcome == newton.CONVERGED
        assert search.point == pytest.approx([5], abs=1e-12)


def test_rounding_in_the_likelihood_does_not_stall_the_search():
    rng = np.random.default_rng(1)

    def noisy(x):
        loglik, score, information = hyperbola(x)
        return loglik + rng.normal(0, 1e-8), score + rng.normal(0, 1e-5), information

    outcome, search = climb(noisy)
    assert outcome == newton.CONVERGED
    assert search.point == pytest.approx([5], abs=1e-4)


def test_no_maximum_is_never_reported_as_one():
    assert climb(lambda x: (x[0], np.ones(1), np.eye(1)))[0] == newton.STALLED
    assert climb(lambda x: (0.0, np.ones(2), np.ones((2, 2))), 2)[0] == 1
