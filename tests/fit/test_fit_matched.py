"""`fit matched` hands the estimators the data that the user meant, and names what is wrong with them."""

import numpy as np
import pandas as pd
import pytest

from simstudy import fit
from simstudy.core import FitError, InputError
from simstudy.data.matched import MatchedSets
from simstudy.data.matched_calibration import CalibratedSets, CalibrationSample
from simstudy.estimators import matched, matched_tests

MODEL = "case ~ height + dht + testosterone"
FEW = {"draws": 50}


@pytest.fixture
def sets(example):
    return example("matched/sets")


def test_a_covariance_file_reaches_the_right_covariates(sets, example):
    complete, error = sets.dropna(), np.array([[0, 0, 0], [0, 0.0397, 0.024], [0, 0.024, 0.0298]])
    names = ["height", "dht", "testosterone"]
    study = MatchedSets.from_rows(complete[names], complete["case"], complete["set"], names, error_covariance=error)
    expected = matched.ridged_scores(study)
    file = example("matched/error_covariance")
    triangle = pd.DataFrame({"testosterone": [0.0298, 0.024], "dht": [None, 0.0397]})
    for covariance in (
        file,
        file[::-1].assign(remark="seen"),
        file.set_index("term").rename_axis(None)[::-1],
        triangle,
    ):
        result = fit.matched(sets.sample(frac=1, random_state=1), MODEL, set="set", error_covariance=covariance)
        rows = result.table.query("estimator == 'ridged_scores'")
        np.testing.assert_allclose(
            rows[["estimate", "se", "odds_ratio"]].T, [expected.estimate, expected.se, np.exp(expected.estimate)]
        )
    assert [(loss.rows, loss.sets) for loss in result.dropped[1:]] == [(result.dropped[1].rows, 1)]
    assert "896 of 900 rows used, in 299 sets" in result.notes[0]


def test_one_covariance_file_serves_a_smaller_model(sets, example, same):
    from_file = fit.matched(sets, "case ~ dht", set="set", error_covariance=example("matched/error_covariance"))
    same(from_file, fit.matched(sets, "case ~ DHT", set="SET", error_variance={"dht": 0.0397}))


def test_groups_and_transformations(sets, same):
    by_hand = sets.assign(
        a=sets["education"] == "secondary", b=sets["education"] == "university", c=np.log(sets["dht"])
    )
    expected = fit.matched(by_hand, "case ~ a + b + c", set="set", error_variance={"c": 0.002})
    coded = sets.assign(level=sets["education"].map({"primary": 2, "secondary": 9, "university": 10}))
    for term in ("education", "C(level)", "education - 1"):
        same(fit.matched(coded, f"case ~ {term} + log(dht)", set="set", error_variance={"log(dht)": 0.002}), expected)
    ordered = sets.assign(education=pd.Categorical(sets["education"], ["university", "unused", "primary", "secondary"]))
    targets = fit.matched(ordered, "case ~ education", set="set").table["target"]
    assert targets.tolist() == ["education[T.primary]", "education[T.secondary]"]


def test_an_uncertain_variance_widens_the_interval_as_quadrature_says(example):
    pairs = example("matched/replicates")

    def corrected(variance, **options):
        table = fit.matched(
            pairs, "case ~ selenium_1", set="set", error_variance={"selenium_1": variance}, **options
        ).table
        return table.loc[1, ["estimate", "se"]]

    # Three-point Gauss-Hermite: the variance of the estimates, plus their mean variance.
    (estimates, ses), weights = (
        np.transpose([corrected(0.5 + 0.05 * z) for z in (-(3**0.5), 0, 3**0.5)]),
        np.array([1, 4, 1]) / 6,
    )
    expected = weights @ (estimates - weights @ estimates) ** 2 + weights @ ses**2
    uncertain = corrected(0.5, error_se={"selenium_1": 0.05}, settings={"draws": 2000})
    assert uncertain["estimate"] == estimates[1]
    assert uncertain["se"] ** 2 - ses[1] ** 2 == pytest.approx(expected - ses[1] ** 2, rel=0.2)
    assert corrected(0.5, error_df=200, settings={"draws": 2000})["se"] == pytest.approx(uncertain["se"])
    assert corrected(0.5, error_df=200, settings=FEW)["se"] != corrected(0.5, error_df=200, settings=FEW, seed=2)["se"]


