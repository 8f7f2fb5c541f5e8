"""The commands give R's answers on outside data."""

import numpy as np
import pytest
from scipy.stats import chi2

from simstudy import fit

VAT = ("ir_ln ~ vat + sex + age + tbf", "--surrogate", "vat=wc")


def assert_equal_to(rows, answer, rel=1e-8, rel_se=1e-8):
    assert rows["target"].tolist() == [name.replace("wc", "vat") for name in answer["coef"]]
    assert rows["estimate"].tolist() == pytest.approx(list(answer["coef"].values()), rel=rel)
    assert rows["se"].tolist() == pytest.approx(list(answer["se"].values()), rel=rel_se)


@pytest.mark.parametrize("model", ["spontaneous", "both", "both_pooled_strata"])
def test_infert(fit_csv, reference, model):
    answer = reference("infert.json")["fits"][model]
    command = (
        "matched",
        reference.folder / "infert.csv",
        f"case ~ {' + '.join(answer['covariates'])}",
        "--set",
        answer["set"],
    )
    rows = fit_csv(*command, "--method", "naive")
    assert ",".join(rows.columns) == "estimator,target,estimate,se,lower,upper,p_value,status"
    assert_equal_to(rows, answer)
    test = answer["score_test"]
    rows = fit_csv(*command, "--hypothesis", " = ".join([*answer["covariates"], "0"]))
    assert chi2.isf(rows["p_value"].iloc[-1], test["df"]) == pytest.approx(test["statistic"], rel=1e-7)


def test_vat(fit_csv, reference):
    answers = reference("vat.json")
    rows = fit_csv("linear", reference.folder / "vat.csv", *VAT, "--method", "naive,ls_calib,rc,erc").groupby(
        "estimator"
    )
    assert_equal_to(rows.get_group("naive"), answers["naive"])
    assert_equal_to(rows.get_group("ls_calib"), answers["complete_case"])
    # mecor differentiates numerically.
    assert_equal_to(rows.get_group("rc"), answers["regression_calibration_internal"], rel_se=1e-4)
    assert_equal_to(rows.get_group("erc"), answers["efficient_regression_calibration"], rel=1e-4, rel_se=1e-4)
    external = ("--calibration", reference.folder / "vat_ext.csv", "--method", "rc")
    rows = fit_csv("linear", reference.folder / "vat.csv", *VAT, *external)
    assert_equal_to(rows, answers["regression_calibration_external"], rel_se=1e-4)


def test_framingham(fit_csv, reference):
    answers = reference("framingham.json")
    command = ("logistic", reference.folder / "framingham.csv", "disease ~ sbp + smoking")
    rows = fit_csv(*command, "--replicates", "sbp=sbp1,sbp2", "--setting", "se=calibration_known").groupby("estimator")
    # R's SEs use the weights of its last step but one.
    assert_equal_to(rows.get_group("naive"), answers["naive"], rel_se=1e-6)
    calibrated = answers["regression_calibration"]
    assert_equal_to(rows.get_group("rc"), calibrated | {"se": calibrated["se_calibration_known"]}, rel_se=1e-6)


@pytest.mark.parametrize(("name", "rows"), [("logistic_run1", "run == 1"), ("logistic_all_runs", "run > 0")])
def test_dnase_logistic_curves(reference, name, rows):
    answer, data = reference("dnase.json")[name], reference("dnase.csv").query(rows)
    table = fit.assay(data, "density ~ conc", curve="logistic", method="ml_curve", settings={"alpha": 0}).table
    # nls stops once it is within 1e-5 of its minimum, in relative terms.
    assert_equal_to(table[:4], answer, rel=1e-4, rel_se=1e-5)
    assert table["estimate"][4] ** 0.5 == pytest.approx(answer["sigma"], rel=1e-8)


def test_dnase(reference):
    answer = reference("dnase.json")["linear_power_variance"]
    table = fit.assay(reference("dnase.csv").query("conc < 1"), "density ~ conc", method="ml_curve").table
    expected = [*answer["coef"].values(), answer["sigma"] ** 2, answer["power"]]
    np.testing.assert_allclose(table["estimate"][:4], expected, rtol=1e-4)
