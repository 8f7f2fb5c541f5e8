import numpy as np
import pytest

from simstudy.core import InputError
from simstudy.estimators.numerics import pooling

# Nest means 2, 5 and 8, so B = 9; the variances within nests are 2, 2 and 8, so their mean is 4.
NESTS = np.array([[1.0, 3], [4, 6], [6, 10]])[..., None]


def test_rubin_matches_the_textbook_formulas():
    estimate, se, df = pooling.rubin(np.array([[1.0], [2], [6]]), np.array([[1.0], [2], [3]]))
    increase = (4 / 3) * 7 / 2
    assert (estimate[0], se[0] ** 2, df[0]) == pytest.approx((3, 2 + 28 / 3, 2 * (1 + 1 / increase) ** 2))


def test_identical_imputations_give_the_complete_data_answer():
    for rule, shape in ((pooling.rubin, (4, 1)), (pooling.nested, (4, 2, 1)), (pooling.reiter, (4, 2, 1))):
        assert np.concatenate(rule(np.ones(shape), np.full(shape, 4.0))).tolist() == [1, 2, np.inf]


def test_nested_rule_by_hand():
    estimate, se, df = pooling.nested(NESTS, np.ones_like(NESTS))
    assert (estimate[0], se[0] ** 2, df[0]) == pytest.approx((5, 1 + 12 + 2, 15**2 / (12**2 / 2 + 2**2 / 3)))


def test_nests_of_one_are_rubins_rule():
    estimates, variances = np.random.default_rng(1).random((2, 6, 3))
    assert np.allclose(pooling.nested(estimates[:, None], variances[:, None]), pooling.rubin(estimates, variances))


def test_reiter_rule_by_hand():
    estimate, se, df = pooling.reiter(NESTS, np.ones_like(NESTS))
    assert (estimate[0], se[0] ** 2, df[0]) == pytest.approx((5, 1 + 12 - 6, 7**2 / (12**2 / 2 + 6**2 / 3)))


def test_reiter_falls_back_only_for_the_coefficient_with_a_negative_total():
    estimates = np.concatenate([NESTS, NESTS + np.array([[-20], [20]])], axis=-1)
    _, se, df = pooling.reiter(estimates, np.ones_like(estimates))
    assert se**2 == pytest.approx([7, 12])
    assert df[1] == 2


def test_reiter_needs_two_imputations_in_a_nest():
    with pytest.raises(InputError, match="at least 2"):
        pooling.reiter(NESTS[:, :1], NESTS[:, :1])


@pytest.mark.parametrize("rule", [pooling.nested, pooling.reiter])
def test_degrees_of_freedom_do_not_depend_on_units(rule):
    assert rule(10 * NESTS, np.full_like(NESTS, 100)).df == pytest.approx(rule(NESTS, np.ones_like(NESTS)).df)