def test_replicates_give_the_mean_and_its_error(example, same):
    pairs = example("matched/replicates")
    logs = np.log(pairs[["selenium_1", "selenium_2"]])
    options = {"set": "set", "settings": FEW}
    replicates = {"s": "selenium_1,selenium_2"}
    variance = logs.var(axis=1).mean()
    same(
        fit.matched(pairs, "case ~ log(s)", replicates=replicates, **options),
        fit.matched(
            pairs.assign(m=logs.mean(axis=1)), "case ~ m", error_variance={"m": variance / 2}, error_df=400, **options
        ),
    )
    pairs.loc[100:, "selenium_2"] = np.nan
    variance = pairs[["selenium_1", "selenium_2"]].var(axis=1).mean()
    same(
        fit.matched(pairs, "case ~ s", replicates=replicates, **options),
        fit.matched(pairs, "case ~ selenium_1", error_variance={"selenium_1": variance}, error_df=100, **options),
    )
    pairs["selenium_2"] += 1
    assert "differ in their mean" in fit.matched(pairs, "case ~ s", replicates=replicates, **options).warnings[0]


def test_a_variability_study_leaves_the_batches_out_of_the_error(sets, example):
    study, markers = example("matched/variability"), ["testosterone", "dht"]
    batches = study[["batch_testosterone", "batch_dht"]].to_numpy()
    found = matched.variance_components(study[markers].to_numpy(), markers, study["person"], study["occasion"], batches)
    known = fit.matched(sets, MODEL, set="set", error_covariance=pd.DataFrame(found.error.covariance, columns=markers))
    result = fit.matched(sets, MODEL, set="set", variability=study, markers=markers, settings=FEW)
    np.testing.assert_allclose(result.table["estimate"], known.table["estimate"], rtol=1e-4)
    assert (result.table["se"] > known.table["se"])[4:].all()


def test_sensitivity_runs_from_the_naive_fit_until_the_error_is_too_large(sets):
    result = fit.matched(sets, "case ~ dht", set="set", error_variance={"dht": 0.04}, sensitivity=[0, 1, 4])
    assert result.sensitivity["estimate"][:2].tolist() == pytest.approx(result.table["estimate"].tolist())
    assert result.sensitivity["status"].tolist() == ["ok", "ok", "error_too_large"]
    assert "ridged_scores@4,dht,,,,,,error_too_large" in result.to_csv()
    line = result.plot().axes[0].get_lines()[-1]
    np.testing.assert_array_equal(line.get_xydata(), result.sensitivity[["scale", "estimate"]])


