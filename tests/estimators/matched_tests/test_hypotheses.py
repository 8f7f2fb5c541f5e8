import numpy as np
import pytest
from numpy.testing import assert_allclose

from simstudy.core import InputError
from simstudy.data.hypotheses import Hypothesis, read

NAMES = ("fibre", "age", "body mass", "race[T.black]", "log(fibre)", "age2")
BETA = np.array([2.0, 3.0, 5.0, 7.0, 11.0, 13.0])


@pytest.mark.parametrize(
    ("text", "q", "linear"),
    [
        ("fibre = 0.5", [1.5], True),
        ("fibre == age; age2=0", [-1, 13], True),
        ("body mass = `race[T.black]` = log(fibre)", [-2, -4], True),
        ("2*(fibre - age)/4 = -.5e1 + log(2)", [4.5 - np.log(2)], True),
        ("age - fibre - 1 = \N{MINUS SIGN}2^2 + 2**-1 + 2^3^2 + 8/4/2", [-509.5], True),
        ("exp(fibre) = sqrt(age), log(age) = 0", [np.exp(2) - 3**0.5, np.log(3)], False),
        ("fibre * age = 1 + race[T.black] / age2", [5 - 7 / 13], False),
        ("fibre / age = 2, 1 / age2 = 3 / fibre", [-4, -37], True),
    ],
)
def test_text_means_what_it_says(text, q, linear):
    hypothesis = Hypothesis.parse(text, NAMES)
    assert_allclose(hypothesis.q(BETA), q)
    assert (hypothesis.restriction is not None) == linear
    if linear:
        matrix, origin, basis, free = hypothesis.restriction
        assert (len(matrix), len(free)) == (len(q), 6 - len(q))
        assert_allclose(hypothesis.q(origin + basis @ BETA[: len(free)]), 0, atol=1e-12)
        assert_allclose(matrix @ basis, 0, atol=1e-12)


def test_redundant_equations_do_not_add_degrees_of_freedom():
    text = "fibre = 0.1 * age, age = 3 * age2, fibre = 0.3 * age2"
    assert len(Hypothesis.parse(text, NAMES).restriction.matrix) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("fiber = 0", "unknown covariate 'fiber'. Did you mean 'fibre'"),
        ("Age = 0", "Did you mean 'age'"),
        ("race[T.blak] = 0", r"Did you mean 'race\[T.black\]'"),
        ("fibre = logg(2)", "unknown function 'logg'. Did you mean 'log'"),
        ("fibre = print(2)", "unknown function 'print'"),
        ("fibre.real = 0", "unknown covariate"),
        ("fibre", "needs an '='"),
        ("fibre = 0,5", "decimals a point"),
        ("fibre >= 0", "equalities only"),
        ("fibre != 0", "equalities only"),
        ("", "found the end"),
        ("fibre = ", "found the end"),
        ("fibre = 2 age", "found 'age'"),
        ("fibre = (1", r"expected '\)'"),
        ("fibre = 1/0", "infinite or undefined"),
        ("fibre = 9^9^9", "infinite or undefined"),
        ("fibre = 0, fibre = 1", "contradicts itself"),
        ("fibre = fibre", "always true"),
        pytest.param("(" * 500 + "fibre = 0", "too many", id="brackets"),
        pytest.param("-" * 5000 + "fibre = 0", "too many", id="signs"),
        pytest.param("fibre*" * 5000 + "1 = 0", "too many", id="products"),
    ],
)
def test_a_mistake_is_named(text, message):
    with pytest.raises(InputError, match=message):
        Hypothesis.parse(text, NAMES)


def test_labels_come_from_the_text_the_function_or_the_key():
    def ratio(beta):
        return beta["fibre"] / beta["age"] - 1

    assert [h.label for h in read([" age = 0 ", ratio], NAMES)] == ["age = 0", "ratio"]
    assert [h.label for h in read({"a": Hypothesis.parse("age = 0", NAMES), "b": ratio}, NAMES)] == ["a", "b"]


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ([], "one or more"),
        (["age = 0", "age = 0"], "distinct labels"),
        (0.5, "must be a function, or text"),
        (Hypothesis.parse("age = 0", ["age"]), "is about"),
        (lambda beta: beta["fiber"], "Did you mean 'fibre'"),
        (lambda beta: beta["age"] == 1, "must return the numbers"),
        (lambda beta: None, "must return the numbers"),
    ],
)
def test_other_forms_are_checked(stated, message):
    with pytest.raises(InputError, match=message):
        read(stated, NAMES)[0].tangent(BETA, np.ones(6))
