"""Formulas as an R user types them mean what they mean in R."""

import numpy as np
import pandas as pd
import pytest

from simstudy import fit
from simstudy.core import InputError


@pytest.fixture(scope="module")
def people():
    rng, n = np.random.default_rng(1), 480
    table = pd.DataFrame({"set": np.arange(n) // 4, "x": rng.normal(3, 1, n), "age": rng.integers(30, 70, n)})
    table["kids"], table["Treatment"] = rng.integers(0, 3, n), rng.integers(1, 4, n)
    table["body.mass"], table["body mass"] = rng.normal(70, 9, n), rng.normal(70, 9, n)
    table["sex"], table["smoke"] = np.repeat(rng.choice(["F", "M"], n // 4), 4), rng.choice(["no", "yes"], n)
    table["old"] = np.where(table["age"] > 50, "TRUE", "FALSE")
    risk = 0.5 * table["x"] + rng.gumbel(size=n)
    return table.assign(case=(risk == risk.groupby(table["set"]).transform("max")).astype(int))


def matched(table, terms, **options):
    return fit.matched(table, f"case ~ {terms}", **{"set": "set"} | options)


@pytest.mark.parametrize(
    ("term", "meaning"),
    [
        ("I(age^2)", lambda d: d.age**2),
        ("I(-x^2/2 + 1)", lambda d: 1 - d.x**2 / 2),
        ("sqrt(age)", lambda d: d.age**0.5),
        ("log(body.mass)", lambda d: np.log(d["body.mass"])),
        ("I(`body.mass` - `body mass`)", lambda d: d["body.mass"] - d["body mass"]),
        ("I((age > 40) + (kids > 0))", lambda d: 1 * (d.age > 40) + 1 * (d.kids > 0)),
        ("I((age > 40) - (kids > 0))", lambda d: 1 * (d.age > 40) - 1 * (d.kids > 0)),
        ("I(age > 40 & kids > 0 | !x > 2)", lambda d: 1 * (((d.age > 40) & (d.kids > 0)) | (d.x <= 2))),
        ("I(Treatment %in% c(1, 3))", lambda d: 1 * (d.Treatment != 2)),
        ("ifelse(smoke == 'yes', age, 0)", lambda d: d.age * (d.smoke == "yes")),
        ("relevel(factor(smoke), ref = 'yes')", lambda d: 1 * (d.smoke == "no")),
        ("np.log(x.abs() + 1)", lambda d: np.log(d.x.abs() + 1)),
        ("I(2 * age %% 7)", lambda d: 2 * (d.age % 7)),
        ("I((2 * age) %% 7 + age %/% 10)", lambda d: (2 * d.age) % 7 + d.age // 10),
        ("I(2 * kids %in% 1:2 + Treatment %in% c(3L))", lambda d: 2 * (d.kids > 0) + 1 * (d.Treatment == 3)),
        ("log(age, 2)", lambda d: np.log2(d.age)),
        ("log(x + 9, age)", lambda d: np.log(d.x + 9) / np.log(d.age)),
        ("pmin(x, kids + 2, Treatment)", lambda d: np.min([d.x, d.kids + 2, d.Treatment], axis=0)),
        (
            "I(ifelse(x > 3, TRUE, FALSE) + pmax(kids > 0, age > 40))",
            lambda d: 1 * (d.x > 3) + (d.kids.gt(0) | d.age.gt(40)),
        ),
        ("I(abs(x > 3) + abs(kids > 0))", lambda d: 1 * (d.x > 3) + 1 * (d.kids > 0)),
        ("I(old + (old & !kids) + (old == TRUE))", lambda d: (d.age > 50) * (2 + (d.kids == 0))),
        ("ifelse(old, x, 0)", lambda d: d.x * (d.age > 50)),
        ("factor(smoke, c('yes', 'no'))", lambda d: 1 * (d.smoke == "no")),
        ("{age / 10}", lambda d: d.age / 10),
    ],
)
def test_a_term_is_the_column_that_r_would_compute(people, same, term, meaning):
    same(matched(people, term), matched(people.assign(by_hand=meaning(people)), "by_hand"))


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("I((kids == '1') + x)", "kids holds numbers"),
        ("I((smoke & kids) + x)", "smoke holds text"),
        ("relevel(factor(kids), ref = 2)", "takes 2 for a position"),
        ("as.numeric(factor(smoke))", "no factor"),
        ("sqrt(x, age)", "takes 1 positional argument"),
        ("I(x - mean(x))", "the function mean is not supported"),
    ],
)
def test_a_term_that_would_not_mean_what_it_does_in_r_is_refused(people, term, message):
    with pytest.raises(InputError, match=message):
        matched(people, term)


def test_a_reference_group_that_is_a_number(people, same):
    by_hand = people.assign(one=1 * (people["Treatment"] == 1), three=1 * (people["Treatment"] == 3))
    same(matched(people, "relevel(factor(Treatment), ref = '2')"), matched(by_hand, "one + three"))


def test_a_comparison_with_a_value_that_never_occurs_gets_a_note(people):
    assert "smoke is never 'Yes'. Its values are no, yes." in matched(people, "I(x + (smoke == 'Yes'))").notes


def test_terms_keep_readable_names(people):
    terms = "I(age^2) + log(body.mass) + I((age > 40) + (kids > 0)) + as.factor(kids) + C(Treatment, Treatment(2))"
    assert matched(people, terms).table["target"].tolist() == [
        "I(age ** 2)", "log(body.mass)", "I((age > 40) + (kids > 0))", "C(kids)[T.1]", "C(kids)[T.2]",
        "C(Treatment, Treatment(2))[T.1]", "C(Treatment, Treatment(2))[T.3]",
    ]  # fmt: skip


def test_strata_of_two_columns_are_their_combinations(people, same):
    table = people.assign(centre=people["set"] // 11, pair=people["set"] % 11)
    same(matched(table, "x + strata(centre, pair)", set=None), matched(people, "x"))
    with pytest.raises(InputError, match="in the families matched and sources"):
        fit.linear(table, "age ~ x + strata(centre)", surrogate={"x": "kids"})


def test_a_power_outside_i_gets_a_note(people):
    assert any("write I(age^2)" in note for note in matched(people, "x + age + age^2").notes)
    assert not any("write I(" in note for note in matched(people, "(x + age)^2").notes)


@pytest.mark.parametrize("terms", ["smoke * sex", "smoke + smoke:sex", "sex * smoke"])
def test_an_interaction_with_a_matching_variable(people, same, terms):
    smoker = 1 * (people["smoke"] == "yes")
    result = matched(people, terms)
    same(result, matched(people.assign(a=smoker, b=smoker * (people["sex"] == "M")), "a + b"))
    assert any("sex is constant within every set" in note for note in result.notes)


def test_the_notes_say_which_values_were_controls(people):
    table = people.assign(status=np.where(people.index == 5, 9, people["case"] + 1))
    result = fit.matched(table, "I(status == 2) ~ x", set="set")
    assert "The cases have status = 2. The controls have 1, 9." in result.notes
    for missing in ({"status": 9}, "status=9", ["STATUS=9", -99]):
        result = fit.matched(table, "I(status == 2) ~ x", set="set", missing=missing)
        assert "The cases have status = 2. The controls have 1." in result.notes
    with pytest.raises(InputError, match="Did you mean 'status'"):
        fit.matched(table, "I(status == 2) ~ x", set="set", missing={"stauts": 9})