def test_hypotheses_with_a_calibration_file(example):
    diet, other = example("matched/diet"), example("matched/diet_calibration")
    study = CalibratedSets.from_rows(
        diet[["smoker", "fibre"]], diet["case"], diet["set"], ["smoker", "fibre"], surrogate="fibre",
        calibration=CalibrationSample.from_rows(other["fibre"], other[["replicate_1", "replicate_2"]]),
        matching={"age_score": diet["age_score"]}, hypotheses=["fibre = 0.5", "fibre = smoker"],
    )  # fmt: skip
    renamed = {"fibre": "ffq", "replicate_1": "a", "replicate_2": "b"}
    for data, options in (
        (diet, {"calibration": other}),
        (
            diet.rename(columns=renamed),
            {"calibration": other.rename(columns=renamed), "surrogate": {"fibre": "ffq"}, "readings": "a,b"},
        ),
    ):
        result = fit.matched(
            data,
            "case ~ smoker + fibre",
            set="set",
            matching="age_score",
            hypothesis=["fibre = 0.5", "fibre = smoker"],
            **options,
        )
        rows = result.table.groupby("estimator")
        np.testing.assert_allclose(
            rows.get_group("joint_lr")["p_value"], matched_tests.joint_lr(study).p_value, rtol=1e-6
        )
        np.testing.assert_allclose(
            rows.get_group("cml_estimate")["se"], matched_tests.cml_estimate(study).se, rtol=1e-6
        )
    known = {"set": "set", "error_variance": {"fibre": 0.3}, "method": "cml_estimate"}
    one, two = (fit.matched(diet, "case ~ fibre", slope=slope, **known).table["estimate"][0] for slope in (1, 2))
    assert two == pytest.approx(2 * one, rel=1e-5)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("dht + I(2 * dht)", {}, "collinear"),
        ("dht + set", {}, "set is constant within every set"),
        ("dht + leak", {}, "separation: leak"),
        ("dht", {"error_variance": {"dht": 0.2}}, "above its observed variance"),
        ("dht", {"error_variance": {"dht": 0.2}, "hypothesis": "dht = 1"}, "above its observed variance"),
        ("dht + testosterone", {"error_variance": {"dht": 0.1}}, "given the other covariates"),
        ("dht * height", {"error_variance": {"dht": 0.01}}, "remove dht:height"),
        ("log(dht)", {"error_variance": {"dht": 0.01}}, "on that scale"),
        ("education", {"error_variance": {"education": 0.01}}, "one numeric covariate"),
        ("scale(x)", {"replicates": {"x": "dht,testosterone"}}, "same function of every reading"),
        ("x", {"replicates": {"x": "dht,DHT"}}, "different columns"),
        ("dht", {"replicates": {"dht": "dht,testosterone"}, "error_variance": {"dht": 0.01}}, "given twice"),
        ("dht", {"method": "rc2"}, "needs the error variances"),
        ("dht", {"error_df": 10}, "error_df= needs"),
        ("dht", {"sensitivity": True}, "needs an error variance"),
        ("dht", {"settings": {"se": "model"}}, "unknown setting"),
        ("dht", {"encodng": "ascii"}, "Did you mean 'encoding'"),
        ("log(dht - 4)", {}, r"row 1: log\(dht - 4\) is nan"),
        ("hieght", {}, "Did you mean 'height'"),
        ("dht +", {}, "cannot read the formula"),
        ("dht + strata(set)", {}, "use set="),
        ("C(education, levels=['primary', 'secondary'])", {}, "levels leave out"),
        ("censored", {}, "row 3, column 'censored'.*limit of detection"),
    ],
)
def test_each_fault_is_named(sets, formula, options, message):
    sets = sets.assign(
        leak=sets["case"] * sets["dht"], censored=sets["dht"].astype(object).mask(sets.index == 2, "<LOD")
    )
    with pytest.raises((InputError, FitError), match=message):
        fit.matched(sets, f"case ~ {formula}", set="set", **options)


def test_sets_with_several_cases_keep_the_naive_fit(sets):
    result = fit.matched(sets.assign(set=sets["set"] // 2), "case ~ dht", set="set", error_variance={"dht": 0.04})
    assert result.table["status"].tolist() == ["ok", "several_cases"]


def test_a_yes_no_covariate_cannot_have_additive_error(example):
    result = fit.matched(example("matched/diet"), "case ~ smoker", set="set", error_variance={"smoker": 0.01})
    assert result.table["status"].tolist() == ["ok", "warning"]


def test_an_outcome_coded_one_and_two_must_say_which_is_a_case(sets, same):
    coded = sets.assign(case=sets["case"] + 1)
    with pytest.raises(InputError, match=r"I\(case == 2\)"):
        fit.matched(coded, "case ~ dht", set="set")
    same(fit.matched(coded, "I(case == 2) ~ dht", set="set"), fit.matched(sets, "case ~ dht", set="set"))
